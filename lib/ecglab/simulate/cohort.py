"""SIMULATED three-lead patients, for running the report with no recordings.

The heart is a dipole whose P, Q, R, S and T waves are Gaussian bumps with a direction each, after
McSharry et al. (2003). A lead is a projection of it. Breathing turns the dipole, sways the heart
rate and moves the baseline, so that no fixed filter is perfect.
"""

import numpy as np

from ecglab.arrays import Floats

LEADS = ("II", "V", "aVR")
# Towards the patient's left, feet and front.
_AXES = np.array([[0.5, 0.87, 0.0], [0.1, 0.15, 1.0], [-0.75, -0.43, 0.0]])
# P, Q, R, S, T: time from the R peak (s), width (s), and dipole (mV).
_TIMES = np.array([-0.17, -0.03, 0.0, 0.032, 0.24])
_WIDTHS = np.array([0.024, 0.009, 0.012, 0.011, 0.05])
_DIPOLES = np.array(
    [
        [0.06, 0.1, 0.03],
        [-0.1, -0.05, 0.15],
        [0.7, 0.8, -0.5],
        [-0.1, -0.25, -0.4],
        [0.2, 0.15, 0.1],
    ]
)


def three_leads(seed: int, seconds: float = 600.0, fs: float = 125.0) -> Floats:
    """Return leads II, V and aVR of one SIMULATED patient, in mV, with shape (seconds × fs, 3)."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * fs)) / fs

    def sway(periods: tuple[float, float]) -> Floats:
        """Return a smooth random wave of unit variance, with periods (s) in this range."""
        phases = t[:, None] / rng.uniform(*periods, 6) + rng.random(6)
        return np.sin(2 * np.pi * phases).sum(axis=1) / np.sqrt(3)

    breath = np.sin(2 * np.pi * t / rng.uniform(3, 5) + sway((20, 90)))
    rate = rng.uniform(58, 105) / 60 * (1 + 0.04 * breath + 0.05 * sway((15, 200)))
    cycles = np.cumsum(rate) / fs
    since = (cycles - np.round(cycles)) / rate  # seconds from the nearest R peak
    dipoles = _DIPOLES * rng.normal(1, 0.2, _DIPOLES.shape)
    heart = np.zeros((len(t), 3))
    for neighbour in (-1, 0, 1):
        delay = (since + neighbour / rate)[:, None] - _TIMES
        heart += np.exp(-0.5 * (delay / _WIDTHS) ** 2) @ dipoles
    turn = rng.uniform(0.03, 0.15) * breath + rng.uniform(0, 0.08) * sway((200, 900))
    x, y = heart[:, 0].copy(), heart[:, 1].copy()
    heart[:, 0], heart[:, 1] = (
        x * np.cos(turn) - y * np.sin(turn),
        x * np.sin(turn) + y * np.cos(turn),
    )
    leads = heart @ _AXES.T + rng.uniform(-0.5, 0.9, 3)
    leads += np.outer(breath, rng.normal(0, 0.02, 3))
    leads += np.column_stack([rng.uniform(0.003, 0.02) * sway((5, 60)) for _ in LEADS])
    return leads + rng.normal(0, rng.uniform(0.004, 0.015), leads.shape)
