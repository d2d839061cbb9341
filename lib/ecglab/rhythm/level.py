"""The baseline of a lead, and whether one baseline serves the whole of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Mask, as_lead, brief_repr
from ecglab.errors import InputError

WINDOW = 4.0  # seconds
SHIFT_LIMIT = 0.15  # of the height of a beat: about the height of a P wave
UNREST_LIMIT = 0.2  # beats give under 0.15, a Gaussian wave 0.26 and a sine wave 0.5


@brief_repr
@dataclass(frozen=True)
class Levels:
    """The baseline of a record, and two statistics for each window that test it.

    Attributes
    ----------
    value, height : float
        The baseline, and the median range of a window, in the signal's units.
    times, local : (m,) arrays
        The centre of each window in seconds, and its own baseline.
    shift : (m,) array
        The distance from `local` to `value`, over `height`.
    unrest : (m,) array
        The narrowest band that holds half of a window's samples, over the window's height.
    """

    value: float
    height: float
    times: Floats
    local: Floats
    shift: Floats
    unrest: Floats

    @property
    def failing(self) -> Mask:
        """The windows that rest at another level, or do not rest."""
        return (self.shift > SHIFT_LIMIT) | (self.unrest > UNREST_LIMIT)

    @property
    def valid(self) -> bool:
        """Whether no two windows in a row fail. One alone is an ectopic beat or a jolt."""
        failing = self.failing
        return not (failing.any() if len(failing) < 4 else (failing[1:] & failing[:-1]).any())


def baseline(signal: ArrayLike, fs: float | None = None) -> tuple[float, bool]:
    """Return the level at which a lead rests between beats, and whether it holds throughout.

    The time a signal spends near a level is inversely proportional to its slope there, so the
    resting level is the mode of the samples. The mean and median are pulled towards the R and
    T waves. The baseline holds unless, for 8 s on end, the lead rests elsewhere (drift, a step)
    or does not rest at all (fibrillation).

    Parameters
    ----------
    signal : (n,) array, or Recording
        One lead, in any units. Missing samples (NaN) are left out.
    fs : float, optional
        Sampling rate in Hz. By default that of the `Recording`, or 360 for an array, with a
        warning.

    Returns
    -------
    value : float
        The baseline in the signal's units.
    valid : bool

    Examples
    --------
    >>> beats = 5.0 + (np.arange(7200) % 300 < 20)
    >>> baseline(beats, fs=360)
    (5.0, True)
    >>> baseline(beats + np.linspace(0, 2, 7200), fs=360)[1]
    False
    """
    found = levels(signal, fs)
    return found.value, found.valid


def levels(signal: ArrayLike, fs: float | None) -> Levels:
    """Return the evidence behind `baseline`."""
    signal, fs = as_lead(signal, fs, default_fs=360)
    positions = np.flatnonzero(np.isfinite(signal))
    if not len(positions):
        raise InputError("the signal has no samples to take a baseline from")
    origin = signal[positions[0]]
    raw = signal[positions] - origin
    # A 40 ms mean removes mains and EMG noise, which blur the mode, and spares fibrillation.
    taps = int(np.clip(round(0.04 * fs), 1, max(len(raw) // 8, 1)))
    padded = np.pad(raw, (taps // 2, (taps - 1) // 2), mode="reflect")
    smooth = np.convolve(padded, np.ones(taps), "valid") / taps
    value = _mode(np.sort(smooth))

    count = max(int(len(raw) / max(WINDOW * fs, 8)), 1)
    rows = []
    for at, rough, part in zip(
        *(np.array_split(x, count) for x in (positions, raw, smooth)), strict=True
    ):
        half = _densest_half(ordered := np.sort(part))
        rows.append((at.mean() / fs, _mode(ordered), half[-1] - half[0], np.ptp(rough)))
    times, local, band, height = np.array(rows).T
    floor = max(1e-9 * np.ptp(raw), np.finfo(float).tiny)
    usual = float(max(np.median(height), floor))
    shift = np.abs(local - value) / usual
    unrest = band / np.maximum(height, floor)
    return Levels(float(origin + value), usual, times, origin + local, shift, unrest)


def _densest_half(ordered: Floats) -> Floats:
    half = len(ordered) // 2 + 1
    start = np.argmin(ordered[half - 1 :] - ordered[: len(ordered) - half + 1])
    return ordered[start : start + half]


def _mode(ordered: Floats) -> float:
    """Estimate the mode as the median of the densest quarter, which needs no bin width."""
    return float(np.median(_densest_half(_densest_half(ordered))))
