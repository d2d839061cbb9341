"""SOAP (Vyas et al., 2024): Adam, run along the principal axes of a matrix's gradients."""

import numpy as np

from ecglab.arrays import Floats

_BETA1, _BETA2 = 0.9, 0.98
_REFRESH = 100  # steps between two eigendecompositions


class Soap:
    """The optimiser's state for one weight matrix."""

    def __init__(self, weights: Floats) -> None:
        self._steps = 0
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)
        self._rows, self._columns = (np.zeros((n, n), weights.dtype) for n in weights.shape)

    def direction(self, gradient: Floats) -> Floats:
        """Return the next step, to be scaled by the learning rate and subtracted."""
        step = self._steps
        self._steps += 1
        if step % 4 == 0 or step < 20:
            self._rows += 0.05 * (gradient @ gradient.T - self._rows)
            self._columns += 0.05 * (gradient.T @ gradient - self._columns)
        if step % _REFRESH == 0 or step in (2, 5, 10, 20, 50):
            self._left, self._right = (np.linalg.eigh(a)[1] for a in (self._rows, self._columns))
        self._mean += (1 - _BETA1) * (gradient - self._mean)
        rotated = self._left.T @ gradient @ self._right
        # The constant keeps the squares clear of zero, and of slow subnormal numbers.
        self._square += (1 - _BETA2) * (rotated * rotated + 1e-20 - self._square)
        size = np.sqrt(self._square / (1 - _BETA2**self._steps))
        return self._left @ (self._left.T @ self._mean @ self._right / size) @ self._right.T
