"""Accuracy, speed and memory of `detect_beats`, beside its peers in the same run.

    python benchmarks/beats.py [--data DIR] [--xqrs] [--only accuracy marks speed memory]

Needs the `peers` extra and the recordings. XQRS takes minutes, so it runs only on request.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import neurokit2
import numpy as np
import sleepecg
from numpy.typing import ArrayLike
from scipy.signal import resample_poly
from wfdb.processing import xqrs_detect

from ecglab import InputError, detect_beats, read
from ecglab.arrays import Floats
from ecglab.beats import BeatScore, annotated_beats, classical_beats, match_beats, score_beats
from ecglab.beats._timing import steady_times
from ecglab.datasets.people import half
from ecglab.datasets.source import Source, open_source
from ecglab.io import Recording, read_annotations, write
from ecglab.simulate import add_interference, synthesize

Detector = Callable[[Floats, float], ArrayLike]


def neurokit(signal: Floats, fs: float) -> ArrayLike:
    """NeuroKit2's default method, after its default cleaning."""
    return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(signal, fs), fs)["ECG_R_Peaks"]


def xqrs(signal: Floats, fs: float) -> ArrayLike:
    """The wfdb package's XQRS."""
    return xqrs_detect(signal, fs, verbose=False)


class Case(NamedTuple):
    """One lead with its true beats, and the (row, tolerance in s) pairs that it counts in."""

    signal: Floats
    fs: float
    beats: ArrayLike
    ignore: ArrayLike
    rows: Sequence[tuple[str, float]]


def annotated(path: Path) -> tuple[Recording, Floats, Floats]:
    """Read a record, its beats and the spans that are left out."""
    labels = read_annotations(path)
    beats, ignore = annotated_beats(labels.samples, labels.symbols)
    return read(path), beats.astype(float), ignore


def strips(
    signal: Floats, fs: float, beats: Floats, starts: Sequence[int], row: str
) -> Iterator[Case]:
    """Cut 10 s strips at 500 Hz. A complex cut by either end is not scored."""
    for start in starts:
        part = signal[int(start * fs) : int((start + 10) * fs)]
        part = resample_poly(part, 500, int(fs), padtype="line")
        edges = [(-np.inf, 50), (4950, np.inf)]
        yield Case(part, 500, (beats / fs - start) * 500, edges, [(row, 0.075)])


def spoilt(cases: Iterator[Case], seed: int) -> Iterator[Case]:
    """Add simulated muscle noise and electrode motion, at -6 to 6 dB."""
    rng = np.random.default_rng(seed)
    for case in cases:
        mix = {"muscle": rng.random(), "motion": rng.random()}
        yield case._replace(
            signal=add_interference(case.signal, 500, mix, rng.uniform(-6, 6), seed=rng)
        )


def consensus(recording: Recording) -> Floats:
    """Stand in for annotations: the beats that SleepECG finds in most leads of a clean record."""
    leads = [lead[: np.argmax(np.isnan(np.r_[lead, np.nan]))] for lead in recording.signals.T]
    found = np.sort(np.concatenate([sleepecg.detect_heartbeats(x, recording.fs) for x in leads]))
    groups = np.split(found, np.flatnonzero(np.diff(found) > 0.12 * recording.fs) + 1)
    return np.array([np.median(group) for group in groups if group.size > len(leads) / 2])


def cases(source: Source) -> Iterator[Case]:
    """Yield everything that is scored."""
    for path in source.records("mitdb"):
        recording, beats, ignore = annotated(path)
        fs, part = recording.fs, half(path.name)
        rows = [(f"mitdb, {which}", t) for t in (0.15, 0.01) for which in ("all", part)]
        yield Case(recording[0].copy(), fs, beats, ignore, rows)
        if part == "held out":
            yield Case(
                recording[1].copy(), fs, beats, ignore, [("mitdb, held out, second lead", 0.15)]
            )
            for lead in range(2) if not ignore.size else ():
                row = "10 s strips at 500 Hz: held-out mitdb, SIMULATED noise"
                cut = strips(recording[lead], fs, beats, range(60, 1800, 180), row)
                yield from spoilt(cut, int(path.name) * 2 + lead)
    for path in source.records("nstdb"):
        recording, beats, ignore = annotated(path)
        yield Case(recording[0].copy(), recording.fs, beats, ignore, [("nstdb", 0.15)])
        noisy = [start for start in range(300, 1800, 20) if (start - 300) % 240 < 120]
        yield from strips(
            recording[0], recording.fs, beats, noisy, "10 s strips at 500 Hz: nstdb's noisy parts"
        )
    for path in source.records("qtdb") if source.has("qtdb") else ():
        recording, beats, ignore = annotated(path)
        rows = [("qtdb", 0.15), ("qtdb", 0.075)]
        yield Case(recording[0].copy(), recording.fs, beats, ignore, rows)
    others = [("ptbdb, 15 leads at 1000 Hz*", path) for path in source.records("ptbdb")]
    others += [
        ("ICU patients, 3 leads at 125 Hz*", source.patient_path(name))
        for name in source.patient_names()
    ]
    for seed, (row, path) in enumerate(others):
        whole = read(path)
        recording = Recording(whole.signals[: int(570 * whole.fs)], whole.fs)
        beats, fs = consensus(recording), recording.fs
        for k, lead in enumerate(recording.signals.T):
            yield Case(lead.copy(), fs, beats, (), [(row, 0.15)])
            starts = range(0, int(recording.duration) - 10, 10 if "ptbdb" in row else 60)
            cut = strips(
                lead, fs, beats, starts, "10 s strips at 500 Hz: ICU and ptbdb, SIMULATED noise*"
            )
            yield from spoilt(cut, 1000 + 20 * seed + k)


