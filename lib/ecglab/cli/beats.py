"""`ecglab beats FILE`: beat times, intervals and heart rate."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats, as_number
from ecglab.beats import detect_beats, heart_rate
from ecglab.cli.options import add_output, add_recording, check_files
from ecglab.errors import InputError
from ecglab.files import PICTURES, replacing
from ecglab.io import Annotations, Recording, read, write_annotations, write_table
from ecglab.io.choice import is_flat
from ecglab.io.paths import FORMATS
from ecglab.io.request import naming
from ecglab.words import counted, stamped

_FASTEST = 300  # beats a minute
_TABLES = (".csv", ".tsv", ".txt")
_OTHER_FORMATS = (".dat", ".json", ".xls", ".ods", ".doc", ".docx", ".pptx", ".zip")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_recording(parser)
    parser.add_argument("--lead", help="name or position (default: the likeliest ECG lead)")
    add_output(
        parser, "a table (.csv, .tsv) or WFDB annotations (such as .qrs); default: CSV on stdout"
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="IMAGE",
        help="also draw 10 s of the lead, and the heart rate throughout (.png, .svg, .pdf)",
    )
    parser.add_argument(
        "--plot-start", type=float, default=0.0, metavar="S", help="where those 10 s begin"
    )


def run(args: argparse.Namespace) -> None:
    """Detect the beats and write them."""
    check_files([args.output], args.plot, [args.file])
    check_beats_file(args.output)
    recording = read(args.file, args.fs, leads=[args.lead])
    start = as_number(args.plot_start, "--plot-start", 0, (len(recording) - 1) / recording.fs)
    with naming(args.file):
        beats = detect_beats(recording).astype(np.float64)
    with plotting(args.plot, recording, beats, start):
        if args.output:
            write_beats(args.output, recording, beats)
    if not args.output:  # outside the block, so that a closed pipe does not cost the plot
        write_beats(None, recording, beats)
    rates = heart_rate(beats, recording.fs, recording[0])
    median = f", median {np.nanmedian(rates):.0f} a minute" if np.isfinite(rates).any() else ""
    lead = stamped(f"lead {recording.leads[0]}", recording.simulated)
    print(f"{counted(beats.size, 'beat')} in {lead}{median}", file=sys.stderr)
    if cause := _why_too_few(recording, beats.size):
        warnings.warn(f"{args.file}: {cause}", stacklevel=1)


def _why_too_few(recording: Recording, found: int) -> str:
    """Return the likely cause if a lead that is not flat has no beats or too few, or else ""."""
    signal, fs, lead = recording[0], recording.fs, recording.leads[0]
    if is_flat(signal):
        return ""
    seconds = np.isfinite(signal).sum() / fs
    rate = _repetitions(signal[np.isfinite(signal)][: round(10 * fs)], fs)
    if rate > max(_FASTEST, 1.5 * 60 * found / seconds):
        return (
            f"lead {lead} repeats about {rate:.0f} times a minute, faster than the human hearts "
            f"that the detector knows; it may be a small animal's, or {fs:g} Hz may be too high"
        )
    if found:
        return ""
    if seconds < 2:
        return f"no beats in lead {lead}, which has only {seconds:.2g} s of samples"
    return (
        f"no beats in lead {lead}, though it is not flat; it may be no ECG, only noise or "
        f"fibrillation, or not at {fs:g} Hz. 'ecglab info' lists the leads"
    )


def _repetitions(signal: Floats, fs: float) -> float:
    """Return how many times a minute the steep slopes of a signal recur, or 0 if irregularly."""
    width = max(round(0.02 * fs), 1)  # a period of the mains
    if len(signal) < 20 * width:
        return 0.0
    slopes = (signal[width:] - signal[:-width]) ** 2
    energy = np.convolve(slopes - slopes.mean(), np.hanning(2 * width + 1), "valid")
    similarity = np.fft.irfft(np.abs(np.fft.rfft(energy, 2 * len(energy))) ** 2)[: len(energy) // 3]
    first = int(np.argmax(similarity < 0))  # where the peak at no lag has ended
    lag = first + int(similarity[first:].argmax())
    return 60 * fs / lag if lag > 2 * width and similarity[lag] > 0.6 * similarity[0] else 0.0


def check_beats_file(beats: Path | None) -> None:
    """Refuse a name that is neither a table's nor free for annotations."""
    if beats is None or _is_table(beats):
        return
    if (
        beats.suffix.lower() in {"", *FORMATS, *_OTHER_FORMATS}
        or beats.suffix[1:].lower() in PICTURES
    ):
        raise InputError(f"{beats}: end the name in .csv, or in .qrs for WFDB annotations")
    # Any other suffix can name an annotator, so a slip must not cost the user a file.
    if beats.is_file() and not beats.read_bytes().endswith(b"\0\0"):
        raise InputError(
            f"{beats}: holds no annotations and is not overwritten; choose another name"
        )


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLES


def write_beats(path: Path | None, recording: Recording, beats: Floats) -> None:
    """Write beats, given in samples, as a table or as annotations; without a path, to stdout."""
    fs, simulated = recording.fs, recording.simulated
    samples = np.rint(beats).astype(np.int64)
    if recording.numbering is not None and (path is None or _is_table(path)):
        samples = recording.numbering.start + recording.numbering.step * samples
    if path and (not _is_table(path) or path.name.lower().endswith(".atr.csv")):
        # WFDB's detectors call every beat N; none is classified here either.
        labels = Annotations(samples, ("N",) * samples.size, ("",) * samples.size)
        write_annotations(path, labels, fs, simulated=simulated)
        return
    rates = heart_rate(beats, fs, recording[0])
    columns = {
        "sample": samples,
        "time_s": (beats / fs).round(6),
        "rr_ms": (60_000 / rates).round(3),
        "heart_rate_bpm": rates.round(2),
    }
    write_table(path or sys.stdout, columns, simulated=simulated)


@contextmanager
def plotting(
    path: Path | None, recording: Recording, beats: Floats, start: float = 0
) -> Iterator[None]:
    """Draw the beats, and put the picture in place only if the block succeeds too."""
    if path is None:
        yield
        return
    from ecglab.cli.pictures import beats_and_rate
    from ecglab.plot.style import save

    with replacing(path) as draft:
        save(beats_and_rate(recording, beats, start), draft)
        yield
