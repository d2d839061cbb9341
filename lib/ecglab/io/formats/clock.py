"""Columns that count samples or tell the time: recognising them, and what they give."""

import math
import re
import warnings
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.spacing import Gaps, UnevenError, counter_gaps, time_gaps

_TIME = re.compile(
    r"(?:elapsed|rel|relative|sample|unix|sensor|phone)?(?:time(?:stamps?)?|times|datetime)"
    r"(?:anddate|elapsed|in)?|elapsed|zeit|tid|temps|tiempo|tempo|tijd"
)
_LIKE_TIME = re.compile(r"t|ts|tm|time.*|.*time|.*timestamp.*")
_INDEX = re.compile(
    r"(?:samples?|packets?|frames?)(?:no|nr|num|numbers?|index|idx|id|interval|count|counter)?"
    r"|index|idx|n|nr|no|row|unnamed0|n?seq(?:n|no|num)?|sequence|count|counter"
)
DAY = 86_400
SECONDS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis|millisec(?:ond)?s?": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros|microsec(?:ond)?s?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"min|minutes?": 60.0,
    r"h|hours?": 3600.0,
}
_MAX_MISSING = 10_000_000  # in all, or ten times the rows if that is more


def in_seconds(unit: str) -> float | None:
    """Return the length of a unit of time, such as "msec", or None if it is not one."""
    return next((size for name, size in SECONDS.items() if re.fullmatch(name, unit.lower())), None)


def _unix_unit(values: Floats) -> float | None:
    """Return the unit in which the first of `values` is a Unix time between 2001 and 2065."""
    return next((u for u in (1.0, 1e-3, 1e-6, 1e-9) for t in values[:1] if 1e9 < t * u < 3e9), None)


