"""Finding what is missing: gaps in a target, and outages of its inputs."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, as_number, as_rate, as_signal, runs
from ecglab.jit import njit

FLAT = 0.1, 5.0  # bounds, in seconds, on how long a live input may hold one value


def find_gaps(signal: ArrayLike, fs: float, flat: float | None = None) -> Mask:
    """Return where a signal is missing: NaN, or stuck at one value.

    Parameters
    ----------
    signal : array_like, shape (n,)
    fs : float
        Sampling rate in Hz.
    flat : float, optional
        The shortest flat run that is a gap, in seconds; 0 for none. By default it is 1 s, or up
        to 5 s in a signal that often rests or clips, as a breathing trace does.

    Examples
    --------
    >>> signal = np.r_[1.0, np.nan, 2.0, np.zeros(200), 3.0]
    >>> runs(find_gaps(signal, fs=100)).tolist()
    [[1, 2], [3, 203]]
    """
    signal, fs = as_signal(signal), as_rate(fs)
    missing, held = np.isnan(signal), runs(signal[1:] == signal[:-1])
    lengths = held[:, 1] - held[:, 0] + 1
    if flat is None:
        rests = lengths[(lengths >= 0.25 * fs) & (lengths < FLAT[1] * fs)]
        habit = len(rests) >= max(10, len(signal) / fs / 60)
        shortest = max(min(3 * np.quantile(rests, 0.9), FLAT[1] * fs) if habit else 0, fs, 12)
    else:
        shortest = max(as_number(flat, "flat", 0) * fs or np.inf, 2)
    for start, stop in held[lengths >= shortest]:
        missing[start : stop + 1] = True
    return missing


class Outages:
    """When each of `inputs` (n, k) has been dead for a second, judging only by its past.

    It is dead while it is missing, flat, or marked in `failed` (n, k).
    """

    def __init__(self, inputs: Floats, fs: float, failed: Mask | None = None) -> None:
        self._edges = []
        for k, signal in enumerate(inputs.T):
            live = alive(signal, max(round(FLAT[1] * fs), 12))
            dead = runs(~live if failed is None else ~live | failed[:, k])
            dead[:, 0] += max(round(fs), 2)
            self._edges.append(dead[dead[:, 0] < dead[:, 1]].ravel())
        self._changes = np.unique(np.concatenate(self._edges))

    def live(self, n: int) -> tuple[int, ...]:
        """Return the inputs that are alive at sample `n`."""
        return tuple(k for k, e in enumerate(self._edges) if e.searchsorted(n, "right") % 2 == 0)

    def changes(self, start: int, stop: int) -> Indices:
        """Return the samples strictly between `start` and `stop` at which `live` changes."""
        return self._changes[slice(*self._changes.searchsorted([start + 1, stop]))]


@njit(cache=True, nogil=True)
def alive(signal: Floats, limit: int) -> Mask:
    """Return where `signal` is present, and has changed within the last `limit` samples."""
    live, held = np.empty(len(signal), np.bool_), 0
    for n in range(len(signal)):
        held = held + 1 if n and signal[n] == signal[n - 1] else 0
        live[n] = held < limit and not np.isnan(signal[n])
    return live
