"""The Kalman filter for coefficients that take a random walk."""

from typing import ClassVar

from ecglab.arrays import as_number
from ecglab.reconstruction.linear.covariance import CovarianceFilter


class Kalman(CovarianceFilter):
    """Kalman filter for θ[n] = θ[n−1] + v[n], observed as x[n] = h[n]ᵀθ[n] + w[n].

    With q = 0 and r = 1 it is RLS at λ = 1.

    Parameters
    ----------
    taps : int
        The number of coefficients.
    process_noise : float
        q, the variance of each coefficient's step. P += qI before each update.
    measurement_noise : float
        r, the variance of w, in squared target units.
    delta : float
        δ. P starts at I / δ.

    Examples
    --------
    >>> kalman = Kalman(1, process_noise=0, measurement_noise=1, delta=1)
    >>> kalman.update([1], 4.0), kalman.predict([1])
    (4.0, 2.0)
    """

    grid: ClassVar = {"process_noise": (0.0, 1e-10, 1e-8, 1e-6, 1e-4)}

    def __init__(
        self,
        taps: int,
        process_noise: float = 1e-10,
        measurement_noise: float = 1e-3,
        delta: float = 1.0,
    ) -> None:
        q = as_number(process_noise, "process_noise", 0)
        r = as_number(measurement_noise, "measurement_noise", 0, strict=True)
        super().__init__(taps, delta, 1.0, q, r)
