"""The streaming beat detector: resample, find candidates, judge them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ecglab._arguments import as_columns
from ecglab.arrays import Floats, Indices, as_floats, as_lead, as_number, as_rate, as_signal
from ecglab.beats import networks
from ecglab.beats.candidates import AFTER, CandidateFinder
from ecglab.beats.judge import WAIT, Judge, _accepted
from ecglab.beats.resampler import RATE, REACH, Resampler, _resampled
from ecglab.errors import InputError

MIN_RATE, MAX_RATE = 50.0, 100_000.0
_SHORTEST = 0.5  # seconds; a signal no longer than this cannot show what a beat is
_BLOCK = 1 << 14  # samples worked on at once, which bounds the scratch memory
_COMBINED = 300  # seconds of several leads that are combined at once, for the same reason
_EDGE = 0.02  # seconds; a peak cut by the signal's start or end can seem this far outside


class BeatDetector:
    """Find heartbeats in a signal that arrives in pieces.

    Memory is fixed, each beat is returned at most 1 s after its R peak, and any division into
    chunks gives the beats that `detect_beats` finds in the whole signal.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, from 50 to 100,000.

    Examples
    --------
    >>> from ecglab.simulate import synthesize
    >>> signal, _ = synthesize(3.5, rate=60, fs=250)
    >>> detector = BeatDetector(fs=250)
    >>> [detector.push(chunk).tolist() for chunk in np.split(signal[125:], 3)]
    [[], [125], [375]]
    >>> detector.flush().tolist()
    [625]
    """

    def __init__(self, fs: float) -> None:
        self.fs = as_number(fs, "the sampling rate in Hz", MIN_RATE, MAX_RATE)
        self._resampler = Resampler(self.fs)
        self._finder = CandidateFinder()
        self._judge = Judge(networks.load())
        self._ended = False

    def push(self, chunk: ArrayLike) -> Indices:
        """Take the next samples and return the beats that have become certain.

        Parameters
        ----------
        chunk : float or array_like, shape (n,)
            In any unit; NaN where a sample is missing.

        Returns
        -------
        ndarray of int
            R peaks as sample indices, counted from the first sample ever pushed.
        """
        if self._ended:
            raise InputError("this detector has been flushed; make a new one for another signal")
        samples = as_signal(np.atleast_1d(as_floats(chunk, "signal")))
        return self._indices(_accepted(self._advance(samples)), self._resampler.received)

    def flush(self) -> Indices:
        """End the signal and return the beats of its last second."""
        length = self._resampler.received
        return self._indices(_accepted(self._end()), length)

    def _end(self) -> Floats:
        ended, self._ended = self._ended, True
        if ended or self._resampler.received <= _SHORTEST * self.fs:
            return np.empty((0, 2))
        return self._advance(np.full(int((REACH + (AFTER + WAIT + 8) / RATE) * self.fs), np.nan))

    def _advance(self, samples: Floats) -> Floats:
        """Return the tick and the probability of each candidate that the samples decide."""
        decisions = [np.empty((0, 2))]
        for start in range(0, samples.size, _BLOCK):
            resampled = self._resampler.push(samples[start : start + _BLOCK])
            if resampled.size:
                candidates = self._finder.push(resampled)
                decisions.append(self._judge._decide(candidates, self._finder.horizon))
        return np.concatenate(decisions)

    def _indices(self, ticks: Floats, length: int) -> Indices:
        if not ticks.size:
            return np.empty(0, np.int64)
        seconds = (
            ticks[(ticks > -_EDGE * RATE) & (ticks < (length / self.fs + _EDGE) * RATE)] / RATE
        )
        return np.rint(seconds * self.fs).clip(0, length - 1).astype(np.int64)


def detect_beats(signal: ArrayLike, fs: float | None = None) -> Indices:
    """Find the R peaks of one ECG lead, or of several together.

    Like Pan and Tompkins' detector, this one looks for peaks of energy in the QRS band. In place
    of their thresholds and search-back, two small networks weigh each peak: one its shape, the
    other its likeness to recent beats, its place in the rhythm, and the peaks that follow it.
    It needs no learning period, and neither the unit nor the polarity changes the result.

    Several leads vote on each beat, and the surest counts most. One that is off, flat or noisy
    for a while is then outvoted. Beats are timed as in the first lead that is mostly sound.
    A channel that disagrees with the others throughout, such as a trigger, is left out with a
    warning that gives its column.

    Parameters
    ----------
    signal : array_like of shape (n,) or (n, k), or Recording
        Unfiltered, in any unit; NaN where a sample is missing. A `Recording` gives its likeliest
        ECG lead; pass `rec[["II", "V"]]` for several.
    fs : float
        Sampling rate in Hz, from 50 to 100,000; by default that of the `Recording`.

    Returns
    -------
    ndarray of int
        Sample indices, rising. Each marks the largest deflection of its QRS complex, up or
        down. A flat signal, or one of 0.5 s or less, has none.

    See Also
    --------
    BeatDetector : the same detector for a signal that arrives in pieces.

    Examples
    --------
    >>> from ecglab.simulate import add_interference, synthesize
    >>> signal, _ = synthesize(4.5, rate=60, fs=250)
    >>> noisy = add_interference(signal[125:], 250, ["drift", "mains"], snr=0)
    >>> detect_beats(noisy, fs=250).tolist()
    [125, 375, 625, 875]
    """
    if not hasattr(signal, "ecg_lead"):
        signal = as_floats(signal, "signal")
        if signal.ndim == 2 and min(signal.shape) > 1:
            return _from_every_lead(as_columns(signal, "signal"), as_rate(fs))
    signal, fs = as_lead(signal, fs)
    detector = BeatDetector(fs)
    return np.concatenate((detector.push(signal), detector.flush()))


def _from_every_lead(signals: Floats, fs: float) -> Indices:
    # SciPy is slow to load, and one lead needs none of it.
    from ecglab.beats._agreement import agreeing_leads
    from ecglab.beats._leads import fuse
    from ecglab.beats._spatial_filter import combine

    decided = {k: _decisions(signals[:, k], fs) for k in agreeing_leads(signals, fs)}
    alive = [k for k, lead in decided.items() if _accepted(lead).size]
    if len(alive) < 2:
        return detect_beats(signals[:, alive[0]], fs) if alive else np.empty(0, np.int64)
    leads = [decided[k] for k in alive]
    beats, combined = fuse(leads), []
    parts = int(len(signals) / fs / _COMBINED) + 1
    for start, stop in pairwise(np.linspace(0, len(signals), parts + 1).astype(int)):
        resampled = np.column_stack([_resampled(signals[start:stop, k], fs) for k in alive])
        first = start * RATE / fs
        combined.append(_decisions(combine(resampled, beats - first), RATE) + np.array([first, 0]))
    return BeatDetector(fs)._indices(fuse(leads, np.concatenate(combined)), len(signals))


def _decisions(signal: Floats, fs: float) -> Floats:
    detector = BeatDetector(fs)
    return np.concatenate((detector._advance(as_signal(signal)), detector._end()))
