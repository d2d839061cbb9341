"""Finding the signals, their names and the rate among named arrays, as MAT and npz files hold."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglab._warnings import warn
from ecglab.arrays import as_rate
from ecglab.errors import InputError
from ecglab.io.formats.clock import Clock, in_seconds
from ecglab.io.formats.timeline import SURE_RATE, VAGUE_RATE, _believed, find_rate, with_gaps
from ecglab.io.leads import is_standard, split_unit
from ecglab.io.recording import Recording
from ecglab.io.request import BLOCK, MAX_LEADS, Request, allocate

RATE = f"{SURE_RATE}|{VAGUE_RATE}"
_NAMES = (
    r"leads?|labels?|channels?|names|titles(?:_block1)?"
    r"|(?:lead|channel|ch|sig|signal)_?(?:names?|labels?)"
)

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
    length = _length(arrays)
    _check_unread(variables, length, path)
    if shorter := [
        name for name, a in arrays.items() if length / 10 < len(a) < length and len(a) > 64
    ]:
        note = f"{', '.join(shorter)} left out, being shorter than {length:,} samples"
        warn(f"{path}: {note}")
    arrays = {name: a for name, a in arrays.items() if len(a) == length}
    if (count := sum(a.shape[1] for a in arrays.values())) > MAX_LEADS:
        raise InputError(f"holds {count:,} signals; the limit is {MAX_LEADS}")

    names, units, columns, clocks = [], [], [], []
    for name, array in arrays.items():
        clock = _clock(_field(name), array, len(arrays) > 1, len(listed))
        if clock:
            clocks.append(_follow(clock, array[:, 0], name))
        own = list(array.T[bool(clock) :])
        columns += own
        attribute = texts.get(f"{name}.units") or texts.get(f"{name}.unit") or [""]  # in HDF5
        units += attribute[:1] * len(own)
        if array.shape[1] == 1:
            names += [_field(name)] * len(own)
        else:
            names += [f"{name} {k}" if len(arrays) > 1 else "" for k in range(len(own))]

    if len(listed) == len(names):
        names = listed
    units = units if any(units) else _per_signal(texts, "units?", len(names))
    sensors = _per_signal(texts, "sensors", len(names))
    chosen, leads = request.choose(names, sensors)
    signals = allocate(length, len(chosen))
    for j, k in enumerate(chosen):
        signals[:, j] = columns[k]
    stated = None if request.fs else _sure_rate(variables)
    clocks = _believed(clocks, request.fs, stated, path)
    signals, numbering = with_gaps(signals, clocks, path)
    fs, source = (None, "") if request.fs else _rate(variables, stated, list(arrays), clocks, path)
    return Recording(
        signals,
        request.rate(fs),
        leads,
        [units[k] for k in chosen],
        sensors=[sensors[k] for k in chosen],
        numbering=numbering,
        simulated=any("SIMULATED" in text for words in texts.values() for text in words),
        start=float(numbers["start_seconds"]) if _is_number(numbers.get("start_seconds")) else 0.0,
        rate_source=source,
    )


def _length(arrays: Mapping[str, Array]) -> int:
    """Return the length of the longest array that is no time vector."""
    times = [name for name, array in arrays.items() if _is_time(name, array)]
    length = max((len(a) for name, a in arrays.items() if name not in times), default=0)
    longest = max(arrays, key=lambda name: len(arrays[name]))
    if length > len(arrays[longest]) / 10:
        return length
    if Clock.named(*split_unit(_field(longest)), arrays[longest][:1000, 0].astype(np.float64)):
        raise InputError(f"holds the time vector {longest}, but no signal of its length")
    return len(arrays[longest])


def _is_time(name: str, array: Array) -> bool:
    """Whether an array is a vector that only ever rises, as no signal does."""
    vector = array[:, 0]
    rising = array.shape[1] == 1 and len(array) > 16 and vector[-1] > vector[0]
    return bool(
        rising and _clock(_field(name), array, True, 0) and np.mean(vector[1:] >= vector[:-1]) > 0.9
    )


def _is_number(array: Array | None) -> bool:
    return array is not None and array.ndim == 0 and bool(np.isfinite(array))


def _per_signal(texts: Mapping[str, list[str]], pattern: str, count: int) -> list[str]:
    """Return a text for each of `count` signals, from a variable with one each or one in all."""
    words: list[str] = next(_matching(texts, pattern), [""])
    words = [word.strip() for word in words]  # MATLAB pads the rows of a matrix of text
    return words if len(words) == count else [words[0] if len(words) == 1 else ""] * count


def _check_unread(variables: Mapping[str, Array], length: int, path: Path) -> None:
    """Object to a large array that cannot be read: it may be the signal, and the rest labels."""
    for name, array in variables.items():
        unread = array.dtype.kind == "c" or (array.dtype.kind in "iuf" and array.squeeze().ndim > 2)
        if unread and array.size > 2 * length:
            form = "is complex" if array.dtype.kind == "c" else f"has shape {array.shape}"
            if max(array.shape) >= length:
                raise InputError(f"{name} {form}; save one recording as a real vector or matrix")
            warn(f"{path}: {name} {form}, and is left out")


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
    """Return the clock that a vector or a matrix's first column is, by its name or its values."""
    start = array[:1000].astype(np.float64)
    if array.shape[1] == 1:
        word, unit = split_unit(name)
        clock = Clock.named(word, unit, start[:, 0])
        if not clock and len(array) > 64 and not is_standard(word):
            clock = Clock.unnamed(start[:, 0], unit)
            clock = None if np.any(array[1:] < array[:-1]) else clock
        return clock if accompanied else None
    if array.shape[1] == leads or len(array) <= 16 or Clock.unnamed(start[:, 1]):
        return None
    return Clock.unnamed(start[:, 0])


def _follow(clock: Clock, column: Array, name: str) -> Clock:
    for start in range(0, len(column), BLOCK):
        values = column[start : start + BLOCK].astype(np.float64)
        clock.push(values, partial(_row, name, start))
    return clock


def _row(name: str, start: int, k: int) -> str:
    return f"{name or 'the array'}, row {start + k + 1}"


def _rate(
    variables: Mapping[str, Array],
    stated: float | None,
    signals: list[str],
    clocks: list[Clock],
    path: Path,
) -> tuple[float | None, str]:
    """Return the rate and its source. A variable such as `rate` counts only near the signals."""
    if stated or any(clock.pace for clock in clocks):
        return find_rate(stated, None, clocks, path)
    structures = {"", *(name.rpartition(".")[0] for name in signals), *signals}
    near = {
        name: array
        for name, array in variables.items()
        if name.rpartition(".")[0] in structures or re.match(r"(?i)he?a?de?r|info|meta", name)
    }
    return find_rate(None, _stated(near, f"(?:{VAGUE_RATE})(?:_?hz)?"), clocks, path)


def _sure_rate(variables: Mapping[str, Array]) -> float | None:
    """Return the rate that is called a sampling rate, or that BIOPAC's interval `isi` gives."""
    stated = _stated(variables, "fs", MAX_LEADS) or _stated(variables, f"(?:{SURE_RATE})(?:_?hz)?")
    unit = in_seconds("".join(map(str, np.ravel(variables.get("isi_units", "")))).strip())
    if not stated and unit and (interval := _stated(variables, "isi")):
        return float(f"{1 / (interval * unit):.12g}")
    return stated


def _stated(variables: Mapping[str, Array], pattern: str, most: int = 1) -> float | None:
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
    return as_rate(rates.pop()) if rates else None