def accuracy(source: Source, detectors: dict[str, Detector]) -> None:
    """Print pooled F1 scores, and the time that each detector took over mitdb."""
    scores: dict[tuple[str, float], dict[str, BeatScore]] = defaultdict(
        lambda: defaultdict(BeatScore)
    )
    seconds, failures = dict.fromkeys(detectors, 0.0), dict.fromkeys(detectors, 0)
    for case in cases(source):
        for name, detect in detectors.items():
            start = time.process_time()
            try:
                found = detect(case.signal, case.fs)
            except (ValueError, IndexError):
                found, failures[name] = [], failures[name] + 1
            seconds[name] += (time.process_time() - start) * (case.rows[0][0] == "mitdb, all")
            for row, tolerance in case.rows:
                scores[row, tolerance][name] += score_beats(
                    case.beats, found, case.fs, tolerance, case.ignore
                )
    order = sorted(scores, key=lambda key: ("*" in key[0], "strips" in key[0], -key[1], key[0]))
    rows = [
        [
            row,
            f"±{1000 * tolerance:.0f} ms",
            f"{scores[row, tolerance]['ecglab'].true:,}",
            *(f"{score.f1:.4f}" for score in scores[row, tolerance].values()),
        ]
        for row, tolerance in order
    ]
    rows.append(["CPU seconds for mitdb", "", "", *(f"{each:.2f}" for each in seconds.values())])
    rows.append(["signals that raised an error", "", "", *map(str, failures.values())])
    table(["F1", "within", "beats", *detectors], rows)
    print(
        "\\* No annotations. The beats are model-labelled: those that SleepECG finds in most of "
        "the leads before noise is added, which favours SleepECG.\n"
    )


def steady(signal: Floats, fs: float) -> Floats:
    """The marks that `hrv` and `ecglab beats` use."""
    return steady_times(signal[:, None], detect_beats(signal, fs), fs)


def sinus_strips(source: Source) -> Iterator[tuple[str, Floats, float, Floats]]:
    """Yield the row, lead, rate and true beats of 10 s strips that hold only usual beats."""
    for name in ("mitdb", "qtdb"):
        for path in source.records(name) if source.has(name) else ():
            recording, labels = read(path), read_annotations(path)
            fs, row = recording.fs, f"mitdb, {half(path.name)}" if name == "mitdb" else name
            beats = annotated_beats(labels.samples, labels.symbols)[0]
            usual = np.isin(beats, labels.samples[np.isin(labels.symbols, list("NLR/"))])
            for start in range(0, len(recording) - int(10 * fs), int(60 * fs)):
                inside = (beats >= start) & (beats < start + 10 * fs)
                if inside.any() and usual[inside].all():
                    for lead in recording.signals[start : start + int(10 * fs)].T:
                        yield row, lead, fs, beats[inside] - start
    for path in source.records("ptbdb"):
        recording = read(path)
        beats, fs = detect_beats(recording["v2"], recording.fs), recording.fs
        for start in range(0, len(recording) - int(10 * fs), int(10 * fs)):
            for lead in recording.signals[start : start + int(10 * fs)].T:
                yield "ptbdb, against lead V2", lead, fs, beats - start
    rng, t, beats = np.random.default_rng(0), np.arange(5000) / 500, np.arange(0.4, 9.7, 1.0013)

    def waves(heights: ArrayLike, delay: float, width: float) -> Floats:
        return np.sum(heights * np.exp(-0.5 * ((t[:, None] - beats - delay) / width) ** 2), axis=1)

    for _ in range(200):
        rest = waves(0.2, 0.33, 0.06) + rng.normal(0, 0.01, len(t))
        breath = rng.uniform(0.1, 0.4) * np.sin(1.5 * beats + rng.uniform(0, 7))
        rs = waves(1 + breath, 0, 0.01) - waves(1 - breath, rng.uniform(0.025, 0.05), 0.01)
        yield "SIMULATED, R and S of a size", rs + rest, 500, 500 * beats
        spikes = waves(rng.uniform(-3, 3) * rng.random(len(beats)), 0, 0.002)
        paced = spikes - waves(0.5, rng.uniform(0.04, 0.11), rng.uniform(0.015, 0.035))
        yield "SIMULATED, paced", paced + rest, 500, 500 * beats


