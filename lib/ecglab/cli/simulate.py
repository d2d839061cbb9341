"""`ecglab simulate`: a synthetic ECG with known beat times, or interference on a recording."""

import argparse
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.beats import detect_beats
from ecglab.cli.beats import check_beats_file, plotting, write_beats
from ecglab.cli.options import _read_lead, add_output, check_files
from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.io import Recording, read, write
from ecglab.io.request import naming
from ecglab.io.writer import write_csv, written_files
from ecglab.simulate import KINDS, FourierBeat, add_interference, synthesize

_LONGEST_PERIOD = 6.0  # seconds
_SYNTHESIS = ("seconds", "rate", "fs", "harmonics", "beats")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument_group("the heart (default: a built-in beat)").add_argument
    add("--seconds", "--duration", type=float, metavar="S", help="length (default: 10)")
    add(
        "--rate",
        type=float,
        nargs="+",
        metavar="BPM",
        help="heart rate; several are spread over the length and joined (default: the beat's own)",
    )
    add("--fs", "--freq", type=float, metavar="HZ", help="sampling rate (default: 500)")
    add("--harmonics", type=int, metavar="K", help="harmonics to keep (default: all)")

    files = parser.add_argument_group("your own signal")
    add = files.add_mutually_exclusive_group().add_argument
    add("--period", type=Path, metavar="FILE", help="repeat this one R-to-R period")
    add(
        "--recording", type=Path, metavar="FILE", help="repeat this recording's most typical period"
    )
    add("--add-to", type=Path, metavar="FILE", help="add the interference to this recording")
    files.add_argument(
        "--lead", help="name or position (default: the likeliest ECG lead; all, for --add-to)"
    )
    files.add_argument("--input-fs", type=float, metavar="HZ", help="that file's sampling rate")

    add = parser.add_argument_group("interference").add_argument
    add("--noise", nargs="+", metavar="KIND[=SHARE]", help=f"one or more of {', '.join(KINDS)}")
    add("--snr", type=float, metavar="DB", help="signal-to-noise ratio; alone, it adds white noise")
    add("--mains", type=float, default=50.0, metavar="HZ", help="mains frequency (default: 50)")
    add("--seed", type=int, default=0, help="the same seed gives the same samples (default: 0)")

    output = parser.add_argument_group("output")
    add = output.add_argument
    add_output(output, ".csv, .mat or .hea (default: CSV on stdout)")
    add(
        "--beats",
        type=Path,
        metavar="OUT",
        help="the true beats, as .csv or WFDB annotations (.atr)",
    )
    add("--plot", type=Path, metavar="IMAGE", help="draw the first 10 s (.png, .svg, .pdf)")


def run(args: argparse.Namespace) -> None:
    """Make the signal and write it, labelled SIMULATED."""
    _check(args)
    if args.add_to:
        path, fs = args.add_to, args.input_fs
        recording = read(path, fs) if args.lead is None else _read_lead(path, fs, args.lead)
        beats = np.empty(0)
    else:
        recording, beats = _synthetic(args)
    signals = recording.signals
    if args.snr is not None:
        mix = _mix(args.noise or ["white"])
        signals = add_interference(
            signals, recording.fs, mix, args.snr, seed=args.seed, mains=args.mains
        )
    recording = replace(recording, signals=signals, gains=None, baselines=None, simulated=True)
    with ExitStack() as together:
        together.enter_context(plotting(args.plot, recording, beats))
        if args.beats:
            write_beats(together.enter_context(replacing(args.beats)), recording, beats)
        if args.output:
            write(args.output, recording)
    if not args.output:  # outside the block, so that a closed pipe does not cost the files
        write_csv(sys.stdout, recording)


def _check(args: argparse.Namespace) -> None:
    source = args.period or args.recording or args.add_to
    if args.snr is None and (args.noise or args.add_to):
        raise InputError("say how strong the interference is with --snr")
    if not source and (args.lead or args.input_fs):
        raise InputError("--lead and --input-fs go with --period, --recording or --add-to")
    for name in _SYNTHESIS if args.add_to else ():
        if getattr(args, name) is not None:
            raise InputError(f"--{name} is for a synthetic signal and does not go with --add-to")
    check_files(
        [args.beats, *(written_files(args.output) if args.output else ())], args.plot, [source]
    )
    check_beats_file(args.beats)


def _synthetic(args: argparse.Namespace) -> tuple[Recording, Floats]:
    fs = 500.0 if args.fs is None else args.fs
    beat, unit = _beat(args, fs)
    signal, times = synthesize(10 if args.seconds is None else args.seconds, args.rate, fs, beat)
    if not signal.size:
        raise InputError("--seconds is too short for one sample")
    return Recording(signal, fs, ["ECG"], [unit], "synthetic"), times * fs


def _beat(args: argparse.Namespace, fs: float) -> tuple[FourierBeat, str]:
    path = args.period or args.recording
    if path is None:
        return FourierBeat.builtin(args.harmonics), "mV"
    source = _read_lead(path, args.input_fs, args.lead, fs if args.period else None)
    with naming(path):
        if args.recording:
            peaks = detect_beats(source)
            beat = FourierBeat.from_recording(source[0], source.fs, peaks, args.harmonics)
        elif source.duration > _LONGEST_PERIOD:
            raise InputError(f"{source.duration:.0f} s is more than one period; use --recording")
        else:
            beat = FourierBeat.from_period(source[0], source.fs, args.harmonics)
    return beat, source.units[0]


def _mix(words: list[str]) -> dict[str, float]:
    mix: dict[str, float] = {}
    for word in filter(None, ",".join(words).lower().split(",")):
        kind, _, share = word.partition("=")
        try:
            mix[kind] = mix.get(kind, 0) + float(share or 1)
        except ValueError:
            raise InputError(f"the share of {kind} must be a number, not {share!r}") from None
    return mix
