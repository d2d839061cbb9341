"""OpenBCI GUI text: "%" comments, then a counter, the EXG channels and auxiliary columns.

Its times are those of arrival at the computer, so only the counter tells of lost samples.
"""

import re
from collections.abc import Sequence

from ecglab.io.devices.description import Description
from ecglab.io.formats.headings import title_rate

_ACCELEROMETERS = 3


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this device's."""
    if not re.match(r'"?%OpenBCI', lines[0]):
        return None
    start = next((k for k, line in enumerate(lines) if re.match(r'[\s"]*\w', line)), None)
    if start is None:
        return None
    header, first, rewrite = lines[:start], lines[start], None
    if re.match(r'[\s"]*\d', first):  # before version 5, the columns had no headings
        if re.search(r", -?\d+,\d+, ", first):
            first, rewrite = _decimal_points(first), _decimal_points
        names = _unheaded(first, header)
    else:
        names, start = [cell.strip(' "') for cell in re.split("[,;\t]", first)], start + 1
    return Description(
        "OpenBCI text",
        start,
        [None if re.match("Timestamp|Not Used|Other|$", name) else name for name in names],
        sensors=["" if re.match("E[XE]G", name) else "auxiliary" for name in names],
        fs=title_rate(header),
        rewrite=rewrite,
    )


def _unheaded(row: str, header: Sequence[str]) -> list[str]:
    columns = len(re.sub(r"[^,]*:.*", "", row).strip(", ").split(",")) - 1
    stated = re.search(r"Number of channels = (\d{1,2})", "\n".join(header))
    channels = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n <= columns), columns)
    names = [f"EXG Channel {k}" for k in range(channels)]
    names += [f"Accel Channel {k}" for k in range(_ACCELEROMETERS)]
    return ["Sample Index", *names[:columns]]


def _decimal_points(text: str) -> str:
    """Some locales wrote decimal commas, which differ from delimiters by the lack of a space."""
    return re.sub(r"(?<=\d),(?=\d)", ".", text)
