"""Fitting a `Model`: train the experts, then let the trial gaps weigh them and size the band."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, as_number, as_rate
from ecglab.errors import InputError
from ecglab.reconstruction._activity import Activity
from ecglab.reconstruction.auto.drift import LEAD_IN, Drift
from ecglab.reconstruction.auto.experts import LEVEL, LINEAR, RLS, Experts, Predictions
from ecglab.reconstruction.auto.features import MEMORY, usual_deviation
from ecglab.reconstruction.auto.model import Blend, Model, one_thread
from ecglab.reconstruction.auto.network import Recipe
from ecglab.reconstruction.auto.repetition import Repetition
from ecglab.reconstruction.auto.training import Training
from ecglab.reconstruction.gaps import Outages
from ecglab.reconstruction.problem import as_problem
from ecglab.reconstruction.quality import q1

RECIPES = {
    "auto": (Recipe(0.06, drift=0.05, fine_tuning=0.0), Recipe(0.04, drift=0.6, fine_tuning=0.25)),
    "neural": (Recipe(0.06, drift=0.2, fine_tuning=0.15),),
}
MIN_SECONDS, _MIN_SAMPLES = 5.0, 200
MAX_SECONDS, _MAX_SAMPLES = 600.0, 20_000  # whichever is more
COVERAGE = 0.9
_SHRINKAGE = 0.05  # how strongly the blend is shrunk to the plain mean of the networks
_POOR_RLS = 2.0  # times the blend's squared error
_EXTRAPOLATION = 0.25  # chosen on 597 gaps in the first 7.5 minutes of bidmc
# A pulse or a breath now and then changes in a way that no input shows. These are the share of Q1
# that this costs, and the factor on the band. benchmarks/forecast.py fits them; an ECG needs none.
_SURPRISE, _WIDENING = 0.058, 1.23


class _Trial(NamedTuple):
    """A trial gap, after `lead` samples of lead-in. `past` is the target up to the gap."""

    predictions: Predictions
    truth: Floats
    lead: int
    past: Floats


def min_samples(fs: float) -> int:
    """Return the fewest known samples that a model can be fitted on."""
    return max(round(MIN_SECONDS * fs), _MIN_SAMPLES)


def max_samples(fs: float) -> int:
    """Return the most known samples that a model is fitted on."""
    return max(round(MAX_SECONDS * fs), _MAX_SAMPLES)


def check_settings(method: str, seed: int, effort: float) -> None:
    """Raise an `InputError` unless `fit` takes these."""
    if method not in RECIPES:
        raise InputError(f"method must be {' or '.join(RECIPES)}, not {method!r}; see reconstruct")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    as_number(effort, "effort", 0, 100, strict=True)


def fit(
    target: ArrayLike,
    inputs: ArrayLike,
    fs: float,
    method: str = "auto",
    *,
    seed: int = 0,
    effort: float = 1.0,
    columns: Sequence[int] | None = None,
) -> Model:
    """Fit a model on the last ten minutes of known target.

    Parameters
    ----------
    target : array_like, shape (n,)
        NaN where missing. At least 5 s and 200 samples must be known.
    inputs : array_like, shape (n, k) or (n,)
        NaN where missing. Those that are mostly missing or flat are left out, and of more than
        twelve, those that explain least.
    fs : float
        Sampling rate in Hz.
    method : {"auto", "neural"}
        "neural" is one network. "auto" blends two networks and two linear filters by their
        errors in three trial gaps. It sets aside inputs that hold an artefact, and turns to a
        simpler estimate when the others leave the training range.
    seed : int
        The same seed gives the same model.
    effort : float
        Scales the number of training steps, and with it the time.
    columns : sequence of int, optional
        The inputs that may be used; by default, those alive where the known target ends.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=2500)
    >>> model = fit(np.abs(x), x, fs=125, effort=3)
    >>> stream = model.stream()
    >>> [round(stream.push(sample).values.item(), 1) for sample in (-1.0, 0.5)]
    [1.0, 0.5]
    """
    fs, method = as_rate(fs), str(method).lower()
    check_settings(method, seed, effort)
    target, inputs = as_problem(target, inputs)
    known = np.flatnonzero(~np.isnan(target))[-max_samples(fs) :]
    if len(known) < min_samples(fs):
        raise InputError(
            f"{method} needs at least {min_samples(fs) / fs:.3g} s ({min_samples(fs):,} samples)"
            f" of known target, and there is {len(known) / fs:.3g} s ({len(known):,})"
        )
    values = target[known]
    mean, scale = (
        (values.mean(), usual_deviation(values, fs)) if np.ptp(values) else (values[0], 0.0)
    )
    span = _with_history(known, round(2 * MEMORY * fs) + 64)
    standard = np.where(span >= known[0], (target[span] - mean) / (scale or 1), np.nan)
    if columns is None:
        columns = Outages(inputs[span], fs).live(len(span) - 1)
    elif not set(columns) <= set(range(inputs.shape[1])):
        raise InputError(f"columns must be from 0 to {inputs.shape[1] - 1}, not {columns!r}")

    with one_thread():
        training = Training(standard, inputs[span], fs, columns, np.random.default_rng(seed))
        guarded, slow = method == "auto", training.features.beat > 0
        *stages, (experts, _) = training.walk(RECIPES[method], float(effort), guarded)
        guard = partial(replace, _detector=experts._detector, _backups=experts._backups)
        trials = [_run_trial(guard(stage), training, rows, fs) for stage, rows in stages]
        blend, drift, band, errors, deviations = _calibrate(trials, guarded, slow, fs)
        truths, repetition = [trial.truth[trial.lead :] for trial in trials], Repetition()
        if guarded and slow:
            repetition = Repetition.fit([trial.past for trial in trials], truths, errors)
    scores = np.array([q1(t, t - e) for t, e in zip(truths, errors, strict=True)])
    # The mean, not the median: a gap can go wrong by far more than it can go right.
    shortfall = float(np.mean((1 - scores) / [np.mean(d**2) for d in deviations]))
    surprise, widening = (_SURPRISE, _WIDENING) if slow and scale else (0.0, 1.0)
    band *= widening
    parts = experts, replace(blend, extrapolation=_EXTRAPOLATION), drift, band, shortfall, scores
    activity = Activity.fit(inputs[known][:, experts.features.columns], fs)
    model = Model(fs, inputs.shape[1], float(mean), float(scale), *parts)
    return replace(model, repetition=repetition, _activity=activity, _surprise=surprise)


def _with_history(known: Indices, reach: int) -> Indices:
    """Return the `known` samples and the `reach` before each, without the rest of long gaps."""
    breaks = np.flatnonzero(np.diff(known) > reach)
    starts, stops = known[np.append(0, breaks + 1)], known[np.append(breaks, -1)] + 1
    spans = zip(np.maximum(starts - reach, 0), stops, strict=True)
    return np.concatenate([np.arange(start, stop) for start, stop in spans])


def _run_trial(experts: Experts, training: Training, gap: Indices, fs: float) -> _Trial:
    lead = min(max(round(LEAD_IN * fs), 8), int(gap[0]))
    rows = np.append(np.arange(gap[0] - lead, gap[0]), gap)
    first = max(rows[0] - experts.features.reach - experts._detector.reach, 0)
    signals = training.signals[first : rows[-1] + 1]
    predictions = experts.predict(signals, rows - first, experts._detector.judge(signals))
    return _Trial(predictions, training.target[rows], lead, training.target[: gap[0]])


def _blend(trials: Sequence[_Trial], guarded: bool, slow: bool) -> Blend:
    """Return the mix of experts, with weights that sum to 1, that errs least in the trials."""
    from scipy.optimize import nnls

    errors = [(t.predictions.estimates - t.truth[:, None])[t.lead :] for t in trials]
    grams = [error.T @ error / len(error) for error in errors]
    count = len(grams[0])
    weights = np.append(np.full(count + LINEAR, 1 / (count + LINEAR)), np.zeros(-LINEAR))
    if guarded:
        # Each trial counts against its own best expert, so that one artefact does not decide.
        relative = [gram / (gram.diagonal().min() + 1e-12) for gram in grams]
        power, axes = np.linalg.eigh(np.average(relative, 0, 2 + np.arange(len(trials))))
        pull = np.sqrt(_SHRINKAGE)
        design = np.vstack([(axes * np.sqrt(power.clip(0))).T, pull * np.eye(count), [1e3] * count])
        weights = nnls(design, np.r_[np.zeros(count), pull * weights, 1e3], maxiter=1000)[0]
        weights /= weights.sum()
    typical = np.median([[weights @ gram @ weights, gram[LINEAR, LINEAR]] for gram in grams], 0)
    # A short filter is no refuge where it explains far less of a pulse or a breath than the blend.
    poor = slow and np.median([gram[RLS, RLS] for gram in grams]) > _POOR_RLS * typical[0]
    return Blend(weights, guarded, typical, np.array([1.0, 0.0]), LEVEL if poor else RLS)


def _calibrate(
    trials: Sequence[_Trial], guarded: bool, slow: bool, fs: float
) -> tuple[Blend, Drift, float, list[Floats], list[Floats]]:
    """Return the blend with its spread, the drift, the band, and the errors with their sizes."""
    from scipy.optimize import nnls

    blend, raw = _blend(trials, guarded, slow), []
    for i, trial in enumerate(trials):
        # Weights flatter the trial that chose them, so each is scored with those of the others.
        weights = _blend([*trials[:i], *trials[i + 1 :]], guarded, slow).weights
        raw.append(trial.truth - replace(blend, weights=weights)(trial.predictions))
    drift = Drift.fit([error[t.lead :] for error, t in zip(raw, trials, strict=True)], fs)
    gaps = [Predictions(*(part[t.lead :] for part in t.predictions)) for t in trials]
    truths = [trial.truth[trial.lead :] for trial in trials]
    errors, variances = [], []
    for error, truth in zip(raw, truths, strict=True):
        ahead = np.arange(1, len(truth) + 1)
        offset, variance = drift.forecast(drift.start(error[: -len(truth)]), ahead)
        errors.append(error[-len(truth) :] - offset)
        variances.append(variance)

    sizes = np.abs(np.concatenate(errors)) / np.sqrt(np.concatenate(variances))
    novelty = np.concatenate([gap.novelty for gap in gaps])
    spread = nnls(np.column_stack([np.ones(len(sizes)), novelty]), sizes)[0]
    # The mean size of a normal error is 0.8 standard deviations.
    blend = replace(blend, spread=spread / 0.8 + [0.05, 0])
    deviations = [blend.standard_error(*pair) for pair in zip(gaps, variances, strict=True)]
    ratios = np.abs(np.concatenate(errors)) / np.concatenate(deviations)
    band = max(float(np.quantile(ratios, COVERAGE)), 1e-9)
    return blend, drift, band, errors, deviations
