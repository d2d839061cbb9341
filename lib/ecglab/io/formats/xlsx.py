"""Excel workbooks. A sheet's rows follow the same rules as a table of text."""

import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ecglab._warnings import quiet
from ecglab.errors import InputError
from ecglab.io.formats.text import from_blocks
from ecglab.io.recording import Recording
from ecglab.io.request import Request, parsing


def read(path: Path, request: Request) -> Recording:
    """Read the first sheet that holds a column or row of numbers."""
    with parsing("an xlsx workbook"), path.open("rb") as file, quiet(re.compile("openpyxl")):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs record a wrong size
        counts = [_numbers(sheet) for sheet in sheets]
        if not any(counts):
            raise InputError("holds no numbers")
        tables = [
            s for s, count in zip(sheets, counts, strict=True) if count >= min(max(counts), 100)
        ]
        if len(tables) > 1:
            note = f"{len(tables)} sheets hold numbers; reading the first, {tables[0].title!r}"
            warnings.warn(f"{path}: {note}", stacklevel=2)
        return from_blocks(_blocks(tables[0]), path, request)


def _numbers(sheet: Any) -> int:
    """Count the cells that start like a number in the first rows."""
    rows = islice(sheet.iter_rows(values_only=True), 300)
    return sum(bool(re.match(r"[-−]?\d", str(cell))) for row in rows for cell in row)


def _blocks(sheet: Any) -> Iterator[str]:
    rows, width = sheet.iter_rows(values_only=True), 0
    while block := list(islice(rows, 20_000)):
        cells = [[_text(cell) for cell in row] for row in block]
        # A row ends at its last filled cell, so the missing samples after it are put back.
        width = width or max((k + 1 for row in cells for k, c in enumerate(row) if c), default=1)
        yield "".join(";".join((row + [""] * width)[:width]) + "\n" for row in cells)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        text = " ".join(cell.split()).replace('"', '""')
        return f'"{text}"' if ";" in text or '"' in text else text
    return "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell)
