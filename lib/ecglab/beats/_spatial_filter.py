"""A weighted sum of the leads, in which the beats add up and the noise that they share cancels."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ecglab.arrays import Floats
from ecglab.beats.resampler import RATE

_SECOND = int(RATE)
_QRS = np.arange(-12, 13)  # ticks around a beat
_MEMORY = 15  # seconds over which the weights are fitted


def combine(leads: Floats, beats: Floats) -> Floats:
    """Return the Wiener combination of resampled `leads` (n, k), given most of their `beats`.

    Its weights w = R⁻¹p bring the leads closest to a train of typical complexes at those beats.
    """
    seconds, width = len(leads) // _SECOND, leads.shape[1]
    around = np.rint(beats).astype(int)[:, None] + _QRS
    around = around[(around[:, 0] >= 0) & (around[:, -1] < seconds * _SECOND)]
    if len(around) < 3:
        return np.empty(0)
    leads = leads - uniform_filter1d(leads, _SECOND, axis=0)
    leads /= np.abs(leads).mean(axis=0).clip(min=1e-100)
    sharp = (leads - gaussian_filter1d(leads, 3, axis=0))[: seconds * _SECOND]
    template = np.linalg.svd(np.median(sharp[around], axis=0))[0][:, 0]
    train = np.zeros(len(sharp))
    train[around] = template

    blocks = np.column_stack([sharp, train]).reshape(seconds, _SECOND, width + 1)
    moments = uniform_filter1d(blocks.mT @ blocks, _MEMORY, axis=0)
    R, p, energy = moments[:, :-1, :-1], moments[:, :-1, -1], moments[:, -1, -1]
    weights = np.linalg.solve(R + 1e-6 * np.eye(width), p[..., None])[..., 0]
    # Least squares shrinks the beats in noise, and the detector expects them to keep their size.
    weights *= (energy / np.sum(weights * p, axis=1).clip(min=1e-6))[:, None]
    times, middles = np.arange(len(leads)), _SECOND * (np.arange(seconds) + 0.5)
    return np.sum([leads[:, k] * np.interp(times, middles, weights[:, k]) for k in range(width)], 0)
