"""Additive interference, x[n] = s[n] + q[n], at a chosen signal-to-noise ratio."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecglab._arguments import as_columns
from ecglab.arrays import Floats, as_number, as_rate
from ecglab.errors import InputError

KINDS = ("white", "drift", "mains", "muscle", "motion")

Mix = str | Sequence[str] | Mapping[str, float]
Seed = int | Sequence[int] | np.random.Generator


def interference(
    kind: Mix, length: int, fs: float, power: float = 1.0, *, seed: Seed = 0, mains: float = 50.0
) -> Floats:
    """Make interference of a given power.

    Parameters
    ----------
    kind : str, sequence of str, or mapping
        One of the kinds below; several, which share the power equally; or ``{kind: share}``.

        - ``"white"``: Gaussian with variance `power`.
        - ``"drift"``: the running sum of r[n] / fs, with r white of power P_r. Over N samples
          its expected power is N P_r / (2 fs²), which sets P_r. One draw can be far from it.
        - ``"mains"``: a sinusoid with random phase.
        - ``"muscle"``: Gaussian noise from about 20 to 150 Hz that swells and fades.
        - ``"motion"``: slow swings and sudden shifts of the electrode's potential.
    length : int
        Number of samples.
    fs : float
        Sampling rate in Hz.
    power : float
        Mean square, in the signal's unit squared.
    seed : int or numpy.random.Generator
        The same seed gives the same samples.
    mains : float
        Mains frequency in Hz. Above fs / 2 it aliases, as it does in a recorder.

    Returns
    -------
    ndarray, shape (length,)

    Examples
    --------
    >>> print(round(interference("mains", 5000, fs=500, power=2).var(), 6))
    2.0
    """
    fs, rng = as_rate(fs), _generator(seed)
    if as_number(length, "the length", 0) % 1:
        raise InputError(f"the length is a whole number of samples, not {length}")
    length = int(length)
    power = as_number(power, "the power", 0)
    mains = as_number(mains, "the mains frequency", 0, strict=True)
    shares = _shares(kind)
    noise = np.zeros(length)
    for name, share in shares.items() if length else ():
        noise += np.sqrt(share * power) * _unit_power(name, length, fs, rng, mains)
    return noise


def add_interference(
    signal: ArrayLike, fs: float, kind: Mix, snr: float, *, seed: Seed = 0, mains: float = 50.0
) -> Floats:
    """Return a copy of `signal` with interference added.

    Parameters
    ----------
    signal : array_like, shape (n,) or (n, k)
        Each column gets its own draw, scaled to its own variance. NaN stays NaN.
    fs, kind, seed, mains
        As for `interference`.
    snr : float
        10 log10(variance of the signal / power of the interference), in dB.

    Returns
    -------
    ndarray, shaped like `signal`

    Examples
    --------
    >>> clean = np.sin(np.arange(50_000) / 20)
    >>> noisy = add_interference(clean, 500, ["white", "mains"], snr=10, seed=1)
    >>> round(10 * np.log10(clean.var() / (noisy - clean).var()))
    10
    """
    noisy = as_columns(signal, "signal").copy()
    ratio = 10 ** (as_number(snr, "the SNR in dB", -300, 300) / 10)
    rng = _generator(seed)
    for lead in [noisy] if noisy.ndim == 1 or len(noisy) == 1 else noisy.T:
        known = lead[np.isfinite(lead)]
        power = known.var() / ratio if known.size else 0.0
        lead += interference(kind, lead.size, fs, power, seed=rng, mains=mains)
    return noisy


def shaped_noise(
    length: int, fs: float, low: float, high: float, rng: np.random.Generator, order: float = 2
) -> Floats:
    """Return Gaussian noise of power 1, falling off below `low` and above `high` Hz."""
    size = 1 << max(length - 1, 1).bit_length()
    f = np.fft.rfftfreq(size, 1 / fs)[1:]
    gain = ((1 + (low / f) ** (2 * order)) * (1 + (f / high) ** (2 * order))) ** -0.5
    spectrum = gain * (rng.standard_normal(f.size) + 1j * rng.standard_normal(f.size))
    return _normalised(np.fft.irfft(np.r_[0, spectrum], size)[:length])


def swell(length: int, fs: float, seconds: float, rng: np.random.Generator) -> Floats:
    """Return a standard normal level that takes a new value about every `seconds`."""
    position = np.arange(length) / (fs * seconds) + rng.random()
    knots = rng.standard_normal(int(position[-1]) + 2)
    return np.interp(position, np.arange(knots.size), knots)


def _unit_power(kind: str, n: int, fs: float, rng: np.random.Generator, mains: float) -> Floats:
    if kind == "white":
        return rng.standard_normal(n)
    if kind == "drift":
        step_power = 2 * fs**2 / n
        return np.cumsum(np.sqrt(step_power) * rng.standard_normal(n) / fs)
    if kind == "mains":
        if (2 * mains / fs) % 1 == 0:
            raise InputError(f"{mains:g} Hz mains sampled at {fs:g} Hz has no definite power")
        return np.sqrt(2) * np.cos(2 * np.pi * (mains * np.arange(n) / fs + rng.random()))
    if kind == "muscle":
        return _normalised(shaped_noise(n, fs, 20, 150, rng) * np.exp(0.7 * swell(n, fs, 1, rng)))
    swings = shaped_noise(n, fs, 0.7, 5, rng) * np.exp(0.5 * swell(n, fs, 1, rng))
    return _normalised(swings + _shifts(n, fs, rng))


def _shifts(n: int, fs: float, rng: np.random.Generator) -> Floats:
    """About one jump a second, each rising over 10 to 50 ms and dying away."""
    t = np.arange(int(2 * fs) + 1) / fs
    shifts = np.zeros(n + t.size)
    for start in rng.integers(n, size=rng.poisson(n / fs)):
        rise, fall = rng.uniform(0.01, 0.05), rng.uniform(0.05, 0.4)
        shape = (1 - np.exp(-((t / rise) ** 2))) * np.exp(-t / fall)
        shifts[start : start + t.size] += rng.laplace(scale=1.5) * shape
    return shifts[:n]


def _normalised(noise: Floats) -> Floats:
    return noise / np.sqrt(np.mean(noise**2))


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}") from None


def _shares(kind: Mix) -> dict[str, float]:
    names = [kind] if isinstance(kind, str) else list(kind)
    for name in names:
        if name not in KINDS:
            raise InputError(f"{name!r} is no kind of interference; choose {', '.join(KINDS)}")
    weights = kind if isinstance(kind, Mapping) else {name: names.count(name) for name in names}
    shares = {name: as_number(weights[name], f"the share of {name}", 0) for name in weights}
    total = sum(shares.values())
    if total == 0:
        raise InputError("the mix must give some kind of interference a share above 0")
    return {name: share / total for name, share in shares.items()}
