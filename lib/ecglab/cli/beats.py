"""`ecglab beats FILE`: beat times, intervals and heart rate."""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecglab._warnings import quiet
from ecglab.arrays import Floats, Indices, as_number
from ecglab.beats import detect_beats, heart_rate, label_beats
from ecglab.beats._timing import steady_times
from ecglab.beats._variability import variability
from ecglab.cli.options import add_output, add_recording, check_files
from ecglab.errors import InputError
from ecglab.files import PICTURES, replacing
from ecglab.io import Annotations, Recording, read, write_annotations, write_table
from ecglab.io.choice import _likeness, is_flat
from ecglab.io.leads import Kind, kinds
from ecglab.io.paths import FORMATS
from ecglab.io.request import naming
from ecglab.words import counted, stamped

_FEWEST, _FASTEST = 15, 300  # beats a minute
_DEAD = 10  # seconds without a beat
_ROWS = 1 << 16  # moved at once
_TABLES = (".csv", ".tsv", ".txt")
_OTHER_FORMATS = (".dat", ".json", ".xls", ".ods", ".doc", ".docx", ".pptx", ".zip")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_recording(parser)
    parser.add_argument(
        "--lead", help="name, position, or 'all' ECG leads (default: the likeliest ECG lead)"
    )
    parser.add_argument(
        "--labels",
        action="store_true",
        help="label each beat N, S (early), V (ventricular) or Q (noisy), and give the variability",
    )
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
    every = args.lead == "all"
    recording = _read_ecg_leads(args) if every else read(args.file, args.fs, leads=[args.lead])
    start = as_number(args.plot_start, "--plot-start", 0, (len(recording) - 1) / recording.fs)
    with naming(args.file), quiet():  # leads that disagree have been warned of by name
        found = detect_beats(recording.signals, recording.fs)
        labels = label_beats(recording.signals, found, recording.fs) if args.labels else None
    beats = steady_times(recording.signals, found, recording.fs)
    with plotting(args.plot, recording, beats, start, labels):
        if args.output:
            write_beats(args.output, recording, beats, labels)
    if not args.output:  # outside the block, so that a closed pipe does not cost the plot
        write_beats(None, recording, beats, labels)
    rates = _rates(recording, beats)
    median = f", median {np.nanmedian(rates):.0f} a minute" if np.isfinite(rates).any() else ""
    lead = stamped(_named(recording), recording.simulated)
    more = "" if labels is None else f"\n{_summary(recording, beats, labels)}"
    print(f"{counted(beats.size, 'beat')} in {lead}{median}{more}", file=sys.stderr)
    if cause := _better_lead(args, recording, found) or _why_too_few(recording, beats.size):
        warnings.warn(f"{args.file}: {cause}", stacklevel=1)


def _read_ecg_leads(args: argparse.Namespace) -> Recording:
    """Read the default lead, and then the other ECG leads: by name, or else by their look."""

    def candidates(names: Sequence[str]) -> list[int]:
        return [k for k, kind in enumerate(kinds(names)) if kind is not Kind.OTHER] or [0]

    recording = read(args.file, args.fs, leads=candidates)
    kind = kinds(recording.leads, recording.sensors)
    first = recording.index(None)
    others = [k for k in range(len(kind)) if k != first and kind[k] is kind[first]]
    if kind[first] is not Kind.ECG:  # breathing and pulse waves score less
        others = [k for k in others if _likeness(recording[k], recording.fs) > 0.2]
    recording = _keep(recording, [first, *others])
    if not others:
        return recording
    from ecglab.beats._agreement import agreeing_leads  # SciPy is slow to load

    with naming(args.file):
        return _keep(recording, agreeing_leads(recording.signals, recording.fs, recording.leads))


def _keep(recording: Recording, columns: list[int]) -> Recording:
    """Select leads by moving them within the recording, which would otherwise be held twice."""
    signals, kept = recording.signals, recording.signals[:, : len(columns)]
    for start in range(0, len(signals), _ROWS):
        kept[start : start + _ROWS] = signals[start : start + _ROWS, columns]
    described = replace(recording, signals=signals[:0], numbering=None).select(columns)
    return replace(described, signals=kept, numbering=recording.numbering)


