"""What the notebooks of release 1.0 on trained methods call; today's write these steps out."""

import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglab.arrays import Floats
from ecglab.datasets.patients import Patient
from ecglab.io import Recording
from ecglab.reconstruction import q1, reconstruct
from ecglab.reconstruction.auto.fitting import min_samples
from ecglab.reconstruction.linear.regressors import MAX_TAPS
from ecglab.report.markup import Finding
from ecglab.studies.beyond.ambulatory import pose
from ecglab.studies.beyond.experiments import RIVAL, Linear, Outcome, attempt, scores
from ecglab.studies.beyond.tradeoffs import _table, excerpt


def score(record: Recording, minutes: float, seed: int = 0, linear: Linear = None) -> pd.DataFrame:
    """Return the rows of auto and its rival for one record."""
    patient = pose(record, minutes)
    outcomes = [attempt(patient, method, seed, linear=linear) for method in (RIVAL, "auto")]
    return scores(outcomes).assign(minutes=minutes)


def heartbeats(outcomes: list[Outcome]) -> pd.DataFrame:
    """Match the beats found in each rebuilt gap to those found in the true one."""
    from ecglab.beats import detect_beats, match_beats

    def found(patient: Patient, signal: Floats) -> Floats:
        before = patient.truth[
            max(0, patient.gap.start - round(10 * patient.fs)) : patient.gap.start
        ]
        beats = detect_beats(np.append(before, signal), patient.fs) - len(before)
        return beats[beats >= 0] / patient.fs

    rows = []
    for outcome in (each for each in outcomes if each.patient.fs >= 50):  # the detector's floor
        true, rebuilt = (found(outcome.patient, x) for x in (outcome.truth, outcome.estimate))
        pairs = match_beats(true, rebuilt, 0.15)
        shifts = np.abs(true[pairs[:, 0]] - rebuilt[pairs[:, 1]])
        counts = len(true), len(rebuilt), len(pairs), int(np.sum(shifts <= 0.010 + 1e-9))
        rows.append((outcome.patient.name, outcome.method, *counts))
    columns = ["patient", "method", "true", "found", "within 150 ms", "within 10 ms"]
    return pd.DataFrame(rows, columns=columns)


def conclusions(*found: Finding | None) -> str:
    """Return the titles of some findings as a list."""
    return "\n".join(f"- {finding.title}." for finding in found if finding)


TRAINING_SECONDS = 10, 30, 120


def low_effort(patient: Patient, seed: int = 0) -> pd.DataFrame:
    """Return the scores of auto with a tenth of its training steps."""
    return scores([attempt(patient, "auto", seed, effort=0.1)])


def orders(patient: Patient, tried: Sequence[int] = (3, 7, 15, 31, 63, 127)) -> pd.DataFrame:
    """Time RLS and direct least squares at each order, and compare their estimates."""
    rows, truth, inputs = [], patient.truth[patient.gap], patient.inputs.shape[1]
    problem = patient.target, patient.inputs, patient.fs
    most = min(MAX_TAPS, np.isfinite(patient.target).sum() // 4)
    for order in (order for order in (0, *tried) if (order + 1) * inputs <= most):
        estimates, seconds = [], []
        for method in ("rls", "least_squares"):
            started = time.process_time()
            estimates.append(reconstruct(*problem, method, orders=order)[patient.gap])
            seconds.append(time.process_time() - started)
        apart = np.abs(estimates[0] - estimates[1]).max() / (truth.std() or 1)
        rows.append(((order + 1) * inputs, *(q1(truth, e) for e in estimates), *seconds, apart))
    columns = "taps", "RLS Q1", "direct Q1", "RLS seconds", "direct seconds", "apart"
    return _table(patient, rows[1:], *columns)  # order 0 only loads the compiled code


def training_length(patient: Patient, seed: int = 0, linear: Linear = None) -> pd.DataFrame:
    """Fill the gap from only the last seconds before it."""
    rows = []
    for seconds in TRAINING_SECONDS:
        known = round(seconds * patient.fs)
        present = np.isfinite(patient.target[: patient.gap.start][-known:]).sum()
        if present >= min_samples(patient.fs) and known < patient.gap.start:
            short = excerpt(patient, patient.gap.start - known, patient.gap.start, patient.gap.stop)
            for method in (RIVAL, "auto"):
                outcome = attempt(short, method, seed, linear=linear)
                rows.append((method, seconds, q1(outcome.truth, outcome.estimate)))
    return _table(patient, rows, "method", "known", "Q1")
