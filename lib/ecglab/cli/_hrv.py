"""`ecglab hrv FILE`: heart rate and its variability, from a recording or a list of intervals."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ecglab.beats import hrv
from ecglab.cli.beats import _read_ecg_leads
from ecglab.cli.options import add_output, add_recording, check_files
from ecglab.errors import InputError
from ecglab.io import read, read_beats, write_table
from ecglab.io._beat_lists import hrv_arguments
from ecglab.io.formats._lists import ListError
from ecglab.io.request import naming
from ecglab.words import counted, plural, stamped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.epilog = "FILE may also be a list of intervals in ms or seconds, or a list of beats."
    add_recording(parser)
    parser.add_argument(
        "--lead", help="name, position, or 'all' ECG leads (default: the likeliest ECG lead)"
    )
    parser.add_argument(
        "--beats",
        type=Path,
        metavar="FILE",
        help="use these beats and labels: WFDB annotations, or a table from 'ecglab beats'",
    )
    parser.add_argument("--window", type=float, metavar="S", help="a row for every S seconds")
    parser.add_argument(
        "--between",
        type=float,
        nargs=2,
        action="append",
        metavar=("START", "STOP"),
        help="measure only this stretch, in seconds; may be repeated",
    )
    parser.add_argument(
        "--no-clean",
        action="store_true",
        help="keep ectopic and lost beats, unless given labels mark them",
    )
    add_output(parser, "a table (.csv, .tsv); default: CSV on stdout")


def run(args: argparse.Namespace) -> None:
    """Measure the variability and write its table."""
    check_files([args.output], sources=[args.file, args.beats])
    given, source, simulated = _read(args)
    with naming(args.beats or args.file):
        result = hrv(**given, clean=not args.no_clean)
    with naming(args.file):
        parts = [result.between(*span) for span in args.between or ()] or [result]
    tables = [part.table(args.window) for part in parts]
    columns = {name: np.concatenate([t[name] for t in tables]).round(3) for name in tables[0]}
    write_table(args.output or sys.stdout, columns, simulated=simulated)
    used, left_out = sum(len(p.times) for p in parts), sum(len(p.left_out_times) for p in parts)
    source = stamped(source, simulated)
    print(
        f"{counted(used, 'interval')} used and {left_out:,} left out, from {source}",
        file=sys.stderr,
    )


def _read(args: argparse.Namespace) -> tuple[dict[str, Any], str, bool]:
    """Return the arguments for `hrv`, what they are taken from, and whether that is simulated."""
    try:
        every = args.lead == "all"
        recording = _read_ecg_leads(args) if every else read(args.file, args.fs, leads=[args.lead])
    except ListError as error:
        if args.beats or args.lead:
            raise InputError(
                f"{args.file}: is a list of beats or intervals; --beats and --lead need a recording"
            ) from None
        given = hrv_arguments(error.table, args.file, args.fs)
        source = f"list of {'intervals' if 'intervals' in given else 'beats'} {args.file.name}"
        return given, source, error.table.layout.simulated
    except InputError as error:
        if "no sampling rate" not in str(error):
            raise
        raise InputError(f"{error}. If it lists intervals, put the heading RR above them") from None
    given = {"signal": recording.signals, "fs": recording.fs}
    source = f"{plural(len(recording.leads), 'lead')} {', '.join(recording.leads)}"
    if args.beats:
        given["beats"], given["labels"] = read_beats(args.beats, recording)
        source += f" with the beats of {args.beats.name}"
    return given, source, recording.simulated
