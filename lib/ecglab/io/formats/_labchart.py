"""LabChart's MAT files, in which the blocks of all channels lie end to end in `data`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecglab._warnings import warn
from ecglab.errors import InputError
from ecglab.io.formats.variables import Array
from ecglab.io.recording import Recording
from ecglab.io.request import Request, allocate, parsing, stretch

VARIABLES = {"data", "datastart", "dataend", "samplerate"}


def from_variables(variables: Mapping[str, Array], path: Path, request: Request) -> Recording:
    """Join the blocks, at the highest rate among the channels asked for."""
    with parsing("LabChart's export"):
        data = variables["data"].ravel()
        titles = variables.get("titles", np.full(len(variables["datastart"]), "")).ravel()

        def table(name: str, otherwise: float = 0) -> Array:
            """Return a variable with a row for each channel and a column for each block."""
            values = variables.get(name, np.full(variables["datastart"].shape, otherwise))
            return values.reshape(len(titles), -1).astype(np.float64)

        first, last = table("datastart").astype(int) - 1, table("dataend").astype(int)
        counts, rates = np.where(first < 0, 0, last - first), table("samplerate")  # -1: empty
        if last.max() > len(data):
            raise InputError("is truncated: `data` is shorter than its channels")
        used = np.flatnonzero(counts.any(axis=1))
        chosen, leads = request.choose(titles[used].tolist())
        channels = used[chosen]
        fs = rates[channels].max()
        lengths = np.round(counts * fs / np.where(counts, rates, 1)).astype(int)
        edges = np.cumsum([0, *lengths.max(axis=0)])
        signals, units = allocate(int(edges[-1]), len(channels)), []
        offsets, scales = table("scaleoffset"), table("scaleunits", 1)  # of 16-bit exports
        for k, signal, lead in zip(channels, signals.T, leads, strict=True):
            blocks = np.flatnonzero(counts[k])
            for b in blocks:
                span = signal[edges[b] :][: lengths[k, b]]
                stored = data[first[k, b] : last[k, b]]
                span[: len(stored)] = (stored + offsets[k, b]) * scales[k, b]
                stretch(span, len(stored))
            words = ["", *variables.get("unittext", np.array([])).ravel().tolist()]
            unit, *others = {words[int(max(n, 0))].strip() for n in table("unittextmap")[k, blocks]}
            if others:
                raise InputError(f"{lead} changes its unit between blocks; export one block")
            units.append(unit)
    if joins := sorted({*edges.tolist()} - {0, len(signals)}):
        signals[joins] = np.nan
        note = "the first sample after each join is read as missing"
        warn(f"{path}: holds {len(joins) + 1} blocks that are not continuous; {note}")
    fs, source = request.rate(fs), "stated in the file"
    return Recording(signals, fs, leads, units, format="LabChart MAT", rate_source=source)
