"""Where a signal, smoothed by a Gaussian, crosses a level."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, as_number, as_signal, runs

_REACH = 39  # standard deviations; beyond, the Gaussian is zero in double precision


def zero_crossings(signal: ArrayLike, sigma: float = 0, zero: float = 0) -> Indices:
    """Return every i with (f′(i−1) − Y)(f′(i) − Y) < 0, where f′ = f ∗ G_σ.

    G_σ(x) = exp(−x²/2σ²)/(σ√(2π)) is sampled at the integers and not rescaled, and f is zero
    outside the record. A sample that equals Y exactly is no crossing.

    Parameters
    ----------
    signal : (n,) array
        The signal f. Missing samples (NaN) are bridged by straight lines for the smoothing,
        and no crossing is reported at one.
    sigma : float
        σ in samples. 0 means no smoothing.
    zero : float
        The level Y, in the signal's units.

    Returns
    -------
    (k,) array of int
        Indices from 1 to n − 1, ascending.

    Examples
    --------
    >>> zero_crossings([3, 2, -1, 1, -3, -4], sigma=0, zero=0).tolist()
    [2, 3, 4]
    >>> zero_crossings([3, 2, -1, 1, -3, -4], sigma=1, zero=0).tolist()
    [3]
    """
    side = np.sign(above_level(signal, sigma, zero))
    return np.flatnonzero(side[:-1] * side[1:] < 0) + 1


def above_level(signal: ArrayLike, sigma: float, zero: float) -> Floats:
    """Return f′ − Y as `zero_crossings` defines it, with NaN where f is missing."""
    f = as_signal(signal)
    sigma, zero = as_number(sigma, "sigma", 0), as_number(zero, "zero")
    known = np.isfinite(f)
    if sigma == 0 or not known.any():
        return np.where(known, f - zero, np.nan)
    if not known.all():
        f = np.interp(np.arange(len(f)), np.flatnonzero(known), f[known])

    sigma = min(max(sigma, 1e-100), 1e100)  # beyond these only overflow would change
    reach = int(min(np.ceil(_REACH * sigma), len(f)))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    kernel /= sigma * np.sqrt(2 * np.pi)
    if sigma < 1 or reach == len(f):
        height = _convolve(np.pad(f, reach), kernel, -zero)
    else:
        # f′ − Y = (f − Y) ∗ G + Y (ΣG − 1), and Poisson summation gives ΣG − 1. Written so,
        # a stretch that lies flat on Y is not made to cross it by rounding.
        excess = (1 + 2 * np.exp(-2 * (np.pi * sigma) ** 2)) - 1  # 0 once it is below rounding
        height = _convolve(np.pad(f, reach) - zero, kernel, zero * excess)
    return np.where(known, height, np.nan)


def _convolve(padded: Floats, kernel: Floats, shift: float) -> Floats:
    """Convolve by FFT and add `shift`; redo by direct sums what is too near 0 to trust its sign."""
    width = len(kernel)
    size = 1 << max(2 * width, 16_000).bit_length()  # blocks this small stay in the cache
    spectrum, result = np.fft.rfft(kernel, size), np.empty(len(padded) - width + 1)
    for start in range(0, len(result), size - width + 1):
        block = padded[start : start + size]
        full = np.fft.irfft(np.fft.rfft(block, size) * spectrum)
        result[start : start + len(block) - width + 1] = full[width - 1 : len(block)] + shift

    nonzero = np.concatenate([[0], np.cumsum(padded != 0)])
    silent = nonzero[width:] == nonzero[:-width]
    result[silent] = shift
    doubtful = ~silent & (np.abs(result) < 1e-13 * np.abs(padded).max() * kernel.sum())
    for start, end in runs(doubtful):
        result[start:end] = np.convolve(padded[start : end + width - 1], kernel, "valid") + shift
    return result
