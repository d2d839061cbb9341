"""OpenSignals, for BITalino and biosignalsplux: text under a JSON header, or HDF5.

Each device has a counter, digital lines, and analogue channels whose sensors are named.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecglab.errors import InputError
from ecglab.io.devices.description import Description

_COUNTER = "nSeq"


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this program's text."""
    line = next((line for line in lines[:3] if re.match(r"#? *\{.*\"[cC]olumn", line)), None)
    if not line:
        return None
    start = next((k + 1 for k, end in enumerate(lines[:9]) if "EndOfHeader" in end), None)
    names: list[str | None] = []
    sensors: list[str] = []
    try:
        header = json.loads(line.strip("#,;\t "))
        if "ColumnLabels" in header:  # the first version
            header = {
                "": {"column": header["ColumnLabels"], "sampling rate": header["SamplingFrequency"]}
            }
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        for device in devices:
            columns, analogue = list(map(str, device["column"])), device.get("sensor", [])
            digital = ["digital" if analogue else ""] * (len(columns) - len(analogue))
            sensors += [*digital, *map(str, analogue)][-len(columns) :]
            names += [None if name == _COUNTER and name in names else name for name in columns]
        rate = devices[0].get("sampling rate")
        fs = float(rate) if rate else None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"line {lines.index(line) + 1}: the OpenSignals header is damaged"
        ) from None
    start = start or lines.index(line) + 1
    return Description("OpenSignals text", start, names, sensors=sensors, fs=fs)


def variables(file: Any) -> dict[str, Any] | None:
    """Return the named arrays of an open HDF5 file, if it is this program's."""
    devices = [group for group in _members(file).values() if "sampling rate" in group.attrs]
    if not devices or not all("raw" in _members(device) for device in devices):
        return None
    found: dict[str, Any] = {_COUNTER: _members(devices[0]["raw"]).get(_COUNTER)}
    sensors = []
    for k, device in enumerate(devices):
        found[f"{k}.fs"] = device.attrs["sampling rate"]
        found[f"{k}.comments"] = device.attrs.get("comments", "")
        for part, usual in (("raw", ""), ("digital", "digital")):
            for name, channel in _members(_members(device).get(part)).items():
                if name != _COUNTER:
                    found[f"{k}.{name}"] = channel
                    sensors.append(channel.attrs.get("sensor", usual))
    return found | {"sensors": np.array(sensors, dtype=str)}


def _members(group: Any) -> dict[str, Any]:
    """Return what an HDF5 group holds itself, without following links."""
    import h5py

    names = group if isinstance(group, h5py.Group) else ()
    return {n: group[n] for n in names if isinstance(group.get(n, getlink=True), h5py.HardLink)}
