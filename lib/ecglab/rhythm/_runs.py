"""What the beats' labels add to the windows: above all, runs too brief or slow for 4 s to show."""

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, runs
from ecglab.rhythm._usual import WAVE, cut
from ecglab.rhythm.windows import RATE, Trace

# A beat's sample, the share of each label in the vote on it, and what `cut` returns.
BEAT = np.dtype([("at", "i8"), *((x, "f4") for x in "NSVQ"), ("time", "f8"), ("wave", "f4", WAVE)])

_CLEAR = 0.82  # the share of a vote that is beyond doubt
_AROUND = 6  # beats to either side, among which noise shows as Q
_SLACK = 1.5  # seconds by which the windows may misplace an edge
_FAST = 130  # beats a minute, from which the windows recognise VT
_BEATLESS = 0.2  # an obscured share that is just enough to carry an episode on


def vote_on_beats(signal: Floats, fs: float, trace: Trace, held_out: str = "") -> np.ndarray:
    """Return a `BEAT` for each beat, by a labeller that never saw the person who is `held_out`."""
    # Imported here, since --zc and --baseline do without Numba.
    from ecglab.beats._labeller import unseen_by
    from ecglab.beats._labels import votes
    from ecglab.beats.detector import MAX_RATE, MIN_RATE, detect_beats

    if MIN_RATE <= fs <= MAX_RATE:
        at = detect_beats(signal, fs)
        shares = votes(signal, at, fs, unseen_by(held_out))
        return np.rec.fromarrays([at, *shares.T, *cut(trace.samples, at / fs)], BEAT)
    # The windows take a wider range of rates than the beats.
    beats = vote_on_beats(np.where(trace.still, np.nan, trace.samples), RATE, trace, held_out)
    beats["at"] = np.minimum(beats["at"] * fs / RATE, len(signal) - 1)
    return beats


def sure(beats: np.ndarray, fs: float, votes: Floats, obscured: Floats, least: float) -> Indices:
    """Return (k, 2): the first and last beat of each run with the `least` evidence or more.

    The labels' V shares and the windows' `votes` speak for a run. Q shares and the `obscured`
    shares speak against it. The windows' shares are 0 and 1 in a second that is ruled out.
    """
    from ecglab.beats._labels import SYMBOLS, ventricular_runs

    labels = SYMBOLS[np.argmax([beats[symbol] for symbol in SYMBOLS], axis=0)]
    found = ventricular_runs(beats["at"], labels, fs)
    kept = np.zeros(len(found), bool)
    for row, (i, j) in enumerate(np.searchsorted(beats["at"], found)):
        seconds = slice(int(found[row, 0] / fs), int(found[row, 1] / fs) + 1)
        evidence = np.sort(beats["V"][i : j + 1])[-3:].mean() + votes[seconds].mean()
        noise = beats["Q"][max(i - _AROUND, 0) : j + 1 + _AROUND].mean() + obscured[seconds].mean()
        kept[row] = evidence - noise >= least
    return found[kept]


def bursts(beats: np.ndarray, fs: float, votes: Floats, taken: Indices) -> Indices:
    """Return (k, 2): the high votes that follow a V beat, away from the intervals `taken`.

    In a fast, smooth run the beat detector often finds only the first beat.
    """
    starts, found = beats["at"][beats["V"] > _CLEAR], []
    for start, end in runs(votes > _CLEAR) * fs:
        first = starts[(starts >= start - fs / 2) & (starts < end - fs / 2)]
        if first.size and not np.any((taken[:, 0] < end) & (taken[:, 1] > first[0])):
            found.append((first[0], end - 1))
    return np.array(found, np.int64).reshape(-1, 2)


def join_runs(voted: Indices, found: Indices, fs: float) -> Indices:
    """Add runs to the windows' intervals. One that is just a run gives way to its exact edges."""
    other = [not (abs(found - edges) <= _SLACK * fs).all(axis=1).any() for edges in voted]
    return union(voted[other], found)


def count_usual(beats: np.ndarray, fs: float) -> int:
    """Count the beats that are clearly N or S, and too slow for the windows to call VT."""
    slow = np.diff(beats["at"], prepend=-fs) > 60 / _FAST * fs
    return int(np.sum(slow & (beats["N"] + beats["S"] > _CLEAR)))


def until_beats(beats: np.ndarray, fs: float, votes: Floats, quiet: Mask) -> Floats:
    """Return each second's least obscured share: above 0 if it follows VF and shows no beat.

    Chest compressions repeat, so the windows can take them for beats. A `quiet` second, which is
    flat or faint, ends this, as a shock or asystole may have ended the episode.
    """
    second, times = np.arange(len(votes)), beats["at"][1 - beats["Q"] > _CLEAR] / fs
    before, after = np.searchsorted(times, [second - 1, second + 2])
    last_vf, last_quiet = np.maximum.accumulate(np.where([votes > 0.5, quiet], second, -1), axis=1)
    return np.minimum(_BEATLESS, 1 - votes) * ((before == after) & (last_vf > last_quiet))


def union(first: Indices, second: Indices) -> Indices:
    """Join two lists of inclusive intervals, making one of any that overlap or adjoin.

    Examples
    --------
    >>> union(np.array([[0, 5], [20, 30]]), np.array([[4, 9], [12, 14], [22, 24]])).tolist()
    [[0, 9], [12, 14], [20, 30]]
    """
    starts, ends = np.sort(np.vstack([first, second]), axis=0).T
    apart = starts[1:] > ends[:-1] + 1
    return np.c_[np.r_[starts[:1], starts[1:][apart]], np.r_[ends[:-1][apart], ends[-1:]]]
