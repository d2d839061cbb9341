"""`reconstruct`, and the table of methods behind it."""

from typing import Any

from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_rate
from ecglab.errors import InputError
from ecglab.reconstruction.filling import fill
from ecglab.reconstruction.linear import FILTERS, fill_linear
from ecglab.reconstruction.problem import as_problem

METHODS = ("auto", "neural", *FILTERS)


def reconstruct(
    target: ArrayLike, inputs: ArrayLike, fs: float, method: str = "auto", **parameters: Any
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
    method : {"auto", "neural", "rls", "least_squares", "adam", "kalman"}
        "auto" is the most accurate, and takes seconds where the linear methods take milliseconds.
    **parameters
        The linear methods take `orders`, the number of past samples of each input, and the
        parameters of `RLS` (also for "least_squares"), `Adam` or `Kalman`. "auto" and "neural"
        take `seed` and `effort`; see `fill`, which also gives their expected Q1 and 90% band.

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
    if method in FILTERS:
        return fill_linear(*as_problem(target, inputs), method, **parameters)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose one of {', '.join(METHODS)}")
    for name in sorted(parameters.keys() - {"seed", "effort"}):
        raise InputError(
            f"{method} has no parameter {name!r}; it takes seed and effort, and chooses the rest"
        )
    return fill(target, inputs, fs, method, **parameters).values
