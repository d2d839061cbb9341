"""Votes, one a second, are joined into intervals."""

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, runs
from ecglab.rhythm.windows import RATE, WIDTH

SWITCH_COST = 6.0  # in log odds; a unanimous second is worth about as much
DEAD_SECONDS = 2.0  # a still stretch this long is cut out of any interval


def evidence(votes: Floats, threshold: float | Floats) -> Floats:
    """Return the log odds of each vote less those of the threshold. NaN rules a second out."""

    def log_odds(share: float | Floats) -> Floats:
        return np.log(np.divide(share + 0.01, 1.01 - share))  # no vote is quite certain

    return np.where(np.isnan(votes), -1e3, log_odds(votes) - log_odds(threshold))


def join(gains: Floats) -> Mask:
    """Choose the seconds, along axis 0, that maximise their `gains` less `SWITCH_COST` per edge.

    This is the Viterbi path of two states. Unlike a moving average it drops stray votes and
    bridges short dips without moving the edges of a clear episode. Only the difference
    between the two states' best scores matters, and a switch bounds what it can carry over.
    """
    both = np.stack([gains, gains[::-1]], axis=1)
    carried = np.zeros_like(both)
    for t in range(1, len(both)):
        carried[t] = np.minimum(np.maximum(carried[t - 1] + both[t - 1], -SWITCH_COST), SWITCH_COST)
    return carried[:, 0] + gains + carried[::-1, 1] > 1e-9


def halves(chosen: Mask) -> Mask:
    """Split seconds in two along axis 0, and drop the outer half of each run's first and last.

    A vote speaks for the centre of its window, so an interval runs from centre to centre.
    """
    split = np.repeat(chosen, 2, axis=0)
    split[1:-1] = np.repeat(chosen[:-1] & chosen[1:], 2, axis=0)
    return split


def to_intervals(chosen: Mask, dead: Indices, fs: float, length: int) -> Indices:
    """Return the first and last samples of the `chosen` seconds, less the `dead` stretches.

    `dead` holds starts and exclusive ends at `RATE`; the result is at `fs`, in `length` samples.
    """
    fine = np.repeat(halves(chosen), RATE // 2)
    for start, end in dead:
        fine[max(start - 1, 0) : end + 1] = False
    spans = runs(fine)
    spans = spans[spans[:, 1] - spans[:, 0] >= RATE]
    return np.minimum(np.round(spans * (fs / RATE)).astype(np.int64), length) - [0, 1]


def alarm_times(gains: Floats, intervals: Indices, fs: float) -> Floats:
    """Return when, in seconds, a live monitor would be sure of each interval.

    That is when the summed log odds exceed the cost of two switches, and that window has ended.
    """
    times = []
    for first, last in intervals:
        start = int(first / fs)
        total = np.cumsum(gains[start : int(last / fs) + 1])
        sure = np.argmax(total >= min(2 * SWITCH_COST, total.max()))
        times.append(start + sure + 0.5 + WIDTH / 2 / RATE)
    return np.array(times)
