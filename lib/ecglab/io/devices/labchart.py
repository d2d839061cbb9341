"""ADInstruments LabChart text: rows such as "ChannelTitle=", which open every block."""

import re
from collections.abc import Sequence

from ecglab.io.devices.description import Description
from ecglab.io.formats.cells import Dialect
from ecglab.io.formats.headings import stated_rate


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this program's."""
    keys = {k: key for k, line in enumerate(lines[:20]) if (key := re.match(r"(\w+)=(.?)", line))}
    titles = next((key for key in keys.values() if key[1] == "ChannelTitle"), None)
    if not titles or titles[2] not in ("\t", ",", ";") or max(keys) + 1 == len(lines):
        return None
    split, start = Dialect(titles[2]).split, max(keys) + 1
    fields = {key[1]: split(lines[k])[1:] for k, key in keys.items()}
    names = fields["ChannelTitle"]
    while names and not names[-1]:
        names.pop()
    # A channel without a conversion has "*" for its unit, and its values are in that of its range.
    ranges = [text.partition(" ")[2] for text in fields.get("Range", [])] + [""] * len(names)
    converted = fields.get("UnitName", []) + [""] * len(names)
    units = [converted[k].strip("*") or ranges[k] for k in range(len(names))]

    # The channels may follow a time, or a date and a time, and be followed by a comment.
    row = lines[start].partition("#")[0].rstrip(",; \t")
    leading = len(split(row) if titles[2] in row else row.split()) - len(names)
    before: list[str | None] = [None] * (leading - 1) + ["time"] if leading > 0 else []
    interval = " ".join(["Interval=", *fields.get("Interval", [])])
    units = [""] * len(before) + units
    return Description("LabChart text", start, [*before, *names], units, fs=stated_rate(interval))
