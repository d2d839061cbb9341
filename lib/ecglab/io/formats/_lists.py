"""Telling a table with a row for each beat from one with a row for each sample."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ecglab._warnings import warn
from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.cells import is_comment
from ecglab.io.formats.layout import Layout
from ecglab.io.leads import Kind, kinds
from ecglab.io.request import Request

_INTERVAL = r"(?<![a-z])(r[-_ ]?r|nn|ibi)(i|s|ms)?(?![a-z])|interval|inter.?beat"
_LABEL = r"(beat.?)?(label|symbol|type|annotation|class)s?"
_SAMPLE = r"sample.*|.*(peak|beat)s?"
_USUAL = 0.25, 2.0  # seconds: a median interval, from 240 to 30 beats a minute
_CLOSEST = 20  # samples between beats, as at 150 a minute and 50 Hz
_SURVEYED, _JUDGED = 300, 10_000  # rows that sort the columns, and that tell a waveform
_WIDEST = 16  # columns, which bounds the time that every recording spends here
_FEWEST = 20  # rows, below which bare numbers could be anything
_SOME_ECG, _SURE_ECG = 0.9, 1.3  # scores of `_waveform`
_SLOWEST = 50  # Hz: whoever gives a lower rate does not take the numbers for an ECG
_TRUSTED = 10  # seconds: so many bare numbers, at a rate that the user gives, draw only a warning


@dataclass(frozen=True)
class BeatList:
    """A list's lines from its first row on, and its columns of interval, sample, time and label."""

    layout: Layout
    lines: list[str]
    columns: dict[str, int]


class ListError(InputError):
    """A file is a list of beats or intervals, which `table` holds, and no recording."""

    table: BeatList


def refuse_beat_list(
    layout: Layout, lines: list[str], rest: Iterator[str], path: Path, request: Request
) -> None:
    """Raise a `ListError` if a table's first `lines` of data are a list. `rest` has its blocks."""
    if layout.width > _WIDEST:
        return
    numbers = _numbers(layout, lines[:_SURVEYED])
    kind = kinds(layout.names, layout.device.sensors[: layout.width] if layout.device else ())
    if any(kind[k] is Kind.ECG or layout.units[k].endswith("V") for k in numbers):
        return
    proven = _proven(layout, numbers)
    if not (columns := proven or _guessed(layout, numbers, lines, request)):
        return
    what = "intervals between beats" if holds_intervals(columns) else "beats"
    cause = f"looks like a list of {what}, not an ECG; 'ecglab hrv' measures such a list"
    cause += "" if proven else ". If it is an ECG, put the heading ECG above it"
    if not proven and request.fs and len(lines) >= _TRUSTED * request.fs:
        if request.fs >= _SLOWEST:
            warn(f"{path}: {cause}")
        return
    error = ListError(cause)
    later = chain.from_iterable(block.split("\n")[:-1] for block in rest)
    error.table = BeatList(layout, [*lines, *later], columns)
    raise error


def holds_intervals(columns: dict[str, int]) -> bool:
    """Whether a list's intervals are its content. In a table of beats they may be stale."""
    return "interval" in columns and not columns.keys() & {"sample", "label"}


def milliseconds(intervals: Floats) -> float:
    """Return how many ms the unit of some intervals is: they are in seconds or in ms."""
    return 1000.0 if _median(intervals[intervals > 0]) < 10 else 1.0


def split_rows(layout: Layout, lines: Sequence[str]) -> dict[int, list[str]]:
    """Return a cell for each column of each row, by the number of its line."""
    return {
        number: (row + [""] * layout.width)[: layout.width]
        for number, line in enumerate(lines, layout.start + 1)
        if not is_comment(line) and any(row := layout.split(line))
    }


def _proven(layout: Layout, numbers: dict[int, Floats]) -> dict[str, int]:
    """Return the columns of a list that shows itself by its headings or its times, if it does."""
    names = [name.casefold() for name in layout.names]
    steps = {k: np.diff(values[np.isfinite(values)]) for k, values in numbers.items()}
    varying = {k for k in numbers if steps[k].any()}
    rising = {k for k in varying if np.mean(steps[k] >= 0) > 0.9 and _median(steps[k]) > 0}
    signals = {k for k in varying - rising if kinds(names)[k] is not Kind.OTHER}

    found: dict[str, int] = {}
    for k in (k for k in numbers if _could_be_intervals(numbers[k])):
        # Beside a signal, a column of intervals holds its value from one beat to the next.
        changes = np.mean(abs(np.diff(numbers[k], prepend=0)) > 0) > 0.5
        named = re.search(_INTERVAL, names[k]) and (changes or signals <= {k})
        if named or any(_adds_up(numbers[k], numbers[j]) for j in rising - {k}):
            found.setdefault("interval", k)
    # `ecglab beats` writes these two, and a user may have sorted its table by any column.
    ours = {k for k in varying if names[k] in ("sample", "time")}
    labels = [k for k, name in enumerate(names) if re.fullmatch(_LABEL, name)]
    ours = ours if found or labels or "time" in names else set()
    for k in sorted((rising | ours) - {*found.values()}):
        step, whole = _median(np.diff(np.sort(numbers[k]))), not np.any(numbers[k] % 1 > 0)
        timed = names[k].startswith("time") or layout.units[k].endswith("s")
        counts = re.fullmatch(_SAMPLE, names[k]) or "interval" not in found
        if whole and step >= _CLOSEST and counts and not timed:
            found.setdefault("sample", k)
        elif (timed or not whole) and (
            _could_be_intervals(np.array([step])) or (k not in rising and step > _USUAL[0])
        ):
            found.setdefault("time", k)
    if "interval" not in found:
        # An even column is a clock or a ramp, and a few bare numbers may rise by chance.
        uneven = [
            np.ptp(steps[k]) > 1e-6 and (names[k] or len(steps[k]) > 6) for k in found.values()
        ]
        if not (
            uneven and all(uneven) and (len(found) == 2 or varying <= rising | {*found.values()})
        ):
            return {}
    return found | ({"label": labels[0]} if labels else {})


