"""Telling premature beats from the sinus rhythm's own changes of pace.

Intervals are logarithms here, so a difference of 0.1 is about 10% at any heart rate. The constants
were chosen on the tuning half of `mitdb`, and on simulated breathing and ectopic rhythms.
"""

import numpy as np
from scipy.ndimage import median_filter, percentile_filter

from ecglab.arrays import Floats, Mask
from ecglab.beats._labeller import FAST

_LEAST = 0.07  # a beat that is less early may just be marked at another point of its complex
_SCATTERS = 4  # how far a premature beat stands out
_FINEST = 0.005  # added to the scatter, for the error of the marks
_FEW = 6  # so few beats may understate the scatter by half
_SUSPECT = 0.1  # a dip as deep as this is kept out of the scatter
_ODD_P = 1.0  # a P wave is odd if it lies e times as far from the usual one as most do
_ODD_P_WEIGHT = 1.5  # and its beat then counts as this many times as early
_ONSET, _OFFSET = 0.25, 0.15  # the steps into and out of a run; breathing quickens more gently
_BRIEF, _LONGEST = 5, 200  # beats in a run: any but a brief one must be a tachycardia


def early(before: Floats, after: Floats, p_distance: Floats, usual: Mask) -> Mask:
    """Tell which beats are premature, alone or in a run.

    Each argument has shape (m,): the logarithms of the intervals on either side of a beat in
    seconds, that of its P wave's distance from the usual one, and whether its shape is the usual.
    """
    fall, rise = -np.diff(before, prepend=before[:1]), after - before
    odd_p = p_distance > _median(p_distance) + _ODD_P
    # A beat must also lead the local pace, or each one after a pause would be early. An early beat
    # and its pause cancel in their mean, and a high percentile of 31 beats passes over runs.
    pace = percentile_filter((before + after) / 2, 80, 31, mode="mirror")
    lead = np.minimum(fall, pace - before)
    # A breath quickens the heart over several beats, so a step counts less if it follows another.
    sudden = lead - np.r_[0, lead[:-1]].clip(0) / 2

    suspect = ~usual | ((fall > _SUSPECT) & ((rise > _SUSPECT) | odd_p))
    limit, weight = _SCATTERS * _scatter(before, suspect), np.where(odd_p, _ODD_P_WEIGHT, 1)
    depth = (sudden + np.minimum(rise, 3 * sudden)) / 2  # a pause alone makes no beat early
    found = (sudden > _LEAST) & (rise > lead / 2) & (weight * depth > limit)

    # A run starts abruptly, lasts while half of that step remains, and ends abruptly too.
    for first in np.flatnonzero(usual & (weight * sudden > np.maximum(limit, _ONSET))):
        short = before[first : first + _LONGEST] < before[first] + lead[first] / 2
        stop = first + np.append(short, False).argmin()
        ends = stop == len(before) or rise[stop - 1] > _OFFSET
        if ends and (stop - first <= _BRIEF or np.median(before[first:stop]) < np.log(FAST)):
            found[first:stop] = True
    return found


def _scatter(intervals: Floats, suspect: Mask) -> Floats:
    """Return at each beat the median step between the sinus intervals around it."""
    beats = np.arange(len(intervals))
    # In bigeminy no three sinus beats come in a row, but every second interval is alike.
    # Doubled, this is the smaller of the two estimates only there.
    scatter = 2 * _median(abs(intervals - intervals.take(abs(beats - 2), mode="clip")))
    sinus = 2 + np.flatnonzero(~(suspect[:-2] | suspect[1:-1] | suspect[2:]))
    if sinus.size:
        steps = _median(abs(intervals[sinus] - intervals[sinus - 1]))
        scatter = np.minimum(scatter, np.interp(beats, sinus, steps))
    return scatter * (1 + _FEW / len(beats)) + _FINEST


def _median(values: Floats) -> Floats:
    return median_filter(values, 61, mode="mirror")  # about a minute
