"""The experiment on reconstruction: interference on the input leads."""

from itertools import product

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, as_number
from ecglab.datasets.patients import Patient
from ecglab.errors import DivergenceError
from ecglab.reconstruction import q1, q2
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.linear.regressors import Orders
from ecglab.reconstruction.registry import adaptive_filters, make_filter
from ecglab.simulate import interference
from ecglab.studies.noise.sweeps import KINDS

SNRS = [-10, 0, 10, 20, 30]
THROUGHOUT, GAP_ONLY, CLEAN = "throughout", "in the gap only", "none"
_LONGEST = 75_000  # samples learnt from, which bounds the cost of a long recording


def sweep(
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
            for snr in SNRS:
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
