"""Finding losses in uneven time stamps, by how late each is against an even clock.

Lateness is a stamp's time in samples, less its row. It wobbles with rounding and delays, but its
floor rises only where samples were lost. A loss never makes up time, so the falls of lateness
measure the wobble, and a rise has to exceed them.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, Mask

DOUBLE = 1.9  # a lost sample doubles a step, or nearly so where the rate is not round
_WINDOW = 64  # stamps whose lateness is compared, on each side of a rise
_DRIFT = 0.002  # samples a row; a clock that makes up time more slowly is not catching up


class Losses(NamedTuple):
    """What a run of stamps shows."""

    rows: Indices  # those whose stamps are to be believed
    gaps: dict[int, int]  # row: how many samples are missing just before it
    blur: int = 0  # samples by which a loss may be wrong or unseen; 0 if the gaps are exact
    setback: int = 0  # the row at which the clock is set back for good, if there is one


def losses(times: Floats) -> Losses:
    """Return what `times`, shape (n,), show."""
    steps = np.diff(times)
    if _is_only_rounded(times):
        return Losses(np.flatnonzero(steps), {})
    rows, packet = _packet_ends(times)
    stamps = times[rows]
    pace = _usual_pace(stamps, rows) if len(rows) > 2 else 0
    if not pace > 0:
        return Losses(rows, {}, setback=int(steps.argmin()) + 1 if times[-1] < 0 else 0)
    rounded = rounded_up(np.diff(stamps))

    # A clock that otherwise always advances has no excuse for going back, or standing still.
    back = np.flatnonzero(steps < 0 if _is_power(pace, 10) else steps <= 0)
    if back.size and np.count_nonzero(steps <= 0) <= 5:
        for k in _lasting(rows - stamps / pace, rows, rounded)[0]:
            if (found := back[(rows[k - 1] <= back) & (back < rows[k])]).size:
                return Losses(rows, {}, setback=int(found[0]) + 1)

    for _ in range(3):  # the pace and the losses each tell the other
        late = stamps / pace - rows
        cuts, rises = _lasting(late, rows, rounded)
        stretch = cuts.searchsorted(np.arange(len(rows)), "right")
        pace = max(fit_line(rows, stamps, stretch)[0], 0) or pace
    wobble, whole = _wobble(late), np.round(rises / packet) * packet
    lost = np.where(np.abs(whole - rises) <= 2 * wobble + packet // 20, whole, np.round(rises))
    places = [int(rows[k - 1] + steps[rows[k - 1] : rows[k]].argmax()) for k in cuts]
    gaps = {row + 1: int(count) for row, count in zip(places, lost, strict=True) if count}

    rest = late - np.cumsum([0, *lost])[stretch]
    level = np.array([_floor(rest[:16]), *floors(rest, len(rest) // 16 + 1), _floor(rest[-16:])])
    unseen = np.max(level - np.minimum.accumulate(level))
    if len(rest) < 4 * _WINDOW:  # too few stamps to average the wobble away
        unseen = max(unseen, wobble / 2)
    miscount = np.max([0, *np.abs(lost - rises), *np.abs(np.diff(rest)[cuts - 1]) - wobble])
    ordinary, sizes = np.delete(steps, places), np.diff(rows)
    doubts = (
        unseen > 0.4 * packet and ordinary.max() >= DOUBLE * ordinary.min(),
        miscount > 0.4 * packet or np.any((lost != whole) | (wobble > packet / 2)),
        # A loss's place is sure if its step is longer than any other, and opens no burst.
        steps[places].min(initial=np.inf) < ordinary.max() + pace / 2,
        sizes[cuts - 1].max(initial=0) > 1.5 * np.median(sizes) + 1,
    )
    return Losses(rows, gaps, math.ceil(max(unseen, miscount, wobble, 0.5)) if any(doubts) else 0)


def _packet_ends(times: Floats) -> tuple[Indices, int]:
    """Return the last row of each packet, and the rows in a packet if all are alike, or else 1.

    The other rows of a packet repeat its stamp, or are spaced from it by rule, and add nothing.
    """
    steps, lag = np.diff(times), min(len(times) // 10 + 1, 500)
    pace = max(np.median(times[lag:] - times[:-lag]) / lag, 0)
    rows = np.flatnonzero(steps > pace / 2)
    if rows.size < 2 or len(steps) - rows[-1] >= np.median(np.diff(rows)):
        rows = np.append(rows, len(steps))  # unless the last packet is a part of one
    odd = np.abs(steps - np.median(steps))
    ends = np.flatnonzero(odd > 1.5 * np.quantile(odd, 0.7) + 1.3 * pace)
    if len(rows) > 0.3 * len(times) and (packet := _packet_size(ends)) > 3:  # spaced by rule
        on_time = np.arange(ends[0] % packet, len(steps), packet)  # these have left no mark
        return np.union1d([*ends, len(steps)], on_time), packet
    rounding = len(rows) < 2 or _is_power(np.median(steps[rows[:-1]]), 10)
    return rows, 1 if rounding else _packet_size(rows)


def _packet_size(ends: Indices) -> int:
    sizes = np.diff(ends)
    usual = int(np.quantile(sizes, 0.1, method="lower")) if len(sizes) > 4 else 1
    return usual if usual > 1 and np.mean(sizes % usual == 0) > 0.9 else 1


def _usual_pace(stamps: Floats, rows: Indices) -> float:
    """Return the time per sample over the steps that do not stand out."""
    spans, sizes, lag = np.diff(stamps), np.diff(rows), min(len(rows) // 40 + 1, 6)
    pace = np.median((stamps[lag:] - stamps[:-lag]) / (rows[lag:] - rows[:-lag]))
    odd = np.abs(spans - sizes * pace)
    plain = rounded_up(spans) | (odd <= max(3 * np.quantile(odd, 0.85, method="lower"), 0.6 * pace))
    return float(spans[plain].sum() / sizes[plain].sum())


def _wobble(late: Floats) -> float:
    """Return how far lateness falls from stamp to stamp, but for the few deepest falls."""
    changes = np.diff(late)
    few = min(len(changes) // 50 + 1, max(np.count_nonzero(changes < -0.5) // 50, 4))
    return max(-float(np.partition(changes, few)[few]), 0)


def _lasting(late: Floats, rows: Indices, rounded: Mask) -> tuple[Indices, Floats]:
    """Return the stamps from which `late` stays higher for good, and by how much."""
    changes, wobble = np.diff(late), _wobble(late)
    window = _WINDOW if max(wobble, changes[rounded].max(initial=0)) > 0.2 else 1
    # One wild stamp that is early makes up no time.
    late = np.maximum(late, np.pad(np.minimum(late[:-2], late[2:]), 1, constant_values=-np.inf))
    behind = np.minimum.accumulate((late + _DRIFT * rows)[::-1])[::-1] - _DRIFT * rows
    cuts = np.flatnonzero((behind[1:] - late[:-1] > max(wobble / 2, 0.5)) & ~rounded) + 1
    for _ in range(2):  # the second time, no false cut shortens its neighbour's window
        sides = (
            (late[max(k - window, start) : k], late[k : min(k + window, stop)], behind[k] + wobble)
            for (start, k), (_, stop) in pairwise(pairwise([0, *cuts, len(late)]))
        )
        rises = np.array([min(_floor(after), top) - _floor(before) for before, after, top in sides])
        # The last few stamps may all be late, by as much as the clock has ever made up.
        noise = np.where(len(late) - cuts < 16, np.max(late - behind), wobble)
        least = np.maximum(2 * noise, 0.5) + 0.1 + changes[cuts - 1] / 20
        real = (rises > least) & ((window == 1) | (len(late) - cuts > 2))
        cuts, rises = cuts[real], rises[real]
    return cuts, rises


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


def rounded_up(steps: Floats) -> Mask:
    """Mark the steps that rounding has made one longer than usual in the last digit or bit."""
    usual = np.quantile(steps, 0.25, method="lower") if steps.size else 0
    longer = steps[steps > 1.002 * usual] - usual
    digit = np.quantile(longer, 0.25, method="lower") if longer.size else 0
    up = np.abs(steps - usual - digit) < digit / 10
    # Where a step is one digit, so is a lost sample; but rounding comes like clockwork.
    at = np.flatnonzero(up)
    apart = at[2:] - at[:-2]  # by twos, since ties are rounded up and down in turn
    regular = len(apart) > 2 and np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.7
    return up & (_is_digit(digit) and (regular or usual > 1.5 * digit))


def _is_only_rounded(times: Floats) -> bool:
    """Whether an even clock passes halfway between each stamp and the next one that differs."""
    steps = np.diff(times)
    rows = np.flatnonzero(steps)
    if len(rows) <= 50 or (len(rows) == len(steps) and not _is_digit(steps[:1000].min())):
        return False
    halfway = (times[rows] + times[rows + 1]) / 2
    pace = np.cov(rows, halfway)[0, 1] / np.var(rows, ddof=1)
    late = halfway / (pace or np.inf) - rows
    means = [part.mean() for part in np.array_split(late, 8)]  # which one lost sample would move
    return bool(np.ptp(late) < 1.1 and np.ptp(means) < 0.1)


def _is_digit(step: float) -> bool:
    """Whether a step is one in the last place of a decimal or a binary number."""
    return _is_power(step, 10) or _is_power(step, 2)


def _is_power(step: float, base: int) -> bool:
    return 0 < step < math.inf and abs(step / base ** round(math.log(step, base)) - 1) < 5e-3
