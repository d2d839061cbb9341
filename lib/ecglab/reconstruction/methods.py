"""`reconstruct`, and the table of methods behind it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_floats, as_rate, as_signal
from ecglab.errors import InputError
from ecglab.reconstruction.linear import FILTERS, fill_linear

METHODS = ("auto", *FILTERS)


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
    method : {"auto", "rls", "least_squares", "adam", "kalman"}
    **parameters
        The linear methods take `orders`, the number of past samples of each input, and the
        parameters of `RLS` (also for "least_squares"), `Adam` or `Kalman`.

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
    >>> x = np.sin(np.arange(1000) / 5)
    >>> target = np.where(np.arange(1000) < 900, 2 * x + 1, np.nan)
    >>> filled = reconstruct(target, x, fs=125, method="rls", orders=0)
    >>> bool(np.allclose(filled, 2 * x + 1, atol=1e-3))
    True
    """
    as_rate(fs)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose one of {', '.join(METHODS)}")
    target, inputs = as_problem(target, inputs)
    return fill_linear(target, inputs, "rls" if method == "auto" else method, **parameters)


def as_problem(target: ArrayLike, inputs: ArrayLike) -> tuple[Floats, Floats]:
    """Return a target of shape (n,) and inputs of shape (n, k), or say what is wrong."""
    target, inputs = as_signal(target, "target"), as_floats(inputs, "inputs")
    if inputs.ndim == 1:
        inputs = inputs[:, None]
    if inputs.ndim != 2 or len(inputs) != len(target) or not inputs.shape[1]:
        raise InputError(f"inputs must have shape ({len(target)}, k), not {inputs.shape}")
    for name, signal in (("target", target), ("inputs", inputs)):
        if np.isinf(signal).any():
            raise InputError(f"infinite samples in the {name}; mark missing samples with NaN")
    return target, inputs
