"""Checks for the slips that would otherwise give a wrong answer in silence."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_floats, as_signal
from ecglab.errors import InputError

_SLOWEST = 3.0  # seconds between beats, at 20 a minute
_FASTEST = 0.05  # seconds between beats; a mouse has 0.1


def as_list(values: Any) -> list[Any]:
    """Return a list, in which one name, path or number is one item."""
    return [values] if isinstance(values, str) or not np.iterable(values) else list(values)


def as_columns(values: ArrayLike, name: str) -> Floats:
    """Return one signal (n,) or several (n, k), and refuse several that lie in rows."""
    signals = as_floats(values, name)
    if signals.ndim not in (1, 2):
        raise InputError(f"{name} must have shape (n,) or (n, k), not {signals.shape}")
    if 1 < len(signals) < signals.shape[-1]:
        raise InputError(f"{name} has shape {signals.shape}; transpose it, so that time runs down")
    return signals


def as_spans(values: ArrayLike, name: str) -> Floats:
    """Return stretches as an array (k, 2) of starts and ends."""
    spans = as_floats(values, name)
    if spans.size % 2 or (spans.size and spans.ndim > 1 and spans.shape[-1] != 2):
        raise InputError(f"{name} must have shape (k, 2), a start and an end, not {spans.shape}")
    return spans.reshape(-1, 2)


def as_beats(
    values: ArrayLike, fs: float, name: str = "the beats", length: float | None = None
) -> Floats:
    """Return the positions of beats in samples, and refuse what can only be times in seconds.

    `length` is about how many samples the recording has, where that is known.
    """
    beats = as_signal(values, name)
    if not np.isfinite(beats).all():
        raise InputError(f"{name} must be finite")
    closest, step = min(_SLOWEST, _FASTEST * fs), spacing(beats)
    # In noise a detector's indices may lie as close as they like. Whole seconds differ in that
    # they crowd the recording's very start, or at least have no long gaps.
    if length is None:
        whole = len(beats) > 3 and np.ptp(beats) < closest * (len(beats) - 1)
    else:
        whole = len(beats) > 2 and step < closest and beats.max() < 4 * length / fs
    if whole or (np.asarray(values).dtype.kind == "f" and 0 < step < closest):
        raise InputError(f"{name} seem to be in seconds; give them in samples, as times * fs")
    return beats


def spacing(beats: Floats) -> float:
    """Return the median distance between neighbouring beats; NaN if there are under two."""
    return float(np.median(np.diff(np.sort(beats)))) if len(beats) > 1 else np.nan
