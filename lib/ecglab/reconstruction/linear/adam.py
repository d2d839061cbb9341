"""LMS with Adam's step (Kingma and Ba, 2015)."""

from typing import ClassVar

import numpy as np

from ecglab.arrays import Floats, as_number
from ecglab.errors import DivergenceError, InputError
from ecglab.jit import njit
from ecglab.reconstruction.linear.adaptive import AdaptiveFilter

_SETTLED = 1000  # samples after which an error far above the target is no longer a transient


class Adam(AdaptiveFilter):
    """Gradient descent on ½e²[n], with a step scaled by the gradient's bias-corrected moments.

    Parameters
    ----------
    taps : int
        The number of coefficients.
    alpha : float
        α, the step: about the most that a coefficient moves in one sample.
    beta1, beta2 : float
        β₁ and β₂, the decay of the first and second moment, from 0 to below 1.
    epsilon : float
        ε, added to the root of the second moment.

    Examples
    --------
    >>> adam = Adam(1, alpha=0.1)
    >>> adam.update([2.0], 1.0), adam.coefficients.round(6).tolist()
    (1.0, [0.1])
    """

    orders = 15  # at its default step, more coefficients only add to its jitter
    grid: ClassVar = {
        "alpha": (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 1e-2),
        "beta1": (0.0, 0.9, 0.99, 0.999),
        "beta2": (0.9, 0.99, 0.999, 0.9999, 0.99999),
    }

    def __init__(
        self,
        taps: int,
        alpha: float = 0.001,
        beta1: float = 0.9,
        beta2: float = 0.999,
        epsilon: float = 1e-8,
    ) -> None:
        super().__init__(taps)
        self.alpha = as_number(alpha, "alpha", 0, strict=True)
        self.beta1, self.beta2 = as_number(beta1, "beta1", 0, 1), as_number(beta2, "beta2", 0, 1)
        self.epsilon = as_number(epsilon, "epsilon", 0, strict=True)
        if 1 in (self.beta1, self.beta2):
            raise InputError("beta1 and beta2 must be below 1")
        self._moments = np.zeros((2, self.taps))
        self._decays = np.ones(2)  # β₁ⁿ and β₂ⁿ

    def misfit(self, inputs: float, target: float, samples: int) -> str:
        """Say which parameter does not suit signals of these variances; "" if all do."""
        if self.alpha * samples < np.sqrt(target / inputs):  # it cannot reach the coefficients
            return "alpha is too small"
        return "epsilon is too large" if self.epsilon > 0.1 * np.sqrt(target * inputs) else ""

    def _check_errors(self, errors: Floats, target: Floats) -> None:
        # Adam's steps are bounded, so it diverges without overflowing.
        later = errors[~np.isnan(errors)][_SETTLED:]
        if len(later) >= _SETTLED:
            ratio = np.median(later**2) / (np.nanmean(np.square(target)) or np.inf)
            if ratio > 2:
                raise DivergenceError(
                    f"Adam diverged: its typical error is {np.sqrt(ratio):.2g} times the size of"
                    f" the target; lower alpha (now {self.alpha:g})"
                )

    def _adapt(self, rows: Floats, target: Floats, errors: Floats) -> None:
        (m, v), settings = self._moments, (self.alpha, self.beta1, self.beta2, self.epsilon)
        _descend(self.coefficients, m, v, self._decays, rows, target, errors, *settings)


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
def _descend(
    theta: Floats,
    m: Floats,
    v: Floats,
    decays: Floats,
    rows: Floats,
    target: Floats,
    errors: Floats,
    alpha: float,
    beta1: float,
    beta2: float,
    epsilon: float,
) -> None:
    for n in range(len(rows)):
        e = target[n]
        for i in range(len(theta)):
            e -= rows[n, i] * theta[i]
        errors[n] = e
        # Past 1e-20 the correction is 1, and going on would reach slow subnormal numbers.
        decays[0], decays[1] = max(decays[0] * beta1, 1e-20), max(decays[1] * beta2, 1e-20)
        unbias_m, unbias_v = 1 / (1 - decays[0]), 1 / (1 - decays[1])
        for i in range(len(theta)):
            gradient = -e * rows[n, i]
            m[i] = beta1 * m[i] + (1 - beta1) * gradient
            v[i] = beta2 * v[i] + (1 - beta2) * gradient * gradient
            theta[i] -= alpha * m[i] * unbias_m / (np.sqrt(v[i] * unbias_v) + epsilon)
