"""Seconds with nothing to classify: flat, missing, saturated, faint, or only hum."""

import numpy as np

from ecglab.arrays import Floats, Mask
from ecglab.rhythm.windows import RATE, Trace

_MOST_STILL = 0.8  # share of the samples; clipped fibrillation stays well below it
_LEAST_KURTOSIS = 1.17  # jumping from rail to rail gives 1, and a sine wave 1.5
_LEAST_IN_BAND = 0.03  # of the whole signal there, hum and drift included
_LEAST_HEIGHT = 0.08  # of the record's usual activity; below it is asystole


def readable(trace: Trace) -> Mask:
    """Tell for each second whether it holds enough activity to have a rhythm.

    The features ignore gain, so they would magnify the rounding error of a dead lead into a wave.
    """
    if len(trace.spread) < 3:
        return np.zeros(len(trace.spread), bool)
    still = np.zeros_like(trace.still)
    for start, end in trace.still_runs(0.05):
        still[start:end] = True
    alive = _nearby(still.reshape(-1, RATE).mean(axis=1)) < _MOST_STILL
    if not alive.any():
        return alive
    seconds, activity = trace.samples.reshape(-1, RATE), _nearby(band_activity(trace))
    square = (seconds - seconds.mean(axis=1, keepdims=True)) ** 2
    kurtosis = square.var(axis=1) / (square.mean(axis=1) ** 2 + np.finfo(float).tiny) + 1
    return (
        alive
        & (_nearby(kurtosis) > _LEAST_KURTOSIS)
        & (activity > _LEAST_IN_BAND * _nearby(trace.spread))
        & (activity > _LEAST_HEIGHT * np.median(activity[alive]))
    )


def band_activity(trace: Trace) -> Floats:
    """Return the size of each second in the band of the rhythms, in the lead's units."""
    # A difference over 0.1 s passes 2 to 8 Hz and turns drift into a constant.
    seconds = trace.samples.reshape(-1, RATE)
    return (seconds[:, 10:] - seconds[:, :-10]).std(axis=1)


def _nearby(values: Floats) -> Floats:
    """Average each second with its two neighbours."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return np.convolve(padded, np.ones(3) / 3, "valid")
