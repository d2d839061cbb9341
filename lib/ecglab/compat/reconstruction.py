"""What the reconstruction notebooks of release 1.0 call; today's write these steps out."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecglab.arrays import Floats, brief_repr
from ecglab.datasets.patients import Patient
from ecglab.errors import DivergenceError
from ecglab.plot.style import figure, label
from ecglab.reconstruction import Regressors, q1, q2, registry
from ecglab.reconstruction.linear.adaptive import History
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.registry import (
    adaptive_filters,
    make_filter,
)
from ecglab.report.markup import listed
from ecglab.studies.reconstruction import sweeps
from ecglab.studies.reconstruction.findings import ARTEFACT_SHARE, _gain
from ecglab.studies.reconstruction.setting import Setting
from ecglab.studies.reconstruction.sweeps import (
    GRID,
    around,
    base,
    combinations,
    grids,
)
from ecglab.studies.reconstruction.tables import SHORT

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


def coefficients(trained: Fit) -> Figure:
    """Draw the path of the largest coefficients, and all of them as they were frozen."""
    fig, (left, right) = figure(1, 2, height=3.6)
    assert trained.history is not None
    patient, (_, samples, path) = trained.patient, trained.history
    widths = np.add(trained.setting.orders(len(patient.input_leads)), 1)
    names = [
        f"{x}, lag {i}" for x, w in zip(patient.input_leads, widths, strict=True) for i in range(w)
    ]
    for tap in np.argsort(-np.abs(path[-1]))[:4]:
        left.plot(samples / patient.fs, path[:, tap], label=label(names[tap]))
    parts = np.split(path[-1], np.cumsum(widths)[:-1])
    for lead, part in zip(patient.input_leads, parts, strict=True):
        right.plot(1000 * np.arange(len(part)) / patient.fs, part, ".-", lw=0.8, label=label(lead))
    left.set(
        xlabel="training time (s)", ylabel="coefficient (ratio)", title="The largest, in training"
    )
    right.set(xlabel="lag (ms)", ylabel="coefficient (ratio)", title="All, when frozen")
    left.legend(ncols=2)
    right.legend()
    return fig


def one_fit(trained: Fit) -> str:
    """Say how one filter did on one patient."""
    q1, q2 = trained.scores
    name, leads = registry.title(trained.setting.method), listed(trained.patient.input_leads)
    if np.isnan(q1):
        return f"{name} **diverged** at {trained.setting}, so it has no score."
    return f"From {leads}, {name} reaches **Q1 = {q1:.4f}** and **Q2 = {q2:.4f}**. " + _gain(q1, q2)


def candidates() -> list[tuple[str, Setting]]:
    """Return each setting that the choice is made from, after the name of its sweep."""
    return [(GRID, s) for method, values in grids().items() for s in combinations(method, values)]


def sweep(patient: Patient, gaps: int = 7) -> pd.DataFrame:
    """Score every candidate, and each other parameter around its method's defaults."""
    return sweeps.score(patient, candidates() + around(map(base, adaptive_filters())), gaps)


def scores(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return one row for each fit: patient, setting, Q1, Q2 and the seconds it took."""
    return pd.DataFrame(
        {"patient": each.patient.name, **each.setting.row()}
        | {"Q1": each.scores[0], "Q2": each.scores[1], "seconds": each.seconds}
        for each in fits
    )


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
