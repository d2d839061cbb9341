"""Finding losses in uneven time stamps, by how late each is against an even clock.

Lateness is a stamp's time in samples, less its row. It wobbles with rounding and delays, but its
floor rises only where samples were lost. A loss never makes up time, so the falls of lateness
measure the wobble, and a rise has to exceed them.
"""

import math
from bisect import bisect, insort
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, Mask

DOUBLE = 1.9  # a lost sample doubles a step, or nearly so where the rate is not round
_WINDOW = 64  # stamps whose lateness is compared, on each side of a jump
_LONGEST_STALL = 5000  # stamps in which a clock may catch up


class Losses(NamedTuple):
    """What a run of stamps shows."""

    rows: Indices  # those whose stamps are to be believed
    gaps: dict[int, int]  # row: how many samples are missing just before it
    blur: int = 0  # samples by which a loss may be wrong or unseen; 0 if the gaps are exact
    setback: int = 0  # the row at which the clock is set back for good, if there is one


class _Jump(NamedTuple):
    lost: int
    error: float  # in samples


def losses(times: Floats) -> Losses:
    """Return what `times`, shape (n,), show."""
    steps = np.diff(times)
    if (rows := np.flatnonzero(steps)).size > 50 and _is_only_rounded(times, rows):
        return Losses(rows, {})
    rows, packet = _packet_ends(times)
    if len(rows) < 3:
        return Losses(rows, {}, setback=int(steps.argmin()) + 1 if times[-1] < times[0] else 0)
    spans, sizes = np.diff(times[rows]), np.diff(rows)
    rounded = rounded_up(spans)
    pace = float(np.median(spans / sizes))
    odd = np.abs(spans - sizes * pace)
    plain = rounded | (odd <= max(3 * np.quantile(odd, 0.85, method="lower"), 0.6 * pace))
    pace = float(spans[plain].sum() / sizes[plain].sum())
    if not pace > 0:
        return Losses(rows, {}, setback=int(steps.argmin()) + 1)

    jumps: dict[int, _Jump] = {}
    for _ in range(4):  # the pace and the losses each tell the other
        late = times[rows] / pace - rows
        excess = np.where(rounded, 0, np.diff(late))
        changes = excess, np.diff(floors(late, min(_WINDOW // 2, len(late) // 2)))
        wobble = max(0, *(-np.quantile(each, 0.02, method="higher") for each in changes))
        # A window holds several of the events that make up time, however rare they are.
        events = int(np.count_nonzero((excess < -0.5) | rounded))
        window = min(max(_WINDOW, 8 * len(late) // events if events else 0), len(late) // 4 + 4)
        earlier, jumps = jumps, _lasting(late, excess, window, wobble, packet)
        stretch = np.searchsorted(list(jumps), np.arange(len(rows)), "right")
        guess, pace = pace, max(fit_line(rows, times[rows], stretch)[0], 0) or pace
        if jumps.keys() == earlier.keys() and abs(pace / guess - 1) * len(times) < 0.1:
            break

    # A clock that otherwise always advances has no excuse for going back, or standing still.
    back = np.flatnonzero(steps[:-1] < 0 if _is_power(pace, 10) else steps[:-1] <= 0) + 1
    for row in back.tolist() if np.count_nonzero(steps <= 0) <= 5 and wobble < 0.5 else ():
        k = int(rows.searchsorted(row))
        before, after = late[max(k - window, 0) : k], late[k : k + window]
        if before.size and after.size and _floor(before) - _floor(after) > 0.5 + wobble:
            return Losses(rows, {}, setback=row)

    places = [int(rows[k - 1] + steps[rows[k - 1] : rows[k]].argmax()) for k in jumps]
    gaps = {row + 1: jump.lost for row, jump in zip(places, jumps.values(), strict=True)}
    # What is left may hide a loss, and a loss's own step must stand out to give its place.
    rest = floors(late - np.cumsum([0, *gaps.values()])[stretch], window // 2)
    rise = np.max([0, *(rest[2:] - rest[:-2]), *(jump.error for jump in jumps.values())])
    if len(late) < 4 * _WINDOW:  # too few stamps to average the wobble away
        rise = max(rise, wobble)
    ordinary = np.delete(steps, places)
    hidden = rise > 0.4 * packet and ordinary.max() >= DOUBLE * ordinary.min()
    astray = steps[places].min(initial=np.inf) < ordinary.max() + pace / 2
    # In a burst that follows a pause, the loss may lie anywhere.
    astray |= sizes[[k - 1 for k in jumps]].max(initial=0) > 1.5 * np.median(sizes) + 1
    return Losses(rows, gaps, math.ceil(max(rise, wobble, 0.5)) if hidden or astray else 0)


def _packet_ends(times: Floats) -> tuple[Indices, int]:
    """Return the last row of each packet, and the rows in a packet if all are alike, or else 1.

    The other rows of a packet repeat its stamp, or are spaced from it by rule, and add nothing.
    """
    steps, lag = np.diff(times), min(len(times) // 10 + 1, 500)
    half_pace = max(np.median(times[lag:] - times[:-lag]) / lag / 2, 0)
    rows = np.flatnonzero(steps > half_pace)
    if rows.size < 2 or len(steps) - rows[-1] >= np.median(np.diff(rows)):
        rows = np.append(rows, len(steps))
    if len(rows) < 0.8 * len(times):  # repeated stamps
        return rows, _packet_size(rows)
    odd = steps - np.median(steps)
    usual = np.quantile(np.abs(odd), 0.85)
    ends = np.flatnonzero(np.abs(odd) > 1.5 * usual + half_pace / 20)
    if (
        len(ends) >= max(8, len(times) / 500) and 0.2 < np.mean(odd[ends] < 0) < 0.8
    ):  # as many early as late
        packet = _packet_size(ends)
        if packet > 3:  # also the packets that came on time, and so left no mark
            ends = np.union1d(ends, np.arange(ends[0] % packet, len(steps), packet))
        if packet > 3 or (usual < half_pace / 10 and np.quantile(np.diff(ends), 0.2) > 3):
            return np.append(ends, len(steps)), packet
    return rows[(steps[rows - 1] >= 0) | (rows == 0)], 1


def _packet_size(ends: Indices) -> int:
    sizes = np.diff(ends)
    usual = int(np.bincount(sizes).argmax()) if len(sizes) > 4 else 1
    return usual if usual > 1 and np.mean(sizes % usual == 0) > 0.9 else 1


def _lasting(
    late: Floats, excess: Floats, window: int, wobble: float, packet: int
) -> dict[int, _Jump]:
    """Return the stamps from which `late` stays higher, trying its largest steps first."""
    cuts, deepest = [0, len(late)], max(-excess.min(), 0)

    def jump(k: int, start: int, stop: int) -> _Jump:
        reach = max(window, int(min(10 * excess[k - 1] / packet, _LONGEST_STALL)))
        before, after = late[max(k - window, start) : k], late[k : min(k + reach, stop)]
        rise = _floor(after) - _floor(before)
        # A few stamps may all be late, so they show nothing that the clock has not made up before.
        noise = 2 * (wobble if min(len(before), len(after)) >= window / 2 else deepest)
        if rise < max(noise, 0.6) or (wobble > 0.25 and len(late) - k < 3):
            return _Jump(0, 0)
        whole = round(rise / packet) * packet
        lost = whole if abs(whole - rise) <= noise + packet // 20 else round(rise)
        # Nearer stamps give another count if a second loss lies close by.
        nearer = (_floor(after[:n]) - _floor(before[-n:]) for n in (3, 12))
        errors = [abs(lost - each) for each in (rise, *nearer)]
        return _Jump(lost, max(*errors, abs(lost - excess[k - 1]) - wobble))

    suspects = np.flatnonzero(excess > max(wobble, 0.4))
    if np.all((np.abs(excess - np.round(excess)) < 0.1) & (excess > -0.1)):  # an exact clock
        return {k + 1: _Jump(round(excess[k]), 0) for k in suspects.tolist()}
    # Most steps of a noisy clock lie where its floor is level, and need no closer look.
    level, run = np.pad(floors(late, window // 2), 2, "edge"), suspects // (window // 2)
    higher = np.fmax(level[run + 3], level[run + 4]) - np.fmin(level[run], level[run + 1])
    suspects = suspects[(higher > wobble) | (excess[suspects] > 4 * wobble)]
    for k in (suspects[np.argsort(-excess[suspects], kind="stable")] + 1).tolist():
        at = bisect(cuts, k)
        if jump(k, cuts[at - 1], cuts[at]).lost:
            insort(cuts, k)
    # A step that was taken for a later one's loss comes to nothing beside it.
    found = {k: jump(k, start, stop) for (start, k), (_, stop) in pairwise(pairwise(cuts))}
    return {k: each for k, each in found.items() if each.lost}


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


def _is_only_rounded(times: Floats, rows: Indices) -> bool:
    """Whether an even clock passes halfway between the stamps that change after `rows`."""
    if len(rows) == len(times) - 1 and not _is_digit(np.diff(times[:1000]).min()):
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
