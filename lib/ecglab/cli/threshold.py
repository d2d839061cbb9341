"""`ecglab threshold FILE LEAD`: write where a lead rises above a threshold."""

import argparse
import sys
from pathlib import Path

import numpy as np

from ecglab.beats.threshold import threshold_beats
from ecglab.cli.options import _read_lead, add_output, add_recording, refuse_overwrite
from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.io import recording_files
from ecglab.io.paths import main_file
from ecglab.io.reader import DEFAULT_FS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_recording(parser)
    parser.add_argument(
        "lead", nargs="?", metavar="LEAD", help="name or position (default: the likeliest ECG lead)"
    )
    parser.add_argument(
        "--threshold",
        type=float,
        metavar="LEVEL",
        help="in the lead's unit (default: mean + 2 std)",
    )
    add_output(
        parser, "where to write the indices (default: FILE's name with .csv, beside it)", "CSV"
    )


def run(args: argparse.Namespace) -> None:
    """Write one line of sample indices separated by commas."""
    # The rule does not depend on the rate, so a file need not state one.
    recording = _read_lead(args.file, args.fs, args.lead, DEFAULT_FS)
    if np.isnan(recording[0]).all():
        raise InputError(f"{args.file}: every sample of lead {recording.leads[0]} is missing")
    indices = threshold_beats(recording[0], args.threshold)
    output = args.output or _beside(main_file(args.file))
    refuse_overwrite(output, args.file)
    with replacing(output) as draft:
        draft.write_text(",".join(map(str, indices.tolist())) + "\n", newline="\n")


def _beside(source: Path) -> Path:
    """Name the output after the input, unless a recording already has that name."""
    source = source.resolve() if source.is_dir() else source
    usual = source.with_suffix(".csv")
    if not usual.is_file():
        return usual
    with usual.open("rb") as file:
        is_table = len(file.read(1 << 16).strip().splitlines()) > 1
    if not is_table and not any(map(usual.samefile, recording_files(source))):
        return usual
    other = usual.with_suffix(".threshold.csv")
    print(f"ecglab: {usual.name} holds other data; the indices go to {other}", file=sys.stderr)
    return other
