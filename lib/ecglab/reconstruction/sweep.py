"""Scoring settings on validation gaps, so that the real gap plays no part in choosing them."""

from collections.abc import Sequence

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.errors import DivergenceError, InputError
from ecglab.reconstruction.linear.least_squares import LeastSquares
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.linear.regressors import Orders
from ecglab.reconstruction.quality import q1, q2
from ecglab.reconstruction.registry import Method, make_filter


def validation_gaps(stop: int, length: int, count: int) -> Indices:
    """Return up to `count` gaps that end at `stop`, and leave half of what is before to train on.

    Examples
    --------
    >>> validation_gaps(1000, 100, 2).tolist()
    [[800, 900], [900, 1000]]
    """
    count = min(count, stop // 2 // length)
    if count < 1:
        raise InputError(f"no validation gap of {length} samples fits in {stop} samples")
    starts = stop - length * np.arange(count, 0, -1)
    return np.column_stack([starts, starts + length])


def validate(
    target: Floats,
    inputs: Floats,
    gaps: Indices,
    method: Method,
    orders: Orders,
    **parameters: float,
) -> Floats:
    """Score one setting of a linear method, frozen at the start of each gap in turn.

    Parameters
    ----------
    target : ndarray, shape (n,)
        Known in the gaps too.
    inputs : ndarray, shape (n, k)
    gaps : ndarray, shape (g, 2)
        Starts and exclusive ends, in order. The means are those before the first gap.
    method, orders, **parameters
        As for `reconstruct`.

    Returns
    -------
    ndarray, shape (g, 2)
        Q1 and Q2 of each gap, not clipped at 0. All NaN if the filter diverged.
    """
    problem = Problem(target, inputs, orders, gaps[0, 0])
    learner = make_filter(method, problem.taps, **parameters)
    frozen = zip(gaps.tolist(), problem.train(learner, gaps[:, 0].tolist()), strict=True)
    try:
        return np.array([_score(target[a:b], problem.estimate(c, a, b)) for (a, b), c in frozen])
    except DivergenceError:
        return np.full((len(gaps), 2), np.nan)


def order_map(
    target: Floats,
    inputs: Floats,
    gaps: Indices,
    grid: Sequence[Sequence[int]],
    **parameters: float,
) -> Floats:
    """Score least squares at each tuple of orders in `grid`, from one set of normal equations.

    The other arguments are as for `validate`.

    Returns
    -------
    ndarray, shape (len(grid), g, 2)
        What `validate` gives for each.
    """
    problem = Problem(target, inputs, np.max(grid, axis=0), gaps[0, 0])
    regressors = problem.regressors
    equations = LeastSquares(regressors.taps, **parameters)
    subsets = [regressors.columns(orders) for orders in grid]
    scores = np.empty((len(grid), len(gaps), 2))
    for row, _ in enumerate(problem.train(equations, gaps[:, 0].tolist())):
        (start, stop), coefficients = gaps[row], np.zeros((len(grid), regressors.taps))
        for model, columns in zip(coefficients, subsets, strict=True):
            model[columns] = equations.solve(columns)
        estimates = coefficients @ regressors.rows(start, stop).T + problem.target_mean
        scores[:, row] = [_score(target[start:stop], estimate) for estimate in estimates]
    return scores


def _score(truth: Floats, estimate: Floats) -> tuple[float, float]:
    known = ~np.isnan(truth)
    if not known.all():
        truth, estimate = truth[known], estimate[known]
    return q1(truth, estimate, clip=False), q2(truth, estimate, clip=False)
