"""Whether a wave's shape comes again, at any spacing.

Autocorrelation finds only what repeats at a steady period. Beats keep their shape however
irregularly they come, and the waves of fibrillation do not, however sharp they are.
"""

import numpy as np

from ecglab.arrays import Floats
from ecglab.jit import njit

_TEMPLATES = 4
_APART = 30  # samples between the centres of two templates
_SAME_MATCH = 14  # samples within which two matches are one
_FLOOR = 0.01  # added to each energy, so that a flat stretch matches nothing


@njit(cache=True, nogil=True, error_model="numpy")
def best_matches(signals: Floats, steepness: Floats, half: int) -> Floats:
    """Return (m, `_TEMPLATES`, 2): the best two matches of the steepest stretches of each row.

    `signals`, of unit power, and `steepness` are (m, n). A template is an even `half` samples to
    either side of a peak of steepness. Its match with another stretch is 2 a·b / (a·a + b·b),
    which is 1 only if they agree in both shape and size.
    """
    width = 2 * half
    places = signals.shape[1] - width + 1
    found = np.empty((len(signals), _TEMPLATES, 2), signals.dtype)
    energy, match = np.empty(places, signals.dtype), np.empty(places, signals.dtype)
    for row in range(len(signals)):
        x = signals[row]
        running = _FLOOR + np.sum(x[: width - 1] ** 2)
        for i in range(places):
            running += x[i + width - 1] ** 2
            energy[i] = running / 2
            running -= x[i] ** 2
        unused = steepness[row, half : half + places].copy()
        for template in range(_TEMPLATES):
            start = _take_peak(unused, _APART)[0]
            match[:] = 0
            # Four taps at a time over all places, so that the inner loop runs on vectors.
            for j in range(0, width, 4):
                (a, b, c, d), y = x[start + j : start + j + 4], x[j:]
                for i in range(places):
                    match[i] += a * y[i] + b * y[i + 1] + c * y[i + 2] + d * y[i + 3]
            own = energy[start]
            for i in range(places):
                match[i] /= energy[i] + own
            match[max(start - half, 0) : start + half + 1] = -1
            for rank in range(2):
                found[row, template, rank] = _take_peak(match, _SAME_MATCH)[1]
    return found


@njit(cache=True, nogil=True)
def _take_peak(values: Floats, reach: int) -> tuple[int, float]:
    """Return the place and height of the highest value, and strike out those within `reach`."""
    at, height = 0, values[0]
    for i in range(len(values)):
        if values[i] > height:
            at, height = i, values[i]
    values[max(at - reach, 0) : at + reach + 1] = -1
    return at, height
