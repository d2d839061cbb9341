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

from ecglab.arrays import Floats
from ecglab.io.formats._lateness import DOUBLE, fit_line, floors, losses
from ecglab.io.request import BLOCK

Gaps = dict[int, int]  # row: how many samples are missing just before it
_MARGIN = BLOCK // 16  # rows on each side with which a block is seen
_FITTED = 50_000  # stamps, at most, that give the rate
_DRIFT = 0.005  # of the whole time, by which a clock may leave a straight line


class UnevenError(Exception):
    """The step up to row `args[0]` is none that lost samples would explain."""


class _Timing(NamedTuple):
    gaps: Gaps
    pace: float = 0.0  # the time per sample, or 0 if the column tells no time
    doubt: float = 0.0  # of the pace, relative
    blur: int = 0  # samples by which a loss may be wrong or unseen; 0 if the gaps are exact


def counter_gaps(breaks: Sequence[tuple[int, float, float]] | Floats, step: float) -> Gaps:
    """Return what a counter skips, given (row, value before, value) where it is not `step` up."""
    rows, before, after = np.reshape(np.asarray(breaks, np.float64), (-1, 3)).T
    if not rows.size:
        return {}
    held = before == after
    period = _period(before[after < before], after[after < before], step)
    advance = ((after - before) % period if period else after - before) / step
    # The rows of a packet share one count, so it is held in runs of the packet's length.
    runs = np.diff(np.flatnonzero(np.diff(rows[held], prepend=-2, append=np.inf) > 1))
    packet = int(np.median(runs)) + 1 if len(runs) > max(rows[-1] - held.sum(), 8) / 2 else 1
    lost = (np.floor(advance) - 1) * packet
    if packet > 1 and np.count_nonzero(after < before) > 2:
        # After some turns the counts in use are known. A Ganglion's are 0, 101, 101, ..., 200, 200.
        counts = np.union1d(before, after)
        sizes = np.where(np.isin(counts, before[held]), packet, 1)
        ends, last, first = sizes.cumsum(), counts.searchsorted(before), counts.searchsorted(after)
        lost = np.where(held, 0, (ends[first] - sizes[first] - ends[last]) % ends[-1])
    # Wrong counts on neighbouring rows mean nothing if the counter goes on as it would have.
    starts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    net = np.add.reduceat(advance - 1, starts)
    real = np.repeat(net % (period / step) if period else net, np.diff([*starts, len(rows)])) != 0
    real |= packet > 1
    if not period and np.any(wrong := real & ((advance < (packet == 1)) | (advance % 1 != 0))):
        raise UnevenError(int(rows[wrong.argmax()]))
    real &= lost > 0
    return dict(zip(map(int, rows[real]), map(int, lost[real]), strict=True))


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


def _timing(times: Floats) -> _Timing:
    """Find the gaps block by block, and then fit one pace to a spread of the stamps."""
    gaps: Gaps = {}
    parts, blur, longest, stride = [], 0, 0.0, len(times) // _FITTED + 1
    for start in range(0, len(times) - 1, BLOCK):
        # The last block reaches back, so that it too shows what an ordinary step is.
        first = max(min(start, len(times) - BLOCK) - _MARGIN, 0)
        block = times[first : start + BLOCK + _MARGIN]
        steps = np.diff(block)
        if steps.max() < DOUBLE * steps.min():
            rows = np.arange(0, len(block), stride)
        else:
            rows, found, unsure, setback = losses(block - block[0])
            if setback:
                raise UnevenError(first + setback)
            gaps |= {first + row: n for row, n in found.items() if 0 <= first + row - start < BLOCK}
            steps[[row - 1 for row in found]] = 0
            rows, blur = rows[:: len(rows) * stride // len(block) or 1], max(blur, unsure)
        longest = max(longest, float(steps.max()))
        parts.append(first + rows[(first + rows >= start) & (first + rows <= start + BLOCK)])
    rows = np.concatenate(parts or [np.arange(0)])
    if len(rows) < 2:
        return _Timing({})

    # Losses of uncertain size must not tilt the line, so each stretch then has its own level.
    stretch = np.searchsorted(list(gaps), rows, "right")
    samples = rows + np.cumsum([0, *gaps.values()])[stretch]
    pace, stray = fit_line(samples, times[rows] - times[0], stretch * bool(blur))
    span = pace * (len(times) - 1)
    allowed = 2 * longest + _DRIFT * span
    if np.ptp(floors(stray, len(stray) // 32 + 1)) > allowed:  # the rate changes
        chord = np.interp(rows, rows[[0, -1]], stray[[0, -1]])
        raise UnevenError(min(int(rows[np.abs(stray - chord).argmax()]) + 1, len(times) - 1))
    if not pace > 0:
        return _Timing({})
    spread = np.ptp(np.quantile(stray, [0.005, 0.995])) * math.sqrt(1 + len(gaps) * bool(blur))
    return _Timing(gaps, pace, 2 * float(spread + np.spacing(abs(times[-1]))) / span + 1e-12, blur)
