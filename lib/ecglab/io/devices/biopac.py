"""BIOPAC AcqKnowledge and Student Lab text: the interval, then a name and a unit per channel."""

import re
from collections.abc import Sequence

from ecglab.io.devices.description import Description
from ecglab.io.formats.headings import stated_rate


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this device's."""
    for k in range(1, min(len(lines), 12)):
        count = re.fullmatch(r"(\d{1,3}) channels?[,;\s]*", lines[k])
        if count and "/sample" in lines[k - 1]:
            break
    else:
        return None
    start = k + 1 + 2 * int(count[1])
    if start + 2 >= len(lines):
        return None
    fields = [line.strip(',;\t "') for line in lines[k + 1 : start]]
    names: list[str | None] = [*fields[::2]]
    units = fields[1::2]
    if re.search(r"CH\d", lines[start]):
        # Times, often in minutes, have too few digits to add anything to the interval.
        if not re.match(r'[\s"]*CH\d', lines[start]):
            names, units = [None, *names], ["", *units]
        start += 1
        if re.fullmatch(r"[,;\s]*(?:[1-9]\d*(?: samples)?(?:[,;\s]+|$))+", lines[start][:2000]):
            start += 1  # the number of samples in each channel
    return Description("BIOPAC text", start, names, units, fs=stated_rate(lines[k - 1]))
