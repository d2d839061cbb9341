"""Heart-rate variability in the time domain, from the normal-to-normal intervals."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab._warnings import warn
from ecglab.arrays import Floats, Mask, as_number, as_rate, brief_repr
from ecglab.beats._given import given_beats, given_intervals
from ecglab.beats._intervals import _running_median, holds_lost_beat, irregular_spans, out_of_step
from ecglab.beats._labels import as_leads, label_beats
from ecglab.beats._timing import steady_times
from ecglab.beats.detector import detect_beats
from ecglab.beats.resampler import RATE, _resampled
from ecglab.beats.scoring import heart_rate
from ecglab.errors import InputError
from ecglab.words import counted

_MOST_LEFT_OUT = 0.2  # a common limit in studies, beyond which a recording is set aside
_INFLATED = 1.25  # a factor on RMSSD, well beyond the error of the rule of timing
_LONGEST = 3000  # ms, which is 20 beats a minute
_QRS, _DEAD = 15, 12  # ticks of 8 ms: a complex's reach from its mark, and the shortest dead spell
_BEND = 1, 0, 0, -2, 0, 0, 1  # a second difference that peaks at 21 Hz, above the P and T waves
_SHARP, _FLAT = 0.18, 0.25  # of a complex's bend, and of the usual noise; from mitdb's tuning half


class _Series(NamedTuple):
    """Every interval in ms, when it ends and whether it is used, from `start` to `stop` seconds."""

    rr: Floats
    ends: Floats
    used: Mask
    irregular: Floats
    start: float
    stop: float

    def between(self, start: float, stop: float) -> _Series:
        start, stop = max(start, self.start), min(stop, self.stop)
        part = slice(*np.searchsorted(self.ends, [start, stop], "right"))
        spans = self.irregular.clip(start, stop)
        spans = spans[spans[:, 0] < spans[:, 1]]
        return _Series(self.rr[part], self.ends[part], self.used[part], spans, start, stop)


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
    left_out_times : ndarray, shape (j,)
        When each of the other intervals ends.
    irregular : float
        The share of the time in which the rhythm is irregular, from 0 to 1.
    irregular_times : ndarray, shape (k, 2)
        The start and end of each irregular stretch, in seconds.
    """

    mean_rate: float
    sdnn: float
    rmssd: float
    pnn50: float
    left_out: float
    intervals: Floats
    times: Floats
    left_out_times: Floats = field(default_factory=lambda: np.empty(0))
    irregular: float = 0.0
    irregular_times: Floats = field(default_factory=lambda: np.empty((0, 2)))
    _series: _Series | None = None

    def between(self, start: float, stop: float | None = None) -> Variability:
        """Measure the intervals that end from `start` to `stop`, in seconds as in `times`."""
        whole = self._whole()
        stop = whole.stop if stop is None else as_number(stop, "stop")
        part = whole.between(as_number(start, "start"), stop)
        if part.start >= part.stop:
            raise InputError(
                f"no time lies there; the time runs from {whole.start:g} to {whole.stop:g} s"
            )
        return _checked(part, f" from {part.start:g} to {part.stop:g} s")

    def table(self, window: float | None = None) -> dict[str, np.ndarray]:
        """Return the measures as named columns, with a row for each `window` seconds, or one row.

        The last window may be shorter. `pandas.DataFrame` and `ecglab.io.write_table` take this.
        """
        whole = self._whole()
        edges = [whole.start, whole.stop]
        if window is not None:
            seconds = as_number(window, "the window in seconds", 1)
            edges[1:1] = np.arange(whole.start, whole.stop, seconds)[1:].tolist()
        rows = [_measured(whole.between(*pair)) for pair in pairwise(edges)]
        columns = {
            "start_s": edges[:-1],
            "end_s": edges[1:],
            "intervals": [len(row.intervals) for row in rows],
        }
        for name in ("mean_rate", "sdnn", "rmssd", "pnn50", "left_out", "irregular"):
            columns[name] = [getattr(row, name) for row in rows]
        return {name: np.array(values) for name, values in columns.items()}

    def _whole(self) -> _Series:
        if self._series is None:
            raise InputError("only a result of `hrv` can be divided; call `hrv` again")
        return self._series


