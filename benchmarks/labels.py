"""The time to label a day's beats, beside the time that NeuroKit2 takes to find them.

    python benchmarks/labels.py [--data DIR] [--hours 24] [--rivals]

Uses the records of mitdb end to end, or a simulated record where that is absent. `--rivals` also
fits other classifiers to the labeller's own features, strips and folds, which takes some minutes.
"""

import argparse
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from ecglab import InputError, detect_beats, hrv, label_beats, read, read_annotations
from ecglab.beats import _labeller, match_beats
from ecglab.beats._features import beat_features
from ecglab.datasets.people import person
from ecglab.datasets.source import Source, open_source
from ecglab.simulate.rhythms import simulate_rhythms

FS = 360
RIVALS = {
    "boosted trees": HistGradientBoostingClassifier(max_iter=150, random_state=0),
    "k-NN on the scaled features": make_pipeline(StandardScaler(), KNeighborsClassifier(25)),
}
_MOST_VOTERS = 40_000  # for the plain k-NN, whose search in so many dimensions is slow


def cpu_seconds(call: Callable[[], object]) -> float:
    """Return the least of three timings."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        call()
        seconds.append(time.process_time() - start)
    return min(seconds)


def speed(signal: np.ndarray, name: str) -> None:
    """Print the table of times."""
    beats = detect_beats(signal, FS)
    calls: dict[str, Callable[[], object]] = {
        "`label_beats`": lambda: label_beats(signal, beats, FS),
        "`hrv`, which also finds and labels the beats": lambda: hrv(signal, FS),
    }
    if find_spec("neurokit2"):
        import neurokit2 as nk

        calls["NeuroKit2's beats"] = lambda: nk.ecg_findpeaks(nk.ecg_clean(signal, FS), FS)
    seconds = {task: cpu_seconds(call) for task, call in calls.items()}
    print(f"| {len(signal) / FS / 3600:g} hours of {name} | CPU seconds | over `label_beats` |")
    print("| --- | ---: | ---: |")
    for task, cost in seconds.items():
        print(f"| {task} | {cost:.2f} | {cost / seconds['`label_beats`']:.1f} |")


def scored(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the features of a record's detected beats, and which of them are ventricular."""
    signal, marks = read(path)[0], read_annotations(path)
    beats, true = detect_beats(signal, FS), marks.samples[np.isin(marks.symbols, [*"VE!"])]
    features = np.column_stack(list(beat_features(signal, beats, FS).values()))
    ventricular = np.isin(np.arange(len(beats)), match_beats(true, beats, 0.15 * FS)[:, 1])
    return np.nan_to_num(features), ventricular


def rivals(source: Source) -> None:
    """Print how well each classifier's majority finds the ventricular beats of unseen people."""
    sys.path.append(str(Path(__file__).parents[1] / "scripts"))
    import train_labeller as training

    records, truth = training.training_set(source.folder, training.STRIPS), []
    said: dict[str, list] = {name: [] for name in ("k-NN in the learnt metric", *RIVALS)}
    for fold, model in enumerate(_labeller.load()[1:]):
        parts = [part for _, part in training.without(records, fold)]
        features, classes = map(np.concatenate, zip(*parts, strict=True))
        classes[classes == _labeller.S] = _labeller.N
        unseen = [scored(p) for p in source.records("mitdb") if person(p.name) not in model.people]
        queries, ventricular = map(np.concatenate, zip(*unseen, strict=True))
        truth += list(ventricular)
        said["k-NN in the learnt metric"] += list(model.vote(queries).argmax(axis=1))
        for name, rival in RIVALS.items():
            step = len(classes) // _MOST_VOTERS if "k-NN" in name else 1
            said[name] += list(rival.fit(features[::step], classes[::step]).predict(queries))
    print("\n| classifier | sensitivity | positive predictivity |\n| --- | ---: | ---: |")
    for name, classes in said.items():
        found, true = np.array(classes) == _labeller.V, np.array(truth)
        print(f"| {name} | {found[true].mean():.3f} | {true[found].mean():.3f} |")


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", help="the data folder (default: ECGLAB_DATA, or data/)")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--rivals", action="store_true", help="needs vfdb, mitdb and noise")
    args = parser.parse_args()
    try:
        source = open_source(args.data, ["vfdb", "mitdb", "noise"] if args.rivals else [])
        if source.folder and source.has("mitdb"):
            name, leads = "mitdb", [read(path)[0] for path in source.records("mitdb")]
        else:
            name, leads = "SIMULATED", [simulate_rhythms([("N", 890), ("VT", 10)], FS)[0][:, 0]]
        with threadpool_limits(1):
            speed(np.resize(np.concatenate(leads), round(args.hours * 3600 * FS)), name)
            if args.rivals:
                rivals(source)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
