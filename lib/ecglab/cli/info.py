"""`ecglab info FILE`: how a file is understood."""

import argparse

import numpy as np

from ecglab.arrays import Floats, runs
from ecglab.cli.options import add_recording
from ecglab.io import Recording, read
from ecglab.io.choice import is_flat, likeliest
from ecglab.io.paths import annotation_file
from ecglab.io.reader import ASSUMED, DEFAULT_FS
from ecglab.words import counted, first_few, stamped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_recording(parser)


def run(args: argparse.Namespace) -> None:
    """Print the format, the rate and its source, the length, and each lead's unit and gaps."""
    recording = read(args.file, args.fs, default_fs=DEFAULT_FS)
    column, doubt = likeliest(recording.signals, recording.fs, recording.leads, recording.sensors)
    facts = {
        "file": stamped(str(args.file), recording.simulated),
        "format": recording.format,
        "rate": f"{recording.fs:g} Hz, {recording.rate_source}",
        "length": f"{counted(len(recording), 'sample')}, {recording.duration:,.2f} s",
        "ECG lead": recording.leads[column] + (f" (a guess: {doubt})" if doubt else ""),
    }
    if recording.rate_source == ASSUMED:
        facts["rate"] = "not stated; give it with --fs"
        facts["length"] = counted(len(recording), "sample")
    if annotations := annotation_file(args.file):
        facts["annotations"] = annotations.name
    print(_aligned([[name, value] for name, value in facts.items()]))
    print()
    print(_aligned([["lead", "unit", "sensor", "range", "gaps"], *_leads(recording)]))


def _leads(recording: Recording) -> list[list[str]]:
    about = zip(
        recording.leads, recording.units, recording.sensors, recording.signals.T, strict=True
    )
    return [
        [lead, unit or "-", sensor or "-", _range(x), _gaps(x)] for lead, unit, sensor, x in about
    ]


def _range(signal: Floats) -> str:
    return "flat" if is_flat(signal) else f"{np.nanmin(signal):.6g} to {np.nanmax(signal):.6g}"


def _gaps(signal: Floats) -> str:
    """Say how many samples are missing, and their positions from 0."""
    gaps = runs(np.isnan(signal))
    if not len(gaps):
        return "none"
    places = first_few([f"{start}-{stop - 1}" for start, stop in gaps[:4].tolist()], 3)
    missing = counted(int(np.diff(gaps).sum()), "sample")
    return f"{missing} missing in {counted(len(gaps), 'gap')}: {places}"


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
