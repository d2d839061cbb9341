"""What the intervals alone tell: which beats are out of step, and where the rhythm is irregular."""

import numpy as np

from ecglab.arrays import Floats, Mask, runs

_NEIGHBOURS = 11  # intervals, whose median is the rhythm of the moment
_LOST_BEAT = 1.7  # an interval this many times those around it probably holds a lost beat

# The limits below were chosen on the tuning half of mitdb; `benchmarks/variability.py` scores them.
_SCATTER_OVER = 91  # intervals: a minute or two, so that a few ectopic beats do not count
_SUDDEN = 4.0  # times the median step between intervals
_LEAST_STEP, _SURE_STEP = 0.05, 0.2  # of the interval: no smaller step is sudden, any larger is
_FAR_OFF = 1.4  # times shorter or longer than the rhythm of the moment

_MINUTE, _HOP = 60.0, 10.0  # seconds: each hop is judged by the minute around it
_FEWEST = 8  # intervals, below which chance decides
_LAGS = 4, 6  # a tenth of the intervals, within these: in a short strip some lag fits by chance
_PERCENTILE = 40  # of the differences, so that those at ectopic beats do not count
_IRREGULAR, _STILL_IRREGULAR = 0.055, 0.035  # with, and without, the intervals that are out of step


def _running_median(values: Floats, size: int = _NEIGHBOURS) -> Floats:
    from scipy.ndimage import median_filter  # slow to load, and `detect_beats` needs none of it

    return median_filter(values, min(size, len(values) | 1), mode="mirror")


def holds_lost_beat(rr: Floats) -> Mask:
    """Tell which of the intervals `rr`, shape (m,), are long enough to be two."""
    return rr >= _LOST_BEAT * _running_median(rr)


def out_of_step(rr: Floats) -> Mask:
    """Tell which of the intervals `rr`, shape (m,), touch an ectopic, false or lost beat.

    Breathing changes the intervals gradually. An ectopic beat comes suddenly early, and the
    interval after it is suddenly longer.
    """
    if len(rr) < 3:
        return np.zeros(len(rr), bool)
    usual, steps = _running_median(rr), np.diff(rr)
    scatter = _running_median(abs(steps), _SCATTER_OVER)
    sudden = np.clip(_SUDDEN * scatter, _LEAST_STEP * usual[1:], _SURE_STEP * usual[1:])
    fall, rise = -steps, np.r_[steps[1:], -steps[-1]]
    least = np.min([fall, rise, (usual - rr)[1:]], axis=0)  # after a pause, any interval falls
    early = np.r_[False, ((fall + rise) / 2 > sudden) & (least > sudden / 2)]
    early |= rr < usual / _FAR_OFF
    return early | np.r_[False, early[:-1]] | (rr > usual * _FAR_OFF)


def irregularity(rr: Floats) -> float:
    """Return how much intervals differ at the lag where they differ least, as a share of one.

    Breathing and patterns of ectopic beats repeat at some lag, and fibrillation does not.
    """
    if len(rr) < _FEWEST:
        return 0.0
    lags = range(1, 1 + min(max(len(rr) // 10, _LAGS[0]), _LAGS[1]))
    differences = (np.sort(abs(rr[lag:] - rr[:-lag])) for lag in lags)
    return float(min(d[len(d) * _PERCENTILE // 100] for d in differences) / np.median(rr))


def irregular_spans(rr: Floats, ends: Floats, suspect: Mask, start: float, stop: float) -> Floats:
    """Return (k, 2): from when to when the intervals `rr`, which end at `ends`, are irregular.

    Frequent ectopic beats look irregular too, so it must hold without the `suspect` intervals.
    `ends`, `start`, `stop` and the result are in seconds.
    """
    edges = np.linspace(start, stop, max(round((stop - start) / _HOP), 1) + 1)
    first = ((edges[:-1] + edges[1:] - _MINUTE) / 2).clip(start, max(stop - _MINUTE, start))
    minutes = np.searchsorted(ends, np.column_stack([first, first + _MINUTE]))
    irregular = [
        irregularity(rr[a:b]) > _IRREGULAR
        and irregularity(rr[a:b][~suspect[a:b]]) > _STILL_IRREGULAR
        for a, b in minutes
    ]
    return edges[runs(np.array(irregular) & (np.histogram(ends, edges)[0] > 0))]
