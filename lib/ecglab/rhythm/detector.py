"""The detector from end to end: windows, features, a vote of neighbours, intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, as_lead, brief_repr
from ecglab.rhythm.features import NAMES, measure
from ecglab.rhythm.intervals import DEAD_SECONDS, evidence, join, to_intervals
from ecglab.rhythm.model import ShockModel
from ecglab.rhythm.screening import readable
from ecglab.rhythm.windows import check_rate, resample


@brief_repr
@dataclass(frozen=True)
class Measured:
    """All that the detector needs of a lead of `length` samples at `fs` Hz.

    `features` has a row for each second that is `readable`, and `dead` lists the still stretches.
    """

    features: Floats
    readable: Mask
    dead: Indices
    fs: float
    length: int

    def per_second(self, values: Floats) -> Floats:
        """Spread values for the rows of `features` over all seconds, with NaN between."""
        spread = np.full((len(self.readable), *values.shape[1:]), np.nan)
        spread[self.readable] = values
        return spread

    def intervals(self, votes: Floats, threshold: float) -> Indices:
        """Join one vote a second into (k, 2) first and last samples."""
        return to_intervals(join(evidence(votes, threshold)), self.dead, self.fs, self.length)


def measure_lead(signal: ArrayLike, fs: float | None) -> Measured:
    """Screen a lead and measure the window around each of its seconds."""
    signal, fs = as_lead(signal, fs, default_fs=360)
    trace = resample(signal, check_rate(fs))
    usable = readable(trace)
    features = [np.empty((0, len(NAMES))), *map(measure, trace.windows(usable))]
    return Measured(np.vstack(features), usable, trace.still_runs(DEAD_SECONDS), fs, len(signal))


def shock_votes(
    signal: ArrayLike, fs: float | None = None, model: ShockModel | None = None
) -> Floats:
    """Return, for each second, the share of its nearest neighbours that are shockable.

    The arguments are those of `detect_shock`. A second with nothing to classify gets NaN.
    """
    lead = measure_lead(signal, fs)
    return lead.per_second((model or ShockModel.shipped()).vote(lead.features))


def detect_shock(
    signal: ArrayLike, fs: float | None = None, model: ShockModel | None = None
) -> Indices:
    """Find ventricular tachycardia, flutter and fibrillation. Not for clinical use.

    The 4 s around each second are described by features that ignore gain, offset and polarity.
    The nearest training windows in a learnt metric vote, and the votes are joined into intervals.
    Flat, missing and saturated stretches are never shockable.

    Parameters
    ----------
    signal : (n,) array, or Recording
        One ECG lead in any units, with NaN where samples are missing. A `Recording` gives its
        likeliest ECG lead.
    fs : float, optional
        Sampling rate in Hz, at least 40. By default that of the `Recording`, or 360 for an array.
    model : ShockModel, optional
        By default the shipped one, trained on the MIT-BIH `vfdb` and `mitdb`.

    Returns
    -------
    (k, 2) array of int
        The first and last sample of each interval, inclusive. Edges are placed to about a second.

    Examples
    --------
    >>> from ecglab.simulate.rhythms import simulate_rhythms
    >>> leads, _ = simulate_rhythms([("N", 30), ("VF", 20), ("N", 30)], fs=250)
    >>> np.round(detect_shock(leads[:, 0], 250) / 250, -1).tolist()
    [[30.0, 50.0]]
    """
    model = model or ShockModel.shipped()
    lead = measure_lead(signal, fs)
    return lead.intervals(lead.per_second(model.vote(lead.features)), model.threshold)
