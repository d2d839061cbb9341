"""MATLAB files: version 4 through SciPy, 5 to 7, and 7.3, which is HDF5, through h5py.

Other HDF5 files are read in the same way.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecglab._warnings import quiet
from ecglab.errors import InputError
from ecglab.io.devices import opensignals
from ecglab.io.formats import _labchart, mat5
from ecglab.io.formats._signatures import not_read
from ecglab.io.formats.variables import RATE, Array, from_variables
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_LEADS, Request, check_size, parsing

_MAX_DEPTH = 4


def read(path: Path, request: Request) -> Recording:
    """Read the signals among a MAT file's variables and the fields of its structures."""
    with path.open("rb") as file:
        start, kind = file.read(520), ""
    with parsing("a MAT file"), quiet():
        if b"\x89HDF" in (start[:4], start[512:516]):
            content, kind = _hdf5(path)
        elif 0 in start[:4]:  # version 4 opens with a small integer, the others with text
            content = _version_4(path)
        else:
            content = mat5.load(path.read_bytes())
        variables = dict(pair for item in content.items() for pair in _flatten(*item))
    if variables.keys() >= _labchart.VARIABLES:
        return _labchart.from_variables(variables, path, request)
    data = variables.get("EEG.data", variables.get("data", np.empty(0)))
    if data.size == 1 and str(data.item()).endswith((".fdt", ".dat")):
        raise not_read(f"EEGLAB with its samples in {data.item()}", "mne.io.read_raw")
    recording = from_variables(variables, path, request)
    return replace(recording, format="" if start.startswith(b"MATLAB") else kind)


def _version_4(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if sum(math.prod(shape) for _, shape, _ in whosmat(file)) > path.stat().st_size:
            raise InputError("is truncated: it is shorter than its variables")
        return loadmat(file)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if name.count(".") > _MAX_DEPTH:
        return
    if isinstance(value, dict):
        for field, content in value.items():
            yield from _flatten(f"{name}.{field}", content)
    elif isinstance(value, list):
        yield from _cells(name, value)
    else:
        yield name, np.asarray(value)


def _cells(name: str, cells: list[Any]) -> Iterator[tuple[str, Array]]:
    """Yield a cell array of text as one variable, and any other cell by cell."""
    if all(isinstance(cell, str) or getattr(cell, "size", 1) == 0 for cell in cells):
        yield name, np.array([cell if isinstance(cell, str) else "" for cell in cells], dtype=str)
    else:
        for k, cell in enumerate(cells[: MAX_LEADS + 1]):
            yield from _flatten(f"{name} {k}", cell)


def _attributes(item: Any) -> dict[str, Any]:
    """Return those attributes of an HDF5 group or data set that tell of the signals."""
    wanted = [key for key in item.attrs if re.fullmatch(f"(?i)(?:{RATE})(?:_?hz)?|units?", key)]
    return {key: _decoded(item.attrs[key]) for key in wanted}


def _decoded(value: Any) -> Any:
    array = np.asarray(value)
    return np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else value


def _hdf5(path: Path) -> tuple[dict[str, Any], str]:
    """Return the content of an HDF5 file, and the name of its format."""
    import h5py

    def content(item: Any, depth: int) -> Any:
        """Return a group or data set in the form that `mat5.load` gives."""
        if depth > _MAX_DEPTH:
            return None
        if isinstance(item, h5py.Group):
            # Links to other files are not followed; "#refs#" holds the cells of cell arrays.
            names = [n for n in item if isinstance(item.get(n, getlink=True), h5py.HardLink)]
            found = {n: content(item[n], depth + 1) for n in names if not n.startswith("#")}
            for name in [n for n in found if isinstance(item[n], h5py.Dataset)]:
                found |= {f"{name}.{key}": value for key, value in _attributes(item[name]).items()}
            return _attributes(item) | found
        if not isinstance(item, h5py.Dataset):
            return _decoded(item)
        if item.attrs.get("MATLAB_empty"):
            return ""
        if item.external or item.is_virtual or "MATLAB_object_decode" in item.attrs:
            return None
        check_size(item.size)
        values = np.asarray(item[()]).T
        if h5py.check_ref_dtype(item.dtype):
            return [content(item.file[cell], depth + 1) for cell in values.ravel()[: MAX_LEADS + 1]]
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(values)
            ]
            return rows[0] if len(rows) == 1 else rows
        return values

    with h5py.File(path, "r") as file:
        if device := opensignals.variables(file):
            return {name: content(item, 1) for name, item in device.items()}, "OpenSignals HDF5"
        return content(file, 0), "HDF5"
