"""Recursive least squares."""

from typing import ClassVar

from ecglab.arrays import as_number
from ecglab.reconstruction.linear.covariance import CovarianceFilter

FORGETTING = 0.9999
DELTA = 0.01


class RLS(CovarianceFilter):
    """Recursive least squares: after n samples, θ minimises Σ λⁿ⁻ⁱ e²[i] + λⁿ δ ‖θ‖².

    It departs from the textbook in one way. While inputs are flat or duplicated, forgetting makes
    P grow without bound in the directions that are not observed; there, P is capped.

    Parameters
    ----------
    taps : int
        The number of coefficients, N + M + 2 for two inputs.
    forgetting : float
        λ, above 0 and at most 1. The filter remembers about 1 / (1 − λ) samples.
    delta : float
        δ, in squared input units. P starts at I / δ.

    Examples
    --------
    >>> rls = RLS(2, forgetting=1, delta=1e-9)
    >>> [rls.update(h, x) for h, x in [([1, 0], 3.0), ([0, 1], -2.0)]]
    [3.0, -2.0]
    >>> round(rls.predict([1, 1]), 6)
    1.0
    """

    grid: ClassVar = {
        "forgetting": (0.99, 0.997, 0.999, 0.9995, 0.9999, 1.0),
        "delta": (1e-4, 0.01, 1.0, 1e2, 1e4, 1e6),
    }

    def __init__(self, taps: int, forgetting: float = FORGETTING, delta: float = DELTA) -> None:
        forgetting = as_number(forgetting, "forgetting", 0, 1, strict=True)
        super().__init__(taps, delta, forgetting, q=0.0, r=1.0)
