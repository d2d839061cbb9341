"""The variables of MATLAB files of versions 5 to 7.

One damaged byte in such a file can crash `scipy.io.loadmat`, and Python with it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ecglab.errors import InputError
from ecglab.io.request import MAX_LEADS, check_size

# An element is a type, a length and data. An array is an element that holds further ones.
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED, _UTF8, _UTF16, _UTF32 = 14, 15, 16, 17, 18
# The classes of array, and the flag of complex ones.
_CELL, _STRUCT, _CHAR, _NUMERIC, _COMPLEX = 1, 2, 4, range(6, 16), 0x800


def load(content: bytes) -> dict[str, Any]:
    """Return the variables: arrays, text, lists for cell arrays, and dicts for structures."""
    order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
    if not order:
        raise ValueError("its header is incomplete")
    variables = {}
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            kind, data = next(_elements(_inflate(data, order), order))
        if kind != _MATRIX:
            raise ValueError(f"an element of type {kind} stands where a variable should")
        name, value = _array(data, order)
        if name:
            variables[name] = value
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise InputError(f"is truncated: a variable lacks {at + 8 + size - len(data):,} bytes")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _inflate(data: memoryview, order: str) -> memoryview:
    """Unpack one element, to no more than the length that it states."""
    _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(data[:4096], 8))
    check_size(size // 8)
    stream = zlib.decompressobj()
    element = stream.decompress(data, size + 16)
    if not stream.eof:
        raise ValueError("a compressed variable does not end where it should")
    return memoryview(element)


def _array(data: memoryview, order: str) -> tuple[str, Any]:
    """Return an array's name and value, which is None if it cannot hold a signal or its names."""
    if not data:
        return "", ""
    parts = _elements(data, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    category = flags & 0xFF
    if category not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return "", None
    shape = np.frombuffer(next(parts)[1], f"{order}u4").tolist()
    name, count = str(next(parts)[1], "latin-1"), min(math.prod(shape), MAX_LEADS + 1)
    if category == _CELL:
        return name, [_array(cell, order)[1] for _, cell in islice(parts, count)]
    if category == _STRUCT:
        (width,), names = struct.unpack(f"{order}I", next(parts)[1]), str(next(parts)[1], "latin-1")
        fields = [names[k : k + width].partition("\0")[0] for k in range(0, len(names), width or 1)]
        items = [{f: _array(next(parts)[1], order)[1] for f in fields} for _ in range(count)]
        return name, items[0] if count == 1 else items
    kind, values = next(parts)
    if category == _CHAR:
        text = str(values, _encoding(kind, order), "replace")
        rows = [text[row :: shape[0]] for row in range(min(shape[0], MAX_LEADS + 1))]
        return name, rows[0] if len(rows) == 1 else rows or ""
    array = np.frombuffer(values, order + _NUMBERS[kind]).reshape(shape, order="F")
    # A complex array is no signal, so only its type and shape are kept.
    return name, np.broadcast_to(0j, shape) if flags & _COMPLEX else array


def _encoding(kind: int, order: str) -> str:
    ending = "le" if order == "<" else "be"
    wide = {4: f"utf-16-{ending}", _UTF16: f"utf-16-{ending}", _UTF32: f"utf-32-{ending}"}
    return wide.get(kind, "utf-8" if kind == _UTF8 else "latin-1")
