"""Columns that count samples or tell the time: recognising them, and what they give."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from ecglab._warnings import warn
from ecglab.arrays import Floats, Mask
from ecglab.errors import InputError
from ecglab.io.formats._stamps import likely_unit, rounded_up
from ecglab.io.formats.spacing import Gaps, UnevenError, _Timing, _timing, counter_gaps
from ecglab.words import counted

_TIME = re.compile(
    r"(?:elapsed|rel|relative|sample|unix|sensor|phone)?(?:time(?:stamps?)?|times|datetime)"
    r"(?:anddate|elapsed|in)?|elapsed|zeit|tid|temps|tiempo|tempo|tijd"
)
_LIKE_TIME = re.compile(r"t|ts|tm|time.*|.*time|.*timestamp.*")
_INDEX = re.compile(
    r"(?:samples?|packets?|packages?|pkt|frames?|n?seq|sequence)"
    r"(?:no|nr|num|numbers?|index|idx|id|interval|count|counter|seq)?"
    r"|index|idx|n|nr|no|row|unnamed0|n?seqn|count|cnt|counter"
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
_GARBLED = math.inf  # stands for the time or count of a row that has been warned of as a whole
_LARGEST_PACKET = 1000  # rows
_MAX_MISSING = 10_000_000  # in all, or ten times the rows if that is more


def in_seconds(unit: str) -> float | None:
    """Return the length of a unit of time, such as "msec", or None if it is not one."""
    return next((size for name, size in SECONDS.items() if re.fullmatch(name, unit.lower())), None)


def _unix_unit(values: Floats) -> float | None:
    """Return the unit in which the first of `values` is a Unix time between 2001 and 2065."""
    return next((u for u in (1.0, 1e-3, 1e-6, 1e-9) for t in values[:1] if 1e9 < t * u < 3e9), None)


def _is_counting(steps: Floats) -> bool:
    """Whether a column mostly goes up by one amount, for each row or for each packet of rows."""
    moves = steps[steps != 0]
    step = np.quantile(moves, 0.5, method="lower") if moves.size else 0
    enough = len(moves) > min(len(steps) / 2, 2)
    return bool(enough and step > 0 and np.mean(moves == step) > 0.6)


def _is_index(steps: Floats) -> bool:
    """Whether a column goes up by 1 a row, and is no time that is rounded to whole units."""
    return bool(steps.size and np.mean(steps == 1) > 0.7 and 2 not in steps[rounded_up(steps)])


def _is_climbing(values: Floats) -> bool:
    """Whether a column rises at one pace: step by step, or in the long run however it stutters."""

    def even(rises: Floats, within: float) -> bool:
        usual = np.median(rises)
        return bool(usual > 0 and np.mean(np.abs(rises - usual) <= within * usual) > 0.9)

    steps, lag = np.diff(values), len(values) // 3
    if len(steps) <= 50 or np.mean(steps >= 0) <= 0.95 or np.count_nonzero(steps > 0) <= 5:
        return even(steps, 0.55)
    climb = np.cumsum(np.minimum(steps, 10 * np.quantile(steps[steps > 0], 0.9)))  # less dropouts
    return even(steps, 0.55) or even(climb[lag:] - climb[:-lag], 0.3)


def _bridged(values: Floats, known: Mask, before: float | None) -> Floats:
    """Space the values that are not `known` from the last that is, or from the one `before`."""
    rows, at = np.arange(len(values)), np.flatnonzero(known)
    step = np.quantile(np.diff(values[at]) / np.diff(at), 0.5, method="lower") if at[1:].size else 0
    if before is None:
        before = values[at[0]] - step * (at[0] + 1) if at.size else 0.0
    last = np.maximum.accumulate(np.where(known, rows, -1))
    return np.where(last < 0, before, values[last]) + float(step) * (rows - last)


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
        self._kind = "sample number" if counts else "time"
        self.length = 0
        self.first = self.last = self.step = 0.0
        self.restarts: list[int] = []
        self._offset = 0.0  # added to the values, so that they run on through wraps and restarts
        self._times = bytearray()
        self._breaks = bytearray()  # all that is kept of a counter: row, value before, value
        self._unstamped = self._first_unstamped = 0  # rows without a value, and the first of them
        self._places: list[tuple[int, Callable[[int], str]]] = []

    @classmethod
    def named(cls, name: str, unit: str, values: Floats) -> "Clock | None":
        """Return the clock for a column with this heading and these first values, if it is one."""
        word = re.sub(r"[\W_]", "", name.lower())
        known = values[np.isfinite(values)]
        steps = np.diff(known)
        rising = not steps.size or (np.mean(steps >= 0) > 0.9 and steps.max() > 0)
        if _TIME.fullmatch(word) or (rising and (_LIKE_TIME.fullmatch(word) or in_seconds(word))):
            seconds = in_seconds(unit) or in_seconds(word) or _unix_unit(known)
            return cls(not seconds and _is_index(steps) and steps.min() > 0, seconds)
        counting = not steps.size or _is_counting(steps)
        if (_INDEX.fullmatch(word) or name == "#") and counting and not np.any(known % 1):
            return cls(True)
        return None

    @classmethod
    def unnamed(cls, values: Floats, unit: str = "") -> "Clock | None":
        """Return the clock for a first column without a known heading, if it rises like one."""
        known = values[np.isfinite(values)]
        steps, seconds = np.diff(known), in_seconds(unit) or _unix_unit(known)
        moves = steps[steps != 0]
        if not seconds and _is_index(steps if len(moves) < 10 else moves):
            return cls(True)
        dated = seconds and moves.size and np.mean(steps >= 0) > 0.9
        return cls(False, seconds) if steps.size > 1 and (dated or _is_climbing(known)) else None

    def push(self, values: Floats, where: Callable[[int], str], restart: bool = False) -> None:
        """Take the next values; `where` names the place of one of them, such as "line 7".

        With `restart`, they open a new block, in which the clock may start again.
        """
        if not len(values):
            return
        self._places.append((self.length, where))
        if not (known := np.abs(values) < 1e19).all():
            unstamped = ~known & (values != _GARBLED)
            if not self._unstamped:
                self._first_unstamped = self.length + int(unstamped.argmax())
            self._unstamped += int(np.count_nonzero(unstamped))
            values = _bridged(values, known, self.last - self._offset if self.length else None)
        if restart and self.length and values[0] + self._offset <= self.last:
            self._offset = self.last + self.step - values[0]
            self.restarts.append(self.length)
        series = np.concatenate([[self.last], values + self._offset if self._offset else values])
        if not self.length:
            self.first, series = float(values[0]), series[1:]
        row = self.length + len(values) - len(series)  # that of the first in the series
        steps = np.diff(series)
        if not self.step and (rises := steps[steps > 0]).size:
            self.step = float(np.quantile(rises, 0.5, method="lower"))
        if self.counts:
            odd = np.flatnonzero(steps != max(self.step, 1))
            self._breaks += np.column_stack([row + odd + 1, series[odd], series[odd + 1]]).tobytes()
        else:
            for k in np.flatnonzero(steps < -60).tolist():
                if period := self._period(steps[k]):
                    series[k + 1 :] += period
                    self._offset += period
            self._times += series[-len(values) :].data
        self.last = float(series[-1])
        self.length += len(values)

    def _period(self, fall: float) -> float:
        """Return the period of a dial or a timer that has come round, or else 0."""
        if self.dial:
            hours = (period for period in (3600, DAY / 2) if 0 <= fall + period < 5)
            return next(hours, DAY if -DAY <= fall < -DAY / 2 else 0)
        return next((2**n for n in (16, 24, 32) if 0 < fall + 2**n < 2**n / 100), 0)

    def where(self, row: int) -> str:
        """Name the place of a row, such as "line 7"."""
        start, name = self._places[bisect_right(self._places, row, key=lambda p: p[0]) - 1]
        return name(row - start)

    @cached_property
    def _skips(self) -> Floats:
        """Where a counter is not one step up: row, value before and value, shape (k, 3)."""
        return np.frombuffer(self._breaks).reshape(-1, 3)

    @cached_property
    def _stuck(self) -> int:
        """The number of last rows in which a counter has stopped counting."""
        rows, before, after = self._skips[::-1].T
        held = (before == after) & (rows == self.length - 1 - np.arange(len(rows)))
        count = int(np.append(held, False).argmin())
        return count if count > _LARGEST_PACKET or self.last in (2**15 - 1, 2**16 - 1) else 0

    @cached_property
    def _spacing(self) -> _Timing:
        times, skips = np.frombuffer(self._times), self._skips
        try:
            if self.counts:
                skips = skips[: len(skips) - self._stuck]
                spacing = _Timing(counter_gaps(skips, max(self.step, 1)))
            else:
                spacing = _timing(times, self.seconds)
            gaps = spacing.gaps
            if sum(gaps.values()) <= max(_MAX_MISSING, 10 * self.length):
                self._times = bytearray()
                return spacing
            row = max(gaps, key=lambda row: gaps[row])
            cause = f"a jump of {gaps[row]:,} samples is too large to hold"
        except UnevenError as error:
            row, cause = error.args[0], "samples must be in order, at one rate"
        before, after = skips[skips[:, 0] == row][0, 1:] if self.counts else times[row - 1 :][:2]
        change = f"the {self._kind} goes from {before:.12g} to {after:.12g}"
        raise InputError(f"{self.where(row)}: {change}; {cause}")

    def _faults(self) -> Iterator[str]:
        """Say where the clock fails, though the samples are kept."""
        if self._unstamped:
            rows, first = counted(self._unstamped, "row"), self.where(self._first_unstamped)
            yield f"the {self._kind} is missing in {rows}, from {first}; the samples are kept"
        if self._stuck:
            first = self.where(self.length - 1 - self._stuck)
            yield f"the counter stays at {self.last:.0f} from {first}, so it shows no later loss"
        if drift := self._spacing.wander:
            yield (
                "the time stamps are uneven, but the rows are read as evenly spaced; if the stamps "
                f"are true, beat intervals are off by about {1000 * drift:.0f} ms, and their "
                "variability is wrong"
            )

    @property
    def gaps(self) -> Gaps:
        """For each row that follows lost samples, how many they are."""
        return self._spacing.gaps

    @property
    def pace(self) -> float:
        """The time per sample in the column's own unit, or 0 if it tells no time."""
        return self._spacing.pace

    def numbering(self) -> range | None:
        """Return the sample numbers, lost ones included, if it holds them and never wraps."""
        if not self.counts or self.restarts or np.any(np.diff(self._skips[:, 1:]) <= 0):
            return None
        return range(int(self.first), int(self.last) + 1, int(self.step) or 1)

    def rate(self, path: Path) -> float | None:
        """Return the roundest rate in Hz that the times allow, if they give one."""
        pace, doubt = self.pace, self._spacing.doubt
        if not pace:
            return None
        seconds = self.seconds or likely_unit(pace)
        fs = 1 / pace / seconds
        if self.seconds is None and seconds != 1:
            unit = next(unit for unit in ("ms", "µs", "ns") if in_seconds(unit) == seconds)
            warn(f"{path}: the times have no unit and are taken as {unit}: {fs:.4g} Hz")
        if not math.isfinite(fs):
            return None
        usual = [2.0 ** round(math.log2(fs)), round(fs, -2)] if fs > 950 else []
        rounded = sorted(usual, key=lambda r: abs(r - fs)) + [round(fs, k) for k in range(10)]
        return next((r for r in rounded if r and abs(r / fs - 1) <= doubt), fs)
