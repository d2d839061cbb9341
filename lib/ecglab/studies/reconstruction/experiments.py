"""Training a filter on one patient, scoring its estimate, and finding out what limits it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, brief_repr
from ecglab.datasets.patients import Patient
from ecglab.errors import DivergenceError
from ecglab.reconstruction import Regressors, q1, q2
from ecglab.reconstruction.linear.adaptive import History
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.registry import make_filter
from ecglab.studies.reconstruction.setting import Setting

SHORT = 7  # the order of a filter that sees no more than a QRS complex
ARTEFACT_SHARE = 0.1  # of the training seconds, left out to see what artefacts cost
_POINTS = 114  # along a learning curve


@brief_repr
@dataclass(frozen=True)
class Fit:
    """A trained filter and its estimate of the gap, which is all NaN if it diverged."""

    patient: Patient
    setting: Setting
    estimate: Floats
    history: History | None
    seconds: float

    @property
    def truth(self) -> Floats:
        """The target in the gap."""
        return self.patient.truth[self.patient.gap]

    @property
    def scores(self) -> tuple[float, float]:
        """Q1 and Q2, or NaN for both if the filter diverged."""
        if self.history is None:
            return np.nan, np.nan
        return q1(self.truth, self.estimate), q2(self.truth, self.estimate)


def fit(patient: Patient, setting: Setting) -> Fit:
    """Train on all before the gap, freeze the coefficients, and estimate the gap."""
    problem, gap = _problem(patient, setting), patient.gap
    regressors, target = problem.regressors, problem.target[: gap.start]

    learner = partial(make_filter, setting.method, problem.taps, **setting.parameters)

    learner().learn(regressors, np.zeros(1), 0, 1)  # loads the compiled code, off the clock
    started = time.process_time()
    try:
        history = learner().trace(regressors, target, every=-(-len(target) // _POINTS))
    except DivergenceError:
        return Fit(patient, setting, np.full(gap.stop - gap.start, np.nan), None, np.nan)
    estimate = problem.estimate(history.path[-1], gap.start, gap.stop)
    return Fit(patient, setting, estimate, history, time.process_time() - started)


def one_input(patient: Patient) -> Patient:
    """Return the same patient with only the last input: aVR, for the eight patients."""
    return replace(patient, inputs=patient.inputs[:, -1:], input_leads=patient.input_leads[-1:])


def scores(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return one row for each fit: patient, setting, Q1, Q2 and the seconds it took."""
    return pd.DataFrame(
        {"patient": each.patient.name, **each.setting.row()}
        | {"Q1": each.scores[0], "Q2": each.scores[1], "seconds": each.seconds}
        for each in fits
    )


def learning_curves(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return the mean squared a-priori error over time, as a share of the target's variance."""
    rows = []
    for each in fits:
        if each.history is not None:
            errors, ends, _ = each.history
            power = np.nanvar(each.patient.target) or 1.0
            for step, part in enumerate(np.split(errors, ends[:-1])):
                share, at = pd.Series(part**2).mean() / power, ends[step] / each.patient.fs
                rows.append((each.patient.name, each.setting.method, step, at, share))
    return pd.DataFrame(rows, columns=["patient", "method", "step", "time", "error"])


def diagnose(trained: Fit) -> pd.DataFrame:
    """Return one row of Q1 under changes that each test a reason for the error.

    These look at the gap to explain a result; no setting is chosen from them.

    Returns
    -------
    DataFrame
        `clean`: trained without the seconds that it fits worst. `short`: with orders of only
        `SHORT`. `recent`: trained only on a stretch as long as the gap, just before it.
        `saturated`: the percentage of training samples with a lead at its limit.
        `centred`, `uncentred`: at N = 1, M = 2, with and without the means removed.
    """
    patient, setting = trained.patient, trained.setting
    assert trained.history is not None
    second = np.arange(patient.gap.start) // max(1, round(patient.fs))
    misfit = pd.Series(trained.history.errors**2).groupby(second).transform("mean")
    cleaned = patient.target.copy()
    cleaned[np.flatnonzero(misfit > misfit.quantile(1 - ARTEFACT_SHARE))] = np.nan
    leads = pd.DataFrame(np.column_stack([patient.target, patient.inputs])[: patient.gap.start])
    at_limit = (leads.eq(leads.min()) | leads.eq(leads.max())) & leads.diff().eq(0)
    recent = patient.target.copy()
    recent[: max(0, 2 * patient.gap.start - patient.gap.stop)] = np.nan
    smallest = setting.but(N=1, M=2)
    row = {
        "patient": patient.name,
        "Q1": trained.scores[0],
        "short": _q1(patient, setting.but(N=SHORT, M=SHORT)),
        "recent": _q1(replace(patient, target=recent), setting),
        "clean": _q1(replace(patient, target=cleaned), setting),
        "saturated": 100 * at_limit.any(axis=1).mean(),
        "spread": trained.truth.std(),
        "unit": patient.unit,
        "centred": _q1(patient, smallest),
        "uncentred": _q1(patient, smallest, centre=False),
    }
    return pd.DataFrame([row])


def traces(fits: Sequence[Fit]) -> dict[str, np.ndarray]:
    """Return all that the figures of a gap need: the end of each lead, and each estimate."""
    patient = fits[0].patient
    length = patient.gap.stop - patient.gap.start
    tail = slice(max(0, patient.gap.start - length), None)
    return {
        "patient": np.array(patient.name),
        "unit": np.array(patient.unit),
        "leads": np.array([patient.target_lead, *patient.input_leads]),
        "time": np.arange(len(patient.truth))[tail] / patient.fs,
        "signals": np.column_stack([patient.truth[tail], patient.inputs[tail]]),
        "methods": np.array([each.setting.method for each in fits]),
        "estimates": np.column_stack([each.estimate for each in fits]),
    }


def _problem(patient: Patient, setting: Setting) -> Problem:
    orders = setting.orders(patient.inputs.shape[1])
    return Problem(patient.target, patient.inputs, orders, patient.gap.start)


def _q1(patient: Patient, setting: Setting, centre: bool = True) -> float:
    """Return the Q1 of a setting on the gap."""
    problem, gap = _problem(patient, setting), patient.gap
    if not centre:
        problem.target, problem.target_mean = patient.target, 0.0
        problem.regressors = Regressors(np.nan_to_num(patient.inputs), problem.regressors.orders)
    # The normal equations give the coefficients of RLS in a fraction of the time.
    method = "least_squares" if setting.method == "rls" else setting.method
    (frozen,) = problem.train(make_filter(method, problem.taps, **setting.parameters), [gap.start])
    return q1(patient.truth[gap], problem.estimate(frozen.coefficients, gap.start, gap.stop))
