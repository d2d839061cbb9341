"""Runs of ventricular beats, most of which are too brief or too slow for a vote on 4 s to see."""

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.rhythm.windows import RATE, resample

_SURE = 0.7  # the least ventricular share of a run's beats, once the signs of noise are taken off
_AROUND = 6  # beats to either side, among which noise shows as Q
# The windows recognise VT of more seconds and beats a minute than this, and give it a higher vote.
_LONG, _FAST, _REJECTED = 5, 130, 0.1


def vote_on_beats(signal: Floats, fs: float, held_out: str = "") -> tuple[Indices, Floats]:
    """Return a lead's beats, in samples, and their (beats, 4) shares of N, S, V and Q.

    The labeller has not learnt from the person who is `held_out`.
    """
    # Imported here, since --zc and --baseline do without Numba.
    from ecglab.beats._labeller import unseen_by
    from ecglab.beats._labels import votes
    from ecglab.beats.detector import MAX_RATE, MIN_RATE, detect_beats

    if not MIN_RATE <= fs <= MAX_RATE:  # the windows take a wider range of rates than the beats
        trace = resample(signal, fs)
        beats, shares = vote_on_beats(np.where(trace.still, np.nan, trace.samples), RATE, held_out)
        return np.minimum(beats * fs / RATE, len(signal) - 1).astype(np.int64), shares
    beats = detect_beats(signal, fs)
    return beats, votes(signal, beats, fs, unseen_by(held_out))


def sure_runs(
    beats: Indices, shares: Floats, fs: float, votes: Floats, obscured: Floats
) -> Indices:
    """Return (k, 2): the first and last beat of each run that is neither doubtful nor overruled.

    `votes` and `obscured` are the windows' shares in each second, and NaN where it is ruled out.
    """
    from ecglab.beats._labeller import Q, V
    from ecglab.beats._labels import SYMBOLS, ventricular_runs

    found = ventricular_runs(beats, SYMBOLS[shares.argmax(axis=1)], fs)
    kept = np.zeros(len(found), bool)
    for row, (i, j) in enumerate(np.searchsorted(beats, found)):
        start, end = beats[[i, j]] / fs
        seconds = slice(int(start), int(end) + 1)
        noise = shares[max(i - _AROUND, 0) : j + 1 + _AROUND, Q].mean()
        noise += np.nan_to_num(obscured[seconds], nan=1).mean()
        # A long, fast run that the windows reject is likelier to be supraventricular.
        judged = end - start > _LONG and 60 * (j - i) / (end - start) > _FAST
        overruled = judged and votes[seconds].mean() < _REJECTED
        kept[row] = shares[i : j + 1, V].mean() - noise >= _SURE and not overruled
    return found[kept]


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
