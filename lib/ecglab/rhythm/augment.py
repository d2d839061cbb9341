"""Augmentation: training windows as other monitors, leads and patients might have given them."""

import numpy as np
from numpy.random import Generator

from ecglab.arrays import Floats, Indices, Mask
from ecglab.rhythm.windows import BATCH, CORE, FREQUENCIES, RATE, WIDTH, spectra

_TIME = np.arange(WIDTH) / RATE


def cut(lead: Floats, centres: Indices, speeds: Floats) -> Floats:
    """Cut (m, WIDTH) windows from a lead, around `centres` and played at `speeds`."""
    windows = np.empty((len(centres), WIDTH))
    for start in range(0, len(centres), BATCH):
        rows = slice(start, start + BATCH)
        at = centres[rows, None] + speeds[rows, None] * (np.arange(WIDTH) - WIDTH // 2)
        windows[rows] = _interpolate(lead, at)
    return windows


def _interpolate(lead: Floats, at: Floats) -> Floats:
    """Read between samples by a cubic, as straight lines would shave the QRS complexes."""
    i = np.floor(at).astype(np.int64)
    t = at - i
    a, b, c, d = (lead.take(i + step, mode="clip") for step in (-1, 0, 1, 2))
    bend = 2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)
    return b + t / 2 * (c - a + t * bend)


def standardise(windows: Floats) -> Floats:
    """Give windows zero mean, and unit power above 1 Hz."""
    above = spectra(windows)[:, np.searchsorted(FREQUENCIES, 1) :].view(float)
    power = np.einsum("ij,ij->i", above, above)[:, None]
    size = np.sqrt(2 * power) / WIDTH
    return (windows - windows.mean(axis=1, keepdims=True)) / np.where(size > 0, size, 1)


def _log_uniform(rng: Generator, count: int, low: float, high: float) -> Floats:
    """Draw a column of numbers, evenly on a logarithmic scale."""
    return np.exp(rng.uniform(np.log(low), np.log(high), (count, 1)))


def _monitor_filters(rng: Generator, windows: Floats) -> Floats:
    """Apply the causal high-pass and low-pass filters of a monitor."""
    count = len(windows)
    s = 1j * FREQUENCIES / _log_uniform(rng, count, 0.3, 2.5)
    high = np.where(rng.random((count, 1)) < 0.5, s / (1 + s), s * s / (1 + 1.4 * s + s * s))
    s = 1j * FREQUENCIES / _log_uniform(rng, count, 9, 50)
    return np.fft.irfft(spectra(windows) * high / (1 + 1.5 * s + s * s))


def _phase_and_tilt(rng: Generator, windows: Floats) -> Floats:
    """Turn the phase and tilt the spectrum: the same rhythm, with sharper or wider complexes."""
    count = len(windows)
    turn = np.exp(1j * rng.uniform(-np.pi / 2, np.pi / 2, (count, 1)))
    tilt = (1 + (FREQUENCIES / 4) ** 2) ** rng.uniform(-0.5, 0.4, (count, 1))
    return standardise(np.fft.irfft(spectra(windows) * turn * tilt))


def _warp(rng: Generator, windows: Floats) -> Floats:
    """Let speed and gain vary from wave to wave, which makes fibrillation sharp and irregular."""
    count = len(windows)

    def factor(hertz: float | Floats, least: float, most: float) -> Floats:
        band = np.exp(-0.5 * (FREQUENCIES / hertz) ** 2) * (FREQUENCIES > 0)
        noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(count, WIDTH))) * band)
        return np.exp(noise / noise.std(1, keepdims=True) * rng.uniform(least, most, (count, 1)))

    clock = np.cumsum(factor(_log_uniform(rng, count, 1, 4), 0.2, 0.6), axis=1)
    at = 1 + clock / clock[:, -1:] * (WIDTH - 4) + WIDTH * np.arange(count)[:, None]
    return standardise(_interpolate(windows.ravel(), at) * factor(1.5, 0, 0.4))


def _emg_noise(rng: Generator, count: int) -> Floats:
    """Muscle and amplifier noise, from pink to blue."""
    colour = (FREQUENCIES + 0.3) ** rng.uniform(-1, 0.5, (count, 1))
    colour /= 1 + (FREQUENCIES / 34) ** 12
    return standardise(np.fft.irfft(np.fft.rfft(rng.normal(size=(count, WIDTH))) * colour))


