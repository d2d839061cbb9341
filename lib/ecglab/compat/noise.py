"""What the noise notebooks of release 1.0 call; today's write these loops out."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, as_number
from ecglab.beats import annotated_beats, score_beats
from ecglab.datasets.patients import Patient
from ecglab.datasets.records import Record
from ecglab.datasets.source import Source
from ecglab.errors import DivergenceError
from ecglab.io import read, read_annotations
from ecglab.reconstruction import q1, q2
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.linear.regressors import Orders
from ecglab.reconstruction.registry import adaptive_filters, make_filter
from ecglab.simulate import FourierBeat, add_interference, interference
from ecglab.studies.noise.subjects import annotated, synthetic
from ecglab.studies.noise.sweeps import (
    CLEAN,
    COUNTS,
    DETECTORS,
    GAP_ONLY,
    KINDS,
    LOOSE,
    SNRS,
    THROUGHOUT,
    TIGHT,
    references_of,
)

RATES = list(range(30, 241, 30))


def sweep(
    subjects: Sequence[Record],
    repeats: int,
    seed: int = 0,
    mains: float = 50,
    kinds: Sequence[str] = KINDS,
    snrs: Sequence[float] = SNRS,
) -> pd.DataFrame:
    """Score every detector at each interference, SNR and repeat, pooling over `subjects`.

    Every reference that a subject has is used, at both tolerances. Within a repeat the noise is
    the same draw at every SNR, so that the curves show the SNR and not the luck.
    """
    rows = []
    draws = list(product(enumerate(kinds), range(int(as_number(repeats, "repeats", 1)))))
    for number, subject in enumerate(subjects):
        clean, fs = subject.signal, subject.fs
        references = {name: references_of(subject, name) for name in DETECTORS}
        for (k, kind), repeat in draws:
            if kind == "mains" and (2 * mains / fs) % 1 == 0:
                continue  # sampled in step with the mains, the sinusoid has no definite power
            draw = [seed, number, k, repeat]
            noise = add_interference(clean, fs, kind, 0, seed=draw, mains=mains) - clean
            for snr, (name, detect) in product(snrs, DETECTORS.items()):
                found = detect(clean + noise * 10 ** (-snr / 20), fs)
                for (reference, true), within in product(references[name].items(), (TIGHT, LOOSE)):
                    score = score_beats(true, found, fs, within / 1000)
                    rows.append((name, reference, within, kind, snr, repeat, *astuple(score)))
    keys = ["detector", "reference", "within", "interference", "snr", "repeat"]
    return pd.DataFrame(rows, columns=keys + COUNTS).groupby(keys, sort=False, as_index=False).sum()


def sweep_rates(beat: FourierBeat, repeats: int, seed: int = 0, mains: float = 50) -> pd.DataFrame:
    """Sweep a synthetic signal at each of `RATES`."""
    parts = [
        sweep([synthetic(beat, rate, 20)], repeats, seed, mains).assign(rate=rate) for rate in RATES
    ]
    return pd.concat(parts, ignore_index=True)


def score_records(
    source: Source, recording: Path | None = None, fs: float | None = None, lead: str | None = None
) -> pd.DataFrame:
    """Score every detector on whole annotated records: the user's, or mitdb and nstdb."""
    rows = []
    for group, path in annotated(source, recording):
        record = read(path, fs, leads=[lead]) if recording else read(path, leads=[0])
        labels = read_annotations(path)
        true, ignore = annotated_beats(labels.samples, labels.symbols)
        for name, detect in DETECTORS.items() if true.size else ():
            found = detect(record[0], record.fs)
            for within in (TIGHT, LOOSE):
                score = score_beats(true, found, record.fs, within / 1000, ignore)
                rows.append((group, record.name, name, within, *astuple(score)))
    return pd.DataFrame(rows, columns=["records", "record", "detector", "within", *COUNTS])


def count_example(source: Source, recording: Path | None = None) -> pd.DataFrame:
    """Count each detector's reports on lead i of ptbdb, unless the user brings a recording."""
    if recording or not source.has("ptbdb"):
        return pd.DataFrame()
    lead = read(source.records("ptbdb")[0], leads="i")
    counts = {name: detect(lead[0], lead.fs).size for name, detect in DETECTORS.items()}
    return pd.DataFrame([{"record": lead.name} | counts])


INPUT_SNRS = [-10, 0, 10, 20, 30]


_LONGEST = 75_000  # samples learnt from, which bounds the cost of a long recording


def sweep_inputs(
    patient: Patient, orders: Orders, repeats: int = 1, seed: int = 0, mains: float = 50
) -> pd.DataFrame:
    """Score each filter on the gap, with each interference at each SNR on every input lead.

    With noise in the gap only, the filter learns from clean inputs. Both cases share one draw,
    sized by the variance of the whole lead, and the target stays clean. A filter that diverges
    has no scores, and is marked in the column `diverged`.
    """
    kept = slice(max(0, patient.gap.start - _LONGEST), patient.gap.stop)
    target, inputs, truth = patient.target[kept], patient.inputs[kept], patient.truth[patient.gap]
    start = patient.gap.start - kept.start
    powers = np.nan_to_num(np.nanvar(inputs, axis=0))

    def learn(problem: Problem) -> dict[str, Floats | None]:
        return {method: _coefficients(method, problem, start) for method in adaptive_filters()}

    def score(problem: Problem, learnt: dict[str, Floats | None], *case: object) -> None:
        for method, coefficients in learnt.items():
            scores = np.nan, np.nan
            if coefficients is not None:
                estimate = problem.estimate(coefficients, start, target.size)
                scores = q1(truth, estimate), q2(truth, estimate)
            rows.append((patient.name, method, *case, *scores, coefficients is None))

    rows: list[tuple[object, ...]] = []
    clean = Problem(target, inputs, orders, start)
    from_clean = learn(clean)
    score(clean, from_clean, CLEAN, CLEAN, np.nan)
    kinds = [kind for kind in KINDS if kind != "mains" or (2 * mains / patient.fs) % 1]
    repeats = int(as_number(repeats, "repeats", 1))
    for kind, repeat in product(kinds, range(repeats)):
        name = patient.name.encode(errors="replace")
        rng = np.random.default_rng([seed, KINDS.index(kind), repeat, 0, *name])
        draws = (
            interference(kind, len(inputs), patient.fs, p, seed=rng, mains=mains) for p in powers
        )
        noise = np.column_stack(list(draws))
        for where, added in ((THROUGHOUT, noise), (GAP_ONLY, from_sample(noise, start, kind))):
            for snr in INPUT_SNRS:
                problem = Problem(target, inputs + added * 10 ** (-snr / 20), orders, start)
                score(
                    problem, learn(problem) if where == THROUGHOUT else from_clean, where, kind, snr
                )
    return pd.DataFrame(
        rows, columns=["patient", "method", "noise", "interference", "snr", "Q1", "Q2", "diverged"]
    )


def from_sample(noise: Floats, start: int, kind: str) -> Floats:
    """Return `noise` (n, k) silenced before `start`. A drift takes the same steps, from 0."""
    later = noise - noise[start - 1] if kind == "drift" else noise.copy()
    later[:start] = 0
    return later


def _coefficients(method: str, problem: Problem, stop: int) -> Floats | None:
    try:
        return next(problem.train(make_filter(method, problem.taps), [stop])).coefficients
    except DivergenceError:
        return None
