"""What the errors just before a gap say about the errors inside it."""

from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.jit import njit

LEAD_IN = 3.0  # seconds of errors that are carried into a gap
_LIFETIMES = np.array([0.004, 0.02, 0.1, 0.5, 2.5, 12.0])  # seconds


@dataclass(frozen=True, eq=False)
class Drift:
    """The error as a sum of first-order processes, each with its own lifetime and variance.

    Attributes
    ----------
    decays : ndarray, shape (p,)
        The share of each process that survives one sample.
    variances : ndarray, shape (p,)
    """

    decays: Floats
    variances: Floats

    @classmethod
    def fit(cls, trials: list[Floats], fs: float) -> "Drift":
        """Match the variogram of the errors in the trial gaps, where NaN is unknown."""
        from scipy.optimize import nnls

        decays = np.exp(-1 / (_LIFETIMES * fs))
        lags = np.unique(np.geomspace(1, max(map(len, trials)) / 2, 24).astype(int))
        squares = [np.concatenate([(e[lag:] - e[:-lag]) ** 2 for e in trials]) for lag in lags]
        seen = [i for i, square in enumerate(squares) if np.isfinite(square).any()]
        # At an endless lag the variogram is the whole error, an offset included.
        variogram = [np.nanmean(squares[i]) / 2 for i in seen]
        variogram.append(np.nanmean(np.concatenate(trials) ** 2))
        shapes = 1 - decays ** np.append(lags[seen], np.inf)[:, None]
        relative = shapes / (np.array(variogram)[:, None] + 1e-12)
        variances = nnls(relative, np.ones(len(relative)), maxiter=1000)[0]
        return cls(decays, variances + 1e-3 * variances.sum() + 1e-18)

    def start(self, errors: Floats) -> tuple[Floats, Floats]:
        """Return the mean (p,) and covariance (p, p) of the processes after `errors`."""
        return _filter(errors, self.decays, self.variances)

    def forecast(self, state: tuple[Floats, Floats], ahead: Indices) -> tuple[Floats, Floats]:
        """Return the error's mean and variance at each number of samples `ahead` of `state`."""
        mean, covariance = state
        left = self.decays ** ahead[:, None]
        settled = ((left @ (np.diag(self.variances) - covariance)) * left).sum(axis=1)
        return left @ mean, np.maximum(self.variances.sum() - settled, 1e-18)


@njit(cache=True, nogil=True)
def _filter(errors: Floats, decays: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Run a Kalman filter that observes the sum of its states."""
    size = len(decays)
    mean, covariance, gain = np.zeros(size), np.diag(variances), np.empty(size)
    for error in errors:
        for i in range(size):
            mean[i] *= decays[i]
            gain[i] = 0
            for j in range(size):
                covariance[i, j] *= decays[i] * decays[j]
                covariance[i, j] += variances[i] * (1 - decays[i] ** 2) * (i == j)
                gain[i] += covariance[i, j]
        if not np.isnan(error):
            surprise, precision = error - mean.sum(), 1 / gain.sum()
            for i in range(size):
                mean[i] += gain[i] * precision * surprise
                for j in range(size):
                    covariance[i, j] -= gain[i] * gain[j] * precision
    return mean, covariance
