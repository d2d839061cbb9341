"""How a table of text is laid out: its delimiter, decimal mark, headings and first row of data."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from ecglab.errors import InputError
from ecglab.io.formats.variables import RATE
from ecglab.io.leads import UNIT, split_unit

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "?", "."}
_ELAPSED = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d*)?)(?: [\d/]+)?")
_DATED = re.compile(r"\d\d?[./]\d\d?[./]\d{4},? ")
_STATED_RATE = re.compile(
    rf"(?:^|[#%,;(]|\s(?=fs|sampl))[\s\"']*(?:{RATE})(?:[ _]*[(\[]?hz[)\]]?)?[\s\"':=,;]+"
    r"(\d+(?:[.,]\d+)?)\s*(khz)?(?!\d|[.,]\d|\s*bpm)",
    re.IGNORECASE,
)


@dataclass
class Layout:
    """The layout of a table. `delimiter` is None for columns set apart by spaces."""

    delimiter: str | None
    decimal: str = "."
    start: int = 0
    width: int = 1
    trailing: bool = False
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    fs: float | None = None
    simulated: bool = False

    def split(self, line: str) -> list[str]:
        """Return the cells of a line, without quotes or padding."""
        if self.delimiter is None:
            cells = re.findall(r"""'[^']*'|"[^"]*"|\[[^][]*\]|\S+""", line)
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = line.split(self.delimiter)
        else:
            cells = line.split(self.delimiter)
        return [_unquote(cell.strip()) for cell in cells]

    def number(self, cell: str) -> float | None:
        """Return a cell's value: NaN if it is missing, seconds for a time, None for other text."""
        text = cell.replace("−", "-")
        if self.decimal == ",":
            text = (text.replace(".", "") if "," in text else text).replace(",", ".")
        try:
            return None if "_" in text else float(text)
        except ValueError:
            return math.nan if cell.lower() in MISSING else seconds(cell)


