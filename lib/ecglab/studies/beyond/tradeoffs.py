"""What a result costs in coefficients, bits, training time and training signal."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ecglab.arrays import Floats
from ecglab.datasets.patients import Patient
from ecglab.reconstruction import LeastSquares, Model, q1
from ecglab.reconstruction.auto.drift import LEAD_IN
from ecglab.reconstruction.auto.fitting import min_samples
from ecglab.reconstruction.linear.problem import freeze
from ecglab.reconstruction.methods import training_options
from ecglab.studies.beyond.experiments import RIVAL, Linear, Outcome, attempt, rival_setting
from ecglab.studies.reconstruction.setting import Setting

BITS = 6, 8, 10, 12, 16
GAP_SECONDS = 0.05, 0.25, 1, 4, 15, 30, 60


def _table(patient: Patient, rows: list, *columns: str) -> pd.DataFrame:
    return pd.DataFrame([(patient.name, *row) for row in rows], columns=["patient", *columns])


def quantise(values: Floats, bits: int, axis: int | None = None) -> Floats:
    """Round to signed fixed point, whose full scale is the largest magnitude along `axis`.

    Examples
    --------
    >>> quantise(np.array([-7.0, 0.4, 2.6]), 4).tolist()
    [-7.0, 0.0, 3.0]
    """
    step = np.abs(values).max(axis, keepdims=True, initial=0) / (2 ** (bits - 1) - 1)
    return np.round(values / np.where(step, step, 1)) * step


def _digitise(inputs: Floats, known: int, bits: int) -> Floats:
    """Return what a converter that spans the training range would make of `inputs`."""
    low, high = np.fmin.reduce(inputs[:known]), np.fmax.reduce(inputs[:known])
    step = np.where(high > low, high - low, 1) / (2**bits - 1)
    return low + np.round((inputs.clip(low, high) - low) / step) * step


def _rounded(model: Model, bits: int) -> Model:
    """Return the model with the weights of each unit and filter in fixed point."""
    experts = model.experts
    networks = tuple(
        replace(
            network,
            whitening=quantise(network.whitening, bits, 0),
            layers=tuple(quantise(layer, bits, 0) for layer in network.layers),
            readouts=quantise(network.readouts, bits, 0),
        )
        for network in experts.networks
    )
    linear, rls = quantise(experts.linear, bits), quantise(experts.rls, bits)
    return replace(model, experts=replace(experts, networks=networks, linear=linear, rls=rls))


def quantisation(auto: Outcome, linear: Linear = None) -> pd.DataFrame:
    """Round the coefficients, the input signals, or both, after training at full precision."""
    assert auto.gap is not None
    patient, gap, model = auto.patient, auto.patient.gap, auto.gap.model
    setting = Setting(**rival_setting(patient, linear))
    parameters, spans = setting.parameters, np.array([[gap.start, gap.stop]])
    options = training_options(setting.method, patient.fs, parameters)
    filters = partial(LeastSquares, **parameters), setting.orders(patient.inputs.shape[1])
    exact = next(freeze(patient.target, patient.inputs, spans, *filters, **options))
    theta = exact[1].coefficients
    rows, near = [], slice(max(0, gap.start - model.stream().memory), gap.stop)
    for bits in BITS:
        coarse = _digitise(patient.inputs, gap.start, bits)
        rounded = next(freeze(patient.target, coarse, spans, *filters, **options))
        for what in ("coefficients", "signals", "both"):
            inputs, (problem, _, *place) = (
                (patient.inputs, exact) if what == "coefficients" else (coarse, rounded)
            )
            frozen, taps = (
                (model, theta)
                if what == "signals"
                else (_rounded(model, bits), quantise(theta, bits))
            )
            blended = frozen.predict(inputs[near], patient.target[near]).values[-len(auto.truth) :]
            rows.append((RIVAL, what, bits, q1(auto.truth, problem.estimate(taps, *place))))
            rows.append(("auto", what, bits, q1(auto.truth, blended)))
    return _table(patient, rows, "method", "rounded", "bits", "Q1")


def excerpt(patient: Patient, first: int, start: int, stop: int) -> Patient:
    """Return samples `first` to `stop` of a patient, with a gap from `start` on."""
    first = max(first, 0)
    truth, gap = patient.truth[first:stop], slice(start - first, stop - first)
    target = np.where(np.arange(len(truth)) < gap.start, truth, np.nan)
    return replace(patient, target=target, inputs=patient.inputs[first:stop], truth=truth, gap=gap)


def gap_length(
    patient: Patient, seed: int = 0, effort: float = 0.2, linear: Linear = None
) -> pd.DataFrame:
    """Freeze each method a minute before the end, and score `shorter_gaps` from then on."""
    length = len(patient.truth)
    start = length - min(round(GAP_SECONDS[-1] * patient.fs), length // 3)
    long = excerpt(patient, 0, start, length)
    if np.isfinite(long.target).sum() < min_samples(patient.fs):
        return _table(patient, [], "method", "gap", "Q1")
    return shorter_gaps(attempt(long, "auto", seed, effort), attempt(long, RIVAL, linear=linear))


def shorter_gaps(auto: Outcome, rival: Outcome) -> pd.DataFrame:
    """Cut the gap into shorter ones of each length, and score the frozen methods on them.

    Every length is scored on the same samples: the gaps lie end to end, each with the true target
    known up to its start. So only the time since the last known sample differs.
    """
    assert auto.gap is not None
    patient, gap, model = auto.patient, auto.patient.gap, auto.gap.model
    near = slice(max(0, gap.start - model.stream().memory), gap.stop)
    truth, start, lead = patient.truth[near], gap.start - near.start, round(LEAD_IN * patient.fs)
    errors = truth - model.predict(patient.inputs[near]).values
    rows, seen = [], np.isfinite(auto.truth)
    for seconds in GAP_SECONDS:
        if 0 < (span := round(seconds * patient.fs)) <= len(seen):
            left = errors.copy()
            for n in range(start, len(truth), span):
                state = model.drift.start(errors[max(0, n - lead) : n])
                ahead = np.arange(1, min(span, len(truth) - n) + 1)
                left[n : n + span] -= model.drift.forecast(state, ahead)[0]
            for method, estimate in ((RIVAL, rival.estimate), ("auto", (truth - left)[start:])):
                rows.append((method, seconds, q1(auto.truth[seen], estimate[seen])))
    return _table(patient, rows, "method", "gap", "Q1")
