"""The simplest detector: report each rise above a fixed level."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Indices, as_lead, as_number


def threshold_beats(signal: ArrayLike, threshold: float | None = None) -> Indices:
    """Report each sample at which the signal goes strictly above a threshold.

    After a report the detector waits until the signal is no longer above. A signal that starts
    above is reported at 0. Missing samples (NaN) neither start a beat nor end one.

    Parameters
    ----------
    signal : array_like of shape (n,), or Recording
    threshold : float, optional
        In the signal's unit. By default the mean plus two standard deviations.

    Returns
    -------
    ndarray of int
        Sample indices, rising.

    Examples
    --------
    >>> threshold_beats([1, 2, 3, 4, 5, 4, 3, 4, 5, 3, 1, 2, 3], threshold=2).tolist()
    [2, 12]
    """
    signal, _ = as_lead(signal, fs=1)  # the rate plays no part
    known = np.isfinite(signal)
    values = signal if known.all() else signal[known]
    if threshold is not None:
        threshold = as_number(threshold, "the threshold")
        if values.size and not values.min() <= threshold <= values.max():
            warnings.warn(
                f"the threshold {threshold:g} lies outside the signal, which runs from"
                f" {values.min():g} to {values.max():g}; it is a level, not a sampling rate",
                stacklevel=2,
            )
    else:
        threshold = values.mean() + 2 * values.std() if values.size else np.inf
    above = values > threshold
    rises = np.flatnonzero(above & np.diff(above, prepend=False))
    return (rises if values is signal else np.flatnonzero(known)[rises]).astype(np.int64)
