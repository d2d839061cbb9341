"""Scoring settings on validation gaps, so that the real gap plays no part in choosing them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab._arguments import as_spans
from ecglab.arrays import Floats, Indices, as_number
from ecglab.errors import DivergenceError, InputError
from ecglab.reconstruction.linear.problem import freeze
from ecglab.reconstruction.linear.regressors import Orders, as_orders
from ecglab.reconstruction.methods import _take_orders, training_options
from ecglab.reconstruction.problem import as_problem
from ecglab.reconstruction.quality import q1, q2
from ecglab.reconstruction.registry import Method, make_filter


def validation_gaps(stop: int, length: int, count: int) -> Indices:
    """Return up to `count` gaps that end at `stop`, and leave half of what is before to train on.

    Examples
    --------
    >>> validation_gaps(1000, 100, 2).tolist()
    [[800, 900], [900, 1000]]
    """
    if any(as_number(each, "stop, length and count") % 1 for each in (stop, length, count)):
        raise InputError("stop and length are whole numbers of samples, and count is whole too")
    stop, length, count = int(stop), int(length), int(count)
    count = min(count, stop // 2 // length) if length > 0 else 0
    if count < 1:
        raise InputError(f"no validation gap of {length} samples fits in {stop} samples")
    starts = stop - length * np.arange(count, 0, -1)
    return np.column_stack([starts, starts + length])


def validate(
    target: ArrayLike,
    inputs: ArrayLike,
    gaps: ArrayLike,
    method: Method,
    orders: Orders | None = None,
    fs: float | None = None,
    **parameters: Any,
) -> Floats:
    """Score one setting of a linear method, frozen at the start of each gap in turn.

    Parameters
    ----------
    target : array_like, shape (n,)
        Known in the gaps too.
    inputs : array_like, shape (n, k) or (n,)
    gaps : array_like, shape (g, 2)
        Starts and exclusive ends in samples, in order. Without a window, the means are those
        before the first.
    method, orders, fs, **parameters
        As for `reconstruct`. Only a `window` needs `fs`.

    Returns
    -------
    ndarray, shape (g, 2)
        Q1 and Q2 of each gap, not clipped at 0. All NaN if the filter diverged.
    """
    target, inputs = as_problem(target, inputs)
    gaps = _as_gaps(gaps, len(target))
    orders = _take_orders(method, orders, inputs.shape[1], parameters)
    options = training_options(method, fs, parameters)
    frozen = freeze(
        target, inputs, gaps, partial(make_filter, method, **parameters), orders, **options
    )
    scores = np.empty((len(gaps), 2))
    try:
        for row, (problem, learner, *place) in enumerate(frozen):
            estimate = problem.estimate(learner.coefficients, *place)
            scores[row] = _score(target[slice(*gaps[row])], estimate[None])[0]
    except DivergenceError:
        scores[:] = np.nan
    return scores


def order_map(
    target: ArrayLike,
    inputs: ArrayLike,
    gaps: ArrayLike,
    grid: Sequence[Sequence[int]],
    fs: float | None = None,
    **parameters: Any,
) -> Floats:
    """Score least squares at each tuple of orders in `grid`, from one set of normal equations.

    The other arguments are as for `validate`.

    Returns
    -------
    ndarray, shape (len(grid), g, 2)
        What `validate` gives for each.
    """
    target, inputs = as_problem(target, inputs)
    gaps = _as_gaps(gaps, len(target))
    grid = [as_orders(orders, inputs.shape[1]) for orders in grid]
    options = training_options("least_squares", fs, parameters)
    equations, highest = partial(make_filter, "least_squares", **parameters), np.max(grid, axis=0)
    nests: dict[tuple[int, ...], list[int]] = {}  # models that differ only in their first order
    for model, orders in enumerate(grid):
        nests.setdefault(
            (*orders[1:], 0) if options.get("constant") else (*orders[1:],), []
        ).append(model)
    scores = np.empty((len(grid), len(gaps), 2))
    frozen = freeze(target, inputs, gaps, equations, highest, **options)
    for row, (problem, learner, start, stop) in enumerate(frozen):
        coefficients = np.empty((len(grid), problem.taps))
        for others, models in nests.items():
            firsts = np.array([grid[model][0] for model in models])
            columns = np.roll(
                problem.regressors.columns((firsts.max(), *others)), -firsts.max() - 1
            )
            coefficients[models] = learner.solve_nested(
                columns, len(columns) - firsts.max() + firsts
            )
        estimates = coefficients @ problem.regressors.rows(start, stop).T
        estimates += problem.target_mean
        scores[:, row] = _score(target[slice(*gaps[row])], estimates)
    return scores


def _as_gaps(gaps: ArrayLike, length: int) -> Indices:
    spans = as_spans(gaps, "gaps")
    starts, stops = spans.T
    inside = len(spans) and (starts > 0).all() and (starts < stops).all() and stops.max() <= length
    if not inside or (spans % 1).any() or (np.diff(starts) < 0).any():
        raise InputError(
            f"gaps must be starts and ends in whole samples, in order, from 1 to {length}"
        )
    return spans.astype(np.int64)


def _score(truth: Floats, estimates: Floats) -> Floats:
    """Return what `q1` and `q2` give unclipped for each row of `estimates`, shape (m, 2)."""
    known = ~np.isnan(truth)
    if not known.all():
        truth, estimates = truth[known], estimates[:, known]
    spread, centred = truth - truth.mean(), estimates - estimates.mean(axis=1, keepdims=True)
    variances = np.einsum("ij,ij->i", centred, centred) / len(truth)
    if not (np.ptp(truth) and variances.all() and np.isfinite(variances).all()):
        return np.array([(q1(truth, e, clip=False), q2(truth, e, clip=False)) for e in estimates])
    covariances, offsets = centred @ spread / len(truth), estimates.mean(axis=1) - truth.mean()
    explained = (2 * covariances - variances - offsets**2) / truth.var()
    return np.column_stack([explained, covariances / np.sqrt(variances * truth.var())])