def _unquote(cell: str) -> str:
    if len(cell) > 1 and cell[0] + cell[-1] in ("''", '""', "“”", "‘’"):
        return cell[1:-1].strip()
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def seconds(cell: str) -> float | None:
    """Return a clock time or an ISO date and time in seconds, or None for other text.

    Examples
    --------
    >>> seconds("1:02.5"), seconds("1970-01-01T00:00:03Z"), seconds("II")
    (62.5, 3.0, None)
    """
    if ":" not in cell or len(cell) > 40:
        return None
    cell = _DATED.sub("", cell.strip("[]"))
    if match := _ELAPSED.fullmatch(cell):
        days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
        return ((days * 24 + hours) * 60 + minutes) * 60 + float(match[4].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def is_comment(line: str) -> bool:
    """Whether a line is a remark; "#N/A" is a spreadsheet's missing value."""
    return line.lstrip().startswith(("#", "%", "//")) and not line.lstrip().startswith("#N/A")


def detect(lines: Sequence[str]) -> Layout:
    """Work out the layout from the first lines of a file."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0].strip(" "), re.IGNORECASE)
    body = [line for line in lines if re.search(r"\d", line[:200]) and not is_comment(line)]
    if not body:
        raise InputError("holds no numbers")
    # Titles and headings come first and totals last, so the rows between are the surest data.
    sample = [line[:20_000] for line in body[len(body) // 2 :][:200]]
    layout = Layout(declared[1].strip(" ") or None if declared else _delimiter(sample, lines))
    cells = [cell for line in sample for cell in layout.split(line)]
    if any(re.fullmatch(r"[-−+]?[\d.]*,\d+(?:[eE][-+]?\d+)?", cell) for cell in cells):
        layout.decimal = "." if any(re.search(r",\d{3}\.\d", cell) for cell in cells) else ","
    elif layout.delimiter != "," and not any("." in cell for cell in cells):
        layout.decimal = ","
    shapes = [_shape(layout, line) for line in sample]
    layout.width, numeric = max(shapes, key=lambda shape: (bool(shape[1]), shapes.count(shape)))
    layout.trailing = not any(layout.split(line)[-1] for line in sample)
    layout.start = _first_row(layout, lines, numeric)

    above = lines[: layout.start]
    layout.simulated = any("SIMULATED" in line for line in above)
    if stated := next(filter(None, (_STATED_RATE.search(line[:500]) for line in above)), None):
        layout.fs = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    _headings(layout, [line for line in above[bool(declared) :] if line.strip(' \t,;"')])
    return layout


def _delimiter(sample: Sequence[str], lines: Sequence[str]) -> str | None:
    bare = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    for mark in ";\t|":
        if sum(mark in line for line in bare) * 2 > len(bare):
            # Tabs that pad columns, or follow commas, are only white space.
            padded = mark == "\t" and any(
                re.search(r"\d +[-\d]", line) and ":" not in line for line in bare
            )
            if not padded and not (mark == "\t" and all(",\t" in line for line in bare)):
                return mark
    spaced = sum(bool(re.search(r"[^\s,]\s+[^\s,]", line)) for line in bare) * 2 > len(bare)
    if spaced and not any(re.search(r"\D,|,\D|\.\d+,|,\d+[.:]|,\d+,", line) for line in bare):
        return None
    if any("," in line for line in bare) and _one_column(bare, lines):
        return ";"
    return ","


def _one_column(sample: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether rows such as "0,25" are one number with a decimal comma, and not two integers."""
    pairs = [re.fullmatch(r"\s*([-−]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*", line) for line in sample]
    rows = [(pair[1], pair[2] or "") for pair in pairs if pair]
    if len(rows) < 0.9 * len(pairs):
        return False
    if any(whole in ("-0", "−0") or re.match(r"0\d|.*[eE]", part) for whole, part in rows):
        return True
    headings = [
        line for line in lines[:20] if re.search(r"[^\W\d_]{1}", line) and not is_comment(line)
    ]
    wholes = [whole for whole, _ in rows]
    counting = len(set(wholes)) == len(wholes) > 1
    if counting or (headings and "," in headings[-1]):
        return False
    # Two leads would be of a size; the whole part of a voltage is much the shorter.
    return bool(headings) or (
        max(len(w.lstrip("-−")) for w in wholes) == 1 and max(len(p) for _, p in rows) > 2
    )


def _shape(layout: Layout, line: str) -> tuple[int, tuple[int, ...]]:
    """Return the number of cells in a line, and the positions of those that are not text."""
    cells = layout.split(line)
    return len(cells), tuple(k for k, cell in enumerate(cells) if layout.number(cell) is not None)


def _first_row(layout: Layout, lines: Sequence[str], numeric: Sequence[int]) -> int:
    """Return the index of the first line of data."""
    start = None
    for k, line in enumerate(lines):
        if not line.strip() or is_comment(line):
            continue
        cells = layout.split(line[:20_000])
        values = [layout.number(cells[j]) for j in numeric if j < len(cells)]
        numbers = sum(
            value is not None and (value == value or "n" in line.lower()) for value in values
        )
        if None in values or not values or (not numbers and any(cells)):
            start = None
        elif not numbers:
            start = k if start is None else start  # missing samples, unless a heading follows
        elif (
            len(cells) >= layout.width
            or k > len(lines) - 3
            or not _text_follows(layout, lines[k + 1 : k + 30])
        ):
            return k if start is None else start
    raise InputError("holds no column of numbers")


def _text_follows(layout: Layout, lines: Sequence[str]) -> bool:
    """Whether a heading is still to come, so that a stray number above it is part of a title."""
    rows = (layout.split(line[:20_000]) for line in lines)
    return any(any(row) and all(layout.number(c) is None for c in row if c) for row in rows)


def _headings(layout: Layout, above: Sequence[str]) -> None:
    """Take names and units from the last lines above the data that are as wide as it."""
    rows: list[list[str]] = []
    for line in above[::-1]:
        if not re.search(r"[^-=_+|:,;\s]", line):
            continue  # a rule under the headings
        cells = _heading_cells(layout, line)
        if (
            cells is not None
            and not _STATED_RATE.search(line[:500])
            and line.strip("#% ") != "SIMULATED"
        ):
            rows.append(cells)
        elif rows or not (is_comment(line) or _STATED_RATE.search(line[:500])):
            break
    labels, units = rows[0] if rows else [""] * layout.width, [""] * layout.width
    if len(rows) > 1 and _are_units(rows[0]):
        labels, units = rows[1], [unit.strip("()[]") for unit in rows[0]]
    pairs = [split_unit(label[:200]) for label in labels]
    layout.names = [name for name, _ in pairs]
    layout.units = [unit or own for unit, (_, own) in zip(units, pairs, strict=True)]
    if interval := re.fullmatch(r"(\d*\.\d*[1-9]\d*) sec", layout.units[0]):  # as rdsamp writes it
        layout.fs = float(f"{1 / float(interval[1]):.5g}")


def _heading_cells(layout: Layout, line: str) -> list[str] | None:
    """Return a line's cells if there is one for each column."""
    options = [line]
    if is_comment(line):  # NumPy writes its heading as a comment, but "#" may head a column
        options.insert(0, line.lstrip("#%/ "))
    for text in options:
        attempts = [layout.split(text)]
        if layout.delimiter is None:
            attempts.append([_unquote(cell) for cell in re.split(r"\s{2,}|\t", text.strip())])
            attempts.append(re.findall(r"\S+(?: (?:#|\([^()]*\)|\[[^][]*\]))?", text))
        elif layout.delimiter == "\t":
            attempts.append([cell for cell in attempts[0] if cell])
        for cells in attempts:
            if len(cells) >= layout.width and not any(cells[layout.width :]):
                return cells[: layout.width]
        for cells in attempts:  # no heading over the index, or over a trailing delimiter
            if len(cells) == layout.width - 1 > 0 and not is_comment(line):
                return [*cells, ""] if layout.trailing else ["", *cells]
    return None


def _are_units(cells: Sequence[str]) -> bool:
    words = [cell.strip("()[]") for cell in cells if cell]
    known = sum(
        bool(UNIT.fullmatch(word) or re.match(r"h*:?mm:ss|[\d.]+ sec", word)) for word in words
    )
    # "V" alone is as likely a lead as a unit.
    return (known * 2 >= len(words) and (known > words.count("V") or len(words) == known)) or all(
        cell[:1] in "([" for cell in cells
    )
