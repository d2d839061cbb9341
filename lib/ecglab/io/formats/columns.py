"""Which columns of a table are signals, and which count samples or tell the time."""

import re
from collections.abc import Sequence

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.cells import is_comment
from ecglab.io.formats.clock import Clock
from ecglab.io.formats.layout import Layout
from ecglab.io.leads import Kind, is_standard, kinds

_ROWS = 1000


def survey(layout: Layout, lines: Sequence[str]) -> tuple[dict[int, Clock], list[int]]:
    """Sort the columns into clocks and signals, given the first lines of data.

    A column of text, or an empty one that only makes space, is neither.
    """
    start, spread = (
        list(filter(layout.fits, (layout.split(line) for line in part if not is_comment(line))))
        for part in (lines[:_ROWS], lines[_ROWS :: len(lines) // 300 + 1])
    )
    found: list[tuple[float, int, Clock]] = []
    signals: list[int] = []
    read = layout.device.names if layout.device else layout.names
    for k, (name, unit) in enumerate(zip(layout.names, layout.units, strict=True)):
        if k >= len(read) or read[k] is None:
            continue
        cells = [row[k] for row in start if k < len(row) and row[k]]
        numbers = [number for cell in cells if (number := layout.dialect.number(cell)) is not None]
        used = name or cells or any(any(row[k : k + 1]) for row in spread)
        # In a bare table, a lead that is missing throughout keeps its place.
        inner = 0 < k < layout.width - 1 and layout.dialect.delimiter != "\t"
        if not (used or (inner and not any(layout.names))) or 2 * len(numbers) < len(cells):
            continue
        _refuse_thousands(cells, name or f"column {k + 1}")

        values, clock = np.array(numbers, np.float64), None
        leading = not signals and k + 1 < layout.width - layout.trailing
        if cells and ":" in cells[0]:
            clock = Clock(counts=False, seconds=1.0, dial=True)
        elif name and layout.width > 1:
            clock = Clock.named(name, unit, values)
        # No signal climbs evenly for long, so a first column that does may have any name.
        foreign = len(values) > 16 and not is_standard(name) and "V" not in unit
        if not clock and leading and (not name or foreign):
            clock = Clock.unnamed(values, unit)
            later = [layout.dialect.number(row[k]) for row in spread if row[k:]]
            if clock and not clock.counts and _falls(later):
                clock = None  # a slow signal, such as breathing, may rise for a while
            # What follows an index is a signal if it is in counts, or the first of two leads.
            if found and (layout.width <= 3 or not np.any(values % 1)):
                clock = None
        if clock:
            found.append((0 if clock.counts else _unevenness(values), k, clock))
        else:
            signals.append(k)
    # Every counter is followed, but only one time: of several, the sensor's is the steadiest.
    best = {k if clock.counts else None: (k, clock) for _, k, clock in sorted(found, reverse=True)}
    return dict(sorted(best.values())), signals


def _falls(values: Sequence[float | None]) -> bool:
    steps = np.diff(np.array(values, np.float64))
    return bool(np.count_nonzero(steps < 0) > 5 + len(steps) / 5)


def _unevenness(times: Floats) -> float:
    steps = np.diff(times[np.isfinite(times)])
    if not steps.size or steps.mean() <= 0:
        return np.inf
    return round(float(np.mean(np.abs(steps - np.median(steps))) / steps.mean()), 1)


def sensors(layout: Layout, clocks: dict[int, Clock], signals: Sequence[int]) -> list[str]:
    """Return what each of the columns `signals` is known to measure, or ""."""
    if layout.device:
        return [[*layout.device.sensors, *[""] * layout.width][k] for k in signals]
    # In the MIT-BIH databases as CSV, the ECG to analyse is the first of two after the index.
    names = [layout.names[k] for k in signals]
    indexed = list(signals) == [1, 2] and [clock.counts for clock in clocks.values()] == [True]
    if indexed and (not any(names) or set(kinds(names)) == {Kind.ECG}):
        return ["ECG", ""]
    return [""] * len(signals)


def _refuse_thousands(cells: Sequence[str], column: str) -> None:
    """Refuse a column such as 998, 1.002, 1.010, whose mark is likelier to group digits."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if (
        marked
        and all(re.fullmatch(r"-?[1-9][.,]\d{3}", cell) for cell in marked)
        and (plain := next((cell for cell in cells if re.fullmatch(r"-?\d{3}", cell)), None))
    ):
        raise InputError(
            f"{column} holds both {plain} and {marked[0]}, where the mark may be decimal or may "
            "group thousands; save it without thousands separators"
        )
