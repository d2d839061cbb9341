"""Array types, and the checks that every analysis makes on its arguments."""

import math
import reprlib
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab._warnings import warn
from ecglab.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Class = TypeVar("Class", bound=type)


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return `values` as float64, or raise an `InputError` that calls them `name`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None


def as_signal(values: ArrayLike, name: str = "signal") -> Floats:
    """Return one signal as a contiguous float64 array of shape (n,).

    A single row or column, as MATLAB stores vectors, is accepted too.
    """
    signal = as_floats(values, name)
    if signal.ndim == 2 and 1 in signal.shape:
        signal = signal.ravel()
    if signal.ndim == 0:
        raise InputError(
            f"{name} must have shape (n,), not be one number; are the arguments swapped?"
        )
    if signal.ndim != 1:
        raise InputError(f"{name} must have shape (n,), not {signal.shape}")
    return np.ascontiguousarray(signal)


def as_number(
    value: object, name: str, low: float = -np.inf, high: float = np.inf, *, strict: bool = False
) -> float:
    """Return a finite number from `low` to `high`; with `strict`, `low` itself is refused."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        if np.ndim(value):  # type: ignore[arg-type]
            raise InputError(f"{name} must be one number; are the arguments swapped?") from None
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if not (math.isfinite(number) and low <= number <= high) or (strict and number == low):
        limits = {"above" if strict else "at least": low, "at most": high}
        bounds = [f"{words} {limit:g}" for words, limit in limits.items() if np.isfinite(limit)]
        raise InputError(f"{name} must be {' and '.join(bounds) or 'finite'}, not {number:g}")
    return number


def as_rate(fs: object) -> float:
    """Return a sampling rate in Hz, which must be positive."""
    if fs is None:
        raise InputError("the sampling rate is needed: give fs in Hz")
    return as_number(fs, "the sampling rate", 0, strict=True)


def runs(mask: Mask) -> Indices:
    """Return the stretches where `mask` is true, as (k, 2) starts and exclusive ends.

    Examples
    --------
    >>> runs(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2).astype(np.int64)


def as_lead(signal: Any, fs: float | None, default_fs: float | None = None) -> tuple[Floats, float]:
    """Return one lead, shape (n,), and its rate in Hz; of a `Recording`, the likeliest ECG lead."""
    if hasattr(signal, "ecg_lead"):
        signal, fs = signal[signal.ecg_lead()], signal.fs if fs is None else fs
    if fs is None and default_fs is None:
        raise InputError("an array needs its sampling rate: give fs in Hz")
    signal = as_signal(signal)
    if fs is None:
        warn(f"an array has no sampling rate, so {default_fs:g} Hz is assumed; give fs in Hz")
    return signal, as_rate(default_fs if fs is None else fs)


class _Brief(reprlib.Repr):
    def repr_ndarray(self, array: np.ndarray, _: int) -> str:
        return f"<array {array.shape}>"


def brief_repr(cls: Class) -> Class:
    """Make a dataclass or named tuple show the shapes of its arrays, and not their values."""
    brief = _Brief()
    brief.maxother, brief.maxtuple, brief.maxlist = 100, 3, 3

    def show(self: Any) -> str:
        public = (name for name in self.__match_args__ if not name.startswith("_"))
        fields = (f"{name}={brief.repr(getattr(self, name))}" for name in public)
        return f"{type(self).__name__}({', '.join(fields)})"

    cls.__repr__ = show  # type: ignore[assignment, method-assign]
    return cls
