"""How a table of text is laid out, worked out from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from ecglab.errors import InputError
from ecglab.io.devices import Description, describe
from ecglab.io.formats.cells import Dialect, is_comment, is_lead_off
from ecglab.io.formats.headings import headings, is_title, stated_rate, title_rate

_LOOKAHEAD = 30
_MAX_TITLES = 1000


@dataclass(frozen=True)
class Layout:
    """A table's form.

    Attributes
    ----------
    start : int
        The index of its first line of data.
    names, units : list of str
        One per column, empty where there is none.
    trailing : bool
        Whether its rows end in a delimiter.
    edges : list of int
        For aligned columns, the character position that lies in each one; otherwise empty.
    fs, vague_fs : float or None
        The sampling rate that the header states, and what it calls only a rate or a frequency.
    header : list of str
        The lines above the data.
    spare : int
        How many more columns have a heading, though most rows leave them out. They are not read.
    device : Description or None
        What the device that wrote the table says of it.
    """

    dialect: Dialect
    start: int
    names: list[str]
    units: list[str]
    trailing: bool
    edges: list[int]
    fs: float | None
    simulated: bool
    vague_fs: float | None = None
    header: list[str] = field(default_factory=list)
    spare: int = 0
    device: Description | None = None

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names)

    def split(self, line: str) -> list[str]:
        """Return the cells of a row. In aligned columns, position tells which one is empty."""
        cells = self.dialect.split(line)
        if self.edges and len(cells) < self.width:
            words = list(re.finditer(r"\S+", line))
            placed = [
                next((w[0] for w in words if w.start() <= k < w.end()), "") for k in self.edges
            ]
            return placed if list(filter(None, placed)) == cells else cells
        return cells

    def fits(self, cells: Sequence[str]) -> bool:
        """Whether a row has a cell for each column, and after them at most a remark."""
        extra = next(filter(None, cells[self.width + self.spare :]), None)
        is_remark = extra is None or self.dialect.number(extra) is None
        lacks_trailing = self.trailing and any(cells[-1:])
        return len(cells) >= self.width - lacks_trailing and is_remark

    def is_repeated(self, lines: Sequence[str], row: str) -> bool:
        """Whether `lines`, which come between the data and `row`, are the header once more."""
        if self.device:
            again = describe([*lines, *[row] * 3])
            if again is None or again.rewrite:
                return False
            if (again.names, again.units, again.fs) != (
                self.device.names,
                self.device.units,
                self.fs,
            ):
                raise InputError(
                    "changes its channels or its rate between blocks; export one block"
                )
            return True
        headings = [line.strip() for line in self.header if re.search(r"[^\W\d]", line)]
        same_rate = title_rate(lines) in (None, self.fs)
        named = [
            line for line in headings[-2:] if any(name and name in line for name in self.names)
        ]
        return (
            bool(headings) and same_rate and {*(named or headings[-1:])} <= {*map(str.strip, lines)}
        )


def detect(lines: Sequence[str]) -> Layout:
    """Work out the layout from the first lines of a file."""
    if device := describe(lines):
        return _described(device, lines)
    declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', lines[0].strip(" "), re.IGNORECASE)
    sample = _sample(lines)
    delimiter = declared[1].strip(" ") or None if declared else _delimiter(sample, lines)
    dialect = _dialect(delimiter, sample)
    width, numeric = _shape(dialect, sample)
    start = _first_row(lines, dialect, width, numeric)
    above = [line for line in lines[bool(declared) : start] if not is_lead_off(line)]
    trailing = _is_trailing(dialect, lines[start:], sample)
    names, units = headings(above, dialect, width, trailing)

    fs = title_rate(above)
    if interval := re.fullmatch(r"(\d*\.\d*[1-9]\d*) sec", units[0]):  # as rdsamp writes it
        fs = float(f"{1 / float(interval[1]):.5g}")
    edges = [] if delimiter or not 1 < width < 100 else _edges(sample, width)
    return Layout(
        dialect,
        start,
        names[:width],
        units[:width],
        trailing,
        edges,
        fs,
        simulated=any("SIMULATED" in line for line in above),
        vague_fs=next(filter(None, map(stated_rate, above)), None),
        header=above,
        spare=len(names) - width,
    )


def _described(device: Description, lines: Sequence[str]) -> Layout:
    """Complete a device's description from its rows."""
    above, rows = list(lines[: device.start]), lines[device.start :]
    if device.rewrite:
        rows = device.rewrite("\n".join(rows)).split("\n")
    sample = _sample(rows)
    heading = ",".join("x" for _ in device.names)  # which tells whether "0,25" is one cell or two
    dialect = device.dialect or _dialect(_delimiter(sample, [heading]), sample)
    width = _shape(dialect, sample)[0]
    if width < len(device.names):
        raise InputError(f"its header lists {len(device.names)} columns, but its rows have {width}")
    names, units = (
        [text or "" for text in [*given, *[""] * width][:width]]
        for given in (device.names, device.units)
    )
    trailing, simulated = _is_trailing(dialect, rows, sample), "SIMULATED" in "".join(above)
    return Layout(
        dialect, device.start, names, units, trailing, [], device.fs, simulated, device=device
    )


