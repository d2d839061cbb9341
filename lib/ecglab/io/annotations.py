"""Beat and rhythm labels, from WFDB annotation files or their text form, `ID.atr.csv`."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglab._arguments import as_list
from ecglab._paths import as_path
from ecglab.arrays import Indices, as_floats, as_rate
from ecglab.errors import InputError
from ecglab.files import StrPath, replacing
from ecglab.io.formats.cells import Dialect
from ecglab.io.formats.encoding import open_text
from ecglab.io.formats.text import numbering
from ecglab.io.formats.wfdb_header import read_header, read_parts, samples_per_frame
from ecglab.io.formats.wfdb_labels import encode_labels, read_labels
from ecglab.io.paths import FORMATS, annotation_file, main_file, recording_files
from ecglab.io.request import naming
from ecglab.io.writer import write_table


@dataclass(frozen=True, eq=False, repr=False)
class Annotations:
    """Labels at samples of a recording.

    Attributes
    ----------
    samples : ndarray of int, shape (m,)
        Positions in the recording, from 0, in order.
    symbols : tuple of str
        WFDB codes, such as "N" for a normal beat and "+" for a change of rhythm.
    notes : tuple of str
        Auxiliary text, such as "(VT", without a closing bracket; empty where there is none.
    """

    samples: Indices
    symbols: Sequence[str]
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        samples = as_floats(self.samples, "samples")
        if not np.all((np.abs(samples) < 2**53) & (samples == np.round(samples))):
            raise InputError("annotations must lie at whole sample numbers")
        notes = as_list(self.notes) if len(self.notes) else [""] * samples.size
        if samples.ndim != 1 or not len(samples) == len(self.symbols) == len(notes):
            raise InputError("annotations need one symbol and one note for each sample")
        order = np.argsort(samples, kind="stable")
        object.__setattr__(self, "samples", samples[order].astype(np.int64))
        object.__setattr__(self, "symbols", tuple(str(self.symbols[k]) for k in order))
        object.__setattr__(self, "notes", tuple(_tidy(notes[k]) for k in order))

    def __len__(self) -> int:
        return len(self.samples)

    def __repr__(self) -> str:
        return f"<Annotations: {len(self):,} labels; {' '.join(sorted(set(self.symbols)))}>"


def _tidy(note: str) -> str:
    note = note.partition("\0")[0].strip()
    return note.removesuffix(")").rstrip() if note.startswith("(") else note


def read_annotations(path: StrPath, extension: str = "atr") -> Annotations:
    """Read the annotations of a recording: `ID.atr` or `ID.atr.csv` beside it.

    `path` is the recording or the annotation file. Where a table numbers its own samples, the
    annotations use those numbers, and are turned into positions from 0.
    """
    record, file = _locate(as_path(path), extension)
    with naming(file):
        rows, fs = (_read_text(file), None) if _is_text(file) else read_labels(file)
    first, step = 0, 1.0
    with naming(record):
        if _is_text(file) and _is_text(record) and record.is_file():
            first, step = numbering(record)
        elif record.suffix.lower() == ".hea":
            # Labels count frames, or ticks of their own; a frame may hold several samples.
            header = read_header(record)
            step = (fs or header.fs) / (header.fs * samples_per_frame(read_parts(header)))
    # A rhythm that began before an excerpt holds from its first sample.
    rows = [row for row in rows if row[0] >= first or row[1] in "+[]"]
    samples, symbols, notes = zip(*rows, strict=True) if rows else ((), (), ())
    with naming(file):
        return Annotations(
            np.round(np.maximum(np.array(samples) - first, 0) / step), symbols, notes
        )


def _is_text(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv", ".txt")


def _locate(path: Path, extension: str) -> tuple[Path, Path]:
    """Return the recording and its annotation file, given either."""
    with naming(path):
        named = re.fullmatch(rf"(.+)\.{re.escape(extension)}(\.(?:csv|tsv|txt))?", path.name, re.I)
        if named:
            table = path.with_name(named[1] + (named[2] or ".hea"))
            return table if table.is_file() else main_file(path.with_name(named[1])), path
        record = main_file(path)
        if (
            path.is_file()
            and path.suffix.lower() not in FORMATS
            and path not in recording_files(record)
        ):
            return record, path  # another annotator's file, such as 100.qrs
        file = annotation_file(record, extension)
        if file is None:
            name = f"{record.stem if record.is_file() else record.name}.{extension}"
            raise InputError(f"has no annotations: there is no {name} or {name}.csv")
        return record if record.exists() else Path(f"{record}.csv"), file


def _read_text(path: Path) -> list[tuple[int, str, str]]:
    """Read rows of time, sample, type, subtype, channel, number and auxiliary text."""
    with open_text(path) as file:
        lines = file.read().replace("\0", "").split("\n")
    rows: list[tuple[int, str, str]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip(' \t,;"\x1a') or line.lstrip().startswith("#"):
            continue
        if row := _row(line[:4096]):
            rows.append(row)
        elif rows or re.match(r"\W*\d+:\d", line):
            raise InputError(f"line {number}: expected time, sample and type, not {line[:60]!r}")
    if not rows and sum(bool(line.strip()) for line in lines) > 1:
        raise InputError("has no rows of time, sample and type")
    if not rows:
        warnings.warn(f"{path}: holds no annotations", stacklevel=3)
    return rows


def _row(line: str) -> tuple[int, str, str] | None:
    for delimiter in (",", ";", "\t", None):
        # A lone double quote is WFDB's code for a comment, and opens no quoted cell.
        mark = delimiter or " "
        cells = Dialect(delimiter).split(line.replace(f'{mark}"{mark}', f"""{mark}'"'{mark}"""))
        sample = Dialect(delimiter, ".").number(cells[1]) if len(cells) > 2 else None
        whole = sample is not None and abs(sample) < 1e15 and sample.is_integer()
        if whole and ":" not in cells[1] and re.fullmatch(r"\D{1,2}|\[\d+\]", cells[2]):
            return int(sample or 0), cells[2], " ".join(cells[6 : 7 if delimiter else None])
    return None


def write_annotations(
    path: StrPath, annotations: Annotations, fs: float, *, simulated: bool = False
) -> None:
    """Write annotations in WFDB's format or, if `path` ends in `.csv`, as `ID.atr.csv` has them.

    `fs` is the recording's rate in Hz. With `simulated`, the file is labelled SIMULATED.
    """
    path, fs = as_path(path), as_rate(fs)
    samples, symbols, notes = annotations.samples, annotations.symbols, annotations.notes
    if path.suffix.lower() == ".csv":
        times = (divmod(round(1000 * sample / fs), 60_000) for sample in samples.tolist())
        zeros = np.zeros(len(samples), dtype=int)
        columns = {"Time": [f"{m}:{ms / 1000:06.3f}" for m, ms in times], "Sample #": samples}
        columns |= {"Type": symbols, "Sub": zeros, "Chan": zeros, "Num": zeros, "Aux": notes}
        write_table(path, columns, simulated=simulated)
    else:
        with naming(path):
            labels = zip(samples.tolist(), symbols, notes, strict=True)
            content = encode_labels(labels, fs, simulated)
        with replacing(path) as draft:
            draft.write_bytes(content)
