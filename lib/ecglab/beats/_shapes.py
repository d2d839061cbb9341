"""The waveform around each beat, and the measures of its shape."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecglab.arrays import Floats, Indices
from ecglab.beats.candidates import Singles
from ecglab.beats.resampler import RATE, Resampler

# A window has 96 samples at 125 Hz, from 0.32 s before the centre of the QRS complex.
LENGTH, CENTRE = 96, 40
P, QRS, T = slice(3, 30), slice(27, 55), slice(44, 88)
TINY = 1e-8  # beside a typical slope of 1
_MARGIN, _CHUNK = 64, 1 << 16


def windows(signal: Floats, beats: Indices, fs: float) -> Singles:
    """Return (beats, `LENGTH`): each beat, centred on its slopes, in units of a typical slope."""
    resampler = Resampler(fs)
    chunks = [*np.split(signal, range(_CHUNK, len(signal), _CHUNK)), np.full(round(fs), np.nan)]
    trace = np.concatenate([np.zeros(_MARGIN), *map(resampler.push, chunks)])
    at = np.rint(beats * RATE / fs).astype(int) + _MARGIN
    near = sliding_window_view(trace, 41)[at - 20]
    slopes = near[:, 2:] - near[:, :-2]
    unit = np.median(abs(slopes).max(axis=1)) or abs(slopes).max() or 1.0
    # A peak can jump from R to S, or be marked by someone else. The centre of energy stays.
    energy, lags = np.square(slopes / unit, dtype=np.float32), np.arange(-19, 20, dtype=np.float32)
    shift = np.zeros((len(beats), 1), np.float32)
    for _ in range(2):
        weights = energy * np.maximum(1 - ((lags - shift) / 15) ** 2, 0)
        shift = (weights @ lags / (weights.sum(axis=1) + TINY))[:, None]
    whole, u = np.divmod(shift, 1)
    x = sliding_window_view(trace, LENGTH + 3)[at + whole[:, 0].astype(int) - CENTRE - 1]
    x -= x[:, [CENTRE]]
    x /= unit
    cubic = np.hstack([u**0, u, u**2, u**3]) @ _CATMULL_ROM
    return np.einsum("ik,ikj->ij", cubic, sliding_window_view(x.astype(np.float32), LENGTH, 1))


_CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]], "f4") / 2


def dot(a: Singles, b: Singles) -> Singles:
    """Return the inner product of each row of `a` with the same row of `b`."""
    return np.einsum("ij,ij->i", a, b)


def _energy(x: Singles) -> Singles:
    return dot(x, x) + TINY


@cache
def _lines(length: int) -> Singles:
    return np.linalg.qr(np.vander(np.arange(length), 2))[0].astype(np.float32)


def detrended(x: Singles) -> Singles:
    """Subtract from each row its least-squares line."""
    lines = _lines(x.shape[1])
    return x - x @ lines @ lines.T


def waves(x: Singles) -> dict[str, Singles]:
    """Cut windows into the parts that are compared between beats, each without its baseline."""
    return {
        "QRS": x[:, QRS] - x[:, QRS].mean(axis=1, keepdims=True),
        "P": detrended(x[:, 6:30] - x[:, 3:27]),
        "T": detrended(x[:, T]),
    }


def distances(a: Singles, b: Singles) -> tuple[Singles, Singles]:
    """Return how far rows differ in shape alone, and in shape and size, on a log scale."""
    aa, bb, ab = _energy(a), _energy(b), dot(a, b)
    return np.log(1.005 - ab / np.sqrt(aa * bb)), np.log(1.005 - 2 * ab / (aa + bb))


def measures(x: Singles) -> dict[str, Singles]:
    """Measure windows. Polarity changes nothing, and gain only the height."""
    slopes = np.diff(x)
    steep, bends = slopes[:, QRS], np.diff(slopes)
    height, slope = _energy(detrended(x[:, QRS])), _energy(steep)
    level = x[:, 26:30].mean(axis=1, keepdims=True)
    qrs, t = x[:, 30:52] - level, x[:, 58:80] - level
    lags = np.arange(-12.5, 15, dtype=np.float32)
    between = _energy(slopes[:, 8:26]) + _energy(slopes[:, 58:84])
    emg = np.minimum(_energy(bends[:, 8:27]), _energy(bends[:, 56:83]))
    return {
        "height": np.log(height) / 2,
        "width": np.log(height / slope) / 2,
        "spread": np.log(_energy(steep * lags) / slope + 0.1) / 2,
        "bluntness": np.log(slope / _energy(bends[:, 27:54])) / 2,
        "duration": np.log(abs(steep).sum(axis=1) ** 2 / slope + 1),
        "one-sidedness": abs(qrs.sum(axis=1)) / (abs(qrs).sum(axis=1) + TINY),
        "T concordance": np.arcsinh(3 * qrs.sum(axis=1) * t.mean(axis=1) / _energy(qrs)),
        "T size": np.log(_energy(t) / height + 0.01) / 2,
        "P size": np.log(_energy(detrended(x[:, P])) / height + 0.001) / 2,
        "slopes outside": np.log(between / slope + 0.001) / 2,
        "EMG noise": np.log(emg / slope + 1e-4) / 2,
    }
