"""The detector from end to end: windows, features, a vote of neighbours, runs, intervals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, as_lead, as_number, brief_repr, runs
from ecglab.rhythm import _runs, _usual
from ecglab.rhythm.features import NAMES, measure
from ecglab.rhythm.intervals import (
    DEAD_SECONDS,
    SWITCH_COST,
    evidence,
    join,
    shockable_seconds,
    to_intervals,
)
from ecglab.rhythm.model import ShockModel
from ecglab.rhythm.screening import band_activity, readable
from ecglab.rhythm.windows import RATE, Trace, check_rate, resample

_FAINT = 0.25  # of the usual activity of the record's shockable seconds


@brief_repr
@dataclass(frozen=True)
class Measured:
    """All that the detector needs of a lead of `length` samples at `fs` Hz.

    `features` has a row for each second that is `readable`, and `dead` lists the still stretches.
    `activity` is the size of each second. `_beats` is None unless they were looked for.
    """

    features: Floats
    readable: Mask
    dead: Indices
    fs: float
    length: int
    activity: Floats | None = None
    _beats: np.ndarray | None = None

    def _with_beats(
        self, signal: Floats, held_out: str = "", trace: Trace | None = None
    ) -> Measured:
        trace = trace or resample(signal, self.fs)
        return replace(self, _beats=_runs.vote_on_beats(signal, self.fs, trace, held_out))

    def per_second(self, values: Floats) -> Floats:
        """Spread values for the rows of `features` over all seconds, with NaN between."""
        spread = np.full((len(self.readable), *values.shape[1:]), np.nan)
        spread[self.readable] = values
        return spread

    def spread_shares(self, shares: Floats) -> Floats:
        """Spread a voter's shares over all seconds, discounting artefact too faint to hide VF.

        To features that ignore gain, the noise of asystole is artefact. Its obscured share
        becomes NaN, so that it is unreadable, but carries no episode on.
        """
        shares = self.per_second(shares)
        if shares.ndim == 3:
            for votes, obscured in shares.transpose(1, 2, 0):
                faint = self._faint(votes)
                obscured[faint] = np.where(obscured[faint] < 0.5, 0, np.nan)
        return shares

    def _faint(self, votes: Floats) -> Mask:
        if self.activity is None or not (clear := votes > 0.5).any():
            return np.zeros(len(votes), bool)
        return self.activity < _FAINT * np.median(self.activity[clear])

    def intervals(self, votes: Floats, threshold: float, obscured: Floats | None = None) -> Indices:
        """Join one vote a second into (k, 2) first and last samples; see `shockable_seconds`."""
        lenient = self._beats is None or _runs.count_usual(self._beats, self.fs) < 2
        if self._beats is not None and obscured is not None:
            quiet = ~self.readable | self._faint(votes)
            obscured = np.maximum(obscured, _runs.until_beats(self._beats, self.fs, votes, quiet))
        hidden = None if obscured is None else obscured[:, None]
        chosen = shockable_seconds(votes[:, None], np.array([threshold]), hidden, lenient)
        return to_intervals(chosen[:, 0, 0], self.dead, self.fs, self.length)


def measure_lead(signal: ArrayLike, fs: float | None, precision: type = np.float32) -> Measured:
    """Screen a lead and measure the window around each of its seconds."""
    signal, fs = as_lead(signal, fs, default_fs=360)
    return measure_trace(resample(signal, check_rate(fs)), fs, len(signal), precision)


def measure_trace(trace: Trace, fs: float, length: int, precision: type = np.float32) -> Measured:
    """Do as `measure_lead`, for a resampled lead that had `length` samples at `fs` Hz."""
    usable = readable(trace)
    features = [measure(windows, precision) for windows in trace.windows(usable)]
    table = np.vstack([np.empty((0, len(NAMES)), precision), *features])
    return Measured(table, usable, trace.still_runs(DEAD_SECONDS), fs, length, band_activity(trace))


@brief_repr
@dataclass(frozen=True)
class Reading:
    """What a model makes of a lead.

    `votes` and `obscured` are, for each second, the shares of its neighbours that are shockable
    and that show only artefact. A model of format 1 does not know the second.
    """

    lead: Measured
    votes: Floats
    obscured: Floats | None
    threshold: float
    least_evidence: float = 0.8  # that a run of ventricular beats needs
    most_mismatch: float | None = 0.35  # of a usual beat; None lets no beats overrule a vote

    @cached_property
    def intervals(self) -> Indices:
        """The first and last sample of each shockable interval, from the votes and the runs."""
        return _runs.join_runs(self._voted, self._runs, self.lead.fs)

    @cached_property
    def _open(self) -> Mask:
        """The seconds whose votes count, as no usual beats go on through them."""
        beats = self.lead._beats
        # Release 1.2 stored its beats without their waves.
        if self.most_mismatch is None or beats is None or beats.dtype != _runs.BEAT:
            return np.ones(len(self.votes), bool)
        return ~_usual.goes_on(beats, self.votes, self.most_mismatch)

    @cached_property
    def _voted(self) -> Indices:
        obscured = None if self.obscured is None else self.obscured * self._open
        return self.lead.intervals(self.votes * self._open, self.threshold, obscured)

    @cached_property
    def _runs(self) -> Indices:
        beats, fs = self.lead._beats, self.lead.fs
        if beats is None:
            return np.empty((0, 2), np.int64)
        obscured = 0 * self.votes if self.obscured is None else self.obscured  # keeps the NaN
        shares = np.nan_to_num(self.votes), np.nan_to_num(obscured, nan=1)
        found = _runs.sure(beats, fs, *shares, self.least_evidence)
        more = _runs.bursts(beats, fs, self.votes * self._open, np.vstack([found, self._voted]))
        return _runs.union(found, np.minimum(more, self.lead.length - 1))

    def _lasting(self, shortest: float) -> Indices:
        """Return the intervals of at least `shortest` seconds."""
        first, last = self.intervals.T
        return self.intervals[(last - first + 1) / self.lead.fs >= shortest]

    @property
    def unreadable(self) -> Indices:
        """The first and last sample of each stretch, outside those, with no rhythm to read."""
        lead, blind = self.lead, ~self.lead.readable
        if self.obscured is not None:
            gains = evidence(np.nan_to_num(self.obscured, nan=1), 0.5)
            blind |= join(np.where(blind, 0, gains), SWITCH_COST)
        fine = np.repeat(blind, RATE)
        for start, end in lead.dead:
            fine[start:end] = True
        # Work on stretches, as a mask of the samples would be as long as the lead.
        spans = np.minimum(np.round(runs(fine) * (lead.fs / RATE)).astype(np.int64), lead.length)
        found = self.intervals + np.array([0, 1])
        edges = np.union1d(spans, found)
        inside, taken = (
            np.searchsorted(x.ravel(), edges[:-1], "right") % 2 for x in (spans, found)
        )
        left = edges[runs(inside > taken)]
        return left[left[:, 1] - left[:, 0] >= min(lead.fs, lead.length)] - np.array([0, 1])


def apply_model(model: ShockModel, lead: Measured) -> Reading:
    """Let a model vote on a measured lead."""
    votes, obscured = lead.spread_shares(model.shares(lead.features, [model.k]))[:, 0].T
    return Reading(lead, votes, None if model.obscured is None else obscured, model.threshold)


def read_rhythm(
    signal: ArrayLike,
    fs: float | None = None,
    model: ShockModel | None = None,
    *,
    windows_only: bool = False,
) -> Reading:
    """Return votes, intervals and unreadable stretches at once, for `detect_shock`'s arguments."""
    signal, fs = as_lead(signal, fs, default_fs=360)
    model = model or ShockModel.shipped()
    # Format 1 was measured in double precision, and rounding could change a neighbour.
    precision = np.float64 if model.obscured is None else np.float32
    trace = resample(signal, check_rate(fs))
    lead = measure_trace(trace, fs, len(signal), precision)
    reading = apply_model(model, lead if windows_only else lead._with_beats(signal, trace=trace))
    # A user's own model may have been taught that a rhythm of usual beats is shockable.
    own = not np.array_equal(model.points, ShockModel.shipped().points)
    return replace(reading, most_mismatch=None) if own else reading


