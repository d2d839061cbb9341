"""The records of the study: the public ones, simulated ones, or the user's own."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from ecglab.datasets.records import Record, read_noise, read_record
from ecglab.datasets.source import Source
from ecglab.io import Recording
from ecglab.simulate import add_interference
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies import Run
from ecglab.studies.shock.plan import NOISE, TRAINING, databases, noise_records

# What a record is for.
FOLDED, NOISY, OWN = "folds", "noise", "own"


Loaders = Mapping[str, Callable[[], Record]]  # by name; together the records would fill memory


def loaders(run: Run, lead: str | None = None) -> Loaders:
    """Return what loads each record, in the order that decides their folds."""
    if run.recording:
        record = replace(
            read_record(run.recording, run.fs, lead, 1), database="your file", role=OWN
        )
        return {record.name: lambda: record}
    if run.source.simulated:
        return simulated_loaders()
    for name in TRAINING:
        run.source.files(name)  # says how to fetch one that is missing
    return public_loaders(run.source)


def public_loaders(source: Source) -> Loaders:
    """Return what loads each public record that the folder has, with its noise for training."""
    noise = cache(partial(read_noise, noise_records(source)))

    def load(path: Path, database: str) -> Record:
        role = NOISY if database == NOISE else FOLDED
        return replace(read_record(path), database=database, role=role, noise=noise())

    present = filter(source.has, databases(source))
    return {
        path.name: partial(load, path, name) for name in present for path in source.records(name)
    }


def simulated_loaders() -> Loaders:
    """Return what makes ten SIMULATED patients, and a record of noise."""
    patients: Loaders = {f"s{n}": partial(_simulated, n) for n in range(1, 11)}
    return {**patients, "s10-noise": _simulated_noise}


def _simulated(number: int) -> Record:
    """Simulate a patient with two episodes. Some drift, some step, and some are noisy."""
    rng = np.random.default_rng(number)
    fs = 250 if number <= 5 else 360
    names = ["N", "VT", "N", "VF" if number % 3 else "VFL", "N" if number % 4 else "ASYS"]
    seconds = rng.uniform([90, 8, 30, 30, 30], [110, 30, 40, 50, 40])
    leads, spans = simulate_rhythms(list(zip(names, seconds, strict=True)), fs, number)
    t = np.arange(len(leads))[:, None] / fs
    leads += (number % 5 == 2) * 0.02 * t + (number % 5 == 3) * 0.8 * (t > 50)
    if number % 5 in (0, 4):
        leads[:, 0] = add_interference(leads[:, 0], fs, {"muscle": 1, "motion": 1}, 6, seed=number)
    recording = Recording(leads, fs, (), ["mV"] * 2, f"s{number}", simulated=True)
    return Record(
        recording, None, spans, recording.name, "set B" if number > 5 else "set A", FOLDED
    )


def _simulated_noise() -> Record:
    leads, spans = simulate_rhythms([("N", 300)], 360, seed=10)
    noisy = add_interference(leads[:, 0], 360, {"motion": 1}, 0, seed=0)
    recording = Recording(noisy, 360, (), ["mV"], "s10-noise", simulated=True)
    return Record(recording, None, spans, "s10", "noise", NOISY)


def through_another_monitor(record: Record) -> Record:
    """Simulate a bedside monitor: 1.3 to 18 Hz, saturating, and losing what hits the lower rail."""
    from scipy.signal import butter, sosfilt

    lead = np.nan_to_num(record.signal - np.nanmedian(record.signal))
    lead = sosfilt(butter(2, [1.3, 18], "bandpass", fs=record.fs, output="sos"), lead)
    rail = np.quantile(np.abs(lead), 0.98)
    lead = np.where(lead < -rail, np.nan, np.minimum(lead, rail))
    return replace(record, recording=replace(record.recording.select([0]), signals=lead))
