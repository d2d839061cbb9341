"""Measure auto and the best linear filter when inputs fail, and count false alarms on sound ones.

Run with ``python benchmarks/failed_inputs.py``. The recordings are real, and the faults SIMULATED.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ecglab
from ecglab.arrays import Floats
from ecglab.datasets.source import open_source
from ecglab.io import Recording, find_recordings
from ecglab.reconstruction import recommended
from ecglab.reconstruction._activity import judge_gaps

LEADS = ["II", "V", "aVR"]
GAP, FAULT, END = 150, 155, 180  # seconds: lead II is lost, an input fails, the trial ends
PLACES = {"V": [0], "aVR": [1], "both": [0, 1]}


def faults(signal: Floats, fs: float, seed: int) -> Iterator[tuple[str, Floats]]:
    """Yield `signal` (n,) with each fault from `FAULT` seconds on."""
    known, later = np.split(signal, [round(FAULT * fs)])
    median, scale, time = np.median(known), known.std(), np.arange(len(later)) / fs
    noise = np.random.default_rng(seed).normal(0, 0.02 * scale, len(later))
    for name, change in {
        "flat": 0 * noise,
        "quiet": noise,
        "hum": noise + scale * np.sin(2 * np.pi * 50 * time),
        "drift": noise + scale * np.sin(2 * np.pi * 0.3 * time),
        "times 0.3": 0.3 * (later - median),
        "times 3": 3 * (later - median),
    }.items():
        yield name, np.append(known, median + change)


def trials(recording: Recording) -> Iterator[dict[str, object]]:
    """Yield the scores of one recording for each fault in each place."""
    fs, signals = recording.fs, recording.select(LEADS).signals[: round(END * recording.fs)]
    truth, gap = signals[:, 0], slice(round(GAP * fs), None)
    target = np.where(np.arange(len(truth)) < gap.start, truth, np.nan)
    failed = [dict(faults(signals[:, 1 + k], fs, k)) for k in range(2)]
    for place, columns in PLACES.items():
        for fault in failed[0]:
            inputs = signals[:, 1:].copy()
            for k in columns:
                inputs[:, k] = failed[k][fault]
            filled = ecglab.fill(target, inputs, fs)
            linear = ecglab.reconstruct(target, inputs, fs, **recommended(fs))
            yield {
                "input": place,
                "fault": fault,
                "Q1": ecglab.q1(truth[gap], filled.values[gap]),
                "expected Q1": filled.gaps[-1].expected_q1,
                "coverage": np.mean((abs(truth - filled.values) <= filled.margin())[gap]),
                "best linear Q1": ecglab.q1(truth[gap], linear[gap]),
            }


def false_alarms(recording: Recording) -> float:
    """Return the share of an untouched recording's samples that fail, in every fourth 30 s."""
    missing = np.arange(len(recording)) // round(30 * recording.fs) % 4 == 3
    return float(judge_gaps(missing, recording.signals, recording.fs)[0][missing].mean())


def main() -> None:
    """Print the tables."""
    source = open_source(need=["bidmc", "mitdb"])
    assert source.folder
    bedside = [ecglab.read(path) for path in find_recordings(source.folder / "bidmc")]
    chosen = [each for each in bedside if all(lead in each for lead in LEADS)][::2]
    scores = pd.DataFrame([row for each in chosen for row in trials(each)])
    print(f"Means over {len(chosen)} recordings of bidmc, with SIMULATED faults.")
    print(scores.groupby(["input", "fault"], sort=False).mean().round(3))
    for name, group in (("bidmc", bedside), ("mitdb", map(ecglab.read, source.records("mitdb")))):
        print(f"Set aside in {name} as it is: {np.mean(list(map(false_alarms, group))):.2%}")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
