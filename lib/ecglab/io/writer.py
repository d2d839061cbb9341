"""Writing recordings and tables. A file appears whole or not at all."""

import csv
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ecglab._paths import as_path
from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.files import StrPath, replacing
from ecglab.io.formats.wfdb_header import PLAIN_NAME
from ecglab.io.recording import Recording

_ROWS = 1 << 15


def write(path: StrPath, recording: Recording) -> None:
    """Write a recording as CSV (`.csv`, `.tsv`), MAT (`.mat`) or WFDB (`.hea`, `.dat`, none).

    Names, units, rate, start, missing samples and the SIMULATED label all come back from `read`.
    CSV and MAT keep every sample exactly. WFDB holds integers: it keeps samples that came from
    ADC counts or short decimals exactly, and others to nine digits of the largest.
    """
    files = written_files(path)
    if len(files) == 2:
        _write_wfdb(*files, recording)
    elif files[0].suffix.lower() == ".mat":
        _write_mat(files[0], recording)
    else:
        write_csv(files[0], recording)


def written_files(path: StrPath) -> tuple[Path, ...]:
    """Return the files that `write` makes for `path`, or refuse a format that it lacks."""
    path = as_path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name the file to write")
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".mat"):
        return (path,)
    if path.suffix.lower() in (".hea", ".dat", ""):
        return path.with_suffix(".hea"), path.with_suffix(".dat")
    raise InputError(f"{path}: cannot write this format; end the name in .csv, .mat or .hea (WFDB)")


def write_table(
    target: StrPath | TextIO, columns: Mapping[str, Any], *, simulated: bool = False
) -> None:
    r"""Write equally long columns as CSV, to a path or an open text file.

    Numbers keep every digit, NaN and None become empty cells, and text that a spreadsheet would
    take for a formula gets a leading apostrophe. `simulated` adds the line "# SIMULATED".

    Examples
    --------
    >>> import sys
    >>> write_table(sys.stdout, {"=lead": ["II", "V"], "Q1": [0.99, float("nan")]})
    '=lead,Q1
    II,0.99
    V,
    """
    lengths = {len(values) for values in columns.values()}
    if len(lengths) > 1:
        raise InputError("the columns of a table must be equally long")
    with ExitStack() as stack:
        delimiter = ","
        if isinstance(target, str | PathLike):
            delimiter = "\t" if Path(target).suffix.lower() == ".tsv" else ","
            draft = stack.enter_context(replacing(target))
            target = stack.enter_context(
                draft.open("w", encoding="utf-8", errors="replace", newline="")
            )
        if simulated:
            target.write("# SIMULATED\n")
        table = csv.writer(target, delimiter=delimiter, lineterminator="\n")
        table.writerow(map(_cell, columns))
        for start in range(0, max(lengths, default=0), _ROWS):
            cells = [_cells(values[start : start + _ROWS]) for values in columns.values()]
            table.writerows(zip(*cells, strict=True))


