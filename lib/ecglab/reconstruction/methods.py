"""`reconstruct`: one call for every method."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_rate, runs
from ecglab.errors import InputError
from ecglab.reconstruction.auto.filling import fill
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.linear.regressors import Orders, as_orders
from ecglab.reconstruction.problem import as_problem
from ecglab.reconstruction.registry import TRAINED, Method, defaults, make_filter, method_name

_SAMPLES_PER_TAP = 20  # fewer than this before a gap, and the filter must learn from later ones


def reconstruct(
    target: ArrayLike, inputs: ArrayLike, fs: float, method: Method = "auto", **parameters: Any
) -> Floats:
    """Fill the gaps in one signal from present and past samples of others.

    Parameters
    ----------
    target : array_like, shape (n,)
        The signal to complete, NaN where it is missing.
    inputs : array_like, shape (n, k) or (n,)
        The signals recorded beside it, in any units.
    fs : float
        Sampling rate in Hz.
    method : {"auto", "neural", "rls", "least_squares", "adam", "kalman"} or class
        "auto" is the most accurate, and takes seconds where the linear methods take milliseconds.
        A filter of your own is given by its class, or by its name after `register`.
    **parameters
        The linear methods take the parameters of `RLS` (also for "least_squares"), `Adam` or
        `Kalman`, and either `orders`, the number of past samples of each input, or `N` for the
        first input and `M` for the others. "auto" and "neural" take `seed` and `effort`; see
        `fill`, which also gives their expected Q1 and 90% band.

    Returns
    -------
    ndarray, shape (n,)
        A copy of `target` with the gaps filled.

    Raises
    ------
    InputError
        If an argument cannot be used.
    DivergenceError
        If the filter diverges.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(np.arange(1000) / 5)
    >>> target = np.where(np.arange(1000) < 900, 2 * x + 1, np.nan)
    >>> filled = reconstruct(target, x, fs=125, method="rls", orders=0)
    >>> bool(np.allclose(filled, 2 * x + 1, atol=1e-3))
    True
    """
    as_rate(fs)
    if not isinstance(method, str) or (method := method_name(method)) not in TRAINED:
        return fill_linear(*as_problem(target, inputs), method, **parameters)
    for name in sorted(parameters.keys() - {"seed", "effort"}):
        raise InputError(
            f"{method} has no parameter {name!r}; it takes seed and effort, and chooses the rest"
        )
    return fill(target, inputs, fs, method, **parameters).values


def fill_linear(
    target: Floats, inputs: Floats, method: Method, orders: Orders | None = None, **parameters: Any
) -> Floats:
    """Return `target` (n,) with each gap estimated from `inputs` (n, k) by a frozen filter.

    The filter learns up to a gap, estimates it, and goes on learning after it. A gap so early
    that too little comes before it is filled by the filter as it stands at the next gap or the end.
    """
    if orders is None:
        N = parameters.pop("N", defaults(method)["orders"])
        orders = [N] + [parameters.pop("M", N)] * (inputs.shape[1] - 1)
    elif {"N", "M"} & parameters.keys():
        raise InputError("give either orders, or N and M")
    taps = sum(as_orders(orders, inputs.shape[1])) + inputs.shape[1]
    learner = make_filter(method, taps, **parameters)
    filled, gaps = target.copy(), runs(np.isnan(target))
    if not len(gaps):
        return filled
    lost = np.cumsum(gaps[:, 1] - gaps[:, 0])
    if len(target) - lost[-1] < taps:
        raise InputError(
            f"the filter needs at least {taps} known samples of the target for its {taps}"
            f" coefficients, and there are {len(target) - lost[-1]}"
        )
    ready = gaps[gaps[:, 1] - lost >= _SAMPLES_PER_TAP * taps, 0]
    first = int(ready[0] if len(ready) else np.flatnonzero(~np.isnan(target))[-1] + 1)
    problem = Problem(target, inputs, orders, first)
    frozen = problem.train(learner, np.maximum(gaps[:, 0], first).tolist())
    for (start, stop), coefficients in zip(gaps.tolist(), frozen, strict=True):
        filled[start:stop] = problem.estimate(coefficients, start, stop)
    return filled
