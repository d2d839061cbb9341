"""Finding the signals, their names and the rate among named arrays, as MAT and npz files hold."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglab.errors import InputError
from ecglab.io.formats.clock import Clock
from ecglab.io.leads import split_unit
from ecglab.io.recording import Recording
from ecglab.io.request import BLOCK, MAX_LEADS, Request, allocate

RATE = r"fs|sfreq|srate|sr|freq|frequency|rate|sampl(?:e|ing)[ _]?(?:rate|freq|frequency)"
_NAMES = r"leads?|labels?|channels?|names|(?:lead|channel|ch|sig|signal)_?(?:names?|labels?)"

Array = NDArray[Any]


def from_variables(variables: Mapping[str, Array], path: Path, request: Request) -> Recording:
    """Make a recording of the longest numeric arrays, with time along their longer side.

    A field of a structure is named "structure.field"; text is an array of strings.
    """
    texts = {name: a.ravel().tolist() for name, a in variables.items() if a.dtype.kind == "U"}
    numbers = {name: a.squeeze() for name, a in variables.items() if a.dtype.kind in "biuf"}
    listed: list[str] = next(_matching(texts, _NAMES), [])
    arrays = {
        name: _upright(a, len(listed)) for name, a in numbers.items() if a.ndim in (1, 2) and a.size
    }
    if not arrays:
        raise InputError("holds no vector or matrix of real numbers")
    length = max(map(len, arrays.values()))
    if shorter := [
        name for name, a in arrays.items() if length / 10 < len(a) < length and len(a) > 64
    ]:
        note = f"{', '.join(shorter)} left out, being shorter than {length:,} samples"
        warnings.warn(f"{path}: {note}", stacklevel=2)
    arrays = {name: a for name, a in arrays.items() if len(a) == length}
    if (count := sum(a.shape[1] for a in arrays.values())) > MAX_LEADS:
        raise InputError(f"holds {count:,} signals; the limit is {MAX_LEADS}")

    names, columns, clocks = [], [], []
    for name, array in arrays.items():
        clock = _clock(_field(name), array, len(arrays) > 1, len(listed))
        if clock:
            clocks.append(_follow(clock, array[:, 0], name))
        own = list(array.T[bool(clock) :])
        columns += own
        if array.shape[1] == 1:
            names += [_field(name)] * len(own)
        else:
            names += [f"{name} {k}" if len(arrays) > 1 else "" for k in range(len(own))]

    if len(listed) == len(names):
        names = listed
    units = next(_matching(texts, "units?"), [""])
    units = (
        units if len(units) == len(names) else [units[0] if len(units) == 1 else ""] * len(names)
    )
    chosen, leads = request.choose(names)
    signals = allocate(length, len(chosen))
    for j, k in enumerate(chosen):
        signals[:, j] = columns[k]
    fs = request.fs or _stated_rate(variables)
    return Recording(
        signals,
        request.rate(fs or next(filter(None, (clock.rate(path) for clock in clocks)), None)),
        leads,
        [units[k] for k in chosen],
        numbering=next(filter(None, (clock.numbering() for clock in clocks)), None),
        simulated=any("SIMULATED" in text for words in texts.values() for text in words),
    )


def _upright(array: Array, leads: int) -> Array:
    """Return a vector or matrix with one column per signal."""
    array = np.atleast_2d(array)
    return array.T if array.shape[1] > array.shape[0] and array.shape[1] != leads else array


def _field(name: str) -> str:
    """Return the field's own name: "II" for "ecg.II"."""
    return name.rpartition(".")[2]


def _matching(variables: Mapping[str, Any], pattern: str) -> Iterator[Any]:
    return (v for name, v in variables.items() if re.fullmatch(pattern, _field(name), re.I))


def _clock(name: str, array: Array, accompanied: bool, leads: int) -> Clock | None:
    """Return the clock that a vector is by its name, or a matrix's first column by its values."""
    start = array[:1000].astype(np.float64)
    if array.shape[1] == 1:
        return Clock.named(*split_unit(name), start[:, 0]) if accompanied else None
    if array.shape[1] == leads or len(array) <= 16 or Clock.unnamed(start[:, 1]):
        return None
    return Clock.unnamed(start[:, 0])


def _follow(clock: Clock, column: Array, name: str) -> Clock:
    for start in range(0, len(column), BLOCK):
        values = column[start : start + BLOCK].astype(np.float64)
        clock.push(values, lambda k: f"{name or 'the array'}, row {clock.length + k + 1}")
    return clock


def _stated_rate(variables: Mapping[str, Array]) -> float | None:
    for pattern, most in (("fs", MAX_LEADS), (f"(?:{RATE})(?:_?hz)?", 1)):
        rates: set[float] = set()
        for array in _matching(variables, pattern):
            if array.size <= most and array.dtype.kind in "iufU":
                try:
                    rates.update(array.astype(np.float64).ravel().tolist())
                except ValueError:
                    raise InputError("its sampling rate is not a number") from None
        if len(rates) > 1:
            listed = " and ".join(f"{fs:g}" for fs in sorted(rates))
            raise InputError(f"states the rates {listed} Hz; choose one with --fs or fs=")
        if rates:
            return rates.pop()
    return None
