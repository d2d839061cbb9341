"""Noticing what an input lacks: the beats or waves that it had while the target was known."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ecglab.arrays import Floats, Mask, brief_repr, runs
from ecglab.jit import njit
from ecglab.reconstruction.auto.features import usual_deviation
from ecglab.reconstruction.auto.training import _SLOW, slowness
from ecglab.reconstruction.gaps import FLAT, alive

# benchmarks/failed_inputs.py measures what these catch, and how often they mistake a sound lead.
_WIDTH = 0.016  # seconds; a Ricker wavelet this wide peaks at 14 Hz, and all but stops mains hum
_QUIET, _SHRUNK = 0.15, 0.5  # shares of an input's lower beats; breathing seldom halves a QRS
_GROWN = 1.4  # times its higher beats; it still catches a doubling
_SLACK = 1.25  # times the longer waits between beats, as the heart rate varies
_QRS = 0.12  # seconds that a QRS complex lasts
_DELAY = 0.4  # seconds, times its slowness, by which one input may show a beat after another
_BLOCK = 2.0  # seconds that hold a beat, at 30 a minute or more
_HISTORY, _REFIT = 180.0, 30.0  # known seconds that are learnt from, and before learning anew
_FEWEST, _CHUNK = 24, 1 << 16  # samples: the fewest in a block or a rest, and the most at a time


@brief_repr
@dataclass(frozen=True, eq=False)
class Activity:
    """How high each input's beats are, and how long it may go without one.

    An input has failed if its next beat is overdue, and another input has shown that beat. What
    all inputs do together may be the heart's own doing: a pause, or a rhythm of smaller beats.

    Attributes
    ----------
    fs : float
        The sampling rate in Hz.
    slowness : ndarray, shape (k,)
        1 for an ECG, and up to 10 for breathing. With k = 0, no input is ever judged.
    heights : ndarray, shape (k,)
        The peak of each input's lower beats after the wavelet, in its own unit; 0 if it has none.
    ceilings : ndarray, shape (k,)
        A beat of more than this many `heights` is too high.
    rests : ndarray, shape (k,)
        The samples after which a beat is overdue.
    """

    fs: float
    slowness: Floats
    heights: Floats
    ceilings: Floats
    rests: Floats

    @classmethod
    def fit(cls, inputs: Floats, fs: float) -> "Activity":
        """Learn from the latest samples of `inputs` (n, k)."""
        learnt = [_measure(signal, fs) for signal in inputs[-round(_HISTORY * fs) :].T]
        return cls(fs, *np.reshape(learnt, (-1, 4)).T)

    def suits(self, inputs: int, fs: float) -> bool:
        """Return whether it can judge that many `inputs` at `fs` Hz, or judges none."""
        shapes = {self.slowness.shape, self.heights.shape, self.ceilings.shape, self.rests.shape}
        sane = self.fs == fs and all(1 <= slow <= 10 for slow in self.slowness.flat)
        return shapes == {(0,)} or (shapes == {(inputs,)} and sane and 0 < self.reach < 1e8)

    @property
    def reach(self) -> int:
        """How many samples before n can affect the verdict at n."""
        slowest = self.slowness.max(initial=0)
        wavelet = len(_wavelet(slowest, self.fs)) if slowest else 0
        return round(2 * self.rests.max(initial=0) + 2 * _DELAY * slowest * self.fs) + 2 * wavelet

    def judge(self, signals: Floats) -> tuple[Mask, Floats]:
        """Return where each of `signals` (n, k) has failed, and the share that it may have lost.

        The share is that of its amplitude. It is above 0 where two beats are overdue and no
        other input tells whether the heart made them. Both have shape (n, k).
        """
        sound = np.zeros(signals.shape, bool), np.zeros(signals.shape)
        if not self.heights.any():
            return sound
        pairs = zip(signals.T, self.slowness, strict=True)
        size = np.array([_size(signal, slow, self.fs) for signal, slow in pairs]).T
        size /= np.where(self.heights, self.heights, np.nan)
        if not ((_since(~(size < _SHRUNK)) > self.rests) | (size > self.ceilings)).any():
            return sound  # as nearly always, which a stream finds anew for each push
        delays, rests = _DELAY * self.slowness * self.fs, self.rests
        lags = (delays / 2).astype(int)  # the beat that ends a pause reaches some input first
        earlier = (np.arange(len(size))[:, None] - lags).clip(0)

        def missed(waited: Floats, beat: Floats, patience: int) -> Mask:
            """Return where an input has `waited` too long, while another had a `beat`."""
            shown = np.where(beat <= rests, beat + delays, np.inf).min(axis=1)
            return waited > np.maximum(patience * rests, shown[earlier] + lags)

        # NaN is neither below a level nor above it, so a missing sample bears no witness.
        quiet = _since(~(size < _QUIET))
        failed = missed(quiet, _since(size >= _SHRUNK), 1)
        # Only an ECG is steady enough to have shrunk or grown, and one odd beat is ectopic.
        size[:, self.slowness > _SLOW] = np.nan
        small, beat = _since(~(size < _SHRUNK)), _since(size >= _SHRUNK)
        failed |= missed(small, beat, 2)
        high, qrs = _since(size > self.ceilings), round(_QRS * self.fs)
        usual = (beat == qrs) & (high > 2 * qrs)  # a beat has passed, and was not too high
        failed |= missed(_since(usual | np.isnan(size)), _since(usual), 2) & (high <= rests)
        shortage = np.select([quiet > 2 * rests, small > 2 * rests], [1, 1 - _SHRUNK / 2])
        return failed, shortage * ~failed


NO_ACTIVITY = Activity(1.0, *np.empty((4, 0)))


def judge_gaps(missing: Mask, inputs: Floats, fs: float) -> tuple[Mask, Mask]:
    """Return where `inputs` (n, k) have failed, and where they may have, in and before each gap.

    The gaps are where the target is `missing` (n,). Each is judged by the signal before it, so a
    lasting change of size becomes the usual one.
    """
    failed, doubtful = np.zeros((2, *inputs.shape), bool)
    gaps, known = runs(missing), np.flatnonzero(~missing)
    counts, i, done = known.searchsorted(gaps[:, 0]), 0, 0
    while i < len(gaps):
        activity = Activity.fit(inputs[known[: counts[i]][-round(_HISTORY * fs) :]], fs)
        after = int(counts.searchsorted(counts[i] + min(counts[i], _REFIT * fs), "right"))
        start, stop = max(gaps[i, 0] - activity.reach, done), gaps[after - 1, 1]
        for a in range(start, stop, _CHUNK):
            first, b = max(a - activity.reach, 0), min(a + _CHUNK, stop)
            failed[a:b], doubtful[a:b] = (x[a - first :] for x in activity.judge(inputs[first:b]))
        i, done = after, stop
    return failed, doubtful


def _measure(signal: Floats, fs: float) -> tuple[float, float, float, float]:
    """Return what `Activity` holds of one known `signal`, with no height if it shows too little."""
    block = max(round(_BLOCK * fs), _FEWEST)
    live = signal[alive(signal, block)]
    if (count := len(live) // block) < 2 or not np.ptp(live):
        return 1, 0, 0, 0
    slow = slowness(live / usual_deviation(live, fs), fs)
    size = np.nan_to_num(_size(live, slow, fs))
    peaks = size[len(size) % count :].reshape(count, -1).max(axis=1)
    # Blocks far below the rest hold a pause or a lead that was off, and no beat.
    low, high = np.quantile(peaks[peaks >= _SHRUNK / 2 * np.median(peaks)], [0.1, 0.9])
    waits = np.diff(np.flatnonzero(size > _SHRUNK * low))
    waits = waits[(waits > 1) & (waits < FLAT[1] * slow * fs)]
    if not low or not len(waits):
        return 1, 0, 0, 0
    # Weighted by length, as the many brief dips within a beat would swamp the waits between beats.
    longest = np.quantile(waits, 0.9, weights=waits, method="inverted_cdf")
    return slow, low, _GROWN * high / low, max(_SLACK * longest, _DELAY * slow * fs, _FEWEST)


def _size(signal: Floats, slow: float, fs: float) -> Floats:
    """Return the size of `signal` (n,) in the band of its beats; NaN near a missing sample."""
    wavelet = _wavelet(slow, fs)
    padded = np.append(np.full(len(wavelet) - 1, np.nan), signal)
    return np.abs(np.convolve(padded, wavelet, "valid"))


@lru_cache
def _wavelet(slow: float, fs: float) -> Floats:
    """Return the second difference of a Gaussian, which is blind to a level and to a ramp."""
    width = max(_WIDTH * slow * fs, 1)
    bell = np.exp(-0.5 * (np.arange(-round(4 * width), round(4 * width) + 1) / width) ** 2)
    return np.convolve(bell - bell[0], [1, -2, 1])


@njit(cache=True, nogil=True)
def _since(events: Mask) -> Floats:
    """Return the samples since the last of `events` (n, k); infinity before the first."""
    counts = np.empty(events.shape[::-1]).T  # by columns, along which NumPy then runs far faster
    for k in range(events.shape[1]):
        count = np.inf
        for n in range(len(events)):
            counts[n, k] = count = 0.0 if events[n, k] else count + 1
    return counts
