"""The two scores of the PhysioNet/CinC Challenge 2010."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, as_signal
from ecglab.errors import InputError


def q1(truth: ArrayLike, estimate: ArrayLike, *, clip: bool = True) -> float:
    """Return Q1 = 1 − mse / var(truth), the share of the truth's variance that is explained.

    Parameters
    ----------
    truth, estimate : array_like, shape (n,)
        The same stretch of signal, in the same unit, with nothing missing.
    clip : bool
        Whether a negative score becomes 0, as in the Challenge.

    Returns
    -------
    float
        At most 1, and 1 when the error is zero, even for a constant truth.

    Examples
    --------
    >>> q1([0, 2, 0, 2], [0.5, 1.5, 0.5, 1.5])
    0.75
    """
    truth, estimate = _pair(truth, estimate)
    if np.array_equal(truth, estimate):
        return 1.0
    score = 1 - np.mean((truth - estimate) ** 2) / truth.var() if np.ptp(truth) else -np.inf
    return float(max(score, 0) if clip else score)


def q2(truth: ArrayLike, estimate: ArrayLike, *, clip: bool = True) -> float:
    """Return Q2, the correlation coefficient, which ignores errors of gain and offset.

    Parameters
    ----------
    truth, estimate, clip
        As for `q1`.

    Returns
    -------
    float
        At most 1. Where either signal is constant it is 0, unless the error is zero.

    Examples
    --------
    >>> q2([0, 2, 0, 2], [5, 6, 5, 6])
    1.0
    """
    truth, estimate = _pair(truth, estimate)
    if np.array_equal(truth, estimate):
        return 1.0
    if not (np.ptp(truth) and np.ptp(estimate)):
        return 0.0
    covariance = np.mean((truth - truth.mean()) * (estimate - estimate.mean()))
    return float(np.clip(covariance / (truth.std() * estimate.std()), 0 if clip else -1, 1))


def _pair(truth: ArrayLike, estimate: ArrayLike) -> tuple[Floats, Floats]:
    truth, estimate = as_signal(truth, "truth"), as_signal(estimate, "estimate")
    if len(truth) != len(estimate) or not len(truth):
        raise InputError(f"cannot score {len(estimate)} estimates against {len(truth)} samples")
    for name, signal in (("truth", truth), ("estimate", estimate)):
        if not np.isfinite(signal).all():
            raise InputError(f"the {name} has missing or infinite samples, so it has no score")
    return truth, estimate