def _sample(lines: Sequence[str]) -> list[str]:
    """Return some rows of data. Titles and headings come first, so later rows are the surest."""
    numbered = (line for line in lines if re.search(r"\d", line[:200]) and not is_comment(line))
    body = list(islice(numbered, 1000))
    if not body:
        raise InputError("holds no numbers")
    return body[len(body) // 2 :][:200]


def _dialect(delimiter: str | None, sample: Sequence[str]) -> Dialect:
    cells = [cell for line in sample for cell in Dialect(delimiter).split(line)[:600]]
    return Dialect(delimiter, _decimal(cells))


def _shape(dialect: Dialect, sample: Sequence[str]) -> tuple[int, tuple[int, ...]]:
    """Return the usual number of cells in a row, and which of them are numbers."""
    shapes = Counter((len(row), _numeric(dialect, row)) for row in map(dialect.split, sample))
    return max(shapes, key=lambda shape: (bool(shape[1]), shapes[shape], shape[0]))


def _is_trailing(dialect: Dialect, rows: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether the rows end in a delimiter."""
    spread = [line for line in rows[:: len(rows) // 300 + 1] if line.strip()]
    return bool(dialect.delimiter) and not any(dialect.split(row)[-1] for row in [*spread, *sample])


def _delimiter(sample: Sequence[str], lines: Sequence[str]) -> str | None:
    bare = [re.sub(r'"[^"]*"', "0", line[:20_000]) for line in sample]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare)

    for mark in ";|":
        if usual(f"[{mark}]"):
            return mark
    # A tab that pads a column, or follows a comma, is only white space.
    if usual("\t") and not usual(",\t"):
        counts = {line.count("\t") for line in bare}
        padded = usual(r"^[^:]*\d +[-\d][^:]*$") or (len(counts) > 1 and usual("\t\t"))
        return None if padded else "\t"
    if usual(r"[^\s,]\s+[^\s,]") and not usual(r"\D,|,\D|\.\d+,|,\d+[.:,]"):
        return None
    if not any(re.search("[,.]", line) for line in bare):  # a flat start may hide decimal commas
        bare = [row for row in lines if "," in row and re.fullmatch(r"[-−\d,\s]+", row)][-200:]
    return ";" if any("," in line for line in bare) and _one_column(bare, lines) else ","


def _one_column(sample: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether rows such as "0,25" are one number with a decimal comma, and not two integers."""
    pairs = [re.fullmatch(r"\s*([-−]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*", row) for row in sample]
    rows = [(pair[1], pair[2] or "") for pair in pairs if pair]
    if len(rows) < 0.9 * len(pairs):
        return False
    if any(whole in ("-0", "−0") or re.match(r"0\d|.*[eE]", part) for whole, part in rows):
        return True
    words = [row for row in lines[:20] if re.search(r"[^\W\d_]", row) and not is_comment(row)]
    wholes = [whole for whole, _ in rows]
    if len(set(wholes)) == len(wholes) > 1 or (words and "," in words[-1]):
        return False
    if words and not is_title([words[-1]]):
        return True
    # Two leads would be of one size, while the whole part of a voltage is a single digit.
    return all(len(whole.lstrip("-−")) == 1 for whole in wholes) and any(
        len(p) > 1 for _, p in rows
    )


def _decimal(cells: Sequence[str]) -> str:
    """Return the decimal mark. One before three digits counts less: it may group thousands."""
    for number in (r"(?:0|[\d., ]*\d(?!.\d{3}$))([.,])\d+(?:[eE][-+]?\d+)?", r"\d+([.,])\d+"):
        found = (re.fullmatch(f"[-−+]?{number}", cell[:40]) for cell in cells)
        if marks := {match[1] for match in found if match}:
            return marks.pop() if len(marks) == 1 else ""
    return ""


def _numeric(dialect: Dialect, cells: Sequence[str]) -> tuple[int, ...]:
    """Return the positions of the cells that are not text."""
    return tuple(k for k, cell in enumerate(cells[:600]) if dialect.number(cell) is not None)


def _first_row(lines: Sequence[str], dialect: Dialect, width: int, numeric: Sequence[int]) -> int:
    """Return the index of the first line of data."""
    empty_from, titled, titles = None, False, 0
    for k, line in enumerate(lines):
        if not line.strip() or is_comment(line):
            continue
        cells = dialect.split(line)
        if is_lead_off(line):
            empty_from = k if empty_from is None else empty_from
            continue
        if not any(cells):
            # Empty rows are missing samples under a heading, and spacing under a title.
            empty_from = k if empty_from is None and not titled else empty_from
            continue
        after = [dialect.split(row[:20_000]) for row in lines[k + 1 : k + _LOOKAHEAD]]
        if _is_data(cells, after, dialect, width, numeric):
            return k if empty_from is None else empty_from
        empty_from, titled, titles = None, is_title(cells), titles + 1
        if titles > _MAX_TITLES:
            break
    raise InputError("holds no column of numbers")


def _is_data(
    cells: list[str], after: list[list[str]], dialect: Dialect, width: int, numeric: Sequence[int]
) -> bool:
    """Whether a row is data, if perhaps damaged, given the rows after it."""
    filled = [cells[k] for k in numeric if k < len(cells) and cells[k]]
    numbers = [cell for cell in filled if dialect.number(cell) is not None]
    ruled = "---" in cells[0] or (width > 1 and not "".join(cells).strip("-"))
    if not filled or ruled or stated_rate(",".join(cells)) or stated_rate(" ".join(cells)):
        return False
    if not numbers:  # a heading, unless it starts like a decimal or a spreadsheet's error
        return bool(re.match(r"#[A-Z]+[/!?]|[-+]?\d*[.,]\d+\S*$", filled[0])) and width == 1
    if width > 1 and _numbers_columns(cells, numbers, after, dialect):
        return False
    if len(cells) >= width and len(numbers) == len(numeric):
        return True
    # What is left is a row with holes or text, or a title that holds a number.
    words = (row for row in after if any(row) and not is_comment(row[0]))
    headed = any(all(dialect.number(cell) is None for cell in row if cell) for row in words)
    labelled = 0 in numeric and dialect.number(cells[0]) is None and len(filled) < width
    return not headed and not labelled and 2 * len(numbers) >= len(filled)


def _numbers_columns(
    cells: list[str], numbers: list[str], after: list[list[str]], dialect: Dialect
) -> bool:
    """Whether a row heads the columns by number, as "time,1,2" does, or pandas' ",0,1" or "0,1"."""
    first = int(numbers[0] == "1")
    if numbers != [str(first + k) for k in range(len(numbers))]:
        return False
    if dialect.number(cells[0]) is None:
        return True
    rows = [row for row in after if len(row) == len(cells)]
    starts = [dialect.number(row[0]) or 0 for row in rows]
    if starts == sorted(starts):
        return not cells[0]
    fractional = all(re.search("[.,]|^$", cell) for row in rows for cell in row)
    return fractional and len(rows) > 8 and len(numbers) == len(cells)


def _edges(sample: Sequence[str], width: int) -> list[int]:
    """Return where the cells of aligned columns all end, or all start."""
    spans = [[word.span() for word in re.finditer(r"\S+", line)] for line in sample]
    full = [row for row in spans if len(row) == width]
    if not any("  " in line for line in sample) or len(full) < 2:
        return []
    edges = []
    for column in zip(*full, strict=True):
        first, last = max(start for start, _ in column), min(end for _, end in column) - 1
        if first > last:
            return []
        edges.append(last if len({end for _, end in column}) == 1 else first)
    return edges