def hrv(
    signal: ArrayLike | None = None,
    fs: float | None = None,
    *,
    beats: ArrayLike | None = None,
    labels: Iterable[str] | None = None,
    intervals: ArrayLike | None = None,
    times: ArrayLike | None = None,
    clean: bool = True,
) -> Variability:
    """Measure heart-rate variability on the intervals between two normal beats.

    Intervals across a gap, noise or a lost beat are left out too. It warns if that comes to over
    a fifth of the intervals or of the time, if it counts a pause, and if the rhythm is irregular.

    Parameters
    ----------
    signal : array_like of shape (n,) or (n, k), or Recording
        Unfiltered, in any unit; NaN where a sample is missing, or is not to be used.
    fs : float
        Sampling rate in Hz; by default that of the `Recording`.
    beats : array_like, shape (m,), optional
        Your own beats, in samples, which may be fractional. They are not moved. With `fs`, they
        need no signal.
    labels : sequence of str, shape (m,), optional
        A WFDB symbol for each of `beats`: N, L, R and B are normal, and marks such as + are
        skipped. A beat with none, or with "", is judged by the signal, or else by its timing.
    intervals : array_like, shape (m,), optional
        Consecutive intervals in ms, in place of a signal and beats. They are judged by timing.
    times : array_like, shape (m,), optional
        When each of `intervals` ends, in seconds. This shows where some are missing.
    clean : bool
        If false, nothing is judged: only gaps and the given labels leave an interval out.

    Examples
    --------
    >>> from ecglab.simulate import synthesize
    >>> result = hrv(synthesize(60, rate=75, fs=250)[0], fs=250)
    >>> round(result.mean_rate), round(result.rmssd)
    (75, 0)
    >>> result = hrv(intervals=[800, 810] * 10 + [500, 1110] + [800, 810] * 10)
    >>> result.rmssd, len(result.left_out_times), result.table(20)["intervals"].tolist()
    (10.0, 2, [22, 18])
    """
    if (intervals is None) == (signal is None and beats is None):
        raise InputError("give either a signal or its beats, or else intervals=")
    if (labels is not None and beats is None) or (times is not None and intervals is None):
        raise InputError("labels= needs beats=, and times= needs intervals=")
    if intervals is not None:
        rr, ends = given_intervals(intervals, times)
        span = (ends[0] - np.nan_to_num(rr[0]) / 1000, ends[-1]) if rr.size else (0, 0)
        return _checked(_chosen(rr, ends, np.full(len(rr) + 1, ""), span, clean))
    leads, fs = (None, as_rate(fs)) if signal is None else as_leads(signal, fs)
    if beats is not None:
        peaks, symbols = given_beats(beats, labels, fs)
    elif leads is not None:
        found = detect_beats(leads, fs)
        labelled = label_beats(leads, found, fs) if clean else np.full(len(found), "N")
        return variability(leads, steady_times(leads, found, fs), labelled, fs, clean)
    length = peaks.max(initial=0) + 1 if leads is None else len(leads)
    if (outside := peaks[(peaks < -0.5) | (peaks >= length - 0.5)]).size:
        raise InputError(
            f"a beat at {outside[0] / fs:g} s lies outside the {length / fs:g} s given"
        )
    given = {*symbols.tolist()}
    if leads is not None and clean and "" in given:
        symbols = np.where(symbols == "", label_beats(leads, peaks, fs), symbols)
    result = variability(leads, peaks, symbols, fs, clean)
    if clean and given == {"N"} and not result.irregular:
        _doubt_labels(result)
    return result


def _doubt_labels(result: Variability) -> None:
    """Warn if ectopic beats seem to hide among labels that are all N, as most detectors write."""
    whole = result._whole()
    used = whole.used.copy()
    used[used] = ~out_of_step(whole.rr[used])
    if (rmssd := _measured(whole._replace(used=used)).rmssd) * _INFLATED < result.rmssd:
        warn(
            "every beat is labelled normal, but some are out of step; without those, RMSSD is "
            f"{rmssd:.0f} ms and not {result.rmssd:.0f}. Unlabelled beats would be judged"
        )


def variability(
    leads: Floats | None, peaks: Floats, labels: NDArray[np.str_], fs: float, clean: bool
) -> Variability:
    """Measure labelled beats that lie at `peaks`, in samples."""
    present = None if leads is None else np.fmax.reduce(leads, axis=1)
    rr = 1000 * np.diff(peaks) / fs
    rr[np.isnan(heart_rate(peaks, fs, present)[1:])] = np.nan  # across a gap
    length = peaks.max(initial=0) if leads is None else len(leads)
    series = _chosen(rr, peaks[1:] / fs, labels, (0, length / fs), clean)
    long = (labels[:-1] == "N") & (labels[1:] == "N") & (rr < _LONGEST) & ~series.used
    for i, a, b in zip(np.flatnonzero(long), peaks[:-1][long], peaks[1:][long], strict=True):
        series.used[i] = leads is not None and any(_is_pause(lead, a, b, fs) for lead in leads.T)
    if (ends := series.ends[long & series.used]).size:
        warn(
            f"the measures include {counted(ends.size, 'pause')}, which can dominate RMSSD; the "
            f"first ends at {ends[0]:.0f} s"
        )
    return _checked(series)


