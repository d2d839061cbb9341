"""Finding losses in uneven time stamps, by how late each is against an even clock.

Lateness is a stamp's time in samples, less its row. It wobbles with rounding and delays, but its
floor rises only where samples were lost. A loss never makes up time, so the falls of lateness
measure the wobble, and a rise has to exceed them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, Mask
from ecglab.io.formats._stamps import is_only_rounded, is_power, packet_ends, rounded_up

DOUBLE = 1.9  # a lost sample doubles a step, or nearly so where the rate is not round
_WINDOW = 64  # stamps whose lateness is compared, on each side of a rise
_FEW = 16  # stamps that may all be late together
_DRIFT = 0.002  # samples a row; a clock that makes up time more slowly is not catching up


class Losses(NamedTuple):
    """What a run of stamps shows."""

    rows: Indices  # those whose stamps are to be believed
    gaps: dict[int, int]  # row: how many samples are missing just before it
    blur: int = 0  # samples by which a loss may be wrong or unseen; 0 if the gaps are exact
    setback: int = 0  # the row at which the clock is set back for good, if there is one


def losses(times: Floats) -> Losses:
    """Return what `times`, shape (n,) and counted from the first, show."""
    steps = np.diff(times)
    if is_only_rounded(times):  # the usual case, at a tenth of the cost
        return Losses(np.flatnonzero(steps), {})
    rows, packet = packet_ends(times)
    stamps = times[rows]
    if len(rows) < 3 or not (pace := _usual_pace(stamps, rows)) > 0:
        return Losses(rows, {}, setback=int(steps.argmin()) + 1 if times[-1] < 0 else 0)
    rounded = rounded_up(np.diff(stamps))
    if setback := _setback(times, rows, pace, rounded, packet):
        return Losses(rows, {}, setback=setback)

    for _ in range(3):  # the pace and the losses each tell the other
        late = stamps / pace - rows
        cuts, rises = _lasting_rises(late, rows, rounded)
        stretch = cuts.searchsorted(np.arange(len(rows)), "right")
        pace = max(fit_line(rows, stamps, stretch)[0], 0) or pace

    # Packets are lost whole, and at the longest step between the two stamps.
    lost = np.round(rises / packet).astype(int) * packet
    places = [int(rows[k - 1] + steps[rows[k - 1] : rows[k]].argmax()) for k in cuts]
    gaps = {row + 1: int(count) for row, count in zip(places, lost, strict=True) if count}

    wobble, rest = _wobble(late), late - np.cumsum([0, *lost])[stretch]
    unseen, miscount = _unseen(rest), np.abs(lost - rises).max(initial=0)
    ordinary, sizes = np.delete(steps, places), np.diff(rows)
    doubts = (
        # A step that passed for ordinary may hold a loss.
        unseen > 0.4 * packet and ordinary.max() >= DOUBLE * ordinary.min(),
        # Where a sample lasts one digit, a clock that drifts skips a digit now and then.
        1 in lost and is_power(pace, 10),
        # A count may be wrong.
        miscount > 0.4 + min(2 * wobble, packet / 3) or (gaps and wobble > packet / 2),
        gaps and np.any(sizes % packet),  # the stamps are ticks of a coarse clock, not packets
        np.any(np.abs(np.diff(rest)[cuts - 1]) > wobble + 0.4 * packet),
        # A place may be wrong, unless its step is the longest and no burst of rows follows.
        steps[places].min(initial=np.inf) < ordinary.max() + pace / 2,
        sizes[cuts - 1].max(initial=0) > 1.5 * np.median(sizes) + 1,
    )
    return Losses(rows, gaps, math.ceil(max(unseen, miscount, wobble, 0.5)) if any(doubts) else 0)


def _usual_pace(stamps: Floats, rows: Indices) -> float:
    """Return the time per sample over the steps that do not stand out."""
    spans, sizes, lag = np.diff(stamps), np.diff(rows), min(len(rows) // 40 + 1, 6)
    pace = np.median((stamps[lag:] - stamps[:-lag]) / (rows[lag:] - rows[:-lag]))
    odd = np.abs(spans - sizes * pace)
    plain = rounded_up(spans) | (odd <= max(3 * np.quantile(odd, 0.85, method="lower"), 0.4 * pace))
    return float(spans[plain].sum() / sizes[plain].sum())


def _setback(times: Floats, rows: Indices, pace: float, rounded: Mask, packet: int) -> int:
    """Return the row at which a clock that otherwise advances goes back for good, or else 0."""
    steps = np.diff(times)
    # A repeated stamp is a repeated row, unless rounding explains it.
    back = np.flatnonzero(steps < 0 if is_power(pace, 10) else steps <= 0)
    if back.size and np.count_nonzero(steps <= 0) <= 5:
        cuts, falls = _lasting_rises(rows - times[rows] / pace, rows, rounded)
        for k in cuts[falls > packet / 2]:
            if (found := back[(rows[k - 1] <= back) & (back < rows[k])]).size:
                return int(found[0]) + 1
    return 0


def _wobble(late: Floats) -> float:
    """Return how far lateness falls from stamp to stamp, but for the few deepest falls."""
    changes = np.diff(late)
    few = min(len(changes) // 50 + 1, max(int(np.sum(changes < -0.5)) // 50, 4))
    return max(-float(np.partition(changes, few)[few]), 0)


def _lasting_rises(late: Floats, rows: Indices, rounded: Mask) -> tuple[Indices, Floats]:
    """Return the stamps from which `late` stays higher for good, and by how much."""
    changes, wobble = np.diff(late), _wobble(late)
    window = _WINDOW if max(wobble, changes[rounded].max(initial=0)) > 0.2 else 1
    shared = np.median(np.diff(rows)) > 1  # such a stamp places its rows only within a sample
    # One wild stamp that is early makes up no time, so it is raised to its neighbours.
    late = np.maximum(late, np.pad(np.minimum(late[:-2], late[2:]), 1, constant_values=-np.inf))
    # What no later stamp makes up for is the least lateness from each stamp on.
    behind = np.minimum.accumulate((late + _DRIFT * rows)[::-1])[::-1] - _DRIFT * rows
    cuts = np.flatnonzero((behind[1:] - late[:-1] > max(wobble / 2, 0.5)) & ~rounded) + 1

    def rise(start: int, k: int, stop: int) -> float:
        before, after = late[max(k - window, start) : k], late[k : min(k + window, stop)]
        return min(_floor(after), float(behind[k]) + wobble) - _floor(before)

    for _ in range(2):  # the second time, no false cut shortens its neighbour's window
        edges = [0, *cuts, len(late)]
        rises = np.array([rise(*edges[j : j + 3]) for j in range(len(cuts))])
        # The last few stamps may all be late, by as much as the clock has ever made up.
        noise = np.where(len(late) - cuts < _FEW, np.max(late - behind), wobble)
        least = np.maximum(2 * noise, 0.5 + shared) + 0.1 + changes[cuts - 1] / 20
        real = (rises > least) & ((window == 1) | (len(late) - cuts > 2))
        cuts, rises = cuts[real], rises[real]
    return cuts, rises


def _unseen(rest: Floats) -> float:
    """Return how many lost samples may hide in the lateness that the known losses leave."""
    level = [_floor(rest[:_FEW]), *floors(rest, len(rest) // 16 + 1), _floor(rest[-_FEW:])]
    rise = float(np.max(level - np.minimum.accumulate(level)))
    # A short recording cannot average its wobble away.
    return max(rise, _wobble(rest) / 2) if len(rest) < 4 * _WINDOW else rise


def _floor(late: Floats) -> float:
    """Return the lower quartile, which neither delays nor a few wild stamps can move."""
    return float(np.partition(late, (len(late) - 1) // 4)[(len(late) - 1) // 4])


def floors(late: Floats, size: int) -> Floats:
    """Return the floor of each run of `size` stamps."""
    runs = np.append(late[: (len(late) - 1) // size * size], late[-size:]).reshape(-1, size)
    return np.sort(runs)[:, (size - 1) // 4]


def fit_line(samples: Indices, times: Floats, stretch: Indices) -> tuple[float, Floats]:
    """Fit one slope, with a level for each stretch. Return it, and how far each time is from it."""
    weights = np.ones(len(times))
    for _ in range(3):  # wild stamps lose their weight
        total = np.bincount(stretch, weights)[stretch]
        x, y = (v - np.bincount(stretch, weights * v)[stretch] / total for v in (samples, times))
        slope = float(np.sum(weights * x * y) / (np.sum(weights * x * x) or 1))
        stray = y - slope * x
        weights = np.where(np.abs(stray) <= 2 * np.quantile(np.abs(stray), 0.75), 1, 1e-9)
    return slope, stray