def _named(recording: Recording) -> str:
    return f"lead{'s' * (len(recording.leads) > 1)} {', '.join(recording.leads)}"


def _rates(recording: Recording, beats: Floats) -> Floats:
    return heart_rate(beats, recording.fs, np.fmax.reduce(recording.signals, axis=1))


def _summary(recording: Recording, beats: Floats, labels: NDArray[np.str_]) -> str:
    """Count the labels, and give the variability."""
    counts = ", ".join(f"{np.sum(labels == symbol):,} {symbol}" for symbol in "NSVQ")
    hrv = variability(recording.signals, beats, labels, recording.fs, clean=True)
    if np.isnan(hrv.rmssd):
        return counts
    return (
        f"{counts}\n{len(hrv.intervals):,} normal-to-normal intervals ({hrv.left_out:.0%} left"
        f" out): mean rate {hrv.mean_rate:.1f} a minute, SDNN {hrv.sdnn:.1f} ms,"
        f" RMSSD {hrv.rmssd:.1f} ms, pNN50 {hrv.pnn50:.1f}%"
    )


def _better_lead(args: argparse.Namespace, recording: Recording, beats: Indices) -> str:
    """Suggest --lead all if another lead has beats where this one long has none, or return ""."""
    fs, edges = recording.fs, np.r_[0, beats, len(recording)]
    silences = [(a, b) for a, b in pairwise(edges.tolist()) if b - a >= _DEAD * fs]
    if args.lead == "all" or not silences:
        return ""
    with quiet(), suppress(InputError):  # a lead that was not asked for must not fail the command
        every = _read_ecg_leads(args)
        scale, seconds = every.fs / fs, sum(b - a for a, b in silences) / fs
        for lead in (name for name in every.leads if name != recording.leads[0]):
            parts = (every[lead][round(a * scale) : round(b * scale)] for a, b in silences)
            if (found := sum(len(detect_beats(part, every.fs)) for part in parts)) > _DEAD / 2:
                return (
                    f"lead {recording.leads[0]} has no beats for {seconds:.0f} s, in which lead "
                    f"{lead} has {found:,}; --lead all uses every ECG lead"
                )
    return ""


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
    if found >= seconds / 60 * _FEWEST:
        return ""
    if seconds < 2:
        return f"no beats in lead {lead}, which has only {seconds:.2g} s of samples"
    few = f"only {counted(found, 'beat')} in {seconds:.0f} s of" if found else "no beats in"
    return (
        f"{few} {_named(recording)}, though it is not flat; it may be no ECG, only noise or "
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


def write_beats(
    path: Path | None, recording: Recording, beats: Floats, labels: NDArray[np.str_] | None = None
) -> None:
    """Write beats, given in samples, as a table or as annotations; without a path, to stdout."""
    fs, simulated = recording.fs, recording.simulated
    samples = np.rint(beats).astype(np.int64)
    if recording.numbering is not None and (path is None or _is_table(path)):
        samples = recording.numbering.start + recording.numbering.step * samples
    if path and (not _is_table(path) or path.name.lower().endswith(".atr.csv")):
        # Without labels every beat is N, as with WFDB's own detectors.
        symbols = ("N",) * samples.size if labels is None else tuple(labels.tolist())
        marks = Annotations(samples, symbols, ("",) * samples.size)
        write_annotations(path, marks, fs, simulated=simulated)
        return
    rates = _rates(recording, beats)
    columns: dict[str, np.ndarray] = {
        "sample": samples,
        "time_s": (beats / fs).round(6),
        "rr_ms": (60_000 / rates).round(3),
        "heart_rate_bpm": rates.round(2),
    }
    if labels is not None:
        columns["label"] = labels
    write_table(path or sys.stdout, columns, simulated=simulated)


@contextmanager
def plotting(
    path: Path | None,
    recording: Recording,
    beats: Floats,
    start: float = 0,
    labels: NDArray[np.str_] | None = None,
) -> Iterator[None]:
    """Draw the beats, and put the picture in place only if the block succeeds too."""
    if path is None:
        yield
        return
    from ecglab.cli.pictures import beats_and_rate
    from ecglab.plot.style import save

    with replacing(path) as draft:
        save(beats_and_rate(recording, beats, start, labels), draft)
        yield