def _is_pause(lead: Floats, a: float, b: float, fs: float) -> bool:
    """Tell whether the lead is alive between beats `a` and `b`, and holds nothing like a beat."""
    part, wider = (lead[max(round(a - r), 0) : round(b + r)] for r in (_QRS * fs / RATE, 2 * fs))
    waves = np.split(_resampled(part, fs), [2 * _QRS, -2 * _QRS])
    if len(waves[1]) < _QRS or not np.isfinite(part).all() or np.ptp(waves[1]) > np.ptp(waves[2]):
        return False
    before, inside, after = (abs(np.convolve(wave, _BEND, "valid")).max() for wave in waves)
    noise, usual = (abs(np.diff(wave, 2)) for wave in (waves[1], _resampled(wider, fs)))
    alive = np.convolve(noise, np.ones(_DEAD), "valid").min() / _DEAD > _FLAT * np.median(usual)
    # Beside a tall pacing spike, which a median over 16 ms removes, any lost beat looks blunt.
    spiked = np.ptp(part) > 2 * np.ptp(_running_median(part, round(2 * fs / RATE) | 1))
    return alive and not spiked and inside < _SHARP * min(before, after)


def _chosen(
    rr: Floats, ends: Floats, labels: NDArray[np.str_], span: tuple[float, float], clean: bool
) -> _Series:
    """Choose the normal ones of the intervals (m,) between beats with `labels` (m + 1,)."""

    def both(beats: Mask) -> Mask:
        return beats[:-1] & beats[1:]

    known = rr < (_LONGEST if clean else np.inf)
    used = known & both(np.isin(labels, ["N", ""]))
    suspect = known & ~both(labels != "")
    suspect[known] &= out_of_step(rr[known])
    if clean:
        used &= ~suspect
        used[used] = ~holds_lost_beat(rr[used])
    # In fibrillation many beats pass for early ones, so those count towards the irregularity.
    rhythm = known & both(np.isin(labels, ["N", "S", ""]))
    irregular = irregular_spans(rr[rhythm], ends[rhythm], suspect[rhythm], *span)
    return _Series(rr, ends, used, irregular, *map(float, span))


def _measured(series: _Series) -> Variability:
    rr, ends, used, irregular, start, stop = series
    intervals, steps = rr[used], np.diff(rr)[used[:-1] & used[1:]]
    return Variability(
        mean_rate=float(60_000 / intervals.mean()) if intervals.size else np.nan,
        sdnn=float(intervals.std(ddof=1)) if intervals.size > 1 else np.nan,
        rmssd=float(np.sqrt(np.mean(steps**2))) if steps.size else np.nan,
        # Rounded, or the last bit would decide about a step of just 50 ms.
        pnn50=float(100 * np.mean(abs(steps).round(6) > 50)) if steps.size else np.nan,
        left_out=float(1 - used.mean()) if used.size else 1.0,
        intervals=intervals,
        times=ends[used],
        left_out_times=ends[~used],
        irregular=float(np.diff(irregular).sum() / (stop - start)) if irregular.size else 0.0,
        irregular_times=irregular,
        _series=series,
    )


def _checked(series: _Series, when: str = "") -> Variability:
    """Measure a series, and warn of whatever makes the measures doubtful."""
    result, seconds = _measured(series), series.stop - series.start
    # Where a lead is dead there are no beats, and so few intervals to leave out.
    covered = (result.intervals.sum() + 2 * result.intervals.max(initial=0)) / 1000  # with the ends
    lost_time = max(1 - covered / seconds, 0) if seconds else 1
    if np.isnan(result.rmssd):
        warn(
            f"variability{when} cannot be measured: the {seconds:.0f} s that were given hold no "
            "three normal beats in a row"
        )
    elif max(result.left_out, lost_time) > _MOST_LEFT_OUT:
        warn(
            f"variability{when} leaves out {result.left_out:.0%} of the intervals and "
            f"{lost_time:.0%} of the time, for ectopic beats, noise or gaps, so it may not stand "
            "for the whole"
        )
    if result.irregular:
        share = f"{result.irregular:.0%}" if result.irregular >= 0.01 else "under 1%"
        warn(
            f"the rhythm{when} is irregular for {share} of the time, first at "
            f"{result.irregular_times[0, 0]:.0f} s; there the measures do not mean what they do "
            "in sinus rhythm"
        )
    return result
