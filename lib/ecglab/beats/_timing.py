"""Timing each beat against the person's usual beat, so that the mark keeps to one wave.

Lengths are in ticks of 8 ms. The settings were chosen on the tuning half of `mitdb`, and on
simulated paced hearts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecglab.arrays import Floats, Indices
from ecglab.beats.candidates import Singles
from ecglab.beats.resampler import RATE, _resampled

_HALF = 12  # half of a wide QRS complex
_REACH = 25  # how far a mark may move: from an atrial pacing spike to the complex
_WAVE = 2  # marks this close to each other are on one wave
_ALIKE, _SAME = 0.7, 0.95  # correlations at which a beat may have, and has, a template's shape
_PAUSE = 1.5  # the interval after a beat that is 20% early, over the one before it
_JOLT = 0.12  # seconds that a move may add to the step between a beat's two intervals
_FEWEST, _COMMON = 3, 0.1  # a shape gets a template from this many beats, and this share of them
_SAMPLE, _SEEDS = 64, 5  # beats that a template is the mean of, and that are tried as its start
_BLOCK, _OVERLAP = 300, 50  # beats that share templates, and that join a block to the last
_COMPRESSION = 25  # slopes over about a third of their RMS grow only as their logarithm
_FLOOR = 0.03  # of a template's power; the least variance that is believed of any part of it
_TINY = 1e-12  # beside slopes of length 1


def steady_times(leads: Floats, beats: Indices, fs: float) -> Floats:
    """Move each mark to where its beat best matches the mean of the beats of its shape.

    All beats of one shape end up at the same point of it, the one that most of their marks were
    on. So the marks may be anyone's, at a peak or at the onset. A beat of another shape is timed
    against its own kind if that is a tenth of the 300 beats around it. Otherwise it keeps its
    mark, as does a beat that is lost in noise, or is early and matches only roughly. No mark moves
    halfway to its neighbour.

    Parameters
    ----------
    leads : ndarray, shape (n, k)
        In any unit; NaN where a sample is missing. For each beat the cleanest count most.
    beats : ndarray of int, shape (m,)
        Rising sample indices.
    fs : float
        Sampling rate in Hz.

    Returns
    -------
    ndarray, shape (m,)
        Rising positions in samples, with fractions: at 125 Hz whole ones give 6 ms of RMSSD.
    """
    ticks, matches = beats * RATE / fs, np.zeros(len(beats))
    for start in range(0, len(beats), _BLOCK):
        left = np.arange(max(start - _OVERLAP, 0), min(start + _BLOCK, len(beats)))
        slopes, middles = _slopes(leads, beats[left], fs)
        fewest = max(_FEWEST, _COMMON * len(left))
        while len(left) >= fewest:
            lags, likeness, _ = _match(slopes, *_template(slopes))
            if np.sum(alike := likeness > _ALIKE) < fewest:
                break
            family = left[alike]
            matches[family] = likeness[alike]
            moves = (middles + lags)[alike] - ticks[family]
            ticks[family] += moves - _anchor(moves[family < start], moves[family >= start])
            left, slopes, middles = left[~alike], slopes[:, ~alike], middles[~alike]
    times = (ticks * fs / RATE).clip(0, len(leads) - 1)
    # Noise, or one flank of a ventricular beat, can pass for the usual beat; the rhythm tells.
    intervals = np.diff(times, prepend=np.nan, append=np.nan)
    jolts = abs(np.diff(intervals)) - abs(np.diff(beats, 2, prepend=np.nan, append=np.nan))
    doubtful = (intervals[1:] > _PAUSE * intervals[:-1]) | (jolts > _JOLT * fs)
    times = np.where(doubtful & (matches < _SAME), beats, times)
    gaps = np.diff(beats, prepend=-np.inf, append=np.inf)
    return np.where(abs(times - beats) < np.minimum(gaps[:-1], gaps[1:]) / 2, times, beats)


def _slopes(leads: Floats, beats: Indices, fs: float) -> tuple[Singles, Floats]:
    """Return the slopes around each beat, as (leads, beats, ticks), and the tick of each middle."""
    side, first = _HALF + _REACH + 1, max(beats[0] - round(fs), 0)
    at = np.rint((beats - first) * RATE / fs).astype(int)
    slopes = np.empty((leads.shape[1], len(beats), 2 * side - 1), np.float32)
    for k, lead in enumerate(leads[first : beats[-1] + round(fs)].T):
        trace = np.pad(_resampled(lead, fs), side + 2, "edge")
        near = sliding_window_view(trace, 2 * side + 1)[at + 2]
        # Compressing steep slopes keeps a pacing spike from outweighing the complex.
        slopes[k] = _unit(np.arcsinh(_COMPRESSION * _unit(near[:, 2:] - near[:, :-2])))
    return slopes, at + first * RATE / fs


def _unit(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-150)


def _template(slopes: Singles) -> tuple[Singles, Singles]:
    """Return the mean slopes of the commonest shape and their weights, each as (leads, ticks)."""
    slopes = slopes[:, :: slopes.shape[1] // _SAMPLE + 1]
    seeds = slopes[:, :: slopes.shape[1] // _SEEDS + 1, _REACH:-_REACH].swapaxes(0, 1)
    weights = np.ones_like(seeds[0])
    mean = max(seeds, key=lambda seed: np.sum(_match(slopes, seed, weights)[1] ** 4))
    for _ in range(3):
        _, likeness, aligned = _match(slopes, mean, weights)
        shares = likeness**4 + _TINY
        mean = np.average(aligned, 1, shares)
        # What varies from beat to beat counts less, as the height of a sampled spike does.
        variance = np.average((aligned - mean[:, None]) ** 2, 1, shares)
        weights = 1 / (variance + _FLOOR * np.mean(mean**2, axis=1, keepdims=True) + _TINY)
    return mean, weights / weights.mean(axis=1, keepdims=True)


def _match(slopes: Singles, mean: Singles, weights: Singles) -> tuple[Floats, Singles, Singles]:
    """Return each beat's best lag behind the template, its correlation, and its slopes there."""
    kernel = weights * mean / np.sqrt(np.sum(weights * mean**2, axis=1, keepdims=True) + _TINY)
    windows = sliding_window_view(slopes, 2 * _HALF + 1, axis=2)
    products = np.einsum("kmlj,kj->kml", windows, kernel)
    trust = products.max(axis=2).clip(0) ** 4 + _TINY  # a lead that is off or noisy matches ill
    total = np.einsum("km,kml->ml", trust, products)
    each, best = np.arange(len(total)), total[:, 1:-1].argmax(axis=1) + 1
    before, at, after = (total[each, best + step] for step in (-1, 0, 1))
    vertex = (after - before) / (2 * (2 * at - before - after)).clip(min=_TINY)
    aligned = windows[:, each, best]
    norms = np.sqrt(np.einsum("kmj,kj->km", aligned**2, weights) + _TINY)
    likeness = np.average(products[:, each, best] / norms, 0, trust).clip(0)
    return best - _REACH + vertex.clip(-0.5, 0.5), likeness, aligned


def _anchor(timed: Floats, new: Floats) -> float:
    """Return where in the template to mark, given where the last block's and new marks lie."""
    if len(timed) >= _FEWEST:
        # Changing wave puts a step into one interval, so it waits until nine marks in ten have.
        anchor = _mode(timed)
        if len(new) < _OVERLAP or np.mean(abs(new - anchor) < _WAVE / 2) >= 0.1:
            return anchor
    return _mode(new if len(new) else timed)


def _mode(values: Floats) -> float:
    """Return the mean of the largest group of values that lie within one wave."""
    values = np.sort(values)
    ends = np.searchsorted(values, values + _WAVE)
    first = np.argmax(ends - np.arange(len(values)))
    return float(values[first : ends[first]].mean())
