"""PhysioZoo text: a YAML header between two "---", which lists the channels."""

import re
from collections.abc import Sequence

from ecglab.io.devices.description import Description
from ecglab.io.formats.headings import title_rate


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this program's."""
    end = next((k for k, line in enumerate(lines[:600]) if k and line.strip() == "---"), 0)
    parts = re.split(r"(?mi)^\s*Channels:", "\n".join(lines[:end]), maxsplit=1)
    if len(parts) < 2:
        return None
    channels = [
        {key.lower(): value.strip("'\" \t") for key, value in re.findall(r"(\w+):(.*)", entry)}
        for entry in re.split(r"(?m)^\s*- ", parts[1])[1:]
    ]
    if not channels:
        return None
    kinds = [channel.get("type", "").lower() for channel in channels]
    names = [channel.get("name", "") for channel in channels]
    return Description(
        "PhysioZoo text",
        next((k for k in range(end + 1, len(lines)) if lines[k].strip()), end),
        ["time" if kind == "time" else name for kind, name in zip(kinds, names, strict=True)],
        [channel.get("unit", "") for channel in channels],
        ["ECG" if kind == "electrography" else kind for kind in kinds],
        title_rate(lines[:end]),
    )
