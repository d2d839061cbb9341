"""BioSPPy's Simple Text Format: comments such as "# Labels:= ECG", then the samples."""

import re
from collections.abc import Sequence
from itertools import takewhile

from ecglab.io.devices.description import Description
from ecglab.io.formats.headings import title_rate


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this program's."""
    header = list(takewhile(lambda line: line.startswith("#"), lines))
    fields = dict(re.findall(r"# *(Labels|Units):= *(.*\S)", "\n".join(header)))
    if "Labels" not in fields or len(header) == len(lines):
        return None
    width = len(lines[len(header)].split())
    names, units = (fields.get(key, "").split("\t") for key in ("Labels", "Units"))
    names = names if len(names) == width else fields["Labels"].split()
    if len(names) != width:
        return None
    units = units * width if len(units) == 1 else units
    return Description("BioSPPy text", len(header), names, units, fs=title_rate(header))
