"""Runs of ventricular beats, most of which are too brief for a vote on 4 s to see."""

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.rhythm.windows import RATE, resample


def find_runs(signal: Floats, fs: float, held_out: str | None = None) -> Indices:
    """Return (k, 2): the first and last beat of each run of ventricular tachycardia, in samples.

    With the name of a person as `held_out`, the labeller is one that has not learnt from them.
    """
    # Imported here, since --zc and --baseline do without Numba.
    from ecglab.beats._labeller import load, unseen_by
    from ecglab.beats._labels import label, ventricular_runs
    from ecglab.beats.detector import MAX_RATE, MIN_RATE, detect_beats

    if not MIN_RATE <= fs <= MAX_RATE:  # the windows take a wider range of rates than the beats
        trace = resample(signal, fs)
        found = find_runs(np.where(trace.still, np.nan, trace.samples), RATE, held_out)
        return np.minimum(np.round(found * (fs / RATE)).astype(np.int64), len(signal) - 1)
    beats = detect_beats(signal, fs)
    labels = label(signal, beats, fs, load()[0] if held_out is None else unseen_by(held_out))
    return ventricular_runs(beats, labels, fs)


def union(first: Indices, second: Indices) -> Indices:
    """Join two lists of inclusive intervals, making one of any that overlap or adjoin.

    Examples
    --------
    >>> union(np.array([[0, 5], [20, 30]]), np.array([[4, 9], [12, 14], [22, 24]])).tolist()
    [[0, 9], [12, 14], [20, 30]]
    """
    starts, ends = np.sort(np.vstack([first, second]), axis=0).T
    apart = starts[1:] > ends[:-1] + 1
    return np.column_stack(
        [np.r_[starts[:1], starts[1:][apart]], np.r_[ends[:-1][apart], ends[-1:]]]
    )