def _electrode_motion(rng: Generator, count: int) -> Floats:
    """Electrode motion: impulses at random times, each of which rises and dies away."""
    moved = rng.random((count, WIDTH)) < _log_uniform(rng, count, 1, 30) / RATE
    impulses = moved * rng.laplace(size=(count, WIDTH))
    s = 1j * FREQUENCIES
    shape = (
        1
        / (1 + s / _log_uniform(rng, count, 0.3, 2.5))
        / (1 + s / _log_uniform(rng, count, 3, 15)) ** 2
    )
    return standardise(np.fft.irfft(np.fft.rfft(impulses) * shape))


def _band_noise(rng: Generator, count: int) -> Floats:
    """Continuous motion artefact: Gaussian noise in a band wider than fibrillation's."""
    low, high = _log_uniform(rng, count, 0.4, 1.1), _log_uniform(rng, count, 3.5, 12)
    order = rng.choice([2, 4, 4, 8], (count, 1))
    band = 1 / (1 + (low / (FREQUENCIES + 1e-3)) ** order) / (1 + (FREQUENCIES / high) ** order)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(count, WIDTH))) * band)
    swell = np.sin(
        2 * np.pi * (_log_uniform(rng, count, 0.1, 0.6) * _TIME + rng.random((count, 1)))
    )
    return standardise(noise * np.exp(swell * rng.uniform(0, 0.8, (count, 1))))


def _pacing_spikes(rng: Generator, count: int) -> Floats:
    """Pacemaker pulses as a recorder leaves them: a spike, and often a tail of opposite sign."""
    period = _log_uniform(rng, count, 0.6, 2)
    since = (_TIME + period * rng.random((count, 1))) % period - 0.1
    tail = (since > 0) * np.exp(-np.abs(since) / _log_uniform(rng, count, 0.02, 0.1))
    spike = np.exp(-0.5 * (since / 0.011) ** 2)
    return (spike - tail * rng.uniform(-0.1, 0.5, (count, 1))) * rng.choice([-1, 1], (count, 1))


def _clip(rng: Generator, windows: Floats, most: float | Floats) -> Floats:
    """Saturate up to the share `most` of the samples at each rail."""
    ordered = np.sort(windows, axis=1)
    low, high = (rng.random((2, len(windows), 1)) ** 2 * most * WIDTH).astype(int)
    rails = np.take_along_axis(ordered, np.hstack([low, WIDTH - 1 - high]), axis=1)
    return np.clip(windows, rails[:, :1], rails[:, 1:])


def _dropout(rng: Generator, windows: Floats, most: Floats) -> Floats:
    """Freeze each window for up to `most` seconds, where it stood or at a rail."""
    count = len(windows)
    middle = rng.integers(CORE.start, CORE.stop, (count, 1))
    lost = np.abs(np.arange(WIDTH) - middle) < _log_uniform(rng, count, 0.1, 1) * most * RATE / 2
    level = np.take_along_axis(windows, lost.argmax(axis=1)[:, None], axis=1)
    rail = rng.normal(0, 3, (count, 1)) * (rng.random((count, 1)) < 0.4)
    return np.where(lost, level + rail, windows)


def _recorded_noise(rng: Generator, count: int, noise: Floats) -> Floats:
    """Stretches of real noise. Played fast, baseline wander takes the band of motion."""
    speeds = _log_uniform(rng, count, 0.5, 5)[:, 0]
    return standardise(cut(noise, rng.integers(len(noise), size=count), speeds))


def _compressions(rng: Generator, count: int) -> Floats:
    """Chest compressions: smooth, uneven pulses at 50 to 130 a minute."""
    turns = rng.uniform(0.85, 2.15, (count, 1)) * _TIME + rng.random((count, 1))
    turns += 0.15 * np.sin(2 * np.pi * (0.3 * _TIME + rng.random((count, 1))))
    pulses = np.exp(_log_uniform(rng, count, 0.3, 4) * np.cos(2 * np.pi * turns))
    heights = np.take_along_axis(rng.uniform(0.6, 1, (count, 16)), (turns + 0.5).astype(int), 1)
    return standardise((pulses - pulses.min(axis=1, keepdims=True)) * heights)


