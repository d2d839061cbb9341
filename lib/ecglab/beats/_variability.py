"""Heart-rate variability in the time domain, from the normal-to-normal intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab._warnings import warn
from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.beats._labels import as_leads, label_beats
from ecglab.beats.detector import detect_beats
from ecglab.beats.scoring import heart_rate

_MOST_LEFT_OUT = 0.2
_LOST_BEAT = 1.7  # an interval this many times those around it probably holds a lost beat
_LONGEST = 3000  # ms


@brief_repr
@dataclass(frozen=True, eq=False)
class Variability:
    """What `hrv` returns. A measure is NaN if there are too few intervals for it.

    Attributes
    ----------
    mean_rate : float
        Beats a minute, from the mean interval.
    sdnn, rmssd : float
        The standard deviation of the intervals, and the root mean square of the differences
        between adjacent ones, in ms.
    pnn50 : float
        The percentage of those differences that exceed 50 ms.
    left_out : float
        The share of all intervals between beats that is not used, from 0 to 1.
    intervals, times : ndarray, shape (m,)
        The normal-to-normal intervals in ms, and when each ends, in seconds from the first sample.
    """

    mean_rate: float
    sdnn: float
    rmssd: float
    pnn50: float
    left_out: float
    intervals: Floats
    times: Floats


def hrv(signal: ArrayLike, fs: float | None = None) -> Variability:
    """Measure heart-rate variability on the intervals between two normal beats.

    Intervals across a gap, noise or a lost beat are left out too. It warns if that comes to over
    a fifth of the intervals, or of the time.

    Parameters
    ----------
    signal : array_like of shape (n,) or (n, k), or Recording
        Unfiltered, in any unit; NaN where a sample is missing.
    fs : float
        Sampling rate in Hz; by default that of the `Recording`.

    Examples
    --------
    >>> from ecglab.simulate import synthesize
    >>> result = hrv(synthesize(60, rate=75, fs=250)[0], fs=250)
    >>> round(result.mean_rate), round(result.rmssd)
    (75, 0)
    """
    leads, fs = as_leads(signal, fs)
    beats = detect_beats(leads, fs)
    return variability(leads, beats, label_beats(leads, beats, fs), fs)


def variability(leads: Floats, beats: Indices, labels: NDArray[np.str_], fs: float) -> Variability:
    """Measure labelled beats of leads (n, k)."""
    from scipy.ndimage import median_filter  # slow to load, and `detect_beats` needs none of it

    peaks = _between_samples(leads[:, 0], beats)
    rr = 60_000 / heart_rate(peaks, fs, np.fmax.reduce(leads, axis=1))[1:]  # NaN across a gap
    used = (labels[:-1] == "N") & (labels[1:] == "N") & (rr < _LONGEST)
    used[used] = rr[used] < _LOST_BEAT * median_filter(rr[used], 11, mode="mirror")
    intervals, steps = rr[used], np.diff(rr)[used[:-1] & used[1:]]
    left_out = float(1 - used.mean()) if used.size else 1.0
    # Where a lead is dead there are no beats, and so few intervals to leave out.
    seconds = (intervals.sum() + 2 * intervals.max(initial=0)) / 1000  # with the two ends
    lost_time = max(1 - seconds * fs / max(len(leads), 1), 0)
    if not steps.size:
        warn(
            f"variability cannot be measured: the {len(leads) / fs:.0f} s that were given as the "
            "ECG hold no three normal beats in a row"
        )
    elif max(left_out, lost_time) > _MOST_LEFT_OUT:
        warn(
            f"variability leaves out {left_out:.0%} of the intervals and {lost_time:.0%} of the "
            "time, for ectopic beats, noise or gaps, so it may not stand for the whole recording"
        )
    return Variability(
        mean_rate=float(60_000 / intervals.mean()) if intervals.size else np.nan,
        sdnn=float(intervals.std(ddof=1)) if intervals.size > 1 else np.nan,
        rmssd=float(np.sqrt(np.mean(steps**2))) if steps.size else np.nan,
        pnn50=float(100 * np.mean(abs(steps) > 50)) if steps.size else np.nan,
        left_out=left_out,
        intervals=intervals,
        times=peaks[1:][used] / fs,
    )


def _between_samples(signal: Floats, beats: Indices) -> Floats:
    """Move each beat to the top of a parabola. At 125 Hz, whole samples give 6 ms of RMSSD."""
    before, at, after = (signal[(beats + k).clip(0, len(signal) - 1)] for k in (-1, 0, 1))
    with np.errstate(all="ignore"):
        shift = (before - after) / (2 * (before - 2 * at + after))
    return np.where(abs(shift) < 1, beats + shift, beats)
