"""Tables of text: CSV, TSV and aligned columns, as people and their programs save them.

The file is read in blocks. NumPy's parser takes the clean ones; any other goes cell by cell,
which finds the line at fault.
"""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.errors import InputError
from ecglab.io.formats.clock import Clock
from ecglab.io.formats.encoding import open_text
from ecglab.io.formats.layout import Layout, detect, is_comment
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_LEADS, Request, check_size

_BLOCK = 1 << 19
_MAX_LINE = 1 << 26
_SURVEYED_ROWS = 2000


def read(path: Path, request: Request) -> Recording:
    """Read a table with one row per sample, or one long row per lead."""
    with open_text(path) as file:
        return from_blocks(_blocks(file), path, request)


def numbering(path: Path) -> tuple[int, int]:
    """Return the first sample number of a table and the step, reading only its start."""
    with open_text(path) as file:
        numbers = from_blocks(
            iter([next(_blocks(file), "")]), path, Request(1, leads=[0])
        ).numbering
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
        hint = "; a WFDB signal file needs its .hea header" * (path.suffix.lower() == ".dat")
        raise InputError(f"is neither text nor a known format{hint}")
    lines = first.split("\n")[:-1]
    layout = detect(lines[:_SURVEYED_ROWS] or [""])
    rows = [line for line in lines[layout.start :][:3] if line.strip()]
    if layout.width > MAX_LEADS or (len(rows) == 1 and layout.width > 3 and not any(layout.names)):
        lines = _transposed(layout, chain(["\n".join(lines[layout.start :])], blocks))
        layout = detect(lines[:_SURVEYED_ROWS] or [""])
        blocks = iter(())
    table = _Table(layout, lines[layout.start :], request)
    number = layout.start + 1
    for block in chain(["\n".join([*lines[layout.start :], ""])], blocks):
        table.add(block, number)
        number += block.count("\n")
    return table.recording(path, request)


def _transposed(layout: Layout, blocks: Iterator[str]) -> list[str]:
    """Turn a table with a row per lead into lines with a column per lead."""
    rows = []
    for line in (line for block in blocks for line in block.split("\n") if line.strip()):
        rows.append(layout.split(line))
        if len(rows) > MAX_LEADS:
            raise InputError(f"has more than {MAX_LEADS} rows and columns, the limit for signals")
        if len(rows[-1]) != len(rows[0]):
            raise InputError(f"row {len(rows)} has {len(rows[-1]):,} cells, not {len(rows[0]):,}")
    kept = [f"# fs: {layout.fs}"] * bool(layout.fs) + ["# SIMULATED"] * layout.simulated
    if len(rows) == 1:
        return kept + [f'"{cell}"' if not cell or "," in cell else cell for cell in rows[0]]
    return kept + [";".join(cells) for cells in zip(*rows, strict=True)]


