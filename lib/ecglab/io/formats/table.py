"""The rows under a table's header: collecting the wanted columns, and naming a line at fault.

A block of regular rows goes to a fast parser whole. Any other goes cell by cell.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ecglab._warnings import quiet, warn
from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.cells import is_comment, is_lead_off, unbroken
from ecglab.io.formats.clock import _GARBLED
from ecglab.io.formats.columns import sensors, survey
from ecglab.io.formats.layout import Layout
from ecglab.io.formats.timeline import _believed, find_rate, with_gaps
from ecglab.io.recording import Recording
from ecglab.io.request import Request, check_size
from ecglab.words import counted

LONG = 1 << 25  # bytes, from which the compiled scanner saves more time than it takes to load
_MAX_TEXT = 1000  # lines between two rows, or in a footer
# The start of a number or a date, or an end that was never written.
_TORN = re.compile(r"[-+\d.,:eE]*(?:[-+:eE]|\0+)|\d{4}-[-\d: T]*")
_LONG_FOOTER = 10  # lines, which may as well be another table
_MAX_GARBLED = 0.02  # of the rows; a link as bad as that also drops digits, which cannot be seen


class Table:
    """Collects the wanted columns, given the first lines of data and the size in bytes.

    `source` names the signal, if there is only one and its rows say what it is.
    """

    def __init__(
        self, layout: Layout, lines: Sequence[str], request: Request, size: int, source: str = ""
    ) -> None:
        self.layout, self.long = layout, size >= LONG
        self.clocks, signals = survey(layout, lines)
        self.sensors = dict(zip(signals, sensors(layout, self.clocks, signals), strict=True))
        names = [source] if source and len(signals) == 1 else [layout.names[k] for k in signals]
        chosen, self.leads = request.choose(names, list(self.sensors.values()))
        self.signals = [signals[k] for k in chosen]
        self.columns = [*self.clocks, *self.signals]
        self.samples = bytearray()  # grows in place, where joining arrays would need a copy
        self.length = self.filled = 0  # rows so far, and those up to the last that is not empty
        self.first_empty: tuple[int, int] | None = None  # its row and line
        self.lead_off: list[int] = []  # lines
        self.cut: list[int] = []  # lines: a first or last row of which only a part was written
        self.joins: dict[int, int] = {}  # the first row of each later block, and its line
        # The lines since the last row, and what is wrong with the first unless they prove to be
        # a repeated header or a footer.
        self.text: list[str] = []
        self.fault: str | None = None
        self.torn = 0  # that line's number, if it is all that is wrong and may be a part of a row
        self.garbled, self.first_garbled = 0, ""  # lines between rows, and the first one's fault
        self.digits = np.quantile([1, *map(_digits, lines[:200])], 0.9)  # in a long row
        written = [bool(line.strip()) for line in lines[:200]]
        double_spaced = len(written) > 5 and all(written[:-2:2]) and not any(written[1::2])
        self.blank_is_missing = layout.width == 1 and not double_spaced

    def add(self, block: str, first: int) -> int:
        """Take a block of lines, the first of which is line `first`. Return how many it has."""
        values = None if self.text else self._parse_regular(block)
        if values is None:
            self._parse_cells(block, first)
            return block.count("\n")
        self._store(values, range(first, first + len(values)))
        self.filled = self.length
        return len(values)

    def _store(self, values: Floats, lines: Sequence[int] | np.ndarray) -> None:
        for k, clock in enumerate(self.clocks.values()):
            clock.push(values[:, k], lambda row: f"line {lines[row]}", self.length in self.joins)
        self.length += len(values)
        check_size(self.length * len(self.signals))
        self.samples += np.ascontiguousarray(values[:, len(self.clocks) :]).data

    def _parse_regular(self, block: str) -> Floats | None:
        """Parse a block in which every line is a whole row of numbers, or return None."""
        mark, decimal = self.layout.dialect.delimiter, self.layout.dialect.decimal
        if self.long and len(set(self.columns)) == len(self.columns):
            from ecglab.io.formats.scanner import scan

            values = scan(block, mark or " ", decimal or ".", self.layout.width, self.columns)
            if values is not None:
                return values
        if any(sign in block for sign in "#%=") or (decimal == "," and "." in block):
            return None
        if decimal == "," != mark:
            block = block.replace(",", ".")
        lines = (block.replace('"', "") if '"' in block else block).split("\n")[:-1]
        if not lines or not all(lines) or not _has_width(block, mark, self.layout.width):
            return None
        values = self._load(lines)
        if values is None and mark and mark * (self.layout.width - 1) not in lines:
            text = "\n".join(["", *lines, ""])
            for pair in (mark + mark, mark + mark, mark + "\n", "\n" + mark):
                text = text.replace(pair, "nan".join(pair))
            values = self._load(text.split("\n")[1:-1])
        return values

    def _load(self, lines: list[str]) -> Floats | None:
        """Run NumPy's parser."""
        mark, number = self.layout.dialect.delimiter, self.layout.dialect.number

        def seconds(cell: str) -> float:
            return float(number(cell.strip("' ")))  # type: ignore[arg-type]  # text must fail

        converters: Any = {k: seconds for k, clock in self.clocks.items() if clock.dial}
        with suppress(ValueError), quiet():
            rows = np.loadtxt(lines, float, None, mark, converters, usecols=self.columns, ndmin=2)
            if len(rows) == len(lines):
                return rows
        return None

    def _parse_cells(self, block: str, first: int) -> None:
        """Parse any block."""
        rows: list[list[float]] = []
        numbers: list[int] = []

        def store() -> None:
            if rows:
                self._store(np.array(rows, np.float64), np.array(numbers))
            rows.clear()
            numbers.clear()

        for number, line in enumerate(unbroken(block.split("\n")[:-1]), first):
            row = self._row(line, number, self.length + len(rows))
            if row is None:
                continue
            if self.text and self.layout.is_repeated(self.text, line):
                store()
                self.joins[self.length] = number
            elif self.torn and not self.length + len(rows):
                self.cut.append(self.torn)
            elif self.fault:
                lost = self._garbled_rows(self.length + len(rows), line)
                rows += lost
                numbers += [number - 1] * len(lost)
                self.filled += len(lost)
            self.text, self.fault, self.torn = [], None, 0
            rows.append(row)
            numbers.append(number)
        store()

    def _row(self, line: str, number: int, position: int) -> list[float] | None:
        """Return the wanted values of line `number`, or None if it is no row."""
        layout, missing = self.layout, [np.nan] * len(self.columns)
        if is_comment(line):
            self.text += [line] if len(self.text) < _MAX_TEXT else []
            return None
        if is_lead_off(line):
            self.lead_off.append(number)
            if self.clocks:  # which tell how many samples that was
                return None
            self.filled = position + 1
            return missing
        cells = layout.split(line)
        # In a single column, pandas writes a missing sample as a pair of quotes.
        if not any(cells) and not (layout.width == 1 and '"' in line):
            if self.fault:
                self.text.append(line)
            if self.fault or self.clocks or not (self.blank_is_missing or line.strip(" ")):
                return None
            self.first_empty = self.first_empty or (position, number)
            return missing

        row: list[Any] = [
            layout.dialect.number(cells[k]) if k < len(cells) else np.nan for k in self.columns
        ]
        if not layout.fits(cells):
            fault = f"{layout.width} cells expected, {len(cells)} found"
        elif None in row or cells[0].endswith("="):
            cell = cells[self.columns[row.index(None)] if None in row else 0]
            fault = f"{cell[:40]!r} is not a number"
        else:
            if "!" in line and any(cells[k : k + 1] == ["!"] for k in self.signals):
                self.lead_off.append(number)
            self.filled = position + 1
            return row
        short = len(cells) < layout.width or _TORN.fullmatch(cells[-1])
        self.torn = number if short and not self.fault else 0
        self.fault = self.fault or f"line {number}: {fault}"
        self.text.append(line)
        if len(self.text) > _MAX_TEXT:
            raise InputError(self.fault)
        return None

    def _garbled_rows(self, position: int, after: str) -> list[list[float]]:
        """Return missing samples for the faulty lines before the row `after`, or refuse them."""
        layout, lines = self.layout, [line for line in self.text if not is_comment(line)]
        words = [re.match(r"[^\W\d]", cell) for cell in layout.split(lines[0])]
        is_heading = len(words) == layout.width > 1 and all(words)
        if not position or is_heading or len(lines) > _LONG_FOOTER:
            raise InputError(self.fault)
        self.garbled += len(lines)
        self.first_garbled = self.first_garbled or str(self.fault)
        # Rows may be merged or split, so digits count them. A clock makes up a count that is low.
        rows = sum(map(_digits, lines)) / max(self.digits, _digits(after), 1)
        count = int(rows + 0.25) if self.clocks else max(round(rows), 1)
        return [[_GARBLED] * len(self.clocks) + [np.nan] * len(self.signals)] * count

    def _is_footer(self) -> bool:
        """Whether the lines after the last row start with words or a rule, not a damaged row."""
        line = next(line for line in self.text if not is_comment(line))
        cells = self.layout.split(line)
        if len(cells) == self.layout.width and self.layout.dialect.number(cells[0]) is not None:
            return False
        return bool(re.search(r"^[^#]*[^\W\d_]{2}|^\W{3,}$", line))

    def recording(self, path: Path, request: Request) -> Recording:
        """Return what has been collected, without the empty rows at the end."""
        if self.fault and not self._is_footer():
            if not self.torn:
                short = len(self.layout.split(self.text[-1])) < self.layout.width
                raise InputError(self.fault + "; the file may be truncated" * short)
            self.cut.append(self.torn)
        if self.garbled > _MAX_GARBLED * self.length:
            share = f"{self.garbled:,} of its {self.length:,} rows"
            raise InputError(f"{self.first_garbled}; too much is garbled: {share}")
        layout, clocks = self.layout, list(self.clocks.values())
        signals = np.frombuffer(self.samples).reshape(-1, len(self.signals))[: self.filled]
        # Under a heading that is only repeated, as on each page of a printout, the clock runs on.
        restarts = {row for clock in clocks for row in clock.restarts}
        joins = [r for r in self.joins if r < self.filled]
        joins = [r for r in joins if r in restarts or layout.device or not clocks]
        signals[joins] = np.nan
        if not clocks and _starts_with_length(signals):
            signals = signals[1:]
        clocks = _believed(clocks, request.fs, layout.fs, path)
        signals, numbering = with_gaps(signals, clocks, path)
        fs, source = (
            (None, "") if request.fs else find_rate(layout.fs, layout.vague_fs, clocks, path)
        )
        for note in self._notes(joins):
            warn(f"{path}: {note}")
        return Recording(
            signals,
            request.rate(fs),
            self.leads,
            [layout.units[k] for k in self.signals],
            sensors=[self.sensors[k] for k in self.signals],
            numbering=numbering,
            simulated=layout.simulated,
            format=layout.device.device if layout.device else "",
            start=self._start(),
            rate_source=source,
        )

    def _start(self) -> float:
        """Return the first time if it has `write`'s heading. Other clocks count from 0."""
        written = any(re.match(r"(sample\W)?time \[s\]\W", line) for line in self.layout.header)
        firsts = [clock.first for clock in self.clocks.values() if not clock.counts]
        return firsts[0] if written and firsts and 0 < firsts[0] < 1e9 else 0.0

    def _notes(self, joins: list[int]) -> list[str]:
        """Say which rows were read as missing samples, and why."""
        notes = [f"line {number} is cut short, and is left out" for number in self.cut]
        if self.garbled:
            garbled = counted(self.garbled, "garbled line")
            notes.append(f"{garbled} read as missing ({self.first_garbled})")
        if self.first_empty and self.first_empty[0] < self.filled:
            notes.append(
                f"line {self.first_empty[1]} is empty; such rows are read as missing samples"
            )
        if self.fault and len(self.text) > _LONG_FOOTER:
            notes.append(f"its last {len(self.text)} lines are not read ({self.fault})")
        if self.lead_off:
            marked = f"{counted(len(self.lead_off), 'line')} marked lead-off"
            notes.append(f"{marked}, from line {self.lead_off[0]}; read as missing")
        if joins:
            notes.append(
                f"holds {len(joins) + 1} blocks that are not continuous, the second from line "
                f"{self.joins[joins[0]]}; the first sample after each join is read as missing"
            )
        return notes


def _has_width(block: str, mark: str | None, width: int) -> bool:
    """Whether each line has `width` cells. In a total, a long row would hide a short one."""
    if mark is None:
        return all(len(line.split()) == width for line in block.split("\n")[:-1])
    others = bytes(set(range(256)) - set(f"{mark}\n".encode()))
    marks = block.encode(errors="replace").translate(None, others)
    return marks == f"{mark * (width - 1)}\n".encode() * block.count("\n")


def _digits(line: str) -> int:
    return sum(map(line.count, "0123456789"))


def _starts_with_length(rows: Floats) -> bool:
    """Whether the first row gives the number of rows after it, and lies outside their range."""
    length = len(rows) - 1
    return length > 16 and bool(np.all(rows[0] == length) and not np.any(rows[1:, 0] >= length))
