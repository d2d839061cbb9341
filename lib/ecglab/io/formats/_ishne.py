"""ISHNE Holter files: a header of fixed fields, then the leads' 16-bit counts in turn."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ecglab._warnings import warn
from ecglab.errors import InputError
from ecglab.io.recording import Recording
from ecglab.io.request import BLOCK, Request, allocate, parsing

_HEADER = 522  # bytes
_LEADS = "|ECG|X|Y|Z|I|II|III|aVR|aVL|aVF|V1|V2|V3|V4|V5|V6|ES|AS|AI".split("|")  # noqa: SIM905
_LEAD_FAULT = -32768


def read(path: Path, request: Request) -> Recording:
    """Read the leads in mV, or in counts where the file gives no resolution."""
    with parsing("an ISHNE file"), path.open("rb") as file:
        header = file.read(_HEADER)
        stated, _, offset = struct.unpack_from("<3i", header, 14)
        width, *codes = struct.unpack_from("<13h", header, 156)
        *nanovolts, fs = struct.unpack_from("<12h42xh", header, 206)
        if not 0 < width <= 12 or not _HEADER <= offset <= path.stat().st_size:
            raise InputError(f"is damaged: it states {width} leads from byte {offset:,}")
        held = (path.stat().st_size - offset) // (2 * width)
        length = min(stated, held) if stated > 0 else held
        names = [_LEADS[code] if 0 <= code < len(_LEADS) else "" for code in codes[:width]]
        columns, leads = request.choose(names, ["ECG"] * width)
        gains = [1e6 / nanovolts[k] if nanovolts[k] > 0 else 1.0 for k in columns]
        signals = allocate(length, len(columns))
        file.seek(offset)
        for start in range(0, length, BLOCK):
            part = signals[start : start + BLOCK]
            counts = np.fromfile(file, "<i2", len(part) * width).reshape(-1, width)[:, columns]
            part[:] = np.where(counts == _LEAD_FAULT, np.nan, counts / gains)
    # Some recorders count the samples of one lead, and others those of all.
    if length and stated not in (held, held * width):
        warn(f"{path}: states {stated:,} samples and holds {held:,}; {length:,} are read")
    return Recording(
        signals,
        request.rate(fs if fs > 0 else None),
        leads,
        ["mV" if nanovolts[k] > 0 else "" for k in columns],
        gains=gains,
        baselines=[0.0] * len(columns),
        sensors=["ECG"] * len(columns),
        simulated=b"SIMULATED" in header,
    )
