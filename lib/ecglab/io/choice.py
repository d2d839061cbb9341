"""The one rule that chooses a recording's ECG lead: by sensor and name, else by the signal."""

from collections.abc import Sequence

import numpy as np

from ecglab.arrays import Floats
from ecglab.io.leads import Kind, ecg_first, kinds

_WINDOW = 2.0  # seconds, which hold a beat at any usual rate
_WINDOWS = 30
_GOOD_ENOUGH = 0.6  # of the best likeness: between ECG leads, the file's order decides


def likeliest(
    signals: Floats, fs: float, names: Sequence[str], sensors: Sequence[str] = ()
) -> tuple[int, str]:
    """Return the column of the ECG among `signals`, shape (n, k), and why it is a guess, or ""."""
    order, kind = ecg_first(names, sensors), kinds(names, sensors)
    if len(order) == 1:
        return 0, ""
    named = [k for k in order if kind[k] is Kind.ECG]
    unknown = [k for k in order if kind[k] is Kind.UNKNOWN]
    live = next((k for k in named if not is_flat(signals[:, k])), None)
    if live is None:
        # A signal that is known to be something else does not stand in for a flat ECG.
        rest = unknown if named or unknown else order
        likeness = {k: _likeness(signals[:, k], fs) for k in rest if _is_analogue(signals[:, k])}
        enough = _GOOD_ENOUGH * max(likeness.values(), default=0)
        live = next((k for k in likeness if likeness[k] >= enough), None)
    if live is None:
        return order[0], "" if named else "no lead looks like an ECG"
    if named:
        return live, "" if live == named[0] else f"{names[named[0]]} is flat"
    return live, "no lead is named as an ECG"


def is_flat(signal: Floats) -> bool:
    """Whether the samples of `signal`, shape (n,), are all equal or missing."""
    parts = signal[:: len(signal) // 1000 + 1], signal  # a few samples most often settle it
    return not any(part.size and np.fmax.reduce(part) > np.fmin.reduce(part) for part in parts)


def _is_analogue(signal: Floats) -> bool:
    """Whether a column is none of these: constant, a digital line, a counter, a time."""
    if len(signal) < 50:
        return not is_flat(signal)
    spread = signal[:: len(signal) // 100_000 + 1]
    spread, steps = spread[np.isfinite(spread)], np.diff(signal[:100_000])
    if len(np.unique(spread)) <= 2 or np.all(np.diff(spread) >= 0):
        return False
    moves = steps[np.abs(steps) > 0]
    return len(moves) < 50 or np.mean(moves == np.median(moves)) < 0.7


def _likeness(signal: Floats, fs: float) -> float:
    """Score a signal from 0 to 1.5: its share of power from 3 to 40 Hz, more if that is spiky.

    Breathing and pulse waves are slower and muscle is faster, while noise is not spiky.
    Fibrillation is not spiky either, but lies almost wholly in the band.
    """
    size = min(max(round(_WINDOW * fs), 16), len(signal))
    starts = np.unique(np.linspace(0, len(signal) - size, _WINDOWS).astype(int))
    windows = signal[starts[:, None] + np.arange(size)]
    windows = windows[np.isfinite(windows).mean(axis=1) > 0.5]
    if size < 16 or not len(windows):
        return 0.0
    windows = np.array([_bridged(window) for window in windows])
    # The ends are brought level, or a drift would leak into the band.
    edge = size // 20 + 1
    windows -= np.linspace(windows[:, :edge].mean(1), windows[:, -edge:].mean(1), size, axis=1)
    spectra, hertz = np.fft.rfft(windows), np.fft.rfftfreq(size, 1 / fs)
    spectra[:, (hertz < 0.75) | (np.abs(hertz - 50) < 3) | (np.abs(hertz - 60) < 3)] = 0
    with np.errstate(all="ignore"):
        power = np.abs(spectra) ** 2
        share = power[:, (hertz >= 3) & (hertz <= 40)].sum(axis=1) / power.sum(axis=1)
        qrs = np.fft.irfft(spectra * np.exp(-(((hertz - 20) / 12) ** 2)), size)
        kurtosis = np.mean(qrs**4, axis=1) / np.mean(qrs**2, axis=1) ** 2
        scores = share * (0.5 + np.clip((kurtosis - 3) / 5, 0, 1))
    return float(np.median(np.nan_to_num(scores)))


def _bridged(window: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(window))
    return np.interp(np.arange(len(window)), known, window[known])
