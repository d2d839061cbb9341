"""`reconstruct`: one call for every method."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, as_number, as_rate, runs
from ecglab.errors import InputError
from ecglab.reconstruction.auto.filling import fill
from ecglab.reconstruction.linear._outages import fill_around_outages
from ecglab.reconstruction.linear.problem import freeze
from ecglab.reconstruction.linear.regressors import Orders, as_orders
from ecglab.reconstruction.problem import as_problem, usable_inputs
from ecglab.reconstruction.registry import TRAINED, Method, defaults, make_filter, method_name

REFERENCE_FS = 125.0
BEST_LINEAR: dict[str, Any] = {
    "method": "least_squares",
    "N": 63,
    "M": 127,
    "forgetting": 0.9995,
    "window": 30.0,
    "constant": True,
}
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
        The signals recorded beside it. "auto" and "neural" take any units. The defaults of the
        linear methods are for signals the size of an ECG in mV, and warn if they do not fit.
    fs : float
        Sampling rate in Hz.
    method : {"auto", "neural", "rls", "least_squares", "adam", "kalman"} or class
        "auto" is the most accurate, and takes seconds where the linear methods take milliseconds.
        A filter of your own is given by its class, or by its name after `register`.
    **parameters
        The linear methods take the parameters of `RLS` (also for "least_squares"), `Adam` or
        `Kalman`, and either `orders`, the number of past samples of each input, or `N` for the
        first input and `M` for the others. With `window`, they learn from only that many seconds
        before each gap, and with `constant=True` they learn an offset too; see `recommended`.
        "auto" and "neural" take `seed` and `effort`; see `fill`, which also gives their expected
        Q1 and 90% band.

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

    Warns
    -----
    UserWarning
        If an input turns missing, flat or quiet inside a gap, or changes in size. A linear method
        then goes on with a filter that has learnt from the other inputs alone.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(np.arange(1000) / 5)
    >>> target = np.where(np.arange(1000) < 900, 2 * x + 1, np.nan)
    >>> filled = reconstruct(target, x, fs=125, method="rls", orders=0)
    >>> bool(np.allclose(filled, 2 * x + 1, atol=1e-3))
    True
    """
    fs = as_rate(fs)
    if not isinstance(method, str) or (method := method_name(method)) not in TRAINED:
        return fill_linear(*as_problem(target, inputs), method, fs=fs, **parameters)
    for name in sorted(parameters.keys() - {"seed", "effort"}):
        raise InputError(
            f"{method} has no parameter {name!r}; it takes seed and effort, and chooses the rest"
        )
    return fill(target, inputs, fs, method, **parameters).values


def recommended(fs: float) -> dict[str, Any]:
    """Return the arguments of `reconstruct` for the best linear filter at a rate of `fs` Hz.

    It was chosen on the validation gaps of the report's eight ICU patients, for leads in mV.

    Examples
    --------
    >>> recommended(250)["M"] == 2 * recommended(125)["M"]
    True
    """
    return at_rate(BEST_LINEAR, fs)


def at_rate(setting: dict[str, Any], fs: float) -> dict[str, Any]:
    """Return a setting for 125 Hz with the same reach and memory in seconds at `fs` Hz.

    The orders stop growing at 500 Hz, as the cost grows with their cube.
    """
    ratio = as_rate(fs) / REFERENCE_FS
    orders = {name: round(setting[name] * min(ratio, 4)) for name in ("N", "M")}
    return setting | orders | {"forgetting": setting["forgetting"] ** (1 / ratio)}


def training_options(
    method: Method, fs: float | None, parameters: dict[str, Any]
) -> dict[str, Any]:
    """Take `window`, turned into samples, and `constant` out of a linear method's `parameters`."""
    given = parameters.keys() & {"window", "constant"} - defaults(method).keys()
    options = {name: parameters.pop(name) for name in given}
    if options.get("window") is not None:
        options["window"] = round(
            as_number(options["window"], "window", 0, strict=True) * as_rate(fs)
        )
    return options


def _take_orders(
    method: Method, orders: Orders | None, inputs: int, parameters: dict[str, Any]
) -> tuple[int, ...]:
    """Return the order of each input, from `orders` or by taking N and M out of `parameters`."""
    if orders is None:
        N = parameters.pop("N", defaults(method)["orders"])
        orders = [N] + [parameters.pop("M", N)] * (inputs - 1)
    elif {"N", "M"} & parameters.keys():
        raise InputError("give either orders, or N and M")
    return as_orders(orders, inputs)


def fill_linear(
    target: Floats,
    inputs: Floats,
    method: Method,
    orders: Orders | None = None,
    fs: float | None = None,
    **parameters: Any,
) -> Floats:
    """Return `target` (n,) with each gap estimated from `inputs` (n, k) by a frozen filter.

    The filter learns up to a gap, estimates it, and goes on learning after it. A gap so early
    that too little comes before it is filled by the filter as it stands at the next gap or the end.
    """
    orders = _take_orders(method, orders, inputs.shape[1], parameters)
    options = training_options(method, fs, parameters)
    taps = sum(orders) + len(orders)
    new_filter: Any = partial(make_filter, method, **parameters)
    untrained, inputs = new_filter(taps), usable_inputs(target, inputs)
    gaps, known = runs(np.isnan(target)), np.flatnonzero(~np.isnan(target))
    if not len(gaps):
        return target.copy()
    if (samples := min(len(known), options.get("window") or len(known))) < taps:
        raise InputError(
            f"the filter needs at least {taps} known samples of the target for its {taps}"
            f" coefficients, and there are {samples}"
        )
    ready = gaps[np.searchsorted(known, gaps[:, 0]) >= _SAMPLES_PER_TAP * taps, 0]
    earliest = int(ready[0] if len(ready) else known[-1] + 1)
    if earliest > gaps[0, 0]:
        warnings.warn(
            "a gap comes so early that its filter learnt from later samples", stacklevel=3
        )

    def fill_from(signals: Floats, spans: Indices) -> Floats:
        filled = target.copy()
        frozen = freeze(target, signals, spans, new_filter, orders, earliest=earliest, **options)
        for (start, stop), (problem, learner, *place) in zip(spans.tolist(), frozen, strict=True):
            filled[start:stop] = problem.estimate(learner.coefficients, *place)
        return filled

    filled = fill_around_outages(fill_from, inputs, gaps, orders, fs or REFERENCE_FS, earliest)
    _check_scale(untrained, target[known], inputs[known], samples)
    return filled


def _check_scale(learner: Any, target: Floats, inputs: Floats, samples: int) -> None:
    for k, signal in enumerate(inputs.T):
        signal = signal[~np.isnan(signal)]
        if (
            len(signal)
            and np.ptp(signal)
            and (misfit := learner.misfit(signal.var(), target.var(), samples))
        ):
            warnings.warn(
                f"{misfit} for input {k}, whose standard deviation is {signal.std():.2g}; the"
                " defaults are for signals the size of an ECG in mV",
                stacklevel=4,
            )
            return
