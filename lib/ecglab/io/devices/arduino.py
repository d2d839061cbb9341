"""Arduino's serial monitor: "10:15:00.123 -> 512", or the plotter's labels, as in "ecg:512"."""

import re
from collections.abc import Sequence

from ecglab.io.devices.description import Description
from ecglab.io.formats.cells import Dialect

_STAMP = r"\d\d:\d\d:\d\d\.\d+"
_VALUE = r"(?:([^\W\d][\w ]{0,30}): ?)?(-?\d+(?:\.\d+)?)"
_ROW = re.compile(rf"(?:({_STAMP}) -> )?((?:{_VALUE}(?:[,\s]+|$))+)")


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this device's."""
    rows = {k: row for k, line in enumerate(lines[:2000]) if (row := _ROW.fullmatch(line[:200]))}
    marked = {k: row for k, row in rows.items() if ":" in row[0]}
    if len(marked) < 10 or 2 * len(marked) < len(rows):
        return None
    usual = list(marked.values())[len(marked) // 2]
    names = _labels(usual)
    # The sketch may greet first, and the monitor may join it in the middle of a line.
    start = next(k for k, row in marked.items() if _labels(row) == names)
    if len(set(names)) == 1 and len(marked) > 2 * sum(_labels(r) == names for r in marked.values()):
        return None  # each value has a line of its own, which is no table
    dialect = Dialect(",", ".")
    return Description("Arduino serial monitor", start, names, dialect=dialect, rewrite=_plain)


def _labels(row: re.Match[str]) -> list[str]:
    labels = [label.strip() for label, _ in re.findall(_VALUE, row[2])]
    return ["time", *labels] if row[1] else labels


def _plain(text: str) -> str:
    def plain(line: str) -> str:
        row = _ROW.fullmatch(line[:200])
        if not row:
            return re.sub(f"^{_STAMP} -> ", "", line)
        values = [value for _, value in re.findall(_VALUE, row[2])]
        return ",".join([row[1], *values] if row[1] else values)

    return "\n".join(map(plain, text.split("\n")))
