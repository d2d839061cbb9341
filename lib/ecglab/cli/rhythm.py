"""`ecglab --zc`, `--baseline` and `--shock`. Standard output holds the answer and nothing else."""

import argparse
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

from ecglab.arrays import as_number
from ecglab.cli.options import _read_lead, add_recording
from ecglab.errors import InputError
from ecglab.io import Recording
from ecglab.io.reader import DEFAULT_FS, warn_if_assumed
from ecglab.io.request import naming
from ecglab.rhythm import ShockModel, baseline, zero_crossings
from ecglab.rhythm.detector import read_rhythm
from ecglab.words import first_few

_OPTIONS = {"zc": ["sigma", "zero"], "shock": ["model", "shortest", "windows-only"]}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    task = parser.add_mutually_exclusive_group(required=True)
    for flag, text in {
        "--zc": "print each index at which the smoothed lead crosses the level Y",
        "--baseline": "print the baseline, then 1 or 0 for whether it holds for the whole signal",
        "--shock": "print the first and last sample of each shockable interval",
    }.items():
        task.add_argument(flag, action="store_true", help=text)
    add_recording(parser)
    parser.add_argument("--sigma", type=float, metavar="S", help="--zc: σ in samples (default: 0)")
    parser.add_argument("--zero", type=float, metavar="Y", help="--zc: the level (default: 0)")
    parser.add_argument("--model", type=Path, help="--shock: a model from 'ecglab train'")
    parser.add_argument(
        "--shortest", type=float, metavar="S", help="--shock: drop intervals under S seconds"
    )
    parser.add_argument(
        "--windows-only", action="store_true", default=None, help="--shock: do not look at beats"
    )
    parser.add_argument("--lead", help="name or position (default: the likeliest ECG lead)")
    parser.epilog = "A file without a rate of its own is taken to be at 360 Hz."


def run(args: argparse.Namespace) -> None:
    """Print the answer, one item a line."""
    for task, options in _OPTIONS.items():
        for option in options:
            if getattr(args, option.replace("-", "_")) is not None and not getattr(args, task):
                warnings.warn(f"--{option} has no effect without --{task}", stacklevel=1)
    as_number(args.sigma or 0, "--sigma", 0)
    as_number(args.zero or 0, "--zero")
    as_number(args.shortest or 0, "--shortest", 0)
    if args.lead == "all":
        raise InputError("--lead all is for 'ecglab beats'; name one lead here")
    model = load_model(args.model) if args.shock else None
    recording = _read_lead(args.file, args.fs, args.lead, DEFAULT_FS)
    with naming(args.file):
        lines = _answer(args, recording, model)
    if not args.zc:  # which counts in samples
        warn_if_assumed(recording, args.file)
    if recording.simulated:
        print(f"{args.file} is SIMULATED", file=sys.stderr)
    sys.stdout.write("".join(f"{line}\n" for line in lines))


def load_model(path: Path | None) -> ShockModel:
    """Return the model in a file, or the shipped one."""
    model = ShockModel.load(path) if path else ShockModel.shipped()
    if model.simulated:
        warnings.warn(f"{path} was trained on SIMULATED records", stacklevel=1)
    return model


def _answer(args: argparse.Namespace, recording: Recording, model: ShockModel | None) -> Iterable:
    signal, numbers = recording[0], recording.numbering or range(len(recording))
    if args.zc:
        found = zero_crossings(signal, args.sigma or 0, args.zero or 0)
        return [numbers[i] for i in found.tolist()]
    if args.baseline:
        value, valid = baseline(signal, recording.fs)
        return f"{value:z.10g}", int(valid)
    reading = read_rhythm(signal, recording.fs, model, windows_only=bool(args.windows_only))
    if spans := reading.unreadable.tolist():
        seconds = sum(last - first + 1 for first, last in spans) / recording.fs
        where = first_few([f"{numbers[first]} to {numbers[last]}" for first, last in spans], 5)
        print(
            f"{args.file}: {seconds:.0f} s of {recording.duration:.0f} s are unreadable (flat,"
            " missing, saturated or artefact), so an arrhythmia there is not ruled out:"
            f" samples {where}",
            file=sys.stderr,
        )
    return [f"{numbers[a]} {numbers[b]}" for a, b in reading._lasting(args.shortest or 0)]
