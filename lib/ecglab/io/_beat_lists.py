"""Beats, labels and intervals, from the lists and annotations that people keep of them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglab._paths import as_path
from ecglab._warnings import quiet, warn
from ecglab.arrays import Floats, Mask
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.io.annotations import _read_text, read_annotations
from ecglab.io.formats._lists import BeatList, ListError, holds_intervals, milliseconds, split_rows
from ecglab.io.formats.cells import unbroken
from ecglab.io.formats.columns import _refuse_thousands
from ecglab.io.formats.wfdb_labels import read_labels
from ecglab.io.paths import FORMATS, _has_end_mark
from ecglab.io.reader import read
from ecglab.io.recording import Recording
from ecglab.io.request import naming
from ecglab.words import counted

_SAME_BEAT = 0.25  # seconds: `ecglab beats` gives the peak's sample, and a steadier time near it
_TEXT = re.compile(r"[^\W\d]{3}|[-=_]{3}")  # a word or a rule, with which a footer's lines start


def read_beats(path: StrPath, recording: Recording) -> tuple[Floats, NDArray[np.str_]]:
    """Read a recording's beats from WFDB annotations, or from a table as `ecglab beats` writes it.

    In a table the rows may come in any order, and each needs only a `sample` or a `time_s`.

    Returns
    -------
    beats, labels : ndarray, shape (m,)
        For `hrv`: positions in `recording`, in samples from 0, and symbols, "" where there is none.
    """
    path, numbers = as_path(path), recording.numbering or range(0)
    if re.search(r"(\.atr\.|annotations\.)(csv|tsv|txt)$", path.name, re.I):
        with naming(path):
            rows = _read_text(path)
        samples = (np.array([row[0] for row in rows]) - numbers.start) / numbers.step
        return samples, np.array([row[1] for row in rows], str)
    if path.is_file() and path.suffix.lower() not in FORMATS and _has_end_mark(path):
        with naming(path):
            rows, fs = read_labels(path)
        if fs and recording.rate_source != "given":  # they may count the samples of another lead
            samples = np.array([row[0] for row in rows]) * (recording.fs / fs)
            return samples, np.array([row[1] for row in rows], str)
        found = read_annotations(path, path.suffix[1:])
        return found.samples.astype(np.float64), np.array(found.symbols, str)
    try:
        with quiet():
            read(path, default_fs=recording.fs)
    except ListError as error:
        if error.table.columns.keys() & {"sample", "time"}:
            return _beats(_parse(error.table, path, "sample"), path, recording.fs, numbers)
    raise InputError(f"{path}: holds neither WFDB annotations nor a sample or time_s for each beat")


def hrv_arguments(table: BeatList, path: Path, fs: float | None) -> dict[str, Any]:
    """Return what to give `hrv` for a list that comes without its recording."""
    if holds_intervals(table.columns):
        columns = _parse(table, path, "interval")
        rr, times = columns["interval"] * milliseconds(columns["interval"]), columns["time"]
        if np.isnan(times).all():
            return {"intervals": rr}
        times += 86_400 * np.cumsum(np.diff(times, prepend=0) < -43_200)  # past midnight
        return {"intervals": rr, "times": times - times[0] + np.nan_to_num(rr[0]) / 1000}
    columns, fs, first = _parse(table, path, "sample"), fs or table.layout.fs, 0.0
    if {"sample", "time"} <= table.columns.keys():
        pairs = np.column_stack([columns["time"], columns["sample"]])
        pairs = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0)
        if half := len(pairs) // 2:  # the line through them, which a few edited rows do not bend
            run, rise = (pairs[-half:] - pairs[:half]).T
            fs = float(np.median(rise[run > 0] / run[run > 0]))
            first = np.median(pairs[:, 1] - fs * pairs[:, 0])
    if not fs and "sample" in table.columns:
        raise InputError(f"{path}: lists beats by their samples; give the rate in Hz with --fs")
    beats, labels = _beats(columns, path, fs or 1000, range(round(first), 0))
    clock = beats.min() > 86_400 * (fs or 1000)  # such as seconds since 1970
    return {"beats": beats - clock * beats.min(), "labels": labels, "fs": fs or 1000}


def _beats(
    columns: dict[str, np.ndarray], path: Path, fs: float, numbers: range
) -> tuple[Floats, NDArray[np.str_]]:
    """Return the beats in samples from 0, given how the recording numbers its own."""
    by_sample, by_time = (columns["sample"] - numbers.start) / numbers.step, columns["time"] * fs
    apart = abs(by_time - by_sample) > _SAME_BEAT * fs
    if np.allclose(np.round(by_time / fs, 2) * fs, by_time, 0, 1e-6, equal_nan=True):
        by_time[np.isfinite(by_sample)] = np.nan  # a spreadsheet has rounded the times
    elif apart.sum() > max(len(apart) / 2, 2):
        raise InputError(f"{path}: its samples and times do not fit a recording at {fs:g} Hz")
    # In a copy of a row, the cell that has not been changed is stale.
    by_time[apart & _repeated(by_time)] = np.nan
    if (doubtful := apart & np.isfinite(by_time) & ~_repeated(by_sample)).any():
        warn(
            f"{path}: sample and time disagree in {counted(doubtful.sum(), 'row')}, from line "
            f"{columns['line'][doubtful][0]}; the time is used, unless you empty its cell"
        )
    beats = np.where(np.isnan(by_time), by_sample, by_time)
    if (empty := columns["line"][np.isnan(beats)]).size:
        raise InputError(f"{path}: line {empty[0]}: has no sample or time")
    return beats, columns["label"]


def _repeated(values: Floats) -> Mask:
    distinct, counts = np.unique(values, return_counts=True)
    return np.isin(values, distinct[counts > 1])


def _parse(table: BeatList, path: Path, key: str) -> dict[str, np.ndarray]:
    """Return each row's `key`, "time" in seconds, "label" and "line"; NaN or "" if it has none."""
    rows = split_rows(table.layout, unbroken(table.lines))
    last = max((line for line, row in rows.items() if not _TEXT.match(row[0])), default=max(rows))
    if footer := [line for line in rows if line > last]:
        warn(f"{path}: from line {footer[0]} on it holds text, which is not read")
        rows = {line: row for line, row in rows.items() if line <= last}
    cells = {name: [""] * len(rows) for name in (key, "time", "label")}
    cells |= {name: [row[k] for row in rows.values()] for name, k in table.columns.items()}
    # WFDB has an n and an s of its own, but whoever types them means ecglab's labels.
    labels = [cell.upper() if cell in "nsvql" else cell for cell in cells["label"]]
    columns = {"line": np.array(list(rows)), "label": np.array(labels, str)}
    for name in (key, "time"):
        values = [table.layout.dialect.number(cell) for cell in cells[name]]
        with naming(path):
            _refuse_thousands(cells[name], f"the column of {name}s")
            for line, cell, value in zip(rows, cells[name], values, strict=True):
                if value is None:
                    raise InputError(f"line {line}: {cell[:40]!r} is not a number")
        columns[name] = np.array(values, np.float64)
    columns["time"] *= milliseconds(np.diff(np.sort(columns["time"]))) / 1000
    return columns
