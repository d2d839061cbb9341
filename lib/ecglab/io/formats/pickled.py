"""Pickles of plain data, such as `{index: {"name": lead, "data": [samples]}}`.

A pickle runs code by naming a function. Here no name is ever imported: the few that NumPy arrays
need get stand-ins that only copy numbers, and any other name refuses the file.
"""

import pickle
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecglab.errors import InputError
from ecglab.io.formats.variables import Array, from_variables
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_LEADS, Request, check_size, parsing

_LAYOUT = '{index: {"name": lead, "data": [samples]}}'


class _Type:
    """Stands in for `numpy.dtype`."""

    def __init__(self, code: str, *_: object) -> None:
        self.dtype = np.dtype(str.strip(code))
        if self.dtype.kind not in "biufU":
            raise InputError(f"holds NumPy values of type {self.dtype}, which are not plain data")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    """Stands in for an array whose shape, type and bytes follow it."""

    def __init__(self, *_: object) -> None:
        self.values = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, kind, fortran, data = state[-4:]
        self.values = _from_bytes(data, kind, shape, "F" if fortran else "C")

    def __array__(self, dtype: None = None, copy: None = None) -> Array:
        return self.values


def _from_bytes(data: bytes | str, kind: _Type, shape: Any, order: Any, axes: Any = None) -> Array:
    if not isinstance(kind.dtype, np.dtype) or kind.dtype.hasobject:
        raise TypeError("not a numeric type")
    values = np.frombuffer(data.encode("latin-1") if isinstance(data, str) else data, kind.dtype)
    return values.reshape(shape).transpose(axes) if axes else values.reshape(shape, order=order)


_STAND_INS: dict[str, Any] = {
    "numpy.dtype": _Type,
    "numpy.ndarray": _Array,
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy.core.multiarray.scalar": lambda kind, data: _from_bytes(data, kind, (), "C").item(),
    "numpy.core.numeric._frombuffer": lambda *parts: _held(_from_bytes(*parts)),
    "_codecs.encode": lambda text, _: str.encode(text, "latin-1"),
    "collections.OrderedDict": lambda pairs=(): dict(pairs),
}


def _held(values: Array) -> _Array:
    """Wrap an array, so that the pickle never holds a real one whose state it could set."""
    array = _Array()
    array.values = values
    return array


# The C unpickler sizes its memo by an index in the file, so a damaged one takes gigabytes.
class _PlainUnpickler(pickle._Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        stand_in = _STAND_INS.get(f"{module}.{name}".replace("numpy._core.", "numpy.core."))
        if stand_in is None:
            called = f"{module}.{name}"[:80]
            raise InputError(f"is refused: this pickle would run code ({called!r}), not plain data")
        return partial(stand_in)  # a new object, so that the pickle cannot alter the original


def read(path: Path, request: Request) -> Recording:
    """Read numbered leads, or a mapping of names to samples, or a bare array."""
    with parsing("a pickle of plain data"), path.open("rb") as file:
        content = _PlainUnpickler(file, encoding="latin-1").load()
        variables = _variables(content)
    return from_variables(variables, path, request)


def _variables(content: Any) -> dict[str, Array]:
    if isinstance(content, list | tuple) and content and isinstance(content[0], dict):
        content = dict(enumerate(content))
    if not isinstance(content, dict):
        return {"": _values(content)}
    if len(content) > 2 * MAX_LEADS:
        raise InputError(f"holds {len(content):,} entries; the limit is {MAX_LEADS} signals")
    leads = [entry for entry in content.values() if isinstance(entry, dict)]
    if not all(
        {"name", "data"} <= lead.keys() and isinstance(lead["name"], str | int) for lead in leads
    ):
        raise InputError(f"is not laid out as {_LAYOUT}")
    signals = [_values(lead["data"]) for lead in leads]
    for lead, signal in zip(leads, signals, strict=True):
        if signal.ndim != 1 or signal.dtype.kind not in "biuf":
            raise InputError(f"the data of lead {lead['name']!r} is not a list of numbers")
    named = {k: v for k, v in content.items() if isinstance(k, str) and not isinstance(v, dict)}
    variables = {name: _values(value) for name, value in named.items()}
    if leads:
        # A lead that stops early is missing from there on.
        length = max(map(len, signals))
        for k, signal in enumerate(signals):
            variables[f"lead {k}"] = np.append(signal, np.full(length - len(signal), np.nan))
        variables["leads"] = np.array([str(lead["name"]) for lead in leads])
    return variables


def _values(value: Any) -> Array:
    """Convert a number, text, an array, or a list or list of lists in which None is missing."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | _Array):
        check_size(sum(np.size(r) if isinstance(r, _Array) else len(r) for r in value))
        rows = [np.asarray(row) if isinstance(row, _Array) else _flat(row) for row in value]
        return np.stack(rows)
    if isinstance(value, list | tuple):
        return _flat(value)
    return np.asarray(value)


def _flat(items: list[Any] | tuple[Any, ...]) -> Array:
    kinds = set(map(type, items))
    if kinds <= {int, float, bool, type(None)}:
        return np.array(items, dtype=np.float64)
    return np.array(items if kinds == {str} else None)