class Clock:
    """Follows a time or sample-number column block by block, and finds the samples that it skips.

    Parameters
    ----------
    counts : bool
        Whether the column holds sample numbers, which may wrap.
    seconds : float, optional
        The length of a time column's unit, if known.
    dial : bool
        Whether the times are written as "10:15:00.004", and so may start again at midnight.

    Attributes
    ----------
    restarts : list of int
        The rows at which it was allowed to start again, and did.
    """

    def __init__(self, counts: bool, seconds: float | None = None, dial: bool = False) -> None:
        self.counts, self.seconds, self.dial = counts, seconds, dial
        self.length = 0
        self.first = self.last = self.step = 0.0
        self.restarts: list[int] = []
        self._offset = 0.0  # added to the values, so that they run on through wraps and restarts
        self._times = bytearray()
        self._breaks: list[tuple[int, float, float]] = []  # all that is kept of a counter
        self._places: list[tuple[int, Callable[[int], str]]] = []

    @classmethod
    def named(cls, name: str, unit: str, values: Floats) -> "Clock | None":
        """Return the clock for a column with this heading and these first values, if it is one."""
        word = re.sub(r"[\W_]", "", name.lower())
        known = values[np.isfinite(values)]
        steps = np.diff(known)
        step = np.quantile(steps, 0.5, method="lower") if steps.size else 0
        rising = not steps.size or (np.mean(steps >= 0) > 0.9 and steps.max() > 0)
        if _TIME.fullmatch(word) or (rising and (_LIKE_TIME.fullmatch(word) or in_seconds(word))):
            seconds = in_seconds(unit) or in_seconds(word) or _unix_unit(known)
            return cls(not seconds and step == 1, seconds)
        counting = not steps.size or (step > 0 and np.mean(steps == step) > 0.6)
        if (_INDEX.fullmatch(word) or name == "#") and counting and not np.any(known % 1):
            return cls(True)
        return None

    @classmethod
    def unnamed(cls, values: Floats, unit: str = "") -> "Clock | None":
        """Return the clock for a first column without a known heading, if it rises like one."""
        steps = np.diff(values[np.isfinite(values)])
        if not steps.size:
            return None
        step, seconds = np.median(steps), in_seconds(unit) or _unix_unit(values)
        if step == 1 and np.mean(steps == 1) > 0.7 and not seconds:
            return cls(True)
        even = step > 0 and np.mean(np.abs(steps - step) <= 0.55 * step) > 0.9
        # Times rounded more coarsely than the step climb a staircase.
        rises = steps[steps > 0]
        stairs = len(rises) > 50 and steps.min() >= 0 and rises.max() < 1.1 * rises.min() < 0.2
        dated = seconds and steps.min() >= 0 and rises.size
        return cls(False, seconds) if (even or stairs or dated) and steps.size > 1 else None

    def push(self, values: Floats, where: Callable[[int], str], restart: bool = False) -> None:
        """Take the next values; `where` names the place of one of them, such as "line 7".

        With `restart`, they open a new block, in which the clock may start again.
        """
        if not len(values):
            return
        self._places.append((self.length, where))
        if restart and self.length and values[0] + self._offset <= self.last:
            self._offset = self.last + self.step - values[0]
            self.restarts.append(self.length)
        series = np.concatenate([[self.last], values + self._offset if self._offset else values])
        if not self.length:
            self.first, series = float(values[0]), series[1:]
        row = self.length + len(values) - len(series)  # that of the first in the series
        steps = np.diff(series)
        if not self.step and steps.size:
            self.step = float(np.quantile(steps, 0.5, method="lower"))
        odd = np.flatnonzero(steps != self.step if self.counts else ~(np.abs(steps) < 60))
        if odd.size or not self.length:
            suspects = np.append(0, odd + 1)
            self._check(series[suspects], row + suspects)
        if self.counts:
            self._breaks += [(row + k + 1, series[k], series[k + 1]) for k in odd.tolist()]
        else:
            for k in odd[steps[odd] < -60].tolist():
                period = self._period(steps[k])
                series[k + 1 :] += period
                self._offset += period
            self._times += series[-len(values) :].data
        self.last = float(series[-1])
        self.length += len(values)

    def _check(self, values: Floats, rows: np.ndarray) -> None:
        invalid = ~(np.abs(values) < 1e19) | (self.counts & (values != np.round(values)))
        if invalid.any():
            place = self.where(int(rows[invalid.argmax()]))
            raise InputError(f"{place}: the {self._kind} is missing or invalid")

    def _period(self, fall: float) -> float:
        """Return the period of a dial or a timer that has come round, or else 0."""
        if self.dial:
            hours = (period for period in (3600, DAY / 2) if 0 <= fall + period < 5)
            return next(hours, DAY if -DAY <= fall < -DAY / 2 else 0)
        return next((2**n for n in (16, 24, 32) if 0 < fall + 2**n < 2**n / 100), 0)

    @property
    def _kind(self) -> str:
        return "sample number" if self.counts else "time"

    def where(self, row: int) -> str:
        """Name the place of a row, such as "line 7"."""
        start, name = self._places[bisect_right(self._places, row, key=lambda p: p[0]) - 1]
        return name(row - start)

    @cached_property
    def _spacing(self) -> tuple[Gaps, float, float]:
        """The gaps, the time per sample in the column's unit or else 0, and its relative doubt."""
        times, self._times = np.frombuffer(self._times), bytearray()
        try:
            if self.counts:
                spacing = counter_gaps(self._breaks, max(self.step, 1)), 0.0, 0.0
            else:
                spacing = time_gaps(times) if self.length > 1 else ({}, 0.0, 0.0)
            gaps = spacing[0]
            if sum(gaps.values()) <= max(_MAX_MISSING, 10 * self.length):
                return spacing
            row = max(gaps, key=lambda row: gaps[row])
            cause = f"a jump of {gaps[row]:,} samples is too large to hold; split the file there"
        except UnevenError as error:
            row, cause = error.args[0], "samples must be in order, at one rate"
        breaks = {row: values for row, *values in self._breaks}
        before, after = breaks[row] if self.counts else times[row - 1 : row + 1]
        change = f"the {self._kind} goes from {before:.12g} to {after:.12g}"
        raise InputError(f"{self.where(row)}: {change}; {cause}")

    @property
    def gaps(self) -> Gaps:
        """For each row that follows lost samples, how many they are."""
        return self._spacing[0]

    @property
    def pace(self) -> float:
        """The time per sample in the column's own unit, or 0 if it tells no time."""
        return self._spacing[1]

    def numbering(self) -> range | None:
        """Return the sample numbers, lost ones included, if it holds them and never wraps."""
        if not self.counts or self.restarts or any(b <= a for _, a, b in self._breaks):
            return None
        return range(int(self.first), int(self.last) + 1, int(self.step) or 1)

    def rate(self, path: Path) -> float | None:
        """Return the roundest rate in Hz that the times allow, if they give one."""
        _, pace, doubt = self._spacing
        if not pace:
            return None
        fs, seconds = 1 / pace, self.seconds
        if seconds is None:
            # Only one unit puts the rate between 5 Hz and 5 kHz.
            unit = next((u for u in ("s", "ms", "µs") if fs / (in_seconds(u) or 1) >= 5), "ns")
            seconds = in_seconds(unit) or 1.0
            if unit != "s":
                note = f"the times have no unit and are taken as {unit}: {fs / seconds:.4g} Hz"
                warnings.warn(f"{path}: {note}", stacklevel=2)
        fs /= seconds
        if not math.isfinite(fs):
            return None
        usual = [2.0 ** round(math.log2(fs))] if fs > 1000 else []
        rounded = [*usual, *(round(fs, digits) for digits in range(10))]
        return next((r for r in rounded if r and abs(r / fs - 1) <= doubt), fs)
