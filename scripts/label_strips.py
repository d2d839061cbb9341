"""Labelled training strips: annotated records in other leads, at other rates, and in noise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ecglab.arrays import Floats, Indices
from ecglab.beats import detect_beats, match_beats
from ecglab.beats._labeller import N, Q, S, V
from ecglab.beats.training.augmentation import _noise, _recorder
from ecglab.beats.training.hearts import FS, _beat, _reshaped, log_uniform

UNKNOWN = 4  # a beat that is not learnt from
_OFFSETS = np.arange(-round(0.6 * FS), round(0.6 * FS) + 1) / FS  # of a beat's samples, in seconds


class Strip(NamedTuple):
    """Samples at `FS`, shape (n,) or (2, n), with the times of the beats and their classes."""

    signal: Floats
    times: Floats
    classes: Indices


def drawn(record: Strip, real_noise: Floats, rng: Generator) -> Strip:
    """Draw one training strip; most come from the record's two leads."""
    strip = excerpt(record, rng.choice([9, 10, 16, 30, 60, 120]), rng)
    if rng.random() < 0.15:
        strip = steady(strip, rng)
    if rng.random() < 0.35:
        strip = with_run(strip, rng)
    return in_noise(strip, real_noise, rng) if len(strip.times) else drawn(record, real_noise, rng)


def excerpt(record: Strip, seconds: float, rng: Generator) -> Strip:
    """Cut a strip from two leads, seen from a random direction and played at another speed."""
    speed = log_uniform(rng, 0.8, 1.3)
    # Odd beats are rare, and matter most; so do the starts of runs.
    odds = np.array([1, 10, 5, 1, 0])[record.classes]
    odds[3:] += 60 * (np.convolve(record.classes == V, [1, 1, 1, -1], "valid") == 3)
    start = max(rng.choice(record.times, p=odds / odds.sum()) - rng.random() * seconds * speed, 0)
    part = record.signal[:, round(start * FS) : round((start + seconds * speed) * FS)]
    at = np.arange(0, part.shape[1] - 1, speed)
    first, second = (np.interp(at, np.arange(len(x)), x - np.median(x[::9])) for x in part)
    angles = rng.choice([0, 0, np.pi / 2, *rng.uniform(0, np.pi, 2)], 2)
    # In some strips the usual shape changes, as when an electrode is moved.
    changed = at > (rng.random() * at[-1] if seconds > 30 and rng.random() < 0.25 else np.inf)
    weights = np.array([np.cos(angles), np.sin(angles)]) * [1, log_uniform(rng, 0.4, 2.5)]
    signal = np.where(changed, *(a * first + b * second for a, b in weights.T[::-1]))
    times = (record.times - start) / speed
    inside = (times >= 0) & (times < len(signal) / FS)
    if rng.random() < 0.4:
        signal = _reshaped(signal, times[inside], rng)
    return Strip(signal, times[inside], record.classes[inside])


def steady(strip: Strip, rng: Generator) -> Strip:
    """Build a strip of one shape. A wide one stands for bundle-branch block or pacing."""
    wide, length = rng.random() < 0.6, len(strip.signal)
    interval = log_uniform(rng, 0.4, 0.9) if wide else log_uniform(rng, 0.3, 1.6)
    count = np.arange(length / FS / interval * 2)
    breathing = rng.choice([0, 0.03, 0.1]) * np.sin(count * interval * rng.uniform(0.6, 2))
    jitter = rng.normal(0, rng.choice([0.01, 0.02, 0.12]), len(count))
    times = np.cumsum(interval * np.exp(breathing + jitter))
    times = times[times < length / FS]
    wave = _beat(_OFFSETS, 1, np.sqrt(interval / 0.8), wide, rng)
    if wide and V in strip.classes and rng.random() < 0.85:
        wave = _shape(strip, rng.choice(np.flatnonzero(strip.classes == V)))
    return Strip(_repeated(wave, times, length, rng), times, np.full(len(times), N))


