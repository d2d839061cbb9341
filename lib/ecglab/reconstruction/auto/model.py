"""A fitted model, run on whole signals or sample by sample."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, as_floats, brief_repr, runs
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.reconstruction._activity import NO_ACTIVITY, Activity
from ecglab.reconstruction.auto import storage
from ecglab.reconstruction.auto._artefacts import BANDS
from ecglab.reconstruction.auto._blas import BLAS_LIMIT
from ecglab.reconstruction.auto._denoising import artefact_power
from ecglab.reconstruction.auto.drift import LEAD_IN, Drift
from ecglab.reconstruction.auto.experts import LINEAR, RLS, Experts, Predictions
from ecglab.reconstruction.auto.repetition import Repetition

_CHUNK = 1 << 14  # samples estimated at a time


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: more would change the order of sums, and so the result."""
    return BLAS_LIMIT


@brief_repr
class Estimate(NamedTuple):
    """A signal with its 90% band. Where the target is known, all three equal it."""

    values: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Blend:
    """How the experts' predictions become one estimate, and how wrong that is likely to be.

    Attributes
    ----------
    weights : ndarray, shape (experts,)
    guarded : bool
        Whether unusual inputs turn to the `fallback`, and missing ones to the linear filter.
    errors : ndarray, shape (2,)
        The mean squared errors of the blend and of the linear filter in the trial gaps.
    spread : ndarray, shape (2,)
        The error's relative size is `spread[0] + spread[1] * novelty`.
    fallback : int
        A column of the estimates.
    extrapolation : float
        The error variance that each unit of novelty above 1 adds. Trial gaps seldom leave the
        training range, so they cannot measure it.
    """

    weights: Floats
    guarded: bool
    errors: Floats
    spread: Floats
    fallback: int = RLS
    extrapolation: float = 0.0

    def __call__(self, predictions: Predictions) -> Floats:
        """Return the estimate, shape (m,)."""
        estimates = predictions.estimates
        estimate = estimates @ self.weights
        if self.guarded:
            estimate += self._missing_share(predictions) * (estimates[:, LINEAR] - estimate)
            estimate += (predictions.novelty - 1).clip(0, 1) * (
                estimates[:, self.fallback] - estimate
            )
        return estimate

    def standard_error(self, predictions: Predictions, variance: Floats) -> Floats:
        """Return the error's likely size, given its `variance` (m,) for ordinary inputs."""
        size = self.spread[0] + self.spread[1] * predictions.novelty
        fallback = np.maximum(
            self._missing_share(predictions), (predictions.novelty - 1).clip(0, 1)
        )
        extra = predictions.lost + fallback**2 * max(self.errors[1] - self.errors[0], 0)
        # Out of range, an artefact may be in the inputs alone, and the experts then disagree.
        estimates, beyond = predictions.estimates, (predictions.novelty - 1).clip(0, 4)
        disagreement = (estimates[:, :LINEAR].mean(axis=1) - estimates[:, RLS]) ** 2
        extra += self.extrapolation * (beyond + beyond.clip(max=1) * disagreement)
        return np.sqrt(variance * size**2 + extra)

    def _missing_share(self, predictions: Predictions) -> Floats:
        return predictions.lost / (predictions.lost + self.errors[1] + 1e-18)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A frozen estimator of one signal from others. `fit` makes one.

    Attributes
    ----------
    fs : float
        The sampling rate in Hz that it was fitted at.
    inputs : int
        How many input signals it is to be given.
    mean, scale : float
        The target's training mean and usual deviation, which the parts below work in.
    band : float
        The half-width of the 90% band, in units of `Blend.standard_error`.
    shortfall : float
        1 − Q1 for each unit of squared deviation.
    trial_q1 : ndarray, shape (trials,)
        Its Q1 in each trial gap, oldest first, before any `repetition`.
    leads, units : tuple of str
        Those of the target and then the inputs, if known.
    _activity : Activity
        Tells when an input in use has gone quiet or shrunk. The default never does.
    _surprise : float
        The share of Q1 that is lost, on average, to what no trial gap foretells.
    """

    fs: float
    inputs: int
    mean: float
    scale: float
    experts: Experts
    blend: Blend
    drift: Drift
    band: float
    shortfall: float
    trial_q1: Floats
    leads: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    repetition: Repetition = field(default_factory=Repetition)
    _activity: Activity = NO_ACTIVITY
    _surprise: float = 0.0

    def __repr__(self) -> str:
        used, trials = len(self.experts.features.columns), self.trial_q1.round(4).tolist()
        return f"<Model: {used} of {self.inputs} inputs at {self.fs:g} Hz; trial Q1 {trials}>"

    def stream(self) -> Stream:
        """Return a fresh `Stream`, to run the model on samples as they arrive."""
        return Stream(self)

    def predict(self, inputs: ArrayLike, target: ArrayLike | None = None) -> Estimate:
        """Return what a fresh `Stream` makes of `inputs` (n, k) and, if given, `target` (n,)."""
        return self.stream().push(inputs, target)

    def loss(self, margin: Floats) -> Floats:
        """Return the expected 1 − Q1 of samples whose band is the estimate ± `margin`."""
        foreseen = self.shortfall * (margin / (self.band * (self.scale or 1))) ** 2
        return self._surprise + (1 - self._surprise) * foreseen

    def save(self, path: StrPath) -> None:
        """Write the model to a NumPy archive. It holds no samples of the recording."""
        storage.save(path, self)

    @classmethod
    def load(cls, path: StrPath) -> Model:
        """Read a model that `save` wrote."""
        return storage.load(path, cls, _is_consistent)


def _is_consistent(model: Model) -> bool:
    """Return whether the parts of a stored model fit together."""
    features = model.experts.features
    sane = (
        0 < model.fs < 1e6
        and 0 < model.inputs < 1e4
        and features.edges[0] == 0
        and (np.diff(features.edges) > 0).all()
        and (features.flat > 0).all()
        and features.beat >= 0
        and features.reach < 1e8
        and model.experts._detector.suits(len(features.columns), model.fs)
        and model.experts._detector.bounds.shape == (2,)
        and len(model.experts._backups) in (0, len(features.columns))
        and model._activity.suits(len(features.columns), model.fs)
        and 0 <= model.repetition.span < 1e8
        and model.drift.decays.shape == model.drift.variances.shape
        and len(model.leads) == len(model.units) in (0, model.inputs + 1)
    )
    ramp = np.arange(4.0)[:, None]
    return bool(sane and np.isfinite(model.predict(np.tile(ramp, model.inputs))).all())


class Stream:
    """Runs a `Model` on samples as they arrive. How they are split up changes only rounding.

    Attributes
    ----------
    memory : int
        How many past samples it holds.
    set_aside : ndarray of bool, shape (n, k)
        For each sample of the latest push, the inputs that its estimate did not rely on, because
        they held an artefact, were stuck or quiet, or had changed in size. It is False where the
        target is known.
    """

    _evidence: Floats | None = None  # the detector's, up to the last sample that was estimated
    _unjudged = 0  # samples since then

    def __init__(self, model: Model) -> None:
        self._model, self._lead_in = model, max(round(LEAD_IN * model.fs), 8)
        self.memory = self._lead_in + max(model.experts.features.reach, model.experts.rls.shape[1])
        self.memory += model.experts._detector.reach + model._activity.reach
        self.memory = max(self.memory, model.repetition.span)
        self._cycle = np.empty(0)
        self.set_aside: Mask = np.zeros((0, model.inputs), bool)
        self._inputs, self._target = np.empty((0, model.inputs)), np.empty(0)
        self._state, self._elapsed = model.drift.start(np.empty(0)), 0

    def push(self, inputs: ArrayLike, target: ArrayLike | None = None) -> Estimate:
        """Take the next samples, and return their estimates.

        Parameters
        ----------
        inputs : array_like, shape (k,) for one sample or (n, k)
            NaN where missing.
        target : float or array_like of shape (n,), optional
            The target where it is known, and NaN elsewhere. Known samples come back unchanged,
            and the last few before a gap anchor its start.

        Returns
        -------
        Estimate
            Three arrays of shape (n,).
        """
        signals, width = as_floats(inputs, "inputs"), self._model.inputs
        if signals.ndim < 2:
            signals = signals.reshape((-1, 1) if width == 1 else (1, -1))
        if signals.ndim != 2 or signals.shape[1] != width:
            raise InputError(f"the model takes {width} input(s), not shape {np.shape(inputs)}")
        known = as_floats(np.full(len(signals), np.nan) if target is None else target, "target")
        if known.size != len(signals):
            raise InputError(f"{known.size} samples of the target for {len(signals)} of the inputs")
        if np.isinf(signals).any() or np.isinf(known).any():
            raise InputError("infinite samples; mark missing samples with NaN")
        known, result = known.ravel(), np.empty((3, len(signals)))
        self.set_aside = np.zeros(signals.shape, bool)
        with one_thread():
            for start in range(0, len(signals), _CHUNK):
                part = slice(start, start + _CHUNK)
                result[:, part] = self._advance(signals[part], known[part], self.set_aside[part])
        return Estimate(*result)

    def _advance(self, inputs: Floats, target: Floats, aside: Mask) -> Floats:
        model, old = self._model, len(self._target)
        self._unjudged += len(target)
        inputs, target = np.vstack([self._inputs, inputs]), np.append(self._target, target)
        self._inputs, self._target = inputs[-self.memory :], target[-self.memory :]
        result, gaps = np.array([target[old:]] * 3), old + runs(np.isnan(target[old:]))
        if not len(gaps):
            return result

        begins = (gaps[:, 0] > 0) & ~np.isnan(target[gaps[:, 0] - 1])
        firsts = np.where(begins, np.maximum(gaps[:, 0] - self._lead_in, 0), gaps[:, 0])
        wanted = np.zeros(len(target), bool)
        for first, stop in zip(firsts, gaps[:, 1], strict=True):
            wanted[first:stop] = True
        rows = np.flatnonzero(wanted)
        predictions, unsound = self._predict(inputs, rows)
        estimate, variance = np.zeros((2, len(target)))
        estimate[rows] = model.blend(predictions)
        narrowing = np.ones(len(target))
        if begins.any():
            standard = (target - model.mean) / (model.scale or 1)
            errors = standard - estimate
        for first, (start, stop) in zip(firsts, gaps, strict=True):
            if first < start:
                self._state, self._elapsed = model.drift.start(errors[first:start]), 0
                self._cycle = model.repetition.cycle(standard[:start])
            gap, ahead = slice(start, stop), self._elapsed + np.arange(1, stop - start + 1)
            offset, variance[gap] = model.drift.forecast(self._state, ahead)
            unanchored = variance[gap] / model.drift.variances.sum()
            estimate[gap], narrowing[gap] = model.repetition.apply(
                self._cycle, estimate[gap] + offset, ahead, unanchored
            )
            self._elapsed += stop - start
        half = (
            model.band * model.blend.standard_error(predictions, variance[rows]) * narrowing[rows]
        )
        bands = model.mean + model.scale * (estimate[rows] + np.outer([0, -1, 1], half))
        estimated = (rows >= old) & np.isnan(target[rows])
        result[:, rows[estimated] - old] = bands[:, estimated]
        aside[rows[estimated] - old] = unsound[estimated]
        return result

    def _predict(self, inputs: Floats, rows: Indices) -> tuple[Predictions, Mask]:
        """Return the experts' predictions at `rows`, and which inputs are set aside there."""
        experts = self._model.experts
        features, detector = experts.features, experts._detector
        signals, first = features.standardise(inputs), len(inputs) - self._unjudged
        failed, shortage = self._model._activity.judge(signals * features.scales)
        signals[failed], shortage = np.nan, shortage[rows]
        if first < (needed := max(rows[0] - features.reach - detector.reach, 0)):
            first, self._evidence = needed, None
        evidence = detector.judge(signals, first, self._evidence)
        self._evidence, self._unjudged = evidence[..., -self.memory :], 0
        unsound = np.isnan(signals[rows]) & ~np.isnan(inputs[rows][:, features.columns])
        if disturbed := evidence[:, :BANDS].any():
            unsound |= artefact_power(evidence, rows, np.arange(2), detector.fs).any(axis=(2, 3))
        aside = np.zeros((len(rows), inputs.shape[1]), bool)
        aside[:, features.columns] = unsound | (shortage > 0)
        predictions = experts.predict(signals, rows, evidence if disturbed else None)
        # The heart may have paused, so the estimate follows the inputs. The band allows for both.
        for doubtful in map(np.array, set(map(tuple, shortage[shortage.any(axis=1)].tolist()))):
            some = (shortage == doubtful).all(axis=1)
            blind = experts.predict(np.where(doubtful, np.nan, signals), rows[some])
            apart = blind.estimates[:, LINEAR] - predictions.estimates[some, LINEAR]
            error = doubtful.max() ** 2 * (blind.lost + apart**2)
            predictions.lost[some] = np.maximum(predictions.lost[some], error)
        return predictions, aside
