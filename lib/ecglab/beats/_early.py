"""Telling premature beats from the sinus rhythm's own changes of pace.

Intervals are logarithms here, so a difference of 0.1 is about 10% at any heart rate. The constants
were chosen on the tuning half of `mitdb`, and on simulated breathing and ectopic rhythms.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d, percentile_filter

from ecglab.arrays import Floats, Mask
from ecglab.beats._labeller import FAST

_LEAST = 0.07  # a beat that is less early may just be marked at another point of its complex
_SCATTERS, _SCATTERS_WITHOUT_P = 4, 6  # how far a premature beat stands out
_DIP, _JUMP = 0.1, 0.25  # steps that the scatter leaves out: down and up again, or either alone
_STEADY_P = -0.5  # below this distance P waves repeat; in atrial fibrillation it is about 0
_ODD_P, _ODD_P_WEIGHT = 1.5, 1.5  # a P wave this much further off makes a step count 1.5 times
_ONSET, _WARM_UP, _OFFSET = 0.18, 0.3, 0.15  # one step into a tachycardia, two, and one out of it
_BRIEF, _LONGEST = 5, 200  # the most beats in a run at any rate, and in a tachycardia


def early(usual: Mask, before: Floats, after: Floats, p_distance: Floats) -> Mask:
    """Tell which beats are premature, alone or in a run.

    Each argument has shape (m,): whether a beat has the usual shape, the logarithms of the
    seconds before and after it, and that of its P wave's distance from the usual one.
    """
    fall, rise = -np.diff(before, prepend=before[:1]), after - before
    # The beat after a pause is not early: it must also lead the last three, or the local pace.
    # An early beat and its pause cancel in their mean, and a high percentile passes over runs.
    # Lost beats raise that mean, but not the intervals' own upper quartile.
    pace = np.minimum(_nearby((before + after) / 2, 80, size=31), _nearby(before, 75, size=31))
    pace = np.maximum(pace, minimum_filter1d(before + fall, 3, origin=1))
    lead = np.minimum(fall, pace - before)
    # A breath quickens the heart over several beats, so a step counts less if it follows another.
    sudden = lead - np.r_[0, lead[:-1]].clip(0) / 2

    sinus_p = _nearby(p_distance, 25)
    steady_p, odd_p = sinus_p < _STEADY_P, p_distance > sinus_p + _ODD_P
    dip = (fall > _DIP) & ((rise > _DIP) | odd_p)
    scatter = _scatter(before, ~usual | dip | (steady_p & (np.maximum(fall, rise) > _JUMP)))
    limit = scatter * np.where(steady_p, _SCATTERS, _SCATTERS_WITHOUT_P)
    weight = np.where(odd_p, _ODD_P_WEIGHT, 1)
    onset = weight * sudden

    depth = (sudden + np.minimum(rise, 3 * sudden)) / 2  # a pause alone makes no beat early
    found = (sudden > _LEAST) & (rise > lead / 2) & (weight * depth > limit)
    # A short strip may hold too few sinus beats to show their scatter.
    found |= steady_p & (np.minimum(onset, rise) > _JUMP)

    # A run starts in one step or two, lasts while a third of that remains, and ends abruptly.
    warms_up = (np.minimum(lead, -rise) > _LEAST) & (lead - rise > np.maximum(limit, _WARM_UP))
    warms_up &= steady_p & minimum_filter1d(usual, 3)
    ceiling = before + lead - (lead - warms_up * rise) / 3
    for first in np.flatnonzero(warms_up | (onset > np.maximum(limit, _ONSET))):
        stop = first + 1 + np.r_[before[first + 1 : first + _LONGEST] < ceiling[first], 0].argmin()
        if stop == len(before) or rise[stop - 1] > _OFFSET:
            fast = np.median(before[first:stop]) < np.log(FAST)
            found[first:stop] |= fast if stop - first > _BRIEF else onset[first] > _JUMP
    return found


def _scatter(intervals: Floats, suspect: Mask) -> Floats:
    """Return at each beat the median step between the sinus intervals around it."""
    beats = np.arange(len(intervals))
    # In bigeminy no three sinus beats come in a row, but every second interval is alike.
    scatter = _nearby(abs(intervals - intervals.take(abs(beats - 2), mode="clip")), 75)
    sinus = 2 + np.flatnonzero(~(suspect[:-2] | suspect[1:-1] | suspect[2:]))
    if sinus.size:
        steps = _nearby(abs(intervals[sinus] - intervals[sinus - 1]), 50)
        scatter = np.minimum(scatter, np.interp(beats, sinus, steps))
    # Six beats can understate the scatter by half, and the marks are uncertain by about 0.5%.
    return scatter * (1 + 6 / len(beats)) + 0.005


def _nearby(values: Floats, percentile: int, size: int = 61) -> Floats:
    """Return a running percentile, by default of about a minute's beats."""
    return percentile_filter(values, percentile, size, mode="mirror")
