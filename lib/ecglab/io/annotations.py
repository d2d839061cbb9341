"""Beat and rhythm labels, from WFDB annotation files or their text form, `ID.atr.csv`."""

import csv
import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglab.arrays import Indices, as_rate
from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.io.formats.encoding import open_text
from ecglab.io.paths import FORMATS, StrPath, annotation_file, main_file
from ecglab.io.request import naming, parsing
from ecglab.io.writer import write_table

_TEXT = (".csv", ".tsv", ".txt")
_SIMULATED = "SIMULATED"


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
        samples = np.asarray(self.samples, dtype=np.int64)
        notes = self.notes if len(self.notes) else [""] * samples.size
        if samples.ndim != 1 or not len(samples) == len(self.symbols) == len(notes):
            raise InputError("annotations need one symbol and one note for each sample")
        order = np.argsort(samples, kind="stable")
        object.__setattr__(self, "samples", samples[order])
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
    path = Path(path).expanduser()
    with naming(path):
        named = re.fullmatch(rf"(.*)\.{re.escape(extension)}(\.(?:csv|tsv|txt))?", path.name, re.I)
        record = path.with_name(named[1] + (named[2] or "")) if named else main_file(path)
        foreign = path.suffix.lower() not in (*FORMATS, "", ".dat", ".xyz") and path.is_file()
        file = path if named or foreign else annotation_file(path, extension)
        if file is None:
            stem = record.stem if record.is_file() else record.name
            raise InputError(f"has no annotations: no {stem}.{extension} or {stem}.{extension}.csv")
    with naming(file):
        if file.suffix.lower() not in _TEXT:
            return _read_wfdb(file)
        found = _read_text(file)
    if record.suffix.lower() not in _TEXT or not record.is_file():
        return found
    from ecglab.io.formats.text import numbering

    with naming(record):
        first, step = numbering(record)
    return Annotations((found.samples - first) // step, found.symbols, found.notes)


def _read_wfdb(path: Path) -> Annotations:
    import wfdb

    data = path.read_bytes()
    if len(data) % 2 or not data.endswith(b"\0\0"):
        raise InputError("is truncated or not a WFDB annotation file: it lacks the end mark")
    # The package takes some names for addresses, and opens the header beside the file too.
    with parsing("a WFDB annotation file"), tempfile.TemporaryDirectory() as folder:
        Path(folder, "record.atr").write_bytes(data)
        labels = wfdb.rdann(str(Path(folder, "record")), "atr")
        return Annotations(labels.sample, labels.symbol, labels.aux_note)


def _read_text(path: Path) -> Annotations:
    """Read rows of time, sample, type, subtype, channel, number and auxiliary text."""
    with open_text(path) as file:
        lines = file.read().replace("\0", "").split("\n")
    rows: list[tuple[int, str, str]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip(' \t,;"') or line.lstrip().startswith("#"):
            continue
        if row := _row(line):
            rows.append(row)
        elif rows or re.match(r"\W*\d+:\d", line):
            raise InputError(f"line {number}: expected time, sample and type, not {line[:60]!r}")
    if not rows and sum(bool(line.strip()) for line in lines) > 3:
        raise InputError("has no rows of time, sample and type")
    samples, symbols, notes = zip(*rows, strict=True) if rows else ((), (), ())
    return Annotations(np.array(samples), symbols, notes)


def _row(line: str) -> tuple[int, str, str] | None:
    for delimiter in ",;\t ":
        if delimiter == " ":
            cells = line.split(None, 6)
        else:
            # A lone double quote is WFDB's code for a comment, and opens no quoted cell.
            safe = line[:4096].replace(f'{delimiter}"{delimiter}', f'{delimiter}""""{delimiter}')
            cells = next(csv.reader([safe], delimiter=delimiter, skipinitialspace=True))
        cells = [re.sub(r"^'(.*)'$|^'(?=[-+=@])", r"\1", cell.strip()) for cell in cells]
        sample = len(cells) > 2 and re.fullmatch(r"(-?\d{1,15})(?:[.,]0*)?", cells[1])
        if sample and re.fullmatch(r"\D{1,2}", cells[2]):
            return int(sample[1]), cells[2], delimiter.join(cells[6:]).strip(delimiter)
    return None


def write_annotations(
    path: StrPath, annotations: Annotations, fs: float, *, simulated: bool = False
) -> None:
    """Write annotations in WFDB's format or, if `path` ends in `.csv`, as `ID.atr.csv` has them.

    `fs` is the recording's rate in Hz. With `simulated`, the file is labelled SIMULATED.
    """
    path, fs = Path(path), as_rate(fs)
    samples, symbols, notes = annotations.samples, annotations.symbols, annotations.notes
    if path.suffix.lower() == ".csv":
        times = (divmod(round(1000 * sample / fs), 60_000) for sample in samples.tolist())
        zeros = np.zeros(len(samples), dtype=int)
        columns = {"Time": [f"{m}:{ms / 1000:06.3f}" for m, ms in times], "Sample #": samples}
        columns |= {"Type": symbols, "Sub": zeros, "Chan": zeros, "Num": zeros, "Aux": notes}
        write_table(path, columns, simulated=simulated)
        return

    import wfdb

    if simulated:  # a comment at sample 0 describes the file, and is not read as a label
        samples, symbols, notes = np.append(0, samples), ('"', *symbols), (_SIMULATED, *notes)
    with replacing(path) as draft, tempfile.TemporaryDirectory() as folder:
        if not len(samples):
            draft.write_bytes(b"\0\0")
            return
        try:
            wfdb.wrann(
                "record",
                "atr",
                samples,
                list(symbols),
                aux_note=list(notes),
                fs=fs,
                write_dir=folder,
            )
        except ValueError as error:
            raise InputError(f"{path}: cannot be written: {error}") from None
        shutil.copyfile(Path(folder, "record.atr"), draft)