class _Table:
    """Collects the wanted columns of a table, and checks its time and sample-number columns."""

    def __init__(self, layout: Layout, lines: Sequence[str], request: Request) -> None:
        self.layout = layout
        self.clocks, signals = _survey(layout, lines)
        chosen, self.leads = request.choose([layout.names[k] for k in signals])
        self.signals = [signals[k] for k in chosen]
        self.columns = [*self.clocks, *self.signals]
        self.samples = bytearray()  # grows in place, where joining arrays would need a copy
        self.length = self.filled = 0
        self.first_empty: tuple[int, int] | None = None
        body = [bool(line.strip()) for line in lines[:_SURVEYED_ROWS]]
        double_spaced = len(body) > 5 and all(body[:-2:2]) and not any(body[1::2])
        self.blank_is_missing = layout.width == 1 and not double_spaced

    def add(self, block: str, number: int) -> None:
        """Take a block of lines, the first of which is line `number`."""
        values = self._parse_clean(block)
        if values is None:
            values, numbers = self._parse_cells(block, number)
        else:
            numbers = np.arange(number, number + len(values))
            self.filled = self.length + len(values)
        for k, clock in enumerate(self.clocks.values()):
            clock.push(values[:, k], lambda row: f"line {numbers[row]}")
        self.length += len(values)
        check_size(self.length * len(self.signals))
        self.samples += values[:, len(self.clocks) :].tobytes()

    def _parse_clean(self, block: str) -> Floats | None:
        """Parse a block in which every line is a full row, or return None."""
        layout, rows = self.layout, block.count("\n")
        mark = layout.delimiter
        if '"' in block or "#" in block or "%" in block or "\n\n" in block or block[0] == "\n":
            return None
        cells = block.count(mark) + rows if mark else len(block.split())
        if cells != rows * layout.width:
            return None
        if layout.decimal == "," and mark != ",":
            block = block.replace(",", ".")
        for attempt in range(2):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    values = np.loadtxt(
                        io.StringIO(block),
                        delimiter=mark,
                        usecols=self.columns,
                        comments=None,
                        ndmin=2,
                    )
                return values if len(values) == rows else None
            except ValueError:
                if attempt or not mark or f"\n{mark * (layout.width - 1)}\n" in f"\n{block}":
                    break
                for left, right in ((mark, mark), (mark, mark), (mark, "\n"), ("\n", mark)):
                    block = f"\n{block}".replace(left + right, f"{left}nan{right}")[1:]
        return None

    def _parse_cells(self, block: str, first: int) -> tuple[Floats, Indices]:
        """Parse any block; return its rows and the number of the line that each came from."""
        layout = self.layout
        rows: list[list[float | None]] = []
        numbers = []
        for number, line in enumerate(block.split("\n")[:-1], first):
            cells = layout.split(line)
            if is_comment(line) and not line.lstrip().startswith(
                ("#DIV", "#VALUE", "#REF", "#NUM")
            ):
                continue
            if not any(cells):
                blank = len(cells) < 2 and not line.strip()
                if self.clocks or (blank and not self.blank_is_missing):
                    continue
                cells = [""] * layout.width
                if '"' in line and layout.width == 1:  # how pandas writes a missing sample
                    self.filled = self.length + len(rows) + 1
                elif self.first_empty is None:
                    self.first_empty = (self.length + len(rows), number)
            else:
                self.filled = self.length + len(rows) + 1
            if len(cells) < layout.width - layout.trailing or any(cells[layout.width :]):
                cause = (
                    "truncated, or a cell is left out"
                    if len(cells) < layout.width
                    else "a delimiter too many"
                )
                raise InputError(
                    f"line {number} has {len(cells)} cells, not {layout.width}: {cause}"
                )
            row = [layout.number(cells[k]) if k < len(cells) else np.nan for k in self.columns]
            if None in row:
                cell = cells[self.columns[row.index(None)]]
                raise InputError(f"line {number}: {cell[:40]!r} is not a number")
            rows.append(row)
            numbers.append(number)
        return np.array(rows, np.float64).reshape(-1, len(self.columns)), np.array(numbers)

    def recording(self, path: Path, request: Request) -> Recording:
        """Return what has been collected, without the empty rows at the end."""
        layout, clocks = self.layout, self.clocks.values()
        if self.first_empty and self.first_empty[0] < self.filled:
            note = f"line {self.first_empty[1]} is empty; such rows are read as missing samples"
            warnings.warn(f"{path}: {note}", stacklevel=2)
        signals = np.frombuffer(self.samples).reshape(-1, len(self.signals))[: self.filled]
        fs = request.fs or next(filter(None, (clock.rate(path) for clock in clocks)), None)
        if fs and layout.fs and not request.fs:
            if abs(fs / layout.fs - 1) > 0.02:
                raise InputError(
                    f"states {layout.fs:g} Hz, but its times give {fs:g} Hz; choose with --fs"
                )
            fs = layout.fs
        return Recording(
            signals,
            request.rate(fs or layout.fs),
            self.leads,
            [layout.units[k] for k in self.signals],
            numbering=next(filter(None, (clock.numbering() for clock in clocks)), None),
            simulated=layout.simulated,
        )


def _survey(layout: Layout, lines: Sequence[str]) -> tuple[dict[int, Clock], list[int]]:
    """Sort the columns into clocks and signals by their first rows; text columns are neither."""
    rows = [layout.split(line) for line in lines[:_SURVEYED_ROWS] if not is_comment(line)]
    clocks: dict[int, Clock] = {}
    signals: list[int] = []
    for k, (name, unit) in enumerate(zip(layout.names, layout.units, strict=True)):
        cells = [row[k] for row in rows if k < len(row) and row[k]]
        numbers = [number for cell in cells if (number := layout.number(cell)) is not None]
        if len(numbers) * 2 < len(cells) or not (
            cells
            or name
            or (k and not any(layout.names) and not (layout.trailing and k == layout.width - 1))
        ):
            continue
        values, clock = np.array(numbers, np.float64), None
        if cells and ":" in cells[0]:
            clock = Clock(counts=False, seconds=1.0)
        elif name and layout.width > 1:
            clock = Clock.named(name, unit, values)
        elif not name and not signals and layout.width - layout.trailing > k + 1:
            clock = Clock.unnamed(values)
        if clock and all(clock.counts != other.counts for other in clocks.values()):
            clocks[k] = clock
        elif not (clock and name):
            signals.append(k)
    return clocks, signals
