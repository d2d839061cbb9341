"""Two-lead records that pass between normal rhythm, tachycardia and fibrillation."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ecglab.arrays import Floats, as_number, as_rate
from ecglab.errors import InputError

# Each wave of a beat: its time and width in seconds, and its height in mV.
_NORMAL = np.array(
    [(-0.17, 0.025, 0.12), (-0.03, 0.009, -0.12), (0, 0.011, 1.1), (0.03, 0.01, -0.25),
     (0.25, 0.05, 0.28)]
)  # fmt: skip
_WIDE = np.array([(0, 0.042, 1.2), (0.06, 0.03, 0.25), (0.16, 0.055, -0.7)])


def simulate_rhythms(
    script: Sequence[tuple[str, float]], fs: float = 360, seed: int = 0
) -> tuple[Floats, list[tuple[int, int, str]]]:
    """Simulate one patient, whose rates and wave shapes follow from the seed.

    Parameters
    ----------
    script : sequence of (name, seconds)
        The rhythms in order: "N" (normal), "VT", "VFL" (flutter), "VF" or "ASYS" (asystole).
    fs : float
        Sampling rate in Hz.
    seed : int

    Returns
    -------
    leads : (n, 2) array
        In mV, about a baseline of 0, with a little noise and breathing.
    spans : list of (start, end, name)
        The samples of each rhythm, the end exclusive.

    Examples
    --------
    >>> leads, spans = simulate_rhythms([("N", 10), ("VF", 5)], fs=250)
    >>> leads.shape, spans
    ((3750, 2), [(0, 2500, 'N'), (2500, 3750, 'VF')])
    """
    fs, rng = as_rate(fs), np.random.default_rng(seed)
    pulse = rng.uniform(55, 100) / 60
    normal, wide = (
        w[:, 2:] * rng.uniform(0.6, 1.4, (len(w), 2)) * [1, -0.6] for w in (_NORMAL, _WIDE)
    )
    parts, spans, start = [np.zeros((0, 2))], [], 0
    for name, seconds in script:
        t = np.arange(round(as_number(seconds, "a rhythm's duration", 0) * fs)) / fs
        if name == "N":
            part = _beats(rng, t, pulse, 0.04, _NORMAL, normal)
        elif name == "VT":
            part = _beats(rng, t, rng.uniform(160, 230) / 60, 0.015, _WIDE, wide)
        elif name in ("VFL", "VF"):
            part = _waves(rng, t, disorder=1.0 if name == "VF" else 0.15)
        elif name == "ASYS":
            part = np.zeros((len(t), 2))
        else:
            raise InputError(f"unknown rhythm {name!r}; choose N, VT, VFL, VF or ASYS")
        parts.append(part)
        spans.append((start, start + len(t), name))
        start += len(t)
    breathing = 0.02 * np.sin(2 * np.pi * rng.uniform(0.2, 0.3) * np.arange(start) / fs)
    return np.vstack(parts) + breathing[:, None] + rng.normal(0, 0.01, (start, 2)), spans


def _beats(
    rng: Generator, t: Floats, rate: float, jitter: float, waves: Floats, heights: Floats
) -> Floats:
    """Sum Gaussian waves around beats that come `rate` times a second."""
    count = int(t.max(initial=0) * rate * 1.2) + 4
    beats = np.cumsum(rng.normal(1, jitter, count) / rate) - 1.5 / rate
    after = np.searchsorted(beats, t)
    leads = np.zeros((len(t), 2))
    for nearby in (after - 1, after):
        since = (t - beats[nearby])[:, None]
        leads += np.exp(-0.5 * ((since - waves[:, 0]) / waves[:, 1]) ** 2) @ heights
    return leads


def _waves(rng: Generator, t: Floats, disorder: float) -> Floats:
    """Make an oscillation of 4 to 6 Hz whose phase, amplitude and shape wander."""

    def wander(speed: float) -> Floats:
        rates, phases = speed * rng.uniform(0.2, 1, 6), rng.random(6)
        return disorder * np.sin(2 * np.pi * (t[:, None] * rates + phases)).sum(axis=1) / np.sqrt(3)

    phase = 2 * np.pi * rng.uniform(4, 6) * t + 1.5 * wander(0.6)
    leads = []
    for height in rng.uniform(0.3, 0.7, 2):
        own = phase + rng.uniform(0, 2 * np.pi) + 0.3 * wander(2)
        wave = np.sin(own) + 0.2 * np.sin(2 * own + wander(1))
        leads.append(height * np.exp(0.3 * wander(0.8)) * wave)
    return np.column_stack(leads)