def unreadable_stretches(
    signal: ArrayLike, fs: float | None = None, model: ShockModel | None = None
) -> Indices:
    """Find where the silence of `detect_shock`, which takes the same arguments, means nothing.

    These stretches are flat (as in asystole), missing, saturated or buried in artefact. Each
    lasts a second or more, and lies outside the shockable intervals.

    Returns
    -------
    (k, 2) array of int
        The first and last sample of each stretch, inclusive.

    Examples
    --------
    >>> unreadable_stretches(np.zeros(2500), 250).tolist()
    [[0, 2499]]
    """
    return read_rhythm(signal, fs, model).unreadable


def shock_votes(
    signal: ArrayLike, fs: float | None = None, model: ShockModel | None = None
) -> Floats:
    """Return, for each second, the share of its nearest neighbours that are shockable.

    The arguments are those of `detect_shock`. A second with nothing to classify gets NaN.
    """
    return read_rhythm(signal, fs, model, windows_only=True).votes


def detect_shock(
    signal: ArrayLike,
    fs: float | None = None,
    model: ShockModel | None = None,
    *,
    shortest: float = 0,
    windows_only: bool = False,
) -> Indices:
    """Find ventricular tachycardia, flutter and fibrillation. Not for clinical use.

    The 4 s around each second are described by features that ignore gain, offset and polarity.
    The nearest training windows in a learnt metric vote, and the votes are joined into intervals.
    A clear episode is carried through artefact until beats return. A stretch that is flat or
    missing for 2 s is never shockable; see `unreadable_stretches`. Nor is one through which the
    person's usual beats go on, as under a shaken cable or in a fast rhythm of narrow complexes.

    Three or more ventricular beats in a row at over 100 a minute are tachycardia too, and are
    reported from the first beat to the last, unless noise makes their labels doubtful. A
    defibrillator would not shock a brief run.

    Parameters
    ----------
    signal : (n,) array, or Recording
        One ECG lead in any units, with NaN where samples are missing. A `Recording` gives its
        likeliest ECG lead.
    fs : float, optional
        Sampling rate in Hz, at least 40. By default that of the `Recording`, or 360 for an array,
        with a warning.
    model : ShockModel, optional
        By default the shipped one, trained on PhysioNet's `vfdb`, `mitdb` and `cudb`. It votes on
        the windows; the runs always come from `label_beats`. Usual beats overrule only the
        shipped model.
    shortest : float
        Intervals of fewer seconds than this are dropped.
    windows_only : bool
        Whether to go by the windows' votes alone, without looking for beats or runs.

    Returns
    -------
    (k, 2) array of int
        The first and last sample of each interval, inclusive. The windows place an edge to about
        a second.

    Examples
    --------
    >>> from ecglab.simulate.rhythms import simulate_rhythms
    >>> leads, _ = simulate_rhythms([("N", 30), ("VF", 20), ("N", 30)], fs=250)
    >>> np.round(detect_shock(leads[:, 0], 250) / 250, -1).tolist()
    [[30.0, 50.0]]
    """
    shortest = as_number(shortest, "shortest, in seconds,", 0)
    return read_rhythm(signal, fs, model, windows_only=windows_only)._lasting(shortest)
