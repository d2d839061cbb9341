"""SOAP (Vyas et al., 2024): Adam, run along the principal axes of a matrix's gradients."""

import numpy as np

from ecglab.arrays import Floats
from ecglab.jit import njit

_FORGET = np.float32(0.1), np.float32(0.02)  # Adam's 1 − β₁ and 1 − β₂
_REFRESH = 200  # steps between two eigendecompositions


class Soap:
    """The optimiser's state for one weight matrix."""

    def __init__(self, weights: Floats) -> None:
        self._steps = 0
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)
        self._rows, self._columns = (np.zeros((n, n), weights.dtype) for n in weights.shape)
        self._left, self._right = (np.eye(n, dtype=weights.dtype) for n in weights.shape)

    def direction(self, gradient: Floats) -> Floats:
        """Return the next step, to be scaled by the learning rate and subtracted."""
        step = self._steps
        self._steps += 1
        if step % 8 == 0 or step < 20:
            self._rows += 0.05 * (gradient @ gradient.T - self._rows)
            self._columns += 0.05 * (gradient.T @ gradient - self._columns)
        if step % _REFRESH == 0 or step in (3, 10, 30, 90):
            mean = self._left @ self._mean @ self._right.T
            self._left, self._right = (np.linalg.eigh(a)[1] for a in (self._rows, self._columns))
            self._mean = self._left.T @ mean @ self._right
        rotated = self._left.T.dot(gradient).dot(self._right)
        _adam(rotated, self._mean, self._square, self._steps)
        return self._left.dot(rotated).dot(self._right.T)


@njit(cache=True, nogil=True, error_model="numpy")
def _adam(gradient: Floats, mean: Floats, square: Floats, steps: int) -> None:
    """Update both moments, and replace `gradient` by Adam's direction."""
    g, m, v = gradient.ravel(), mean.ravel(), square.ravel()
    filled = np.float32(1 - (1 - _FORGET[1]) ** float(steps))
    for i in range(len(g)):
        # The constants keep the moments clear of zero, and of slow subnormal numbers.
        m[i] += _FORGET[0] * (g[i] + np.float32(1e-20) - m[i])
        v[i] += _FORGET[1] * (g[i] * g[i] + np.float32(1e-20) - v[i])
        g[i] = m[i] * np.sqrt(filled / v[i])
