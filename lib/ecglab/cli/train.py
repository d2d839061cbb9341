"""`ecglab train FOLDER... -o MODEL`: fit the shock detector on annotated records."""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ecglab.cli.options import check_files
from ecglab.datasets.records import find_annotated, read_noise, read_record
from ecglab.errors import InputError
from ecglab.rhythm.training import train
from ecglab.words import counted, first_few, stamped


def add_folders(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments that name annotated records."""
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="FOLDER",
        help="records with ID.atr or ID.atr.csv beside them; sub-folders are included",
    )  # fmt: skip
    parser.add_argument(
        "--fs", "--freq", type=float, metavar="HZ",
        help="sampling rate (default: each record's own, or that of its ID.atr.csv, or 360)",
    )  # fmt: skip
    parser.add_argument("--lead", help="use only this lead, by name or position")


def _tell_leads(leads: list[str]) -> None:
    """Say which lead each record gave, since the records of a folder may differ."""
    used = [f"{lead} in {counted(count, 'record')}" for lead, count in Counter(leads).most_common()]
    print(f"using lead {first_few(used, 5)}", file=sys.stderr)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_folders(parser)
    parser.add_argument(
        "-o", "--output", "--out", "--model", type=Path, required=True, metavar="MODEL",
        help="the model to write, a .npz file",
    )  # fmt: skip
    parser.add_argument(
        "--noise", nargs="+", type=Path, default=[], metavar="FILE",
        help="recordings of noise with no heart in it, to learn what artefact looks like",
    )  # fmt: skip


def run(args: argparse.Namespace) -> None:
    """Train a model and write it."""
    if args.output.suffix.lower() != ".npz":
        raise InputError(f"{args.output}: the model must be a file whose name ends in .npz")
    paths = find_annotated(args.folders)
    check_files([args.output], sources=[*paths, *args.noise])
    noise = read_noise(args.noise, args.fs)
    cases, leads, simulated = [], [], False
    for path in tqdm(paths, "Measuring", unit="record", leave=False, disable=None):
        record = read_record(path, args.fs, args.lead)
        cases.append(replace(record, noise=noise).case())
        leads.append(" and ".join(record.recording.leads))
        simulated |= record.simulated
    try:
        model = replace(train(cases), simulated=simulated)
    except InputError as error:
        raise InputError(f"{', '.join(map(str, args.folders))}: {error}") from None
    model.save(args.output)
    _tell_leads(leads)
    print(
        f"{args.output}: {len(model.points):,} windows, {model.shockable.sum():,} of them "
        f"shockable, from {counted(len(cases), stamped('record', simulated))}; "
        f"k = {model.k}, threshold {model.threshold:g}",
        file=sys.stderr,
    )
