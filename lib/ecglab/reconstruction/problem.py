"""The checks that every method makes on a target and its inputs."""

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_floats, as_signal
from ecglab.errors import InputError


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
