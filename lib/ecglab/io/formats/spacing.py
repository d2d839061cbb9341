"""Which samples a recorder lost, by its times or its counter.

A recorder samples on a crystal, so its rows are evenly spaced whatever their stamps say. Rounding,
packets and delays make a stamp late, and later stamps make up for it. Only a loss leaves the rows
behind the clock for good.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, Mask
from ecglab.io.formats._lateness import DOUBLE, Losses, fit_line, floors, losses
from ecglab.io.formats._stamps import likely_unit, wander
from ecglab.io.request import BLOCK

Gaps = dict[int, int]  # row: how many samples are missing just before it
_MARGIN = BLOCK // 16  # rows on each side with which a block is seen
_FITTED = 50_000  # stamps, at most, that give the rate
_DRIFT = 0.005  # of the whole time, by which a clock may leave a straight line
_WANDER = 0.004  # seconds in a second; RMSSD counts as right within 4 ms


class UnevenError(Exception):
    """The step up to row `args[0]` is none that lost samples would explain."""


class _Timing(NamedTuple):
    gaps: Gaps
    pace: float = 0.0  # the time per sample, or 0 if the column tells no time
    doubt: float = 0.0  # of the pace, relative
    blur: int = 0  # samples by which a loss may be wrong or unseen; 0 if the gaps are exact
    wander: float = 0.0  # seconds by which a changing pace moves an interval, if that matters


def counter_gaps(breaks: Sequence[tuple[int, float, float]] | Floats, step: float) -> Gaps:
    """Return what a counter skips, given (row, value before, value) where it is not `step` up."""
    rows, before, after = _without_garbled(np.asarray(breaks, float).reshape(-1, 3), step).T
    if not rows.size:
        return {}
    period = _period(before[after < before], after[after < before], step)
    advance = ((after - before) % period if period else after - before) / step
    packet = _rows_per_count(rows, before == after)
    if not period and np.any(wrong := (advance < (packet == 1)) | (advance % 1 != 0)):
        raise UnevenError(int(rows[wrong.argmax()]))
    if packet > 1 and np.count_nonzero(after < before) > 2:
        lost = _skipped_in_cycle(before, after, packet)
    else:
        lost = (np.floor(advance) - 1) * packet
    return {int(row): int(count) for row, count in zip(rows, lost, strict=True) if count > 0}


def _without_garbled(breaks: Floats, step: float) -> Floats:
    """Drop each lone wrong count, after which the counter goes on as it would have."""
    rows, before, after = breaks.T
    garbled = np.flatnonzero((np.diff(rows) == 1) & (after[1:] - before[:-1] == 2 * step))
    repeated = (before == after)[garbled] | (before == after)[garbled + 1]
    return np.delete(breaks, [*garbled[~repeated], *garbled[~repeated] + 1], axis=0)


def _rows_per_count(rows: Floats, held: Mask) -> int:
    """Return the size of a packet whose rows share one count, or 1 if few counts are shared."""
    starts = np.flatnonzero(np.diff(rows[held], prepend=-2, append=np.inf) > 1)
    runs, counts = np.diff(starts), rows[-1] - held.sum()
    return int(np.median(runs)) + 1 if len(runs) > max(counts, 8) / 2 else 1


def _skipped_in_cycle(before: Floats, after: Floats, packet: int) -> Floats:
    """Return the rows skipped among the counts in use. A Ganglion's are 0, 101, 101, 102, ..."""
    counts = np.union1d(before, after)
    sizes = np.where(np.isin(counts, before[before == after]), packet, 1)
    ends = sizes.cumsum()  # of each count's rows, in one whole cycle
    left, entered = counts.searchsorted(before), counts.searchsorted(after)
    return np.where(before == after, 0, (ends[entered] - sizes[entered] - ends[left]) % ends[-1])


