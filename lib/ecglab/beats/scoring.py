"""Matching reported beats to true ones, and the figures that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecglab._arguments import as_beats, as_spans, spacing
from ecglab._warnings import warn
from ecglab.arrays import Floats, Indices, as_lead, as_number, as_rate, as_signal
from ecglab.errors import InputError
from ecglab.jit import njit

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True)
class BeatScore:
    """Counts of true, reported and matched beats. Scores add, which pools their counts."""

    true: int = 0
    reported: int = 0
    matched: int = 0

    def __add__(self, other: BeatScore) -> BeatScore:
        return BeatScore(
            self.true + other.true, self.reported + other.reported, self.matched + other.matched
        )

    @property
    def true_ratio(self) -> float:
        """Matched beats over true beats; NaN if there are no true beats."""
        return self.matched / self.true if self.true else np.nan

    @property
    def false_ratio(self) -> float:
        """Unmatched reports over all reports; 0 if nothing was reported."""
        return 1 - self.matched / self.reported if self.reported else 0.0

    @property
    def f1(self) -> float:
        """Twice the matched beats over true plus reported beats; NaN if there are neither."""
        total = self.true + self.reported
        return 2 * self.matched / total if total else np.nan


def match_beats(true: ArrayLike, reported: ArrayLike, tolerance: float) -> Indices:
    """Pair true and reported beats one to one, making as many pairs as there can be.

    Parameters
    ----------
    true, reported : array_like
        Beat positions, in any order.
    tolerance : float
        The largest distance within a pair, inclusive, in the unit of the positions.

    Returns
    -------
    ndarray of int, shape (pairs, 2)
        An index into `true` and one into `reported`.

    Examples
    --------
    >>> match_beats([100, 200, 300], [98, 101, 303, 400], tolerance=3).tolist()
    [[0, 0], [2, 2]]
    """
    true, reported = _same_unit(true, reported)
    true_order, order = np.argsort(true, stable=True), np.argsort(reported, stable=True)
    ranks = _pair(true[true_order], reported[order], as_number(tolerance, "the tolerance", 0))
    return np.column_stack([true_order[ranks[:, 0]], order[ranks[:, 1]]])


@njit(cache=True, nogil=True)
def _pair(true: Floats, reported: Floats, tolerance: float) -> Indices:
    """Give each sorted beat the earliest free report within reach, which is optimal on a line."""
    pairs, count, free = np.empty((len(true), 2), np.int64), 0, 0
    reach = tolerance * (1 + 1e-9)
    for beat, position in enumerate(true):
        while free < len(reported) and reported[free] < position - reach:
            free += 1
        if free < len(reported) and reported[free] <= position + reach:
            pairs[count, 0], pairs[count, 1] = beat, free
            count, free = count + 1, free + 1
    return pairs[:count]


def score_beats(
    true: ArrayLike,
    reported: ArrayLike,
    fs: float,
    tolerance: float = 0.15,
    ignore: ArrayLike = (),
) -> BeatScore:
    """Count the beats that match one to one.

    Parameters
    ----------
    true, reported : array_like
        Beat positions in samples, which may be fractional. Multiply times in seconds by `fs`.
    fs : float
        Sampling rate in Hz.
    tolerance : float
        In seconds, either way. It is not rounded to samples: 10 ms at 360 Hz admits 3, not 4.
    ignore : array_like, shape (k, 2)
        First and last sample of the spans in which no beat counts.

    Examples
    --------
    >>> score = score_beats([100, 200, 300, 400], [101, 250], fs=100, tolerance=0.01)
    >>> score.true_ratio, score.false_ratio
    (0.25, 0.5)
    """
    fs, tolerance = as_rate(fs), as_number(tolerance, "the tolerance", 0)
    true = as_beats(true, fs, "true beats")
    reported = as_beats(reported, fs, "reported beats", length=true.max(initial=0))
    if tolerance >= 2:
        warn(f"the tolerance is in seconds, and {tolerance:g} s spans several beats")
    for first, last in as_spans(ignore, "ignore"):
        true = true[(true < first) | (true > last)]
        reported = reported[(reported < first) | (reported > last)]
    pairs = _pair(np.sort(true), np.sort(reported), tolerance * fs)
    return BeatScore(true.size, reported.size, len(pairs))


def annotated_beats(samples: ArrayLike, symbols: Sequence[str]) -> tuple[Indices, Floats]:
    """Split WFDB annotations into the `true` and `ignore` arguments of `score_beats`.

    The spans run from ``[`` to ``]`` and mark ventricular flutter or fibrillation, which has no
    beats. One that is never closed ends at infinity.
    """
    beats, spans, start = [], [], None
    for sample, symbol in zip(np.asarray(samples).tolist(), symbols, strict=True):
        if symbol in BEAT_SYMBOLS:
            beats.append(sample)
        elif symbol == "[" and start is None:
            start = sample
        elif symbol == "]" and start is not None:
            spans.append((start, sample))
            start = None
    if start is not None:
        spans.append((start, np.inf))
    return np.array(beats, dtype=np.int64), np.array(spans, dtype=np.float64).reshape(-1, 2)


def heart_rate(beats: ArrayLike, fs: float, signal: ArrayLike | None = None) -> Floats:
    """Return the rate at each beat, in beats a minute, from the interval that it ends.

    `beats` (m,) are in samples, at `fs` Hz. The first has NaN. Given the `signal`, so has a beat
    whose interval holds 0.1 s or more of missing samples, since another may have been lost there.

    Examples
    --------
    >>> heart_rate([0, 500, 750], fs=500).tolist()
    [nan, 60.0, 120.0]
    """
    fs = as_rate(fs)
    lead = None if signal is None else as_lead(signal, fs)[0]
    beats = as_beats(beats, fs, length=None if lead is None else len(lead))
    intervals = np.diff(beats, prepend=np.nan)
    if (intervals <= 0).any():
        raise InputError("the beats must be in rising order")
    if lead is not None:
        missing = np.searchsorted(np.flatnonzero(~np.isfinite(lead)), beats)
        intervals[np.diff(missing, prepend=0) >= 0.1 * fs] = np.nan
    return 60 * fs / intervals


def _same_unit(true: ArrayLike, reported: ArrayLike) -> tuple[Floats, Floats]:
    """Return both as floats. Beside sample indices, which are integers, seconds are refused."""
    indices = [each for each in (true, reported) if np.asarray(each).dtype.kind in "iu"]
    # With no rate given, the indices' spacing stands for about a second.
    fs = np.fmax.reduce([1.0, *(spacing(as_signal(each, "beats")) for each in indices)])
    length = max(as_signal(each, "beats").max(initial=0) for each in (true, reported))
    true = as_beats(true, fs, "true beats", length)
    return true, as_beats(reported, fs, "reported beats", length)
