"""BIOPAC AcqKnowledge files, through `bioread`."""

from pathlib import Path

import bioread
import numpy as np

from ecglab._warnings import warn
from ecglab.errors import InputError
from ecglab.io.recording import Recording
from ecglab.io.request import Request, allocate, check_size, parsing, stretch


def read(path: Path, request: Request) -> Recording:
    """Read the channels in physical units, at the highest rate among those asked for."""
    with parsing("an AcqKnowledge file"), path.open("rb") as file:
        header = bioread.read_headers(file)
        if header is None:
            raise ValueError("its header cannot be read")
        columns, leads = request.choose([channel.name for channel in header.channels])
        check_size(sum(header.channels[k].point_count for k in columns))
        stored = sum(channel.data_length for channel in header.channels)
        if not header.is_compressed and stored > path.stat().st_size:
            raise InputError("is truncated: it is shorter than its channels")
        content = bioread.read(file, sorted(set(columns)))
        chosen = [content.channels[k] for k in columns]
        fastest = max(chosen, key=lambda channel: channel.samples_per_second)
        signals = allocate(fastest.point_count, len(chosen))
        for channel, out in zip(chosen, signals.T, strict=True):
            # A channel may also end early.
            slower = fastest.samples_per_second / channel.samples_per_second
            span = out[: round(channel.point_count * slower)]
            values = channel.data[: len(span)]
            span[: len(values)] = values
            stretch(span, len(values))
            # A slow channel ends early only because its next sample was not yet due.
            if slower > 1 and len(span) and len(out) - len(span) <= slower:
                out[len(span) :] = span[-1]
        appended = [marker for marker in content.event_markers or () if marker.type_code == "apnd"]
        starts = {marker.sample_index // fastest.frequency_divider for marker in appended}
    if joins := sorted(start for start in starts if 0 < start < len(signals)):
        signals[joins] = np.nan
        note = "the first sample after each join is read as missing"
        warn(f"{path}: holds {len(joins) + 1} segments; {note}")
    fs = request.rate(fastest.samples_per_second)
    return Recording(signals, fs, leads, [channel.units for channel in chosen])
