"""Refit the beat labeller on `vfdb` and `mitdb`: once on everyone, and once for each fold."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from zlib import crc32

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import resample_poly
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from ecglab.arrays import Floats, Indices
from ecglab.beats import _labeller, detect_beats
from ecglab.beats._features import beat_features
from ecglab.beats._labeller import Labeller, N, Q, S, V
from ecglab.beats.candidates import Singles
from ecglab.beats.scoring import BEAT_SYMBOLS
from ecglab.beats.training.fit import _fit
from ecglab.beats.training.hearts import FS
from ecglab.datasets.people import person
from ecglab.datasets.records import read_record
from ecglab.datasets.source import Source
from ecglab.errors import InputError
from ecglab.io import read, read_annotations
from label_strips import UNKNOWN, Strip, detected, drawn

Examples = tuple[Singles, Indices]  # features and classes
STRIPS, POINTS, FOLDS = 250, 8000, 5
_CLASSES = dict.fromkeys(BEAT_SYMBOLS, N) | dict.fromkeys("AJS", S) | dict.fromkeys("VE!", V)
_CLASSES |= dict.fromkeys("aQ?", UNKNOWN)  # "a" is early and aberrant: neither S nor V


def annotated(path: Path) -> Strip:
    """Read a record. Where only its rhythms are annotated, they label the detector's beats."""
    record, found = read_record(path), read_annotations(path)
    leads = resample_poly(np.nan_to_num(record.leads.T), round(FS), round(record.fs), axis=1)
    if record.beats is not None:
        classes = np.array([_CLASSES.get(symbol, -1) for symbol in found.symbols])
        return Strip(leads, found.samples[classes >= 0] / record.fs, classes[classes >= 0])
    beats = detect_beats(record.signal, record.fs)
    rr = np.diff(beats, prepend=-1)
    uneven = abs(rr / median_filter(rr, 41) - 1) > 0.12  # there may be ectopic beats nearby
    classes = np.where(maximum_filter1d(uneven, 3), UNKNOWN, N)
    for start, end, name in record.spans:
        inside = (beats >= start) & (beats < end)
        if name == "NOISE":
            classes[inside & uneven] = Q
        elif name not in ("N", "NSR", "SVTA", "AFIB", "PM", "SBR", "NOD", "BI"):
            classes[inside] = V if name in ("VT", "VFL") else UNKNOWN
    return Strip(leads, beats / record.fs, classes)


def examples(record: Strip, noise: Floats, strips: int, seed: int) -> Examples:
    """Measure some beats of each of many strips that are drawn from one record."""
    rng, rows, answers = np.random.default_rng(seed), [], []
    for _ in range(strips):
        strip = drawn(record, noise, rng)
        beats, classes = detected(strip, rng)
        if len(beats):
            features = np.column_stack(list(beat_features(strip.signal, beats, FS).values()))
            # No class of a long strip may swamp the others.
            odds = np.array([25, 15, 15, 10, 0])[classes] / np.bincount(classes)[classes]
            kept = (rng.random(len(beats)) < odds) & np.isfinite(features).all(axis=1)
            rows.append(features[kept])
            answers.append(classes[kept])
    return np.vstack(rows), np.concatenate(answers)


def training_set(data: Path, strips: int) -> list[tuple[str, Examples]]:
    """Return the person and the examples of each record. `noise/em` is kept for scoring."""
    channels = [x for name in ("bw", "ma") for x in read(data / "noise" / name).signals.T]
    noise = np.concatenate([(x - x.mean()) / x.std() for x in channels])
    return [
        (person(path.name), examples(annotated(path), noise, strips, crc32(path.name.encode())))
        for path in (*Source(data).records("vfdb"), *Source(data).records("mitdb"))
    ]


def without(records: Sequence[tuple[str, Examples]], fold: int | None) -> list:
    """Leave out a fold. Record i is in fold i mod 5, unless an earlier one is of its person."""
    people = [who for who, _ in records]
    return [record for record in records if people.index(record[0]) % FOLDS != fold]


def fit(records: Sequence[tuple[str, Examples]]) -> Labeller:
    """Learn a metric in which the classes lie apart, and place a sample of the beats in it."""
    people, parts = sorted({who for who, _ in records}), [part for _, part in records]
    features, classes = (np.concatenate(each) for each in zip(*parts, strict=True))
    classes[classes == S] = N  # the vote is on the shape; a rule finds the early beats
    scaling = np.array([features.mean(axis=0), features.std(axis=0)])
    network = MLPClassifier((64, 32), alpha=0.05, batch_size=512, warm_start=True)
    network.set_params(random_state=np.random.RandomState(0))
    schedule = [(3e-3, 2), (7e-4, 1), (1e-4, 1)]
    _fit(network, [_labeller.scaled(features, scaling)], [classes], schedule)
    first, second, last = map(np.vstack, zip(network.coefs_, network.intercepts_, strict=True))
    voters = np.random.default_rng(0).permutation(len(classes))[:POINTS]
    model = Labeller(scaling, first, second, last, features[voters], classes[voters], people)
    return replace(model, points=model.place(model.points))


def main() -> None:
    """Train, and write the models."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds vfdb, mitdb and noise")
    parser.add_argument("--out", type=Path, default=_labeller.PATH, help="default: the package's")
    parser.add_argument("--strips", type=int, default=STRIPS, help="strips from each record")
    args = parser.parse_args()
    try:
        with threadpool_limits(1):  # the order of a threaded sum is not reproducible
            records = training_set(args.data, args.strips)
            models = [fit(without(records, fold)) for fold in (None, *range(FOLDS))]
        _labeller.save(args.out, models)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
