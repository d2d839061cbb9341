"""A classical detector after Pan and Tompkins (1985). Notebook 20 builds it step by step."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, as_lead, as_number

# Chosen on the tuning half of mitdb.
BAND = 5.0, 15.0  # Hz
WINDOW = 0.15  # seconds
SHARE = 0.25  # of the way from the level of noise peaks to that of beats
REFRACTORY = 0.25  # seconds


def classical_beats(signal: ArrayLike, fs: float | None = None) -> Indices:
    """Find beats by band-pass, derivative, square, moving mean and an adaptive threshold.

    It reads the whole signal, and filters it forwards and backwards so that no peak moves.

    Parameters
    ----------
    signal : array_like of shape (n,), or Recording
        In any unit; NaN where a sample is missing.
    fs : float
        Sampling rate in Hz, at least 50; by default that of the `Recording`.

    Returns
    -------
    ndarray of int
        Sample indices, rising. A signal of under a second has none.

    Examples
    --------
    >>> from ecglab.simulate import synthesize
    >>> classical_beats(synthesize(3.5, rate=60, fs=250)[0][125:], 250).tolist()
    [125, 375, 625]
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import filtfilt, find_peaks

    signal, fs = as_lead(signal, fs)
    as_number(fs, "the sampling rate in Hz", 50)
    known = np.isfinite(signal)
    if known.sum() < fs or not np.ptp(signal[known]):
        return np.empty(0, np.int64)
    if not known.all():
        signal = np.interp(np.arange(len(signal)), np.flatnonzero(known), signal[known])
    band = filtfilt(*_band_pass(fs), signal)
    energy = uniform_filter1d(np.gradient(band) ** 2, round(WINDOW * fs))
    peaks = find_peaks(energy, distance=round(REFRACTORY * fs))[0]
    beats = peaks[_above_threshold(energy[peaks].tolist(), (peaks / fs).tolist())]
    # The energy peaks near the middle of the complex; its largest deflection marks it better.
    near = (beats[:, None] + np.arange(-round(0.06 * fs), round(0.06 * fs) + 1)).clip(
        0, len(band) - 1
    )
    return near[np.arange(len(beats)), np.abs(band[near]).argmax(axis=1)].astype(np.int64)


@lru_cache(maxsize=16)
def _band_pass(fs: float) -> tuple[Floats, Floats]:
    from scipy.signal import butter

    return butter(2, BAND, "bandpass", fs=fs)


def _above_threshold(heights: list[float], times: list[float]) -> list[int]:
    beat_level, noise_level, last, beats = max(heights[:8], default=0) / 2, 0.0, 0.0, []
    for k, (height, time) in enumerate(zip(heights, times, strict=True)):
        if time - last > 2:  # the beats may have shrunk, or an artefact raised the level
            beat_level = (beat_level + noise_level) / 2
        if height > noise_level + SHARE * (beat_level - noise_level):
            beat_level, last = beat_level + (height - beat_level) / 8, time
            beats.append(k)
        else:
            noise_level += (height - noise_level) / 8
    return beats
