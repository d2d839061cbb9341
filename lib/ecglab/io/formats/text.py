"""Tables of text: CSV, TSV and aligned columns, as people and their programs save them.

The file is read in blocks. NumPy's parser takes the clean ones; any other goes cell by cell,
which finds the line at fault.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.cells import is_comment
from ecglab.io.formats.clock import agreed_rate
from ecglab.io.formats.columns import survey
from ecglab.io.formats.encoding import open_text
from ecglab.io.formats.layout import Layout, detect
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_LEADS, Request, check_size

_BLOCK = 1 << 19
_MAX_LINE = 1 << 26


def read(path: Path, request: Request) -> Recording:
    """Read a table with one row per sample, or one long row per lead."""
    with open_text(path) as file:
        return from_blocks(_blocks(file), path, request)


def numbering(path: Path) -> tuple[int, int]:
    """Return the first sample number of a table and the step, reading only its start."""
    with open_text(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        numbers = from_blocks(islice(_blocks(file), 1), path, Request(1, leads=[0])).numbering
    return (numbers.start, numbers.step) if numbers else (0, 1)


def _blocks(file: TextIO) -> Iterator[str]:
    """Yield whole lines, each ending in a line feed, a block at a time."""
    while block := file.read(_BLOCK):
        rest = file.readline(_MAX_LINE)
        if len(rest) == _MAX_LINE:
            raise InputError(f"has a line longer than the limit of {_MAX_LINE:,} characters")
        block = (block + rest).rstrip("\x1a").replace("\ufeff", "")
        yield block if block.endswith("\n") else block + "\n"


def from_blocks(blocks: Iterator[str], path: Path, request: Request) -> Recording:
    """Make a recording of a table that arrives in blocks of whole lines."""
    first = next(blocks, "")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", first[:4096])) > 8:
        hint = "; a WFDB signal file needs its .hea header" if path.suffix.lower() == ".dat" else ""
        raise InputError(f"is neither text nor a known format{hint}")
    lines = first.split("\n")[:-1]
    layout = detect(lines)
    lone_row = not any(layout.names) and not any(map(str.strip, lines[layout.start + 1 :]))
    if layout.width > MAX_LEADS or (lone_row and layout.width > 3):
        lines = _transposed(layout, chain(["\n".join(lines[layout.start :])], blocks))
        layout = detect(lines)
    table = _Table(layout, lines[layout.start :], request)
    number = layout.start + 1
    for block in chain(["\n".join([*lines[layout.start :], ""])], blocks):
        number += table.add(block, number)
    return table.recording(path, request)


def _transposed(layout: Layout, blocks: Iterator[str]) -> list[str]:
    """Turn a table with a row per lead into lines with a column per lead."""
    rows: list[list[str]] = []
    for line in (line for block in blocks for line in block.split("\n") if line.strip()):
        rows.append(layout.split(line))
        if len(rows) > MAX_LEADS:
            raise InputError(f"has more than {MAX_LEADS} rows and columns, the limit for signals")
        if len(rows[-1]) != len(rows[0]):
            raise InputError(f"row {len(rows)} has {len(rows[-1]):,} cells, not {len(rows[0]):,}")
    kept = ["sep=;", f"# fs: {layout.fs}"] if layout.fs else ["sep=;"]
    if layout.simulated:
        kept.append("# SIMULATED")
    return kept + [";".join(cells) or '""' for cells in zip(*rows, strict=True)]


class _Table:
    """Collects the wanted columns of a table, and checks its time and sample-number columns."""

    def __init__(self, layout: Layout, lines: Sequence[str], request: Request) -> None:
        self.layout = layout
        self.clocks, signals = survey(layout, lines)
        chosen, self.leads = request.choose([layout.names[k] for k in signals])
        self.signals = [signals[k] for k in chosen]
        self.columns = [*self.clocks, *self.signals]
        self.samples = bytearray()  # grows in place, where joining arrays would need a copy
        # Rows so far, those up to the last that is not empty, and (row, line) of the first empty.
        self.length = self.filled = 0
        self.first_empty: tuple[int, int] | None = None
        written = [bool(line.strip()) for line in lines[:200]]
        double_spaced = len(written) > 5 and all(written[:-2:2]) and not any(written[1::2])
        self.blank_is_missing = layout.width == 1 and not double_spaced

    def add(self, block: str, first: int) -> int:
        """Take a block of lines, the first of which is line `first`. Return how many it has."""
        values = self._parse_clean(block)
        if values is None:
            values, _ = self._parse_cells(block, first)
        else:
            self.filled = self.length + len(values)
        for k, clock in enumerate(self.clocks.values()):
            clock.push(values[:, k], lambda row: f"line {self._parse_cells(block, first)[1][row]}")
        self.length += len(values)
        check_size(self.length * len(self.signals))
        self.samples += values[:, len(self.clocks) :].tobytes()
        return block.count("\n")

    def _parse_clean(self, block: str) -> Floats | None:
        """Parse a block whose rows are all whole and hold only numbers, or return None."""
        mark, decimal = self.layout.dialect.delimiter, self.layout.dialect.decimal
        if "#" in block or "%" in block or (decimal == "," and "." in block):
            return None
        if decimal == "," != mark:
            block = block.replace(",", ".")
        lines = (block.replace('"', "") if '"' in block else block).split("\n")[:-1]
        if not all(lines):
            if self.layout.width == 1:
                return None
            lines = list(filter(None, lines))
        cells = block.count(mark) + len(lines) if mark else len(block.split())
        if not lines or cells != len(lines) * self.layout.width:
            return None
        values = self._load(lines)
        if values is None and mark and mark * (self.layout.width - 1) not in lines:
            text = "\n".join(["", *lines, ""])
            for pair in (mark + mark, mark + mark, mark + "\n", "\n" + mark):
                text = text.replace(pair, "nan".join(pair))
            values = self._load(text.split("\n")[1:-1])
        return values

    def _load(self, lines: list[str]) -> Floats | None:
        """Run NumPy's parser; first for integers where the first row has them, which is faster."""
        mark, number = self.layout.dialect.delimiter, self.layout.dialect.number
        dials = [k for k, clock in self.clocks.items() if clock.dial]
        converters: Any = dict.fromkeys(dials, lambda cell: number(cell.strip("' ")))
        whole = [not cell.strip(" +-0123456789") for cell in lines[0].split(mark)]
        guess = ["i8" if any(whole[k : k + 1]) else "f8" for k in self.columns]
        for kinds in (guess, ["f8"] * len(guess))[: 1 + ("i8" in guess)]:
            with suppress(ValueError, Warning), warnings.catch_warnings():
                # NumPy before 2.3 would round a fraction to an integer, and only warn.
                warnings.simplefilter("error")
                types = np.dtype([("", kind) for kind in kinds])
                rows = np.loadtxt(
                    lines, types, None, mark, converters, usecols=self.columns, ndmin=1
                )
                if len(rows) == len(lines):
                    return np.stack([rows[name] for name in types.names or ()], 1, dtype=float)
        return None

    def _parse_cells(self, block: str, first: int) -> tuple[Floats, list[int]]:
        """Parse any block; return its rows, and the number of the line that each came from."""
        layout, parse = self.layout, self.layout.dialect.number
        rows: list[float | None] = []
        numbers: list[int] = []
        for number, line in enumerate(block.split("\n")[:-1], first):
            if is_comment(line):
                continue
            cells = layout.split(line)
            # In a single column, pandas writes a missing sample as a pair of quotes.
            if any(cells) or (layout.width == 1 and '"' in line):
                self.filled = self.length + len(numbers) + 1
            elif self.clocks or not (self.blank_is_missing or line.strip(" ")):
                continue
            else:
                cells = [""] * layout.width
                self.first_empty = self.first_empty or (self.length + len(numbers), number)
            if len(cells) < layout.width - layout.trailing or any(cells[layout.width :]):
                cause = "; the file may be truncated" if len(cells) < layout.width else ""
                raise InputError(
                    f"line {number}: {layout.width} cells expected, {len(cells)} found{cause}"
                )
            row = [parse(cells[k]) if k < len(cells) else np.nan for k in self.columns]
            if None in row:
                cell = cells[self.columns[row.index(None)]]
                raise InputError(f"line {number}: {cell[:40]!r} is not a number")
            rows += row
            numbers.append(number)
        return np.array(rows, np.float64).reshape(-1, len(self.columns)), numbers

    def recording(self, path: Path, request: Request) -> Recording:
        """Return what has been collected, without the empty rows at the end."""
        stated, clocks = self.layout.fs, self.clocks.values()
        if self.first_empty and self.first_empty[0] < self.filled:
            note = f"line {self.first_empty[1]} is empty; such rows are read as missing samples"
            warnings.warn(f"{path}: {note}", stacklevel=2)
        return Recording(
            np.frombuffer(self.samples).reshape(-1, len(self.signals))[: self.filled],
            request.rate(request.fs or agreed_rate(stated, clocks, path)),
            self.leads,
            [self.layout.units[k] for k in self.signals],
            numbering=next(filter(None, (clock.numbering() for clock in clocks)), None),
            simulated=self.layout.simulated,
        )
