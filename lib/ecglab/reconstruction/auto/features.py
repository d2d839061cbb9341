"""Seconds of history in a few dozen numbers: means over windows that widen with their age."""

from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, brief_repr, runs
from ecglab.jit import njit
from ecglab.reconstruction.gaps import FLAT, alive

MEMORY = 8.0  # seconds of each input that an estimate looks back on
_DETAIL = 1.0  # seconds within which the windows widen slowly
_BEAT = 0.28, 1.5  # seconds; the shortest and longest heartbeat that an envelope is fitted to
_LIMIT = 1000.0  # usual deviations; a corrupt sample beyond it would swamp float32 sums
_PATCHY = 0.05  # share of an input's samples in brief dropouts, above which they are bridged


@brief_repr
@dataclass(frozen=True, eq=False)
class Features:
    """Turns raw inputs into standardised window means.

    Attributes
    ----------
    columns : ndarray, shape (k,)
        The inputs in use.
    means, scales : ndarray, shape (k,)
        The mean and `usual_deviation` of their training samples.
    flat : ndarray, shape (k,)
        An input that has held one value for more than this many samples counts as missing.
    hold : ndarray, shape (k,)
        A missing sample takes the last value, if that is at most this many samples old.
    edges : ndarray, shape (w + 1,)
        Window j covers the lags from `edges[j]` up to, but not including, `edges[j + 1]`.
    beat : int
        Unless it is 0, each input's upper and lower envelope over this many samples, and the size
        of its slope, are features too. Breathing shows in them, and no linear filter finds it.
    """

    columns: Indices
    means: Floats
    scales: Floats
    flat: Indices
    hold: Indices
    edges: Indices
    beat: int = 0

    @classmethod
    def fit(
        cls, inputs: Floats, columns: Indices, fs: float, memory: float, known: Mask | None = None
    ) -> "Features":
        """Measure `columns` of `inputs` (n, k), for windows that reach `memory` seconds back.

        The means are taken where the target is `known`, as its own mean is.
        """
        edges = [0]
        while edges[-1] < max(memory * fs, 8):
            growth = 0.2 if edges[-1] < _DETAIL * fs else 0.6
            edges.append(edges[-1] + max(1, round(edges[-1] * growth)))
        flat = np.array([flat_limit(inputs[:, k], fs) for k in columns], np.int64)
        means, scales = np.zeros(len(columns)), np.ones(len(columns))
        hold, brief = np.zeros_like(flat), max(round(FLAT[0] * fs), 12)
        for i, k in enumerate(columns):
            dropouts = np.diff(runs(np.isnan(inputs[:, k])))
            hold[i] = brief * (dropouts[dropouts <= brief].sum() > _PATCHY * len(inputs))
            live = inputs[alive(inputs[:, k], flat[i]) & (True if known is None else known), k]
            if len(live) and np.ptp(live):
                scales[i] = usual_deviation(live, fs)
                middle, limit = np.median(live), _LIMIT * scales[i]
                means[i] = live.clip(middle - limit, middle + limit).mean()
        return cls(columns, means, scales, flat, hold, np.array(edges, np.int64))

    @property
    def plain(self) -> int:
        """How many features, the first ones, are means of the inputs themselves."""
        return len(self.columns) * (len(self.edges) - 1)

    @property
    def reach(self) -> int:
        """How many samples before n can affect the features at n."""
        return int(self.edges[-1] + self.beat + (self.flat + self.hold).max(initial=0))

    def standardise(self, inputs: Floats) -> Floats:
        """Return the inputs in use at unit scale, shape (n, k), NaN where missing or flat."""
        signals = ((inputs.T[self.columns] - self.means[:, None]) / self.scales[:, None]).T
        for signal, limit, hold in zip(signals.T, self.flat, self.hold, strict=True):
            live = alive(signal, limit)
            signal[~live] = np.nan
            if hold:
                now = np.arange(len(signal))
                last = np.maximum.accumulate(now * live)
                signal[:] = signal[np.where(now - last <= hold, last, now)]
        return signals.clip(-_LIMIT, _LIMIT)

    def at(self, signals: Floats, rows: Indices, dtype: type = np.float64) -> Floats:
        """Return the features of standardised `signals` at `rows`, shape (m, d).

        A window that lacks most of its samples is NaN.
        """
        means = _means(signals.T, rows, self.edges, dtype)
        if not self.beat:
            return means
        envelopes = _means(_envelopes(signals.T, self.beat), rows, self._wide, dtype)
        # Their level drifts with posture and gain, and a network would learn that by heart.
        shares = (np.diff(self._wide) / self._wide[-1]).astype(dtype)
        windows = envelopes.reshape(-1, len(shares))
        windows -= (windows @ shares)[:, None]
        return np.hstack([means, envelopes])

    def emphasis(self, fs: float, fade: float) -> Floats:
        """Return a (d, d) map that plays down the baseline, and lags beyond `fade` s."""
        from scipy.linalg import block_diag

        lags = self.edges[:-1] / fs
        recent = np.diff(self.edges) * (lags < _DETAIL)
        detrend = np.eye(len(lags)) - 0.9 * recent[:, None] / recent.sum()
        blocks = [detrend / (1 + lags / fade)]
        if self.beat:
            blocks += [np.diag(1 / (1 + self._wide[:-1] / fs / (5 * fade)))] * 3
        return block_diag(*(np.kron(np.eye(len(self.columns)), block) for block in blocks))

    @property
    def _wide(self) -> Indices:
        """The edges of the envelopes' windows, which start wider and widen more slowly."""
        return np.unique(np.ceil(self.edges[-1] * np.linspace(0, 1, 14) ** 2.2).astype(np.int64))