def with_run(strip: Strip, rng: Generator) -> Strip:
    """Replace some beats with one early beat or a run, V or S, or with a spell of pacing."""
    signal, times, classes = strip
    t, usual = np.arange(len(signal)) / FS, np.flatnonzero(classes[1:-1] == N) + 1
    if len(usual) < 4:
        return strip
    kind, last = rng.choice([N, S, S, V, V, V, V]), rng.choice(usual)
    before = min(times[last] - times[last - 1], 1.5)
    interval = max(before * rng.uniform(0.35 if kind == V else 0.45, 0.88), 0.26)
    count = rng.choice([1, 1, 1, 2, 2, 3, 3, 4, 6, 12, int(log_uniform(rng, 12, 400))])
    jitter = rng.normal(0, rng.choice([0.01, 0.03, 0.12]), count)
    if kind == S and count > 6:  # a supraventricular tachycardia, or atrial fibrillation
        jitter = rng.normal(0, rng.choice([0.01, 0.2]), 3 * count).clip(np.log(0.26 / interval))
    if kind == N:  # wide beats at the usual rate, as in pacing or bundle-branch block
        interval, jitter = before, rng.normal(0, 0.01, int(log_uniform(rng, 20, 400)))
    run = times[last] + max(0.35 - interval, 0) + np.cumsum(interval * np.exp(jitter))
    run = run[run < t[-1]]
    if not run.size or (interval < 0.55 if kind == N else interval > 0.9 * before):
        return strip
    resumes = min([*times[times > run[-1] + max(rng.uniform(0.3, 1) * before, 0.35)], np.inf])
    kept = (t < times[last] + min(0.45, 0.7 * before)) | (t > resumes - min(0.25, 0.3 * before))
    signal = np.interp(t, t[kept], signal[kept])
    reach = 0.6 * np.clip(np.sqrt(interval / before), 0.6, 1)  # P and T draw nearer at a high rate
    warped = np.interp(_OFFSETS, [-reach, -0.08, 0.08, reach], [-0.6, -0.08, 0.08, 0.6])
    forms = rng.integers(rng.choice([1, 1, 2, 3]) if kind == V else 1, size=len(run))
    for form in set(forms):
        wave = _shape(strip, last)
        if kind != S and V in classes and rng.random() < 0.85:
            wave = _shape(strip, rng.choice(np.flatnonzero(classes == V)))
        elif kind != S:
            wave = _beat(_OFFSETS, 1, 1, True, rng) * np.ptp(wave) * log_uniform(rng, 0.4, 2)
        signal += _repeated(np.interp(warped, _OFFSETS, wave), run[forms == form], len(t), rng)
    later = times >= resumes
    return Strip(
        signal,
        np.r_[times[: last + 1], run, times[later]],
        np.r_[classes[: last + 1], np.full(len(run), kind), classes[later]],
    )


def _shape(strip: Strip, beat: int) -> Floats:
    """Return one beat at `_OFFSETS`, without its neighbours and its baseline."""
    gaps = np.diff(strip.times, prepend=-np.inf, append=np.inf)[beat : beat + 2]
    ends = np.minimum([0.13 if strip.classes[beat] == V else 0.25, 0.5], gaps * [0.35, 0.7])
    ends[0] *= -1
    at = (strip.times[beat] + _OFFSETS.clip(*ends)) * FS
    wave = np.interp(at, np.arange(len(strip.signal)), strip.signal)
    return wave - np.interp(_OFFSETS, ends, wave[[0, -1]])


def _repeated(wave: Floats, times: Floats, length: int, rng: Generator) -> Floats:
    signal = np.zeros(length + len(wave))
    for start in (times * FS).astype(int):
        signal[start : start + len(wave)] += rng.normal(1, 0.06) * wave
    return signal[len(wave) // 2 :][:length]


def in_noise(strip: Strip, real_noise: Floats, rng: Generator) -> Strip:
    """Add noise and a recorder's filters. Beats that the noise drowns become Q."""
    signal, times, classes = strip
    near = (times[:, None] * FS + np.arange(-72, 72, 2)).astype(int).clip(0, len(signal) - 7)
    slopes = abs(signal[near + 6] - signal[near]).max(axis=1)
    size, n = np.median(slopes), len(signal)
    noise = log_uniform(rng, 0.001, 0.03) * rng.standard_normal(n)
    if rng.random() < 0.3:
        noise += log_uniform(rng, 0.2, 3) * real_noise[rng.integers(len(real_noise) - n) :][:n]
    for _ in range(rng.choice([0, 0, 1, 1, 2]) * (1 + n // 20_000)):
        length = min(n, round(log_uniform(rng, 2, 30) * FS))
        start = rng.integers(n - length + 1)
        fade = np.minimum(8 * np.hanning(length), 1)
        noise[start : start + length] += log_uniform(rng, 0.3, 4) * fade * _noise(length, rng)
    if rng.random() < 0.04:  # the lead is off for a while
        start, stop = np.sort(rng.integers(-n // 2, 3 * n // 2, 2).clip(0, n))
        signal = np.r_[signal[:start], np.zeros(stop - start), signal[stop:]]
        classes = np.where((times * FS >= start) & (times * FS < stop), Q, classes)
    smooth = np.convolve(noise, np.ones(6) / 6, "same")
    drowned = (smooth[near + 6] - smooth[near]).std(axis=1) * size > 0.3 * np.maximum(slopes, size)
    return Strip(_recorder(signal + size * noise, rng), times, np.where(drowned, Q, classes))


def detected(strip: Strip, rng: Generator) -> tuple[Indices, Indices]:
    """Return the beats that the detector finds, and their classes. A false one is Q."""
    if rng.random() < 0.12:  # beats may also come from another lead, and then none is lost in noise
        beats, first = np.unique((strip.times * FS).astype(int), return_index=True)
        return beats, strip.classes[first]
    beats = detect_beats(strip.signal, FS)
    true, found = match_beats(strip.times, beats / FS, 0.15).T
    classes = np.full(len(beats), Q)
    classes[found] = strip.classes[true]
    return beats, classes
