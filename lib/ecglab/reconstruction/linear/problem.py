"""Filling gaps with a linear filter: remove the means, learn, freeze, estimate."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ecglab.arrays import Floats, runs
from ecglab.reconstruction.linear.regressors import Orders, Regressors, as_orders


class Problem:
    """A target and its inputs as the filters see them, with the training means removed.

    Parameters
    ----------
    target : ndarray, shape (n,)
        NaN where missing.
    inputs : ndarray, shape (n, k)
        A missing sample (NaN) is taken to be at its input's mean.
    orders : int or sequence of k ints
        Past samples of each input.
    stop : int
        The means are those of the known samples before this one.

    Attributes
    ----------
    regressors : Regressors
    target : ndarray, shape (n,)
        Without its mean, and NaN wherever there is nothing to learn from.
    target_mean : float
    input_means : ndarray, shape (k,)
    """

    def __init__(self, target: Floats, inputs: Floats, orders: Orders, stop: int) -> None:
        self.target_mean = _mean(target[:stop])
        self.target = target - self.target_mean
        signals = inputs.T.copy()
        self.input_means = np.array([_mean(signal[:stop]) for signal in signals])
        signals -= self.input_means[:, None]
        missing = np.isnan(signals)
        if missing.any():
            signals[missing] = 0
            self._skip_damaged(missing, as_orders(orders, len(signals)), stop)
        self.regressors = Regressors(signals.T, orders)
        self.taps = self.regressors.taps

    def _skip_damaged(self, missing: np.ndarray, orders: tuple[int, ...], stop: int) -> None:
        """Do not learn where a regressor lacks a sample, unless that is most of the time."""
        for holes, order in zip(missing, orders, strict=True):
            thinned = self.target.copy()
            for first, last in runs(holes):
                thinned[first : last + order] = np.nan
            if np.isfinite(thinned[:stop]).sum() >= np.isfinite(self.target[:stop]).sum() / 2:
                self.target = thinned

    def train(self, learner: Any, stops: Iterable[int]) -> Iterator[Floats]:
        """Let a new filter learn up to each sample of `stops`, and yield its coefficients there."""
        learnt = 0
        for stop in stops:
            if stop > learnt:
                learner.learn(self.regressors, self.target, learnt, stop)
                learnt = stop
            yield learner.coefficients.copy()

    def estimate(self, coefficients: Floats, start: int, stop: int) -> Floats:
        """Return the frozen filter's estimate of samples `start` to `stop`, in target units."""
        return self.regressors.apply(coefficients, start, stop) + self.target_mean


def _mean(signal: Floats) -> float:
    if np.isnan(signal.sum()):
        signal = signal[~np.isnan(signal)]
    # Rounding must not move the mean of a constant signal off its one value.
    return float(np.clip(signal.mean(), signal.min(), signal.max())) if len(signal) else 0.0
