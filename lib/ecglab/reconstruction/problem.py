"""The checks that every method makes on a target and its inputs."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_floats, as_signal
from ecglab.errors import InputError


def as_problem(target: ArrayLike, inputs: ArrayLike) -> tuple[Floats, Floats]:
    """Return a target of shape (n,) and inputs of shape (n, k), or say what is wrong."""
    target, inputs = as_floats(target, "target"), as_floats(inputs, "inputs")
    if target.ndim == 2 and min(target.shape) > 1 and inputs.ndim == 1:
        raise InputError(
            f"target must have shape (n,), not {target.shape}; are the arguments swapped?"
        )
    target = as_signal(target, "target")
    if inputs.ndim == 1:
        inputs = inputs[:, None]
    if inputs.ndim != 2 or len(inputs) != len(target) or not inputs.shape[1]:
        raise InputError(f"inputs must have shape ({len(target)}, k), not {inputs.shape}")
    for name, signal in (("target", target), ("inputs", inputs)):
        if np.isinf(signal).any():
            raise InputError(f"infinite samples in the {name}; mark missing samples with NaN")
    return target, inputs


def usable_inputs(target: Floats, inputs: Floats) -> Floats:
    """Return `inputs` with those blanked that are lost with the target, and warn of mistakes."""
    gaps = np.isnan(target)
    if not gaps.any():
        swapped = "; are target and inputs swapped?" if np.isnan(inputs).any() else ""
        warnings.warn(f"the target has no gap (NaN), so nothing is filled{swapped}", stacklevel=3)
        return inputs
    lost = np.atleast_1d(np.isnan(inputs[gaps]).all(axis=0))
    for k, signal in enumerate(inputs.T):
        if np.array_equal(signal[~gaps], target[~gaps]):
            fate = "is left out" if lost[k] else "gives the answer away"
            warnings.warn(f"input {k} is the target itself, and {fate}", stacklevel=3)
        elif lost[k]:
            warnings.warn(f"input {k} is missing in every gap, and is left out", stacklevel=3)
    return np.where(lost, np.nan, inputs) if lost.any() else inputs
