"""Arguments and checks that several commands share."""

import argparse
from pathlib import Path

from ecglab.errors import InputError
from ecglab.io.paths import StrPath, main_file, recording_files


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add FILE and --fs, which arrive as `args.file` and `args.fs`."""
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="the recording: CSV or text, xlsx, MAT, WFDB, EDF, NumPy, or a patient's folder",
    )
    parser.add_argument(
        "--fs", "--freq", type=float, metavar="HZ", help="sampling rate, in place of the file's own"
    )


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
