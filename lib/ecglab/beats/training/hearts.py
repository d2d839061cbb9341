"""Clean training strips: augmented tuning records, and synthetic ECGs.

Two dozen patients do not span the leads, rates and rhythms that users bring, so most strips are
altered far from the recording that they came from.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ecglab.arrays import Floats, Mask

FS = 360.0

Annotated = tuple[Floats, Floats]  # signals (2, n) at FS, and beats in samples
Strip = tuple[Floats, Floats]  # one signal at FS, and beats in seconds


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def recorded(records: Sequence[Annotated], seconds: float, rng: Generator) -> Strip:
    """Cut a strip from a record, seen from a random direction and often at another pace."""
    signals, beats = records[int(rng.integers(len(records)))]
    t = np.arange(int(seconds * FS)) / FS
    first = int(rng.integers(2, beats.size - 260))
    if rng.random() < 0.4:
        # Odd beats are rare and matter most, so start near an uneven interval.
        uneven = np.minimum(abs(np.diff(np.log(np.diff(beats[:-260])))), 0.7) ** 3 + 1e-9
        first = max(2, int(rng.choice(uneven.size, p=uneven / uneven.sum()) - rng.integers(12)))
    source = beats[first - 2 : first + 250] / FS
    pace = rng.random()
    if pace < 0.25:
        # A new rhythm: stretch what lies between the complexes, and them far less.
        times = np.r_[0, np.cumsum(_intervals(source.size - 1, rng))]
        width = log_uniform(rng, 0.75, 1.4)
        knots = (times[:, None] + [-0.07 * width, 0.07 * width]).ravel()
        source_knots = (source[:, None] + [-0.07, 0.07]).ravel()
    else:
        stretch = (
            1
            if pace < 0.5
            else log_uniform(rng, 0.7, 1.35)
            if pace < 0.93
            else log_uniform(rng, 0.3, 2.5)
        )
        times = (source - source[0]) * stretch
        knots, source_knots = times, source
    start = times[1] + rng.random() * (times[2] - times[1]) * (rng.random() > 0.05)
    at = np.interp(t + start, knots, source_knots) * FS
    low = int(at[0])
    part = signals[:, low : int(at[-1]) + 2]
    angle = rng.choice([0, 0, np.pi / 2, rng.uniform(0, np.pi), rng.uniform(0, np.pi)])
    lead = np.cos(angle) * part[0] + np.sin(angle) * part[1]
    signal, times = np.interp(at - low, np.arange(lead.size), lead - np.median(lead)), times - start
    signal = _reshaped(signal, times, rng)
    if rng.random() < 0.03:
        signal = _alternans(signal, times, rng)
    if rng.random() < 0.1:
        signal, times = _block(signal, times, rng)
    elif rng.random() < 0.3:
        signal, times = _ectopics(signal, times, rng)
    return signal, times[(times >= 0) & (times < seconds)]


def _reshaped(signal: Floats, times: Floats, rng: Generator) -> Floats:
    """Now and then give the waves shapes and proportions that no tuning patient has."""
    t = np.arange(signal.size) / FS
    if rng.random() < 0.2:
        # Echoes widen, notch and fragment the complex.
        delays = rng.uniform(-0.045, 0.045, rng.integers(2, 5))
        gains = rng.uniform(0.4, 1, delays.size) * rng.choice([-1, 1, 1], delays.size)
        echoes = [np.interp(t - delay, t, signal) for delay in delays - delays.mean()]
        signal = gains @ np.array(echoes)
    if rng.random() < 0.15:
        # Shrink the complexes, which leaves tall P and T waves.
        around = (times[:, None] + [-0.1, -0.06, 0.06, 0.1]).ravel()
        gain = log_uniform(rng, 0.25, 1)
        signal = signal * np.interp(t, np.sort(around), np.tile([1, gain, gain, 1], times.size))
    if rng.random() < 0.18:
        # A second, sharper P wave, at times well ahead of its complex.
        impulses = np.histogram(times, np.r_[t, t[-1] + 1 / FS])[0]
        wave = _p_wave(np.arange(-180, 181) / FS, 1, rng) * np.ptp(
            np.quantile(signal, [0.005, 0.995])
        )
        signal = signal + log_uniform(rng, 0.4, 2) * np.convolve(impulses, wave, "same")
    return signal


def synthetic(seconds: float, rng: Generator) -> Strip:
    """Build a strip from Gaussian waves of random size, width and place."""
    intervals = _intervals(int(seconds * 5) + 4, rng)
    times = np.cumsum(intervals) - intervals[0] * (1 + rng.random() * (rng.random() > 0.15))
    times = times[times < seconds + 1]
    usual = float(np.median(intervals))
    # A Fourier-series ECG stretches the whole beat with the rate; a heart does not.
    scale = usual / 0.8 if rng.random() < 0.2 else 1.0
    qt = scale if scale != 1 or rng.random() < 0.1 else np.sqrt(min(usual, 1.4) / 0.8)
    offsets = np.arange(-int(0.7 * FS), int(1.3 * FS)) / FS
    shapes = [_beat(offsets, scale, qt, rng.random() < 0.15, rng)]
    shapes += [_beat(offsets, scale, qt, True, rng) * log_uniform(rng, 0.3, 3) for _ in range(2)]
    early = np.diff(times, prepend=-np.inf) < 0.85 * usual
    odd = rng.random(times.size) < np.where(
        early, rng.choice([0, 0.9]), rng.choice([0, 0, 0, 0.15])
    )
    gains = np.exp(rng.choice([0, 0.05, 0.2]) * rng.standard_normal(times.size))
    pad = 5 * int(FS)
    signal = np.zeros(int(seconds * FS) + 2 * pad)
    places = np.rint(times * FS).astype(int)
    for place, is_odd, gain in zip(places + pad - int(0.7 * FS), odd, gains, strict=True):
        shape = shapes[1 + (rng.random() < 0.25)] if is_odd else shapes[0]
        signal[place : place + shape.size] += gain * shape
    signal, times = signal[pad:-pad], places / FS
    if rng.random() < 0.17:
        signal = _alternans(signal, times, rng)
    if rng.random() < 0.15:
        signal += _atria(signal.size, rng)
    elif scale == 1 and rng.random() < 0.12:
        signal, times = _block(signal, times, rng)
    return signal, times[(times >= 0) & (times < seconds)]


def _alternans(signal: Floats, times: Floats, rng: Generator) -> Floats:
    """Shrink every second complex, with or without its T wave."""
    small, gain = times[rng.integers(2) :: 2], log_uniform(rng, 0.22, 0.7)
    end = rng.choice([0.06, 0.45 * np.diff(times).min(initial=1)])
    around = (small[:, None] + [-0.09, -0.06, end, end + 0.04]).ravel()
    t = np.arange(signal.size) / FS
    return signal * np.interp(t, np.sort(around), np.tile([1, gain, gain, 1], small.size))


def _block(signal: Floats, times: Floats, rng: Generator) -> Strip:
    """Heart block: erase some complexes with their T waves, and leave their P waves."""
    count = np.arange(times.size)
    every, since = rng.choice([2, 2, 3, 5]), rng.choice([0, int(rng.integers(15))])
    lost = (count % every == 0) & (count >= since) & (np.diff(times, append=0) > 0.6)
    return _erased(signal, times, lost), times[~lost]


def _ectopics(signal: Floats, times: Floats, rng: Generator) -> Strip:
    """Put synthetic ventricular beats, some right on a T wave, in place of the beats after them."""
    t, before = np.arange(signal.size) / FS, np.diff(times, prepend=np.inf)
    lost = (rng.random(times.size) < rng.choice([0.15, 0.15, 0.4, 1])) & (
        np.arange(times.size) % 2 == 1
    )
    lost &= (before > 0.5) & (np.diff(times, append=0) > 0.5) & (times > 0) & (times < t[-1])
    early = (times - before)[lost] + np.maximum(before[lost] * rng.uniform(0.3, 0.8), 0.25)
    early += 0.015 * rng.standard_normal(early.size)
    wave = _beat(np.arange(-250, 251) / FS, log_uniform(rng, 0.6, 1.1), 1, True, rng)
    if rng.random() < 0.4:  # two phases of a size
        reach = rng.integers(4, 12)
        wave = np.roll(wave, reach) - rng.uniform(0.6, 1.5) * np.roll(wave, -reach)
    wave /= np.ptp(wave)
    wave *= log_uniform(rng, 0.5, 2.5) * np.ptp(np.quantile(signal, [0.005, 0.995]))
    added = np.convolve(np.histogram(early, np.r_[t, t[-1] + 1 / FS])[0], wave, "same")
    return _erased(signal, times, lost) + added, np.sort(np.r_[times[~lost], early])


def _erased(signal: Floats, times: Floats, lost: Mask) -> Floats:
    t, kept = np.arange(signal.size) / FS, np.ones(signal.size, bool)
    for index in np.flatnonzero(lost):
        end = min(times[index] + 0.55, times[index + 1] - 0.2)
        kept[slice(*np.searchsorted(t, [times[index] - 0.08, end]))] = False
    return np.interp(t, t[kept], signal[kept])


def _intervals(count: int, rng: Generator) -> Floats:
    """R-to-R intervals in seconds: steady, fibrillating, with early beats, runs or pauses."""
    usual = log_uniform(rng, 0.23, 2.2) if rng.random() < 0.5 else log_uniform(rng, 0.45, 1.2)
    jitter = rng.choice([0, 0.01, 0.03, 0.06, 0.25])
    intervals = usual * np.exp(jitter * rng.standard_normal(count))
    intervals *= np.exp(
        rng.choice([0, 0.02, 0.1]) * np.sin(np.arange(count) / log_uniform(rng, 0.7, 8))
    )
    event = rng.random()
    if event < 0.3:
        every = rng.choice([2, 3, 7])
        early = (
            np.flatnonzero(rng.random(count - 1) < 0.15)
            if every == 7
            else np.arange(0, count - 1, every)
        )
        coupling = rng.uniform(0.4, 0.8)
        intervals[early] *= coupling
        intervals[early + 1] *= rng.choice([1, 2 - coupling, 2 - coupling])
    elif event < 0.42:
        start = rng.integers(15)
        intervals[start : start + rng.integers(3, 40)] *= rng.uniform(0.35, 0.7)
    elif event < 0.52:
        intervals[rng.random(count) < 0.1] *= rng.choice([2, rng.uniform(1.5, 5)])
    return intervals.clip(0.22, 4)


def _beat(t: Floats, scale: float, qt: float, wide: bool, rng: Generator) -> Floats:
    width = scale * (log_uniform(rng, 0.016, 0.036) if wide else log_uniform(rng, 0.005, 0.016))

    def wave(at: float, deviation: float | Floats) -> Floats:
        return np.exp(-0.5 * ((t - at) / deviation) ** 2)

    beat = wave(0, width)
    if not wide and rng.random() < 0.12:
        return wave(0, log_uniform(rng, 0.001, 0.02))  # the bare pulse of a test signal
    for side, largest in ((-1, 0.5), (1, 1.0)):
        at = side * width * rng.uniform(1.5, 2.2 if wide else 3.2)
        size = largest * rng.random() ** 2 * rng.choice([-1, -1, -1, 0.6])
        beat += size * wave(at, width * rng.uniform(0.6, 1.3))
    if rng.random() < 0.25:
        for at in rng.uniform(-0.05, 0.05, rng.integers(1, 6)):  # notches
            beat += rng.uniform(-0.8, 0.8) * wave(
                scale * at, scale * log_uniform(rng, 0.004, 0.014)
            )
    tall = rng.uniform(0.6, 2.2) if rng.random() < 0.33 and not wide else rng.uniform(0, 0.6)
    tall *= rng.choice([-1, -1, -1, 1] if wide else [1, 1, -1])
    t_width = max(qt * log_uniform(rng, 0.025, 0.07), 0.026 * min(scale, 1), 1.7 * width)
    t_time = qt * rng.uniform(0.2, 0.34) + (width if wide else 0)
    beat += tall * wave(t_time, t_width * np.where(t < t_time, rng.choice([1, 1.5]), 1))
    beat += rng.choice([0, 0.2]) * rng.standard_normal() * wave(t_time / 2, t_time / 4)
    if not wide:
        beat += _p_wave(t / scale, min(qt / scale, 1), rng)
    elif rng.random() < 0.25:
        beat += rng.uniform(-2, 2) * wave(-rng.uniform(0.04, 0.08), 0.002)  # a pacemaker's spike
    return beat * rng.choice([-1, 1])


def _p_wave(t: Floats, pace: float, rng: Generator) -> Floats:
    lead = pace * (rng.uniform(0.1, 0.22) if rng.random() < 0.7 else rng.uniform(0.2, 0.4))
    u = (t + lead) / log_uniform(rng, 0.011, 0.03)
    return (
        rng.uniform(-0.25, 0.35)
        * (1 + rng.choice([0, 1]) * rng.uniform(-1.2, 1.2) * u)
        * np.exp(-u * u / 2)
    )


def _atria(length: int, rng: Generator) -> Floats:
    """Flutter waves, or P waves that are not conducted."""
    t = np.arange(length) / FS + rng.random()
    if rng.random() < 0.5:
        phase = 2 * np.pi * rng.uniform(3.5, 7) * t
        return rng.uniform(0.03, 0.2) * (
            np.sin(phase) + np.sin(2 * phase) / 3 + np.sin(3 * phase) / 8
        )
    period = rng.uniform(0.5, 1)
    return rng.uniform(0.05, 0.3) * np.exp(
        -0.5 * ((t % period - period / 2) / rng.uniform(0.018, 0.03)) ** 2
    )