def _period(before: Floats, after: Floats, step: float) -> float | None:
    """Return the count at which a counter wraps, or None if these falls are not wraps."""
    if not before.size:
        return None
    ((top, bottom), times), *_ = Counter(zip(before, after, strict=True)).most_common()
    period = top - bottom + step
    usual = math.log2(period) % 1 == 0 or period in (100, 200, 201, 1000)
    if times > 1 or (usual and bottom <= step):
        return period
    # Samples were lost just as it wrapped.
    return next((2.0**bits for bits in (4, 8, 16, 32) if 0.75 < max(before) / 2**bits < 1), None)


def time_gaps(times: Floats) -> tuple[Gaps, float, float]:
    """Return the gaps in `times`, shape (n,), the time per sample, and its relative doubt."""
    return _timing(times)[:3]


def _timing(times: Floats, unit: float | None = None) -> _Timing:
    """Find the gaps block by block, and then fit one pace to a spread of the stamps."""
    if len(times) > 2 and times[-1] < times[-2]:  # the last stamp may have been cut short
        times = times[:-1]
    gaps: Gaps = {}
    believed, blur, stride = [np.arange(0)], 0, len(times) // _FITTED + 1
    longest = 0.0  # of the steps in which nothing is lost
    for start in range(0, len(times) - 1, BLOCK):
        # The last block reaches back, so that it too shows what an ordinary step is.
        first = max(min(start, len(times) - BLOCK) - _MARGIN, 0)
        block = times[first : start + BLOCK + _MARGIN]
        steps = np.diff(block)
        even = steps.max() < DOUBLE * steps.min()
        found = Losses(np.arange(len(block)), {}) if even else losses(block - block[0])
        if found.setback:
            raise UnevenError(first + found.setback)
        gaps |= {first + k: n for k, n in found.gaps.items() if 0 <= first + k - start < BLOCK}
        steps[[k - 1 for k in found.gaps]] = 0
        blur, longest = max(blur, found.blur), max(longest, float(steps.max()))
        rows = first + found.rows[:: len(found.rows) * stride // len(block) or 1]
        believed.append(rows[(start <= rows) & (rows <= start + BLOCK)])
    rows = np.concatenate(believed)
    found_so_far = _Timing(gaps, blur=blur)
    return _fitted(times, rows, found_so_far, longest, unit) if len(rows) > 1 else _Timing({})


def _fitted(
    times: Floats, rows: Indices, found: _Timing, longest: float, unit: float | None
) -> _Timing:
    """Add the pace of a line through the stamps of `rows`, unless their rate changes for good."""
    cuts = np.array(list(found.gaps), int)
    stretch = cuts.searchsorted(rows, "right")
    samples = rows + np.cumsum([0, *found.gaps.values()])[stretch]
    # Losses of uncertain size must not tilt the line, so each stretch then has its own level.
    levels = stretch if found.blur else np.zeros_like(stretch)
    pace, stray = fit_line(samples, times[rows] - times[0], levels)
    span = pace * (len(times) - 1)
    drift = wander(times, pace, unit or likely_unit(pace), cuts) if pace > 0 else 0.0
    course = floors(stray, len(stray) // 32 + 1)
    turns = np.count_nonzero(np.diff(np.diff(course) > 0))
    in_spells = drift > _WANDER and turns > 2  # the pace goes to and fro
    if np.ptp(course) > 2 * longest + _DRIFT * span and not in_spells:
        chord = np.interp(rows, rows[[0, -1]], stray[[0, -1]])
        bend = int(rows[np.abs(stray - chord).argmax()])
        raise UnevenError(min(bend + 1, len(times) - 1))
    if not pace > 0:
        return _Timing({})
    spread = np.ptp(np.quantile(stray, [0.005, 0.995])) * math.sqrt(1 + levels[-1])
    doubt = 2 * float(spread + np.spacing(abs(times[-1]))) / span + 1e-12
    return found._replace(pace=pace, doubt=doubt, wander=drift if drift > _WANDER else 0.0)
