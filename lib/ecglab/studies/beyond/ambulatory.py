"""The same procedure on ambulatory records, which differ in rate, leads and noise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, as_number
from ecglab.errors import InputError
from ecglab.io import Recording, read
from ecglab.io.datasets import Source
from ecglab.io.patients import GAP_SECONDS, Patient
from ecglab.studies.beyond.experiments import attempt, scores

_SIMULATED_RECORDS, _SIMULATED_FS = 8, 360


def records(source: Source, part: int = 0, parts: int = 1) -> Iterator[Recording]:
    """Yield every `parts`-th record of mitdb, or of a SIMULATED stand-in for it."""
    if not source.simulated:
        yield from map(read, source.records("mitdb")[part::parts])
        return
    from ecglab.simulate.cohort import three_leads

    for number in range(101, 101 + _SIMULATED_RECORDS)[part::parts]:
        signals = three_leads(number, fs=_SIMULATED_FS)[:, :2]
        time = np.arange(len(signals))[:, None] / _SIMULATED_FS
        signals += 0.05 * np.sin(time * np.random.default_rng(number).uniform(0.3, 2, 2))
        yield Recording(signals, _SIMULATED_FS, ["MLII", "V1"], name=str(number), simulated=True)


def pose(record: Recording, minutes: float) -> Patient:
    """Take the first `minutes`, and hide the last 30 s of MLII, or else of the first signal."""
    if len(record.leads) < 2:
        raise InputError(f"{record.name}: has one signal; reconstruction needs another")
    lost = record.index("MLII") if "MLII" in record.leads else 0
    kept = 1 if lost == 0 else 0
    signals = record.signals[: round(as_number(minutes, "minutes", 1) * 60 * record.fs)]
    gap = slice(len(signals) - min(round(GAP_SECONDS * record.fs), len(signals) // 2), len(signals))
    target = signals[:, lost].copy()
    target[gap] = np.nan
    problem = target, signals[:, [kept]], signals[:, lost], gap
    return Patient(record.name, record.fs, *problem, record.leads[lost], (record.leads[kept],))


def score(record: Recording, minutes: float, seed: int = 0) -> pd.DataFrame:
    """Return the rows of RLS and auto for one record."""
    patient = pose(record, minutes)
    outcomes = [attempt(patient, method, seed) for method in ("rls", "auto")]
    return scores(outcomes).assign(minutes=minutes)


def paired_interval(differences: Floats) -> tuple[float, float]:
    """Return Student's 95% interval for the mean of paired differences."""
    from scipy.special import stdtrit

    count = len(differences)
    if count < 2:
        return np.nan, np.nan
    half = stdtrit(count - 1, 0.975) * differences.std(ddof=1) / np.sqrt(count)
    return float(differences.mean() - half), float(differences.mean() + half)
