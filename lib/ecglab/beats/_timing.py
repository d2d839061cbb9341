"""Timing each beat against the person's usual beat, so that the mark keeps to one wave."""

import numpy as np

from ecglab.arrays import Floats, Indices


def steady_times(leads: Floats, beats: Indices, fs: float) -> Floats:
    """Return the positions in samples, shape (m,), of rising `beats` (m,) in `leads` (n, k)."""
    signal = leads[:, 0]
    before, at, after = (signal[(beats + k).clip(0, len(signal) - 1)] for k in (-1, 0, 1))
    with np.errstate(all="ignore"):
        shift = (before - after) / (2 * (before - 2 * at + after))
    return np.where(abs(shift) < 1, beats + shift, beats)
