"""Filling one patient's gap by every method, and what each result is worth."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ecglab._warnings import quiet
from ecglab.arrays import Floats, brief_repr
from ecglab.datasets.patients import Patient
from ecglab.reconstruction import Model, fill, fit, q1, q2, reconstruct
from ecglab.reconstruction.auto.filling import Gap
from ecglab.reconstruction.auto.storage import flatten
from ecglab.reconstruction.linear.regressors import MAX_TAPS
from ecglab.reconstruction.methods import BEST_LINEAR, at_rate
from ecglab.reconstruction.registry import TRAINED, Method, defaults, method_name

RIVAL = "best_linear"  # the linear setting that did best on validation gaps
Linear = Mapping[str, Any] | None  # such a setting, for 125 Hz; None is the recommended one
_TRACE = 6.0  # seconds kept for drawing


@brief_repr
@dataclass(frozen=True)
class Outcome:
    """One method's estimate of a patient's gap. `gap` is None for the linear methods."""

    patient: Patient
    method: str
    estimate: Floats
    seconds: float
    gap: Gap | None
    taps: int = 0

    @property
    def truth(self) -> Floats:
        """The target in the gap."""
        return self.patient.truth[self.patient.gap]

    def row(self) -> dict[str, object]:
        """Return its scores and costs."""
        forecast = [np.nan, np.nan]
        if self.gap:
            inside = np.abs(self.truth - self.estimate) <= self.gap.margin[-len(self.truth) :]
            forecast = [self.gap.expected_q1, float(inside.mean())]
        operations, size = cost(self)
        return {
            "patient": self.patient.name,
            "method": self.method,
            "Q1": q1(self.truth, self.estimate),
            "Q2": q2(self.truth, self.estimate),
            "expected Q1": forecast[0],
            "coverage": forecast[1],
            "seconds": self.seconds,
            "operations": operations,
            "kB": size / 1000,
        }


def rival_setting(patient: Patient, linear: Linear = None) -> dict[str, Any]:
    """Return the best linear setting at the patient's rate, with no more taps than it can learn."""
    setting = at_rate(dict(linear or BEST_LINEAR), patient.fs)
    most = min(np.isfinite(patient.target).sum() // 4, MAX_TAPS) // patient.inputs.shape[1] - 2
    return setting | {name: int(np.clip(most, 0, setting[name])) for name in ("N", "M")}


def attempt(
    patient: Patient, method: Method, seed: int = 0, effort: float = 1.0, linear: Linear = None
) -> Outcome:
    """Fill the patient's gap by `method` at its defaults, or by the `RIVAL`, and time it."""
    problem, gap, taps = (patient.target, patient.inputs, patient.fs), None, 0
    method = RIVAL if method == RIVAL else method_name(method)
    with quiet():  # shown as scores
        if method in TRAINED:
            _load_compiled_code()
            started = time.process_time()
            filled = fill(*problem, method, seed=seed, effort=effort)
            values, gap = filled.values, filled.gaps[-1]
        else:
            setting: Any = rival_setting(patient, linear) if method == RIVAL else {"method": method}
            N, M = (setting.get(name, defaults(setting["method"])["orders"]) for name in "NM")
            taps = N + 1 + (M + 1) * (patient.inputs.shape[1] - 1) + setting.get("constant", 0)
            reconstruct(*problem, setting["method"], orders=0)  # loads the compiled code
            started = time.process_time()
            values = reconstruct(*problem, **setting)
    return Outcome(patient, method, values[patient.gap], time.process_time() - started, gap, taps)


@cache
def _load_compiled_code() -> None:
    ramp = np.arange(300.0)
    fit(ramp, ramp, fs=10, method="neural", effort=0.01)


def scores(outcomes: list[Outcome]) -> pd.DataFrame:
    """Return one row for each outcome."""
    return pd.DataFrame([outcome.row() for outcome in outcomes])


def cost(outcome: Outcome) -> tuple[int, int]:
    """Return the multiplications for one estimated sample, and the bytes of the frozen model."""
    if outcome.gap is None:
        return outcome.taps, 8 * outcome.taps
    model: Model = outcome.gap.model
    experts = model.experts
    matrices = [experts.centre, experts.novelty, experts.linear, experts.rls]
    matrices.append(experts._detector.templates)
    for network in experts.networks:
        matrices += [network.whitening, *network.layers, network.readouts]
    size = sum(np.asarray(value).nbytes for _, value in flatten(model))
    return sum(matrix.size for matrix in matrices), size


def trace(auto: Outcome, rls: Outcome) -> dict[str, object]:
    """Return the first seconds of the gap by auto and by its rival, for drawing."""
    assert auto.gap is not None
    patient, part = auto.patient, slice(max(round(_TRACE * auto.patient.fs), 100))
    return {
        "patient": patient.name,
        "label": f"{patient.target_lead} ({patient.unit or 'a.u.'})",
        "time": np.arange(patient.gap.start, patient.gap.stop)[part] / patient.fs,
        "truth": auto.truth[part],
        "auto": auto.estimate[part],
        "margin": auto.gap.margin[-len(auto.truth) :][part],
        RIVAL: (rls if rls.method == RIVAL else attempt(patient, RIVAL)).estimate[part],
    }