def _quantise(rng: Generator, windows: Floats) -> Floats:
    """Round to the few levels that a faint lead has: from 6 to 40 over its range."""
    step = np.ptp(windows, axis=1, keepdims=True) / _log_uniform(rng, len(windows), 6, 40) + 1e-9
    return np.round(windows / step) * step


def _mirror(rng: Generator, windows: Floats) -> Floats:
    """Reflect each window 0.5 or 1.5 s from its middle, as happens at the ends of a record."""
    count = len(windows)
    end = WIDTH // 2 + rng.choice([RATE // 2, 3 * RATE // 2], (count, 1))
    at = end - np.abs(np.arange(WIDTH) - end)
    at = np.where(rng.random((count, 1)) < 0.5, at, WIDTH - 1 - at[:, ::-1])
    return np.take_along_axis(windows, at, axis=1)


def distort(
    rng: Generator, windows: Floats, shockable: Mask, noise: Floats | None = None
) -> Floats:
    """Filter, clip and add noise to (m, WIDTH) windows, each in its own way.

    `noise` is a long recording of real noise at `RATE`, to add beside the simulated kinds.
    Shockable windows get less noise: buried in it, they would teach that noise is shockable.
    """
    windows = standardise(windows)
    noise_gain = np.where(shockable, 1.0, 4.0)[:, None]

    def some(share: float) -> tuple[Indices, int]:
        chosen = np.flatnonzero(rng.random(len(windows)) < share)
        return chosen, len(chosen)

    i, n = some(0.4)
    windows[i] = _phase_and_tilt(rng, windows[i])
    i, n = some(0.35)
    windows[i] += _electrode_motion(rng, n) * _log_uniform(rng, n, 0.1, 0.7) * noise_gain[i]
    if noise is not None:
        i, n = some(0.25)
        windows[i] += (
            _recorded_noise(rng, n, noise) * _log_uniform(rng, n, 0.1, 0.6) * noise_gain[i]
        )
    i, n = some(0.05)
    windows[i] += _compressions(rng, n) * _log_uniform(rng, n, 0.4, 1.5)
    i, n = some(0.12)
    windows[i] += _band_noise(rng, n) * _log_uniform(rng, n, 0.15, 0.5) * noise_gain[i]
    i, n = some(0.25)
    windows[i] += _emg_noise(rng, n) * _log_uniform(rng, n, 0.05, 0.4) * np.sqrt(noise_gain[i])
    i, n = some(0.1)
    windows[i] += _pacing_spikes(rng, n) * _log_uniform(rng, n, 1.5, 8)
    i, n = some(0.65)
    windows[i] = _monitor_filters(rng, windows[i])
    i, n = some(0.25)
    windows[i] = _clip(rng, windows[i], np.where(shockable[i], 0.25, 0.2)[:, None])
    i, n = some(0.08)
    windows[i] = _dropout(rng, windows[i], np.where(shockable[i], 1.5, 4)[:, None])
    i, n = some(0.2)
    windows[i] = _quantise(rng, windows[i])
    i, n = some(0.1)
    windows[i] = _mirror(rng, windows[i])
    return windows


def bury(rng: Generator, windows: Floats) -> Floats:
    """Hide the rhythm of each window under compressions or motion several times its size."""
    count = len(windows)
    pressed = rng.random((count, 1)) < 0.5
    cover = np.where(pressed, _compressions(rng, count), _electrode_motion(rng, count))
    return standardise(windows) + cover * _log_uniform(rng, count, 2, 8)


def splice(rng: Generator, centre: Floats, other: Floats) -> Floats:
    """Let each `centre` window give way to an `other` one, 0.2 to 1.8 s from its middle."""
    count = len(centre)
    outwards = (_TIME - _TIME.mean()) * rng.choice([-1, 1], (count, 1))
    share = np.clip((outwards - rng.uniform(0.2, 1.8, (count, 1))) / 0.2 + 0.5, 0, 1)
    first, second = (standardise(np.fft.irfft(spectra(each))) for each in (centre, other))
    return first * (1 - share) + second * share * _log_uniform(rng, count, 0.5, 2)


