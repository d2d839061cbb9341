"""The firmware's lines: a kind, named numbers, and a checksum."""

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

_LINE = re.compile(rb"([a-z]+(?: [a-z_]+=\d{1,19}(?:\.\d{1,3})?)* )\*([0-9A-F]{2})")
_REQUIRED = {"beat": {"sample", "fs"}, "status": {"sample", "lead_off", "lost", "fs"}}


class Message(NamedTuple):
    """One line from the firmware."""

    kind: str
    fields: dict[str, float]


def parse(line: bytes) -> Message | None:
    """Return what a line says, or None if it is garbled or not the firmware's.

    Examples
    --------
    >>> parse(b"beat sample=906 rr_ms=812 fs=500 *4C")
    Message(kind='beat', fields={'sample': 906.0, 'rr_ms': 812.0, 'fs': 500.0})
    >>> parse(b"beat sample=806 rr_ms=812 fs=500 *4C") is None
    True
    """
    found = _LINE.fullmatch(line.strip())
    if not found or reduce(xor, found[1]) != int(found[2], 16):
        return None
    kind, *pairs = found[1].decode().split()
    fields = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
    if not _REQUIRED.get(kind, set()) <= fields.keys() or 0 in map(fields.get, ("fs", "rr_ms")):
        return None
    return Message(kind, fields)
