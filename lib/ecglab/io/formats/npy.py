"""NumPy's `.npy` and `.npz` files. Arrays of objects are pickles, and are refused."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ecglab.errors import InputError
from ecglab.io.formats.variables import Array, from_variables
from ecglab.io.recording import Recording
from ecglab.io.request import Request, check_size, parsing


def read(path: Path, request: Request) -> Recording:
    """Read one array, the fields of a structured array, or the arrays of an archive."""
    with parsing("a NumPy file"), path.open("rb") as file:
        if file.read(2) == b"PK":
            with zipfile.ZipFile(file) as archive:
                members = [m for m in archive.infolist() if m.filename.endswith(".npy")]
                arrays = {m.filename[:-4]: _array(archive.open(m), m.file_size) for m in members}
        else:
            arrays = {"": _array(file, path.stat().st_size)}
    for name, array in list(arrays.items()):
        arrays |= {f"{name}.{field}": array[field] for field in array.dtype.names or ()}
    return from_variables(arrays, path, request)


def _array(file: IO[bytes], size: int) -> Array:
    """Read an array of at most `size` bytes, checking its header before making room for it."""
    file.seek(0)
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError("holds Python objects, which could run code; save plain numeric arrays")
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(f"is truncated: it is too short for an array of shape {shape}")
    check_size(math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