def marks(source: Source) -> None:
    """Print how often a mark jumps, and how often it lies within 10 ms of the annotation."""
    detectors: dict[str, Detector] = {
        "steady": steady,
        "detect_beats": detect_beats,
        "classical": classical_beats,
        "SleepECG": sleepecg.detect_heartbeats,
    }
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(detectors) + 1, int))
    for row, lead, fs, beats in sinus_strips(source):
        whole = beats[(beats > 0.2 * fs) & (beats < 9.8 * fs)]
        counts[row][0] += 1
        for k, detect in enumerate(detectors.values(), 1):
            with suppress(ValueError):  # SleepECG refuses a flat lead
                found = np.asarray(detect(np.ascontiguousarray(lead), fs))
                true, own = match_beats(whole, found, 0.15 * fs).T
                counts[row][k] += np.ptp(found[own] - whole[true]) > 0.02 * fs
    rows = [[row, *(f"{n:,}" for n in counts[row])] for row in sorted(counts, key=str.lower)]
    scores: dict[str, list[BeatScore]] = defaultdict(lambda: [BeatScore()] * len(detectors))
    for path in source.records("mitdb"):
        recording, beats, ignore = annotated(path)
        for k, detect in enumerate(detectors.values()):
            found = np.rint(detect(recording[0], recording.fs))
            scores[half(path.name)][k] += score_beats(beats, found, recording.fs, 0.01, ignore)
    for part, each in scores.items():
        rows.append([f"F1 within ±10 ms: mitdb, {part}", "", *(f"{s.f1:.4f}" for s in each)])
    table(["leads whose mark jumps", "of", *detectors], rows)


def speed(source: Source, detectors: dict[str, Detector]) -> None:
    """Print the best of five timings at several rates and lengths."""
    lead = read(source.records("mitdb")[0])[0]
    rows = []
    for fs, seconds in (
        (125, 1800),
        (250, 1800),
        (360, 1800),
        (1000, 1800),
        (360, 18_000),
        (500, 10),
    ):
        signal = np.resize(resample_poly(lead, fs, 360), fs * seconds)
        best = dict.fromkeys(detectors, np.inf)
        for _ in range(5):
            for name, detect in detectors.items():
                start = time.process_time()
                detect(signal, fs)
                best[name] = min(best[name], time.process_time() - start)
        ratio = best["SleepECG"] / best["ecglab"]
        rows.append(
            [
                f"{seconds:,} s at {fs} Hz",
                *(f"{1000 * each:.2f}" for each in best.values()),
                f"{ratio:.2f}",
            ]
        )
    table(["CPU milliseconds", *detectors, "SleepECG / ecglab"], rows)


# A child's peak memory starts from its parent's size, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def memory(source: Source) -> None:
    """Print the time and peak memory of a whole process, reading and writing included."""
    two = read(source.records("mitdb")[0])
    twelve = resample_poly(read(source.records("ptbdb")[0]).signals[:, :12], 1, 4)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.hea")

        def measure(title: str, size: int, *words: str) -> None:
            command = [sys.executable, "-c", _MEASURE, sys.executable, *words]
            seconds, peak = map(float, subprocess.check_output(command).split())
            rows.append([title, f"{seconds:.1f}", f"{size / 1e6:,.0f}", f"{peak / 1e6:,.0f}"])

        beats = "-m", "ecglab", "beats", str(path)
        for hours in (0.5, 5, 24):
            signals = np.resize(two.signals, (int(hours * 3600 * two.fs), 2))
            write(path, Recording(signals, two.fs, gains=two.gains, baselines=two.baselines))
            measure(f"`ecglab beats`, {hours:g} h of two leads at 360 Hz", signals.nbytes, *beats)
        signals = np.resize(twelve, (24 * 3600 * 250, 12))
        write(path, Recording(signals, 250, [f"ECG {k}" for k in range(12)]))
        size, title = signals.nbytes, "24 h of twelve leads at 250 Hz"
        del signals
        code = f"import ecglab; ecglab.detect_beats(ecglab.read({str(path)!r}).signals, 250)"
        measure(f"`detect_beats`, {title}", size, "-c", code)
        words = "--lead", "all", "--labels"
        measure(f"`ecglab beats --lead all --labels`, {title}", size, *beats, *words)
    table(["", "CPU seconds", "MB of samples", "peak MB"], rows)


def table(header: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)


def main() -> None:
    """Run the chosen parts."""
    parts = ["accuracy", "marks", "speed", "memory"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", help="the data folder (default: ECGLAB_DATA, or data/)")
    parser.add_argument("--xqrs", action="store_true", help="score XQRS too")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers warn about every noisy strip
    detectors: dict[str, Detector] = {
        "ecglab": detect_beats,
        "SleepECG": sleepecg.detect_heartbeats,
        "NeuroKit2": neurokit,
    }
    for detect in detectors.values():
        detect(synthesize(20)[0], 500)  # imports and compilation are not timed
    try:
        source = open_source(args.data)
        if "accuracy" in args.only:
            accuracy(source, detectors | ({"XQRS": xqrs} if args.xqrs else {}))
        if "marks" in args.only:
            marks(source)
        if "speed" in args.only:
            speed(source, detectors)
        if "memory" in args.only:
            memory(source)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
