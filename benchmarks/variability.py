"""Score the warning of irregular rhythm, and the cleaning of bare intervals, on mitdb.

python benchmarks/variability.py data/mitdb
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ecglab import detect_beats, hrv, read, read_annotations
from ecglab.beats._labeller import unseen_by
from ecglab.beats._labels import label
from ecglab.beats._timing import steady_times
from ecglab.beats._variability import variability
from ecglab.beats.scoring import BEAT_SYMBOLS
from ecglab.datasets.people import half, person
from ecglab.io import Annotations

RHYTHMS = {"(AFIB": "fibrillation", "(N": "sinus"}


def strips(marks: Annotations, length: int, size: int, grid: bool) -> Iterator[tuple[str, int]]:
    """Yield the rhythm and first sample of each strip that lies wholly under one of `RHYTHMS`.

    They are cut from the start of each rhythm or, with `grid`, from the start of the record.
    """
    changes = [k for k, note in enumerate(marks.notes) if note.startswith("(")]
    edges = [0, *marks.samples[changes[1:]], length]
    for k, (first, last) in zip(changes, pairwise(edges), strict=True):
        if rhythm := RHYTHMS.get(marks.notes[k]):
            starts = range(first + grid * (-first % size), last - size + 1, size)
            yield from ((rhythm, start) for start in starts)


def scores(path: Path) -> Iterator[tuple[str, bool]]:
    """Yield each trial on one record: its row in the table, and whether it counts there."""
    rec, marks = read(path, leads=[0]), read_annotations(path)
    model, fs = unseen_by(person(path.stem)), rec.fs
    is_beat = np.isin(marks.symbols, list(BEAT_SYMBOLS))
    beats, symbols = marks.samples[is_beat], np.array(marks.symbols)[is_beat]
    for seconds in (60, 30):
        size = round(seconds * fs)
        for rhythm, start in strips(marks, len(rec), size, grid=False):
            lead = rec.signals[start : start + size]
            found = detect_beats(lead, fs)
            labels = label(lead, found, fs, model)
            result = variability(lead, steady_times(lead, found, fs), labels, fs, clean=True)
            yield f"irregular: {seconds} s of {rhythm}, from the ECG", result.irregular > 0
            rr = np.diff(beats[(beats >= start) & (beats < start + size)]) * 1000 / fs
            yield (
                f"irregular: {seconds} s of {rhythm}, from intervals",
                hrv(intervals=rr).irregular > 0,
            )
    size = round(300 * fs)
    for rhythm, start in strips(marks, len(rec), size, grid=True):
        inside = (beats >= start) & (beats < start + size)
        rr, normal = np.diff(beats[inside]) * 1000 / fs, np.isin(symbols[inside], list("NLR"))
        if rhythm == "sinus" and normal.mean() >= 0.8:
            true = np.sqrt(np.mean(np.diff(rr)[normal[:-2] & normal[1:-1] & normal[2:]] ** 2))
            for clean in (True, False):
                error = abs(hrv(intervals=rr, clean=clean).rmssd / true - 1)
                yield f"RMSSD within 15%: 5 minutes of intervals, {clean=}", error <= 0.15


def main() -> None:
    """Print a Markdown table, with a column for each half of the people."""
    warnings.simplefilter("ignore")
    trials: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for path in sorted(Path(sys.argv[1]).glob("*.hea")):
        for row, counts in scores(path):
            trials[row][half(path.stem)].append(counts)
            trials[row]["all"].append(counts)
    columns = ("tuning", "held out", "all")
    print(f"| share | {' | '.join(columns)} |\n|---|---:|---:|---:|")
    for row, by_half in sorted(trials.items()):
        cells = (f"{np.mean(by_half[name]):.3f} of {len(by_half[name]):,}" for name in columns)
        print(f"| {row} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
