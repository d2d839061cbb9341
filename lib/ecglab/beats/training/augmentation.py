"""Augmentation of training strips with simulated noise, recorder effects and lead faults."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from ecglab.arrays import Floats
from ecglab.beats.training.hearts import FS, Strip, log_uniform
from ecglab.simulate.interference import interference, shaped_noise, swell


def augment(signal: Floats, beats: Floats, rng: Generator) -> Strip:
    """Add noise, a recorder's filters and limits, and at times a fault of the lead."""
    n = signal.size
    # Noise is sized against the slopes of the QRS complexes, which is what it must compete with.
    slopes = abs(signal[6:] - signal[:-6])
    near = (beats[:, None] * FS + np.arange(-24, 18, 2)).astype(int).clip(0, slopes.size - 1)
    signal = signal / (np.median(slopes[near].max(axis=1)) + 1e-9 if beats.size else 1)
    if rng.random() < 0.3:
        signal = signal * np.exp(rng.uniform(0, 0.3) * swell(n, FS, log_uniform(rng, 1, 5), rng))
    if rng.random() < 0.03:
        return _adc_noise(n, rng), beats[:0]
    if rng.random() < 0.05:
        signal, beats = np.zeros(n), beats[:0]
    for _ in range(
        rng.choice([0, 0, 0, 1, 1, 1, 1, 2, 2, 3]) if beats.size else rng.integers(1, 3)
    ):
        signal = signal + _noise(n, rng)
    if rng.random() < 0.7:
        signal = signal + log_uniform(rng, 0.002, 0.04) * rng.standard_normal(n)
    if rng.random() < 0.25:
        signal = signal + log_uniform(rng, 0.1, 5) * shaped_noise(
            n, FS, 0.05, log_uniform(rng, 0.2, 1), rng
        )
    if rng.random() < 0.15:
        hum = np.cos(2 * np.pi * (rng.choice([50, 60]) * np.arange(n) / FS + rng.random()))
        signal = signal + log_uniform(rng, 0.03, 10) * hum
    signal = _recorder(signal, rng)
    return _fault(signal, beats, rng) if rng.random() < 0.25 else (signal, beats)


def _noise(n: int, rng: Generator) -> Floats:
    kind = rng.random()
    if kind < 0.25:
        noise = shaped_noise(n, FS, log_uniform(rng, 1, 30), log_uniform(rng, 30, 300), rng)
    elif kind < 0.55:
        noise = shaped_noise(
            n, FS, log_uniform(rng, 0.3, 4), log_uniform(rng, 2, 14), rng, rng.uniform(1, 3)
        )
        if rng.random() < 0.5:
            noise = np.sinh(noise * rng.uniform(0.3, 1.2))
    elif kind < 0.67:
        noise = interference("motion", n, FS, seed=rng)
    elif kind < 0.77:
        # An electrode that slips from one potential to another.
        knots = np.cumsum(rng.exponential(log_uniform(rng, 0.08, 0.6) * FS, n // 10) + 3)
        noise = _low_pass(
            np.interp(np.arange(n), knots, rng.laplace(size=knots.size)), log_uniform(rng, 8, 60)
        )
    elif kind < 0.81:
        centre = log_uniform(rng, 3, 20)  # tremor
        noise = shaped_noise(n, FS, centre, centre, rng, 6)
    elif kind < 0.87:
        noise = interference("drift", n, FS, seed=rng)
    else:
        return _electrode_pops(n, rng)
    if rng.random() < 0.6:
        noise = noise * np.exp(rng.uniform(0.2, 0.9) * swell(n, FS, log_uniform(rng, 0.2, 3), rng))
    smooth = np.convolve(noise, np.ones(6) / 6, "same")
    noise = noise * log_uniform(rng, 0.03, 0.45) / (smooth[6:] - smooth[:-6]).std()
    if rng.random() < 0.35:
        bursts = swell(n, FS, log_uniform(rng, 0.5, 6), rng) - rng.uniform(0, 1)
        noise = noise * (4 * bursts).clip(0, 1) * log_uniform(rng, 1, 3)
    return noise


def _electrode_pops(n: int, rng: Generator) -> Floats:
    """Lone spikes and steps, as large as a beat or far larger."""
    noise, t = np.zeros(n + int(FS) * 2), np.arange(int(FS) * 2) / FS
    size = log_uniform(rng, 0.3, 3)
    for start in rng.integers(n, size=1 + rng.poisson(log_uniform(rng, 0.05, 1) * n / FS)):
        rise, fall = log_uniform(rng, 0.002, 0.05), log_uniform(rng, 0.003, 0.4)
        shape = (1 - np.exp(-((t / rise) ** 2))) * np.exp(-t / max(fall, rise))
        shape = shape / shape.max() * size * rng.laplace()
        noise[start : start + t.size] += shape if rng.random() < 0.75 else shape[::-1]
    return noise[:n]


def _adc_noise(n: int, rng: Generator) -> Floats:
    """A converter's own noise, at times no more than a flicker of its last bit."""
    if rng.random() < 0.35:
        return rng.standard_normal(n)
    counts = np.rint(log_uniform(rng, 0.21, 0.6) * rng.standard_normal(n))
    return np.repeat(counts, rng.choice([1, 1, 1, 2]))[:n]  # as at lower sampling rates


def _low_pass(signal: Floats, corner: float) -> Floats:
    pole = np.exp(-2 * np.pi * corner / FS)
    return signal[0] + lfilter([1 - pole], [1, -pole], signal - signal[0])


def _recorder(signal: Floats, rng: Generator) -> Floats:
    if rng.random() < 0.25:
        signal = signal - _low_pass(signal, log_uniform(rng, 0.3, 5))
    if rng.random() < 0.15:
        signal = _low_pass(signal, log_uniform(rng, 15, 50))
    if rng.random() < 0.07:
        signal = signal.clip(
            *np.quantile(signal, [log_uniform(rng, 1e-3, 0.05), 1 - log_uniform(rng, 1e-3, 0.05)])
        )
    if rng.random() < 0.1:
        step = log_uniform(rng, 0.01, 0.15)
        signal = np.rint(signal / step) * step
    return signal


def _fault(signal: Floats, beats: Floats, rng: Generator) -> Strip:
    n, kind = signal.size, rng.random()
    start = 0 if rng.random() < 0.3 else int(rng.integers(n))
    stop = min(n, start + int(log_uniform(rng, 0.3, 15) * FS))
    if kind < 0.4:
        # The gain changes, for a while or for good.
        stop = stop if start == 0 or rng.random() < 0.3 else n
        gain = log_uniform(rng, 0.05, 8) if rng.random() < 0.8 else log_uniform(rng, 0.002, 200)
        centre = np.median(signal)
        signal[start:stop] = centre + gain * (signal[start:stop] - centre) * rng.choice(
            [1, 1, 1, -1]
        )
        return signal, beats
    if kind < 0.55:
        signal[start:stop] = np.nan
    elif kind < 0.85:
        # The lead is off: a level or a rail, with the converter's own noise.
        level = rng.choice([signal[start], 0, 5 * rng.standard_normal()])
        adc_noise = _adc_noise(stop - start, rng)
        signal[start:stop] = (
            level + rng.choice([0, 1, 1]) * log_uniform(rng, 0.001, 0.05) * adc_noise
        )
    else:
        noise = shaped_noise(
            stop - start, FS, log_uniform(rng, 0.3, 5), log_uniform(rng, 5, 200), rng
        )
        signal[start:stop] += log_uniform(rng, 4, 100) * noise
    return signal, beats[(beats * FS < start) | (beats * FS >= stop)]
