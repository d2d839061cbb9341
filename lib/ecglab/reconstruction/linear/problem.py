"""Filling gaps with a linear filter: remove the means, learn, freeze, estimate."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, runs
from ecglab.reconstruction.linear.regressors import Orders, Regressors, as_orders
from ecglab.reconstruction.problem import as_problem


class Problem:
    """A target and its inputs as the filters see them, less their means over the training samples.

    Parameters
    ----------
    target : array_like, shape (n,)
        NaN where missing.
    inputs : array_like, shape (n, k) or (n,)
        A missing sample (NaN) is taken to be at its input's mean.
    orders : int or sequence of k ints
        Past samples of each input.
    stop, start : int
        The means are those of the samples between these that can be learnt from. Nothing before
        `start` is learnt from.
    constant : bool
        Whether the regressors end in a 1, whose coefficient is an offset.

    Attributes
    ----------
    regressors : Regressors
    target : ndarray, shape (n,)
        Without its mean, and NaN wherever there is nothing to learn from.
    target_mean : float
    input_means : ndarray, shape (k,)
    """

    def __init__(
        self,
        target: ArrayLike,
        inputs: ArrayLike,
        orders: Orders,
        stop: int,
        start: int = 0,
        constant: bool = False,
    ) -> None:
        target, inputs = as_problem(target, inputs)
        orders, signals = as_orders(orders, inputs.shape[1]), inputs.T.copy()
        usable, missing = ~np.isnan(target), np.isnan(signals)
        usable[:start] = False
        for holes, order in zip(missing, orders, strict=True):
            usable = _undamaged(usable, holes, order, stop) if holes.any() else usable
        # Means over different samples would leave an offset that no coefficient can take up.
        training = usable[:stop]
        self.target_mean = _mean(target[:stop][training])
        self.input_means = np.array([_mean(signal[:stop][training]) for signal in signals])
        self.target = np.where(usable, target - self.target_mean, np.nan)
        signals -= self.input_means[:, None]
        signals[missing] = 0
        if constant:
            signals, orders = np.vstack([signals, np.ones(len(target))]), (*orders, 0)
        self.regressors = Regressors(signals.T, orders)
        self.taps = self.regressors.taps

    def train(self, learner: Any, stops: Iterable[int]) -> Iterator[Any]:
        """Let a new filter learn up to each sample of `stops`, and yield it there."""
        learnt = 0
        for stop in stops:
            if stop > learnt:
                learner.learn(self.regressors, self.target, learnt, stop)
                learnt = stop
            yield learner

    def estimate(self, coefficients: Floats, start: int, stop: int) -> Floats:
        """Return the frozen filter's estimate of samples `start` to `stop`, in target units."""
        return self.regressors.apply(coefficients, start, stop) + self.target_mean


def freeze(
    target: Floats,
    inputs: Floats,
    gaps: Indices,
    new_filter: Callable[[int], Any],
    orders: Orders,
    window: int | None = None,
    constant: bool = False,
    earliest: int = 0,
) -> Iterator[tuple[Problem, Any, int, int]]:
    """Yield for each gap a problem, the filter that has learnt up to it, and its place there.

    Without a `window`, one filter learns on from gap to gap. With one, each gap gets a new filter
    that learns from only that many known samples. No filter stops before sample `earliest`.
    """
    stops = np.maximum(gaps[:, 0], earliest).tolist()
    if window is None:
        problem = Problem(target, inputs, orders, stops[0], constant=constant)
        frozen = problem.train(new_filter(problem.taps), stops)
        for learner, (start, end) in zip(frozen, gaps.tolist(), strict=True):
            yield problem, learner, start, end
        return
    known = np.flatnonzero(~np.isnan(target))
    for stop, (start, end) in zip(stops, gaps.tolist(), strict=True):
        first = known[max(np.searchsorted(known, stop) - window, 0)]
        offset = max(min(first, start) - np.max(orders), 0)
        part = slice(offset, max(stop, end))
        problem = Problem(
            target[part], inputs[part], orders, stop - offset, first - offset, constant
        )
        (learner,) = problem.train(new_filter(problem.taps), [stop - offset])
        yield problem, learner, start - offset, end - offset


def _undamaged(usable: Mask, holes: Mask, order: int, stop: int) -> Mask:
    """Do not learn where a regressor lacks a sample, unless that is most of the time."""
    thinned = usable.copy()
    for first, last in runs(holes):
        thinned[first : last + order] = False
    return thinned if thinned[:stop].sum() >= usable[:stop].sum() / 2 else usable


def _mean(signal: Floats) -> float:
    if np.isnan(signal.sum()):
        signal = signal[~np.isnan(signal)]
    # Rounding must not move the mean of a constant signal off its one value.
    return float(np.clip(signal.mean(), signal.min(), signal.max())) if len(signal) else 0.0
