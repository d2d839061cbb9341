"""Comparing a stored table with its recomputation."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

ROUNDING = 1e-6  # tables keep seven digits


def compare_tables(
    stored: Path, fresh: Path, timings: Sequence[str], tolerance: float | Mapping[str, float]
) -> Iterator[str]:
    """Yield a line for the first difference between two CSV tables, if there is one.

    A `tolerance` by column is absolute, and leaves the other columns only rounding. A single one
    is relative above 1.
    """
    old, new = _rows(stored), _rows(fresh)
    if old[:1] != new[:1] or list(map(len, old)) != list(map(len, new)):
        yield f"{stored}: its rows or columns differ from the recomputed table's"
        return
    differing = [
        f"{stored}, line {line}, {column}: stored {a or 'nothing'}, recomputed {b or 'nothing'}"
        for line, rows in enumerate(zip(old, new, strict=True), 1)
        for column, a, b in zip(new[0], *rows, strict=True)
        if column not in timings and not _same(a, b, column, tolerance)
    ]
    if differing:
        yield differing[0] + (f" (and {len(differing) - 1} more)" if differing[1:] else "")


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.reader(file))


def _same(a: str, b: str, column: str, tolerance: float | Mapping[str, float]) -> bool:
    if isinstance(tolerance, Mapping):
        relative, absolute = ROUNDING, max(tolerance.get(column, 0), ROUNDING)
    else:
        relative = absolute = tolerance
    try:
        return a == b or math.isclose(float(a), float(b), rel_tol=relative, abs_tol=absolute)
    except ValueError:
        return False
