"""Arguments and checks that several commands share."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from ecglab.errors import InputError
from ecglab.files import StrPath, picture_format
from ecglab.io import Recording
from ecglab.io.leads import Kind, _unmodified, kinds
from ecglab.io.paths import main_file, recording_files
from ecglab.io.reader import _read


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add FILE and --fs, which arrive as `args.file` and `args.fs`."""
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="the recording: text, a device's export, xlsx, MAT, WFDB, EDF, DICOM, ISHNE or WAV, "
        "also in .gz or .zip; or a patient's folder",
    )
    parser.add_argument(
        "--fs", "--freq", type=float, metavar="HZ", help="sampling rate, in place of the file's own"
    )


def _read_lead(
    path: Path, fs: float | None, lead: str | None, default_fs: float | None = None
) -> Recording:
    """Read the lead that --lead gives, and say which it is if another might have been meant."""
    recording, names = _read(path, fs, default_fs, [lead])
    by_number = lead is not None and lead.isdecimal() and len(names) > 1
    one_of_several = lead is None and kinds(names).count(Kind.ECG) > 1
    if by_number or (one_of_several and _unmodified(recording.leads[0]) != "ii"):
        print(f"{path}: using lead {recording.leads[0]}", file=sys.stderr)
    return recording


def refuse_overwrite(output: StrPath | None, recording: StrPath) -> None:
    """Raise an `InputError` if writing `output` would replace a file of `recording`."""
    if output is None:
        return
    output = Path(output)
    written = [output]
    if output.name and output.suffix.lower() in (".hea", ".dat", ""):
        written += [output.with_suffix(".hea"), output.with_suffix(".dat")]
    sources = [Path(recording), *recording_files(main_file(recording))]
    for file in filter(Path.is_file, written):
        if any(source.is_file() and file.samefile(source) for source in sources):
            raise InputError(
                f"{file}: is part of the input and is not overwritten; choose another name"
            )


def add_output(parser: argparse._ActionsContainer, what: str, metavar: str = "OUT") -> None:
    """Add -o, which arrives as `args.output`."""
    parser.add_argument("-o", "--output", "--out", type=Path, metavar=metavar, help=what)


def check_files(
    outputs: Iterable[Path | None], plot: Path | None = None, sources: Iterable[Path | None] = ()
) -> None:
    """Refuse, before any work is done, names that cannot be written or would replace a source."""
    paths, read = [path for path in (*outputs, plot) if path], list(filter(None, sources))
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name the file to write")
        if [other.resolve() for other in paths].count(path.resolve()) > 1:
            raise InputError(f"{path}: is named for two outputs; give them different names")
        for source in read:
            refuse_overwrite(path, source)
    if plot:
        picture_format(plot)
