"""The records of the study: the public ones, simulated ones, or the user's own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecglab.report import Run
from ecglab.simulate import add_interference
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock.plan import NOISE, TRAINING
from ecglab.studies.shock.records import Record, read_record

# What a record is for.
FOLDED, NOISY, OWN = "folds", "noise", "own"


@dataclass(frozen=True)
class Entry:
    """A record that is loaded only when it is needed."""

    database: str
    role: str
    load: Callable[[], Record]


def entries(run: Run, lead: str | None = None) -> dict[str, Entry]:
    """Return the records by name, in the order that decides their folds."""
    if run.recording:
        record = read_record(run.recording, run.fs, lead, most=1)
        return {record.name: Entry("your file", OWN, lambda: record)}
    if run.source.simulated:
        found = {
            f"s{n}": Entry(f"set {'AB'[n > 5]}", FOLDED, partial(_simulated, n))
            for n in range(1, 11)
        }
        return found | {"s10-noise": Entry("noise", NOISY, _simulated_noise)}
    return {
        path.name: Entry(name, NOISY if name == NOISE else FOLDED, partial(read_record, path))
        for name in [*TRAINING, *[NOISE] * run.source.has(NOISE)]
        for path in run.source.records(name)
    }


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
    return Record(f"s{number}", f"s{number}", leads, fs, spans, "mV", simulated=True)


def _simulated_noise() -> Record:
    leads, spans = simulate_rhythms([("N", 300)], 360, seed=10)
    noisy = add_interference(leads[:, 0], 360, {"motion": 1}, 0, seed=0)
    return Record("s10-noise", "s10", noisy[:, None], 360, spans, "mV", simulated=True)


def through_another_monitor(record: Record) -> Record:
    """Simulate a bedside monitor: 1.3 to 18 Hz, saturating, and losing what hits the lower rail."""
    from scipy.signal import butter, sosfilt

    lead = np.nan_to_num(record.leads[:, 0] - np.nanmedian(record.leads[:, 0]))
    lead = sosfilt(butter(2, [1.3, 18], "bandpass", fs=record.fs, output="sos"), lead)
    rail = np.quantile(np.abs(lead), 0.98)
    return replace(record, leads=np.where(lead < -rail, np.nan, np.minimum(lead, rail))[:, None])