def _cells(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and not np.isnan(values).any():
        return values.tolist()
    return [_cell(value) for value in (values.tolist() if hasattr(values, "tolist") else values)]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A lone sign, such as WFDB's "+", and a number are no formulas.
        risky = re.match(r"\s*(?:[=@]|[-+](?![\d.]*$))", value)
        return f"'{value}" if risky else value
    if isinstance(value, bool | np.bool_):
        return int(value)
    return "" if value is None or value != value else value


def write_csv(target: StrPath | TextIO, recording: Recording) -> None:
    """Write a recording as CSV with a time column, to a path or an open text file."""
    columns: dict[str, Any] = {} if recording.numbering is None else {"sample": recording.numbering}
    columns["time [s]"] = recording.time.round(9)
    for lead, unit, signal in zip(
        recording.leads, recording.units, recording.signals.T, strict=True
    ):
        heading = f"{lead} [{unit}]" if unit else lead
        columns[heading if heading not in columns else f"{lead} #2 [{unit}]"] = signal
    write_table(target, columns, simulated=recording.simulated)


def _write_mat(path: Path, recording: Recording) -> None:
    from scipy.io import savemat

    if recording.signals.nbytes >= 1 << 31:
        raise InputError(f"{path}: a MAT file holds at most 2 GiB of samples; write WFDB instead")
    variables = {
        "signals": recording.signals,
        "fs": recording.fs,
        "leads": np.array(recording.leads, dtype=object),
        "units": np.array(recording.units, dtype=object),
    }
    if recording.numbering is not None:
        variables["sample"] = recording.sample_numbers
    if recording.start:
        variables["start_seconds"] = recording.start
    if recording.simulated:
        variables["note"] = "SIMULATED"
    with replacing(path) as draft, draft.open("wb") as file:
        savemat(file, variables, oned_as="column")


def _write_wfdb(header: Path, data: Path, recording: Recording) -> None:
    name = re.sub(r"[^-\w]", "_", header.stem, flags=re.ASCII)
    if not PLAIN_NAME.fullmatch(header.stem):
        note = "other WFDB programs open only names of letters, digits and underscores"
        warnings.warn(f"{header}: {note}", stacklevel=3)
    signals = list(recording.signals.T)
    known = zip(recording.gains or (), recording.baselines or (), strict=False)
    scales = [_scale(signal, next(known, None)) for signal in signals]
    counts = np.column_stack(
        [np.round(x * g + b) for x, (g, b) in zip(signals, scales, strict=True)]
    )
    missing = ~np.isfinite(counts)
    counts[missing] = 0
    bits = 16 if np.abs(counts).max(initial=0) < 1 << 15 else 32
    counts[missing] = -(1 << (bits - 1))
    stored = counts.astype(f"<i{bits // 8}", order="C")

    lines = [f"{name} {len(signals)} {_decimal(recording.fs)} {len(recording)}"]
    remarks = ["# SIMULATED"] if recording.simulated else []
    if recording.start:
        remarks.append(f"# start: {_decimal(recording.start)} s")
    for k, (gain, baseline) in enumerate(scales):
        spelt = re.sub(r"\s", "_", re.sub("[µμ]", "u", recording.units[k])) or "?"
        # The `wfdb` package would take any other character for the start of the lead's name.
        unit = re.sub(r"[^-\w^?%/]", "", spelt, flags=re.ASCII) or "?"
        if unit != spelt:
            remarks.append(f"# unit of signal {k}: {spelt}")
        checksum = (int(stored[:, k].sum(dtype=np.int64)) + 32768) % 65536 - 32768
        lines.append(
            f"{name}.dat {bits} {_decimal(gain)}({baseline})/{unit} {bits} 0 "
            f"{stored[:1, k].sum()} {checksum} 0 {recording.leads[k]}"
        )
    with replacing(header) as header_draft, replacing(data) as data_draft:
        stored.tofile(data_draft)
        header_draft.write_text(
            "\n".join([*lines, *remarks, ""]), encoding="utf-8", errors="replace"
        )


def _decimal(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _scale(signal: Floats, given: tuple[float, float] | None) -> tuple[float, int]:
    """Return the gain and baseline that keep the most samples as they are.

    Not all need be kept: estimates in a gap lie between the counts of the known samples.
    """
    known = signal[np.isfinite(signal)]
    values = known[:: len(known) // 100_000 + 1]
    peak = float(np.abs(known).max(initial=0)) or 1.0
    room = min(2e9 / peak, 1e300)

    def kept(scale: tuple[float, int]) -> int:
        gain, baseline = scale
        if not peak * abs(gain) + abs(baseline) <= 2.1e9:
            return -1
        return int(np.sum(np.abs(np.round(values * gain) / gain - values) <= 1e-15 * peak))

    finest = (10.0 ** int(np.floor(np.log10(room))), 0)
    best = max(_scales(values, given, room), key=kept, default=finest)
    gain, baseline = best if kept(best) >= max(kept(finest), 0.1 * len(values)) else finest
    # Counts with a common factor, as when nothing was estimated, may then fit in 16 bits.
    factor = int(np.gcd.reduce(np.round(known * gain).astype(np.int64))) or 1
    coarser = (gain / factor, 0)
    if (gain, baseline) != given and not baseline and kept(coarser) == len(values):
        return coarser
    return gain, baseline


def _scales(
    values: Floats, given: tuple[float, float] | None, room: float
) -> Iterator[tuple[float, int]]:
    """Yield the scales worth trying: the recording's own, then ones fine enough for estimates."""
    if given:
        gain, baseline = given
        # EDF puts zero midway between two counts.
        yield (
            (gain, round(baseline))
            if abs(baseline - round(baseline)) < 1e-6
            else (2 * gain, round(2 * baseline))
        )
    yield 2.0 ** int(np.floor(np.log2(room))), 0
    levels, counts = np.unique(values, return_counts=True)
    steps = np.diff(levels[counts > 1])
    for parts in (1, 3, 5) if steps.size else ():  # the usual step may be a few counts
        gain = round(parts / float(np.median(steps)), 4)
        if 0 < gain <= room:
            yield gain * 2.0 ** int(np.log2(room / gain)), 0