def _guessed(
    layout: Layout, numbers: dict[int, Floats], lines: Sequence[str], request: Request
) -> dict[str, int]:
    """Return the one column beside any index, if its values are likelier intervals than an ECG."""
    steps = {k: np.diff(values[np.isfinite(values)]) for k, values in numbers.items()}
    left = [k for k in numbers if steps[k].any() and not np.all(steps[k] == 1)]
    if len(left) != 1 or layout.fs or layout.device or not _could_be_intervals(numbers[left[0]]):
        return {}
    if kinds(layout.names)[left[0]] is Kind.OTHER or steps[left[0]].min() >= 0:
        return {}
    values = _numbers(layout, lines[:_JUDGED])[left[0]]
    values = values[values > 0]
    # With no rate at all the file cannot be read as a recording, so it takes more to call it one.
    enough = _SOME_ECG if request.fs or request.default_fs else _SURE_ECG
    return {"interval": left[0]} if len(values) >= _FEWEST and _waveform(values) < enough else {}


def _numbers(layout: Layout, lines: Sequence[str]) -> dict[int, Floats]:
    """Return each column that holds numbers, with NaN for whatever else it holds."""
    rows = split_rows(layout, lines).values()
    values = np.array([[*map(layout.dialect.number, row)] for row in rows], np.float64)
    values[np.isinf(values)] = np.nan
    return {k: column for k, column in enumerate(values.T) if np.isfinite(column).any()}


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _could_be_intervals(values: Floats) -> bool:
    usual = _median(values[values > 0]) * milliseconds(values) / 1000
    return _USUAL[0] <= usual <= _USUAL[1] and not np.any(values < 0)


def _adds_up(intervals: Floats, times: Floats) -> bool:
    """Whether the times advance by the intervals that they end or start, to within rounding."""
    rr, steps = intervals * milliseconds(intervals), np.diff(times)
    steps = steps * milliseconds(steps)
    fits = (np.mean(abs(steps - part) <= 2) > 0.8 for part in (rr[1:], rr[:-1]))
    return len(steps) > 2 and bool(np.nanstd(steps) > 2) and any(fits)


def _waveform(values: Floats) -> float:
    """Return how much a column looks like a sampled ECG, in counts or volts: over 1 if it does.

    The rate is unknown, so it looks at several scales. Each measure is divided by what the
    annotated intervals of mitdb and qtdb seldom exceed.
    """
    # A smooth wave, such as fibrillation, moves further in 8 samples than a random walk would.
    smooth = np.std(values[8:] - values[:-8]) / np.sqrt(8) / (np.std(np.diff(values)) or np.inf)
    scores = [smooth / 1.3]
    # An ectopic or lost beat is a spike of one value, and a QRS complex is wider.
    despiked = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    for width in (w for w in (1, 2, 3, 4, 5, 6, 8, 10, 17, 20) if len(values) >= 100 * w):
        kernel = np.repeat([1, -1], width)  # a slope, without the hum whose period is `width`
        # The steep slopes of an ECG last for more than a step,
        slopes = np.convolve(values, kernel, "valid")
        steep = abs(slopes) > 4 * np.median(abs(slopes))
        lasting = (slopes[width:] * slopes[:-width])[steep[width:] | steep[:-width]].sum()
        scores.append(lasting / (slopes @ slopes or np.inf) / 0.2)
        # and come back at a steady pace.
        size = abs(np.convolve(despiked, kernel, "valid"))
        waits = np.diff(np.flatnonzero(size > np.percentile(size, 99.5) / 2))
        if len(waits := waits[waits > 8 * width]) and size.max() > 5 * np.median(size):
            steady = waits[abs(waits / np.median(waits) - 1) < 0.3]
            scores.append(steady.sum() / len(size) * (1 - 1 / len(waits)) / 0.5)
    return float(max(scores))