def beat_length(signals: Floats, fs: float) -> int:
    """Return a little over the samples after which the slopes of `signals` (n, k) repeat."""
    shortest, longest = (max(round(seconds * fs), 2) for seconds in _BEAT)
    slopes = np.abs(np.nan_to_num(np.diff(signals[-60 * longest :], axis=0)))
    power = np.abs(np.fft.rfft(slopes - slopes.mean(axis=0), 64 * longest, axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[: longest + 1]
    likeness = (covariance / (covariance[0] + 1e-12)).sum(axis=1)[shortest:]
    # Two beats repeat as well as one, so the shorter lag is favoured.
    return round(1.1 * (shortest + int(np.argmax(likeness * np.linspace(1, 0.6, len(likeness))))))


def _envelopes(signals: Floats, beat: int) -> Floats:
    """Return the running maxima, minima and slope sizes of `signals` (k, n), shape (3 k, n)."""
    from scipy.ndimage import maximum_filter1d

    both, lag = np.vstack([signals, -signals]), max(beat // 100, 1)
    missing = np.isnan(both)
    both[missing] = -np.inf
    peaks = maximum_filter1d(both, beat, mode="nearest", origin=(beat - 1) // 2)
    peaks[missing] = np.nan
    earlier = signals[:, np.maximum(np.arange(signals.shape[1]) - lag, 0)]
    return np.vstack([peaks, 4 * np.abs(signals - earlier)])  # an ECG's is then near 1


def _means(signals: Floats, rows: Indices, edges: Indices, dtype: type) -> Floats:
    means: Floats = np.empty((len(rows), len(signals), len(edges) - 1), dtype)
    _window_means(np.ascontiguousarray(signals), rows, edges, means)
    return means.reshape(len(rows), -1)


def usual_deviation(samples: Floats, fs: float) -> float:
    """Return the standard deviation within a typical 10 s, which artefacts do not inflate."""
    blocks = np.array_split(samples, max(len(samples) // max(round(10 * fs), 100), 1))
    usual = np.median([block.std() for block in blocks])
    # A slow signal varies little within a block, and a sparse one not at all within most.
    return float(max(usual, np.ptp(np.quantile(samples, [0.25, 0.75])) / 2) or samples.std())


def flat_limit(signal: Floats, fs: float) -> int:
    """Return for how many samples `signal` may hold one value: twice what it often does."""
    spans = np.diff(runs(signal[1:] == signal[:-1])).ravel()
    shortest, longest = (max(round(seconds * fs), 12) for seconds in FLAT)
    spans = np.sort(spans[spans < longest])
    return int(np.clip(2 * spans[-5] if len(spans) >= 5 else 0, shortest, longest))


@njit(cache=True, nogil=True, error_model="numpy")
def _window_means(signals: Floats, rows: Indices, edges: Indices, out: Floats) -> None:
    pad = edges[-1]
    sums, counts = np.zeros((2, pad + signals.shape[1] + 1))
    for k, signal in enumerate(signals):
        for n, value in enumerate(signal):
            present = not np.isnan(value)
            sums[pad + n + 1] = sums[pad + n] + (value if present else 0.0)
            counts[pad + n + 1] = counts[pad + n] + present
        for i, row in enumerate(rows):
            for j in range(len(edges) - 1):
                new, old = pad + row + 1 - edges[j], pad + row + 1 - edges[j + 1]
                count = counts[new] - counts[old]
                out[i, k, j] = (sums[new] - sums[old]) / count if 2 * count >= new - old else np.nan