# Kinds of synthetic beat: the ranges of its rate a minute, the width (σ) of its QRS complex in
# seconds, and the heights of its T and P waves beside that of the QRS. The first two are shockable.
_KINDS = [
    ((132, 260), (0.026, 0.055), (-0.8, -0.1), (0, 0)),
    ((132, 200), (0.026, 0.055), (-0.8, -0.1), (0, 0)),
    ((25, 70), (0.024, 0.07), (-0.8, -0.1), (0, 0)),
    ((70, 112), (0.022, 0.055), (-0.8, -0.1), (-0.1, 0.2)),
    ((100, 210), (0.008, 0.015), (-0.25, 0.3), (-0.1, 0.2)),
    ((65, 125), (0.008, 0.02), (-0.7, 0.7), (-0.2, 0.45)),
    ((80, 115), (0.008, 0.016), (0.15, 0.6), (0.1, 0.4)),
]


def complexes(rng: Generator, each: int) -> tuple[Floats, Mask]:
    """Return trains of synthetic beats, and which are shockable: those both wide and fast.

    Few recorded patients have a steady tachycardia, the wide and slow beats that follow a shock,
    or P and T waves so tall that the lead never seems to rest.
    """
    count = each * len(_KINDS)

    def between(low: float | Floats, high: float | Floats) -> Floats:
        return rng.uniform(low, high, (count, 1))

    def wave(delay: Floats, spread: Floats) -> Floats:
        omega = 2 * np.pi * FREQUENCIES
        return spread * np.exp(-0.5 * (omega * spread) ** 2 - 1j * omega * delay)

    ranges = np.repeat(_KINDS, each, axis=0).transpose(1, 2, 0)[..., None]
    rate, width, t_height, p_height = (between(*span) for span in ranges)
    period = 60 / rate
    root = np.sqrt(period)  # the QT interval grows as the root of the period
    beat = (
        wave(0 * width, width)
        + wave(width * between(-2.6, 2.6), width * between(0.5, 1.2)) * between(-0.8, 0.5)
        + wave(root * between(0.24, 0.38), root * between(0.05, 0.11)) * t_height
        + wave(between(-0.22, -0.12), between(0.02, 0.04)) * p_height
    )
    steps = 1 + _log_uniform(rng, count, 0.003, 0.06) * rng.normal(size=(count, 24))
    times = period * (np.cumsum(steps, axis=1) - 1 - between(0, 1))
    heights = 1 + _log_uniform(rng, count, 0.02, 0.2) * rng.normal(size=times.shape)
    angles, inside = 2 * np.pi * times[:, :, None] * FREQUENCIES, times < _TIME[-1]
    cosines, sines = np.zeros((2, *angles.shape))  # many of the beats come too late to count
    cosines[inside], sines[inside] = np.cos(angles[inside]), np.sin(angles[inside])
    train = (heights[:, None] @ cosines - 1j * (heights[:, None] @ sines))[:, 0]
    windows = standardise(np.fft.irfft(train * beat))
    windows += _emg_noise(rng, count) * _log_uniform(rng, count, 0.01, 0.1)
    return windows, np.arange(count) < 2 * each


def artefacts(rng: Generator, each: int, noise: Floats | None = None) -> Floats:
    """Return `each` windows of every kind of pure artefact: noise, motion, wander, saturation."""

    def tone(low: float, high: float) -> Floats:
        return np.sin(
            2 * np.pi * (_log_uniform(rng, each, low, high) * _TIME + rng.random((each, 1)))
        )

    tones = np.vstack([tone(0.15, 1.5), tone(10, 35)])
    real = []
    if noise is not None:
        plain, filtered, clipped = (_recorded_noise(rng, 2 * each, noise) for _ in range(3))
        real = [plain, _monitor_filters(rng, filtered), _clip(rng, clipped, 0.3)]
    return np.vstack(
        [
            *real,
            tones + _emg_noise(rng, 2 * each) * _log_uniform(rng, 2 * each, 0.002, 0.3),
            _emg_noise(rng, each),
            _band_noise(rng, each),
            _band_noise(rng, 3 * each)
            + _electrode_motion(rng, 3 * each) * _log_uniform(rng, 3 * each, 0.1, 1),
            _electrode_motion(rng, each),
            _monitor_filters(rng, _electrode_motion(rng, each)),
            _clip(rng, _electrode_motion(rng, each), 0.5),
        ]
    )
