"""The compiled recursion of `intervals.join`."""

import numpy as np

from ecglab.arrays import Floats, Mask
from ecglab.jit import njit


@njit(cache=True, nogil=True)
def best_path(gains: Floats, switch_cost: float, end_cost: float) -> Mask:
    """Choose each of `gains` (n, m) that is positive with what both sides carry over to it."""
    totals, chosen = np.empty(gains.shape), np.empty(gains.shape, np.bool_)
    carried = np.full(gains.shape[1], -end_cost)
    for t in range(len(gains)):
        for i in range(len(carried)):
            totals[t, i] = carried[i] + gains[t, i]
            carried[i] = min(max(totals[t, i], -switch_cost), switch_cost)
    carried[:] = -end_cost
    for t in range(len(gains) - 1, -1, -1):
        for i in range(len(carried)):
            chosen[t, i] = totals[t, i] + carried[i] > 1e-9
            carried[i] = min(max(carried[i] + gains[t, i], -switch_cost), switch_cost)
    return chosen
