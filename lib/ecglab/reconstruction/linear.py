"""Filling gaps with a linear filter: remove the means, learn, freeze, estimate."""

import inspect
from typing import Any

import numpy as np

from ecglab.arrays import Floats, runs
from ecglab.errors import InputError
from ecglab.reconstruction.adam import Adam
from ecglab.reconstruction.adaptive import AdaptiveFilter
from ecglab.reconstruction.kalman import Kalman
from ecglab.reconstruction.least_squares import LeastSquares
from ecglab.reconstruction.regressors import Orders, Regressors, as_orders
from ecglab.reconstruction.rls import RLS

FILTERS: dict[str, Any] = {
    "rls": RLS,
    "least_squares": LeastSquares,
    "adam": Adam,
    "kalman": Kalman,
}
ORDERS = 31
_ADAM_ORDERS = 15  # at its default step, more coefficients only add to its jitter
_SAMPLES_PER_TAP = 20  # fewer than this before a gap, and the filter must learn from later ones


def defaults(method: str) -> dict[str, Any]:
    """Return each parameter of a linear method with its default."""
    _, *parameters = inspect.signature(FILTERS[method]).parameters.values()
    orders = _ADAM_ORDERS if method == "adam" else ORDERS
    return {"orders": orders} | {each.name: each.default for each in parameters}


def make_filter(method: str, taps: int, **parameters: float) -> AdaptiveFilter | LeastSquares:
    """Return a new filter by its name in `FILTERS`."""
    names = defaults(method)
    for name in parameters.keys() - names:
        raise InputError(f"{method} has no parameter {name!r}; it takes {', '.join(names)}")
    return FILTERS[method](taps, **parameters)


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

    def _skip_damaged(self, missing: np.ndarray, orders: tuple[int, ...], stop: int) -> None:
        """Do not learn where a regressor lacks a sample, unless that is most of the time."""
        for holes, order in zip(missing, orders, strict=True):
            thinned = self.target.copy()
            for first, last in runs(holes):
                thinned[first : last + order] = np.nan
            if np.isfinite(thinned[:stop]).sum() >= np.isfinite(self.target[:stop]).sum() / 2:
                self.target = thinned

    def estimate(self, coefficients: Floats, start: int, stop: int) -> Floats:
        """Return the frozen filter's estimate of samples `start` to `stop`, in target units."""
        return self.regressors.apply(coefficients, start, stop) + self.target_mean


def _mean(signal: Floats) -> float:
    if np.isnan(signal.sum()):
        signal = signal[~np.isnan(signal)]
    # Rounding must not move the mean of a constant signal off its one value.
    return float(np.clip(signal.mean(), signal.min(), signal.max())) if len(signal) else 0.0


def fill_linear(
    target: Floats, inputs: Floats, method: str, orders: Orders | None = None, **parameters: float
) -> Floats:
    """Return `target` (n,) with each gap estimated from `inputs` (n, k) by a frozen filter.

    The filter learns up to a gap, estimates it, and goes on learning after it. A gap so early
    that too little comes before it is filled by the filter as it stands at the next gap or the end.
    """
    orders = defaults(method)["orders"] if orders is None else orders
    taps = sum(as_orders(orders, inputs.shape[1])) + inputs.shape[1]
    learner = make_filter(method, taps, **parameters)
    filled, gaps = target.copy(), runs(np.isnan(target))
    if not len(gaps):
        return filled
    lost = np.cumsum(gaps[:, 1] - gaps[:, 0])
    if len(target) - lost[-1] < taps:
        raise InputError(
            f"{method} needs at least {taps} known samples of the target for its {taps}"
            f" coefficients, and there are {len(target) - lost[-1]}"
        )
    ready = gaps[gaps[:, 1] - lost >= _SAMPLES_PER_TAP * taps, 0]
    first = int(ready[0] if len(ready) else np.flatnonzero(~np.isnan(target))[-1] + 1)
    problem, learnt = Problem(target, inputs, orders, first), 0
    for start, stop in gaps.tolist():
        if (until := max(start, first)) > learnt:
            learner.learn(problem.regressors, problem.target, learnt, until)
            learnt = until
        filled[start:stop] = problem.estimate(learner.coefficients, start, stop)
    return filled
