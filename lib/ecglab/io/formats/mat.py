"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecglab.io.formats.variables import Array, from_variables
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_LEADS, Request, check_size, parsing

_MAX_DEPTH = 4


def read(path: Path, request: Request) -> Recording:
    """Read the signals among a MAT file's variables and the fields of its structures."""
    with path.open("rb") as file:
        start = file.read(520)
    with parsing("a MAT file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        hdf5 = b"\x89HDF" in (start[:4], start[512:516])
        variables = dict(_hdf5(path) if hdf5 else _classic(path))
    return from_variables(variables, path, request)


def _classic(path: Path) -> Iterator[tuple[str, Array]]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        check_size(sum(math.prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse"))
        for name, value in loadmat(file, simplify_cells=True).items():
            if not name.startswith("__"):
                yield from _flatten(name, value)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if name.count(".") > _MAX_DEPTH:
        return
    if isinstance(value, dict):
        for field, content in value.items():
            yield from _flatten(f"{name}.{field}", content)
    elif isinstance(value, list) or (getattr(value, "dtype", None) == "O" and value.ndim):
        yield from _cells(name, list(value))
    else:
        yield name, np.asarray(value)


def _cells(name: str, cells: list[Any]) -> Iterator[tuple[str, Array]]:
    """Yield a cell array of text as one variable, and any other cell by cell."""
    if all(isinstance(cell, str) or np.size(cell) == 0 for cell in cells):
        yield name, np.array([cell if isinstance(cell, str) else "" for cell in cells], dtype=str)
    else:
        for k, cell in enumerate(cells[: MAX_LEADS + 1]):
            yield from _flatten(f"{name} {k}", cell)


def _hdf5(path: Path) -> Iterator[tuple[str, Array]]:
    import h5py

    def content(item: Any, depth: int) -> Any:
        """Return a group or data set as SciPy would return it from an older file."""
        if depth > _MAX_DEPTH:
            return None
        if isinstance(item, h5py.Group):
            # Links to other files are not followed; "#refs#" holds the cells of cell arrays.
            names = [n for n in item if isinstance(item.get(n, getlink=True), h5py.HardLink)]
            return {n: content(item[n], depth + 1) for n in names if not n.startswith("#")}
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
        for name, value in content(file, 0).items():
            yield from _flatten(name, value)
