"""Telling lost samples from jitter, rounding and wrapping, in times and in counters."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ecglab.arrays import Floats
from ecglab.io.request import BLOCK

Gaps = dict[int, int]  # row: how many samples are missing just before it


class UnevenError(Exception):
    """The step up to row `args[0]` is none that lost samples would explain."""


def counter_gaps(breaks: Sequence[tuple[int, float, float]], step: float) -> Gaps:
    """Return what a counter skips, given (row, value before, value) where it is not `step` up."""
    period = _period([(before, after) for _, before, after in breaks if after < before], step)
    gaps = {}
    for row, before, after in breaks:
        advance = (after - before) % period if period else after - before
        if not period and (advance <= 0 or advance % step):
            raise UnevenError(row)
        if advance >= 2 * step:
            gaps[row] = int(advance // step) - 1
    return gaps


def _period(falls: list[tuple[float, float]], step: float) -> float | None:
    """Return the count at which a counter wraps, or None if its falls are not wraps."""
    if not falls:
        return None
    ((before, after), times), *_ = Counter(falls).most_common()
    period = before - after + step
    if after <= step and (
        times > 1 or math.log2(period) % 1 == 0 or period in (100, 200, 201, 1000)
    ):
        return period
    # Samples were lost just as it wrapped.
    top = max(before for before, _ in falls)
    return next((2.0**bits for bits in (4, 8, 16, 32) if 0.75 < top / 2**bits < 1), None)


def time_gaps(times: Floats) -> tuple[Gaps, float, float]:
    """Return the gaps in `times`, shape (n,), the time per sample, and its relative doubt."""
    jumps: dict[int, float] = {}  # row: the time lost before it
    slack = 0.0
    for start in range(0, len(times) - 1, BLOCK):
        stop = start + BLOCK + 1
        # The last block reaches back, so that it too shows what an ordinary step is.
        first = max(min(start, len(times) - BLOCK), 0)
        steps = np.diff(times[first:stop])
        if not 0 < steps.max() < 1.4 * steps.min():
            for row, lost in _jumps(times, first, steps):
                jumps[row] = lost
                steps[row - 1 - first] = 0
        slack = max(slack, float(np.abs(steps).max()))
    span = float(times[-1] - times[0]) - sum(jumps.values())
    if span <= 0:
        return {}, 0.0, 0.0
    pace = span / (len(times) - 1)

    rows = np.arange(0, len(times), len(times) // BLOCK + 1)
    shifts = np.cumsum([0, *jumps.values()])[np.searchsorted(list(jumps), rows, "right")]
    stray = np.abs(times[rows] - times[0] - shifts - pace * rows)
    if stray.max() > 2 * slack + 0.005 * span:  # the rate changes
        raise UnevenError(min(int(rows[stray.argmax()]) + 1, len(times) - 1))
    blur = 2 * stray.max() * math.sqrt(1 + len(jumps)) + 2 * np.spacing(abs(times[-1]))
    gaps = {row: max(round(lost / pace), 1) for row, lost in jumps.items()}
    return gaps, pace, float(blur / span) + 1e-12


def _jumps(times: Floats, first: int, steps: Floats) -> Iterator[tuple[int, float]]:
    """Yield the row and the time lost at each jump among `steps`, which start at row `first`."""
    # Times that are rounded coarsely, or stamped a packet at a time, advance in a few steps only.
    block, lag = times[first : first + len(steps) + 1], min(len(steps) // 10 + 1, 500)
    advances = steps[steps > max(np.median(block[lag:] - block[:-lag]) / lag / 2, 0)]
    if not advances.size:
        if steps.min() < 0:
            raise UnevenError(first + 1 + int(np.argmax(steps < 0)))
        return
    usual = float(np.quantile(advances, 0.5, method="lower"))
    # Times with a fixed number of digits are coarsest at the end.
    longest = max(np.quantile(advances, 0.9, method="lower"), advances[-100:].min())
    long = np.flatnonzero(steps > 1.5 * longest)

    # A step of one in the last digit may be rounded to none, or now and then to two.
    last_digit = abs(math.log10(usual) - round(math.log10(usual))) < 1e-3
    apart = np.diff(long[steps[long] < 2.5 * usual])
    if last_digit and len(apart) > 4 and np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.8:
        long = long[steps[long] >= 2.5 * usual]
    back = steps < 0 if last_digit else steps <= 0
    back = back if np.count_nonzero(steps <= 0) <= 5 else steps < -10 * longest

    pace = float(np.delete(steps, [*long, *np.flatnonzero(back)]).mean())
    pace = pace if pace > 0 else usual
    ordinary = usual if np.median(steps) < pace / 2 else pace
    for k in np.flatnonzero(back).tolist():
        if _lasts(times, first + k + 1, pace, pace):
            raise UnevenError(first + k + 1)
    for k in long.tolist():
        if _lasts(times, first + k + 1, pace, ordinary):
            yield first + k + 1, float(steps[k] - ordinary)


def _lasts(times: Floats, row: int, pace: float, ordinary: float) -> bool:
    """Whether the times stay shifted from `row` on. After a late stamp they would catch up.

    `ordinary` is the usual step from one stamp to the next new one: `pace`, or that of a packet.
    """
    excess = times[row] - times[row - 1] - pace
    reach = int(np.clip(2 * abs(excess) / pace + 2, 16, 5000))
    rows = np.arange(max(row - reach, 0), min(row + reach, len(times)))
    lateness = np.sign(excess) * (times[rows] - times[row] - pace * (rows - row))
    shift = lateness[rows >= row].min() - lateness[rows < row].max() + ordinary - pace
    return bool(shift > max(pace / 2, abs(excess) / 4))
