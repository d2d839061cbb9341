"""Columns that count samples or tell the time: recognising them, and the rate that they give."""

import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError

_TIME = re.compile(
    r"(?:elapsed|rel|relative|sample|unix|sensor|phone)?(?:time(?:stamps?)?|times|datetime)"
    r"(?:anddate|elapsed|in)?|elapsed|zeit|tid|temps|tiempo|tempo|tijd"
)
_INDEX = re.compile(
    r"samples?(?:no|nr|num|numbers?|index|idx|id|interval)?|index|idx|n|nr|no|row|unnamed0"
)
_DAY = 86_400
_SECONDS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis|milliseconds?": 1e-3,
    r"[uµμ]s|microseconds?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"min|minutes?": 60.0,
    r"h|hours?": 3600.0,
}


def _seconds(unit: str) -> float | None:
    return next((size for name, size in _SECONDS.items() if re.fullmatch(name, unit.lower())), None)


def _five_digits(times: Floats) -> float:
    """Return the last place of the latest times if they have five digits, as MATLAB writes them."""
    if times[-1] < 1:
        return 0.0
    decade = 10.0 ** np.floor(np.log10(times[-1]))
    places = times[times >= decade] / decade * 1e4
    rounded = len(places) > 1 and np.abs(places - places.round()).max() < 1e-9
    return float(decade / 1e4) if rounded else 0.0


class Clock:
    """Follows a time or sample-number column block by block, and refuses a jump in it.

    Parameters
    ----------
    counts : bool
        Whether the column holds sample numbers.
    seconds : float, optional
        The length of a time column's unit, if known.
    dial : bool
        Whether the times are written as "10:15:00.004", and so may start again at midnight.
    """

    def __init__(self, counts: bool, seconds: float | None = None, dial: bool = False) -> None:
        self.counts, self.seconds, self.dial = counts, seconds, dial
        self.length = 0
        self.first = self.last = self.step = self.scatter = 0.0

    @classmethod
    def named(cls, name: str, unit: str, values: Floats) -> "Clock | None":
        """Return the clock for a column with this heading and these first values, if it is one."""
        word = re.sub(r"[\W_]", "", name.lower())
        known = values[np.isfinite(values)]
        steps = np.diff(known)
        rising = not steps.size or (np.mean(steps >= 0) > 0.9 and steps.max() > 0)
        if _TIME.fullmatch(word) or (rising and (word in ("t", "ts", "tm") or _seconds(word))):
            seconds = _seconds(unit) or _seconds(word)
            return cls(not seconds and steps.size > 0 and np.median(steps) == 1, seconds)
        if (_INDEX.fullmatch(word) or name == "#") and rising and not np.any(known % 1):
            return cls(True)
        return None

    @classmethod
    def unnamed(cls, values: Floats, unit: str = "") -> "Clock | None":
        """Return the clock for a first column without a known heading, if it rises like one."""
        steps = np.diff(values[np.isfinite(values)])
        if not steps.size:
            return None
        step = np.median(steps)
        if step == 1 and np.mean(steps == 1) > 0.7 and not _seconds(unit):
            return cls(True)
        even = step > 0 and np.mean(np.abs(steps - step) <= 0.55 * step) > 0.9
        # Times rounded more coarsely than the step climb a staircase.
        rises = steps[steps > 0]
        stairs = len(rises) > 50 and steps.min() >= 0 and rises.max() < 1.1 * rises.min() < 0.2
        return cls(False, _seconds(unit)) if (even or stairs) and steps.size > 1 else None

    def push(self, values: Floats, where: Callable[[int], str]) -> None:
        """Check the next values; `where` names the place of one of them, such as "line 7"."""
        kind = "sample number" if self.counts else "time"
        unusable = ~(np.abs(values) < 1e19)
        if self.counts:
            unusable |= values != np.round(values)
        if unusable.any():
            raise InputError(f"{where(int(unusable.argmax()))}: the {kind} is missing or invalid")
        if not len(values):
            return
        carried = int(self.length > 0)
        series = np.concatenate([[self.last], values]) if carried else values
        if self.dial:
            series = series + _DAY * np.cumsum(
                np.round(np.diff(series, prepend=series[0]) / -_DAY).clip(0)
            )
        if len(series) > 1 and (k := self._jump(series)) is not None:
            raise InputError(
                f"{where(k + 1 - carried)}: the {kind} goes from {series[k]:.12g} to "
                f"{series[k + 1]:.12g}; samples must be evenly spaced, a missing one left empty"
            )
        self.first = self.first if carried else float(values[0])
        self.last = float(series[-1])
        self.length += len(values)

    def _jump(self, series: Floats) -> int | None:
        """Return the position of the first step that breaks the even spacing."""
        steps = np.diff(series)
        self.step = self.step or float(np.quantile(steps, 0.5, method="lower"))
        odd = (np.abs(steps - self.step) > (0 if self.counts else 0.55 * self.step)) | (steps <= 0)
        if self.counts:
            return int(odd.argmax()) if odd.any() else None
        slack, rounding = self.step, _five_digits(series)
        coarse = np.count_nonzero(steps <= 0) > 5 or rounding > 1.05 * self.step
        if coarse or odd.sum() > max(5, 0.02 * len(steps)):
            # Times rounded more coarsely than the step, or stamped a packet at a time, are
            # uneven throughout, yet stay close to a straight line.
            slack = max(np.quantile(steps[steps > 0], 0.9), rounding) if steps.max() > 0 else 0.0
            odd = (steps < 0) | (steps > 2.5 * slack)
        if odd.any():
            return int(odd.argmax())
        stray = np.abs(series - np.linspace(series[0], series[-1], len(series)))
        self.scatter = max(self.scatter, float(stray.max()))
        if self.length > 1:  # a change of rate between blocks
            pace = (self.last - self.first) / (self.length - 1)
            if abs(series[-1] - series[0] - pace * len(steps)) > 0.02 * np.ptp(series) + 4 * slack:
                return 0
        bent = stray.max() > 2 * slack + 0.005 * np.ptp(series)
        return min(int(stray.argmax()), len(steps) - 1) if bent else None

    def numbering(self) -> range | None:
        """Return the sample numbers, if that is what the column holds."""
        first, step = int(self.first), int(self.step) or 1
        return range(first, first + step * self.length, step) if self.counts else None

    def rate(self, path: Path) -> float | None:
        """Return the roundest rate in Hz that the times allow, if they give one."""
        span = self.last - self.first
        if self.counts or span <= 0:
            return None
        fs, seconds = (self.length - 1) / span, self.seconds
        if seconds is None:
            # Only one unit puts the rate between 5 Hz and 5 kHz.
            unit = next((u for u in ("s", "ms", "µs") if fs / (_seconds(u) or 1) >= 5), "ns")
            seconds = _seconds(unit) or 1.0
            if unit != "s":
                note = f"the times have no unit and are taken as {unit}: {fs / seconds:.4g} Hz"
                warnings.warn(f"{path}: {note}", stacklevel=2)
        fs /= seconds
        doubt = fs * ((2 * self.scatter + 2 * np.spacing(abs(self.last))) / span + 1e-12)
        return next((r for d in range(10) if abs((r := round(fs, d)) - fs) <= doubt and r), fs)


def agreed_rate(stated: float | None, clocks: Iterable[Clock], path: Path) -> float | None:
    """Return the rate in Hz that a file states or its times give, unless the two differ."""
    clock = next((c for c in clocks if not c.counts and c.last > c.first), None)
    if not clock or not stated:
        return clock.rate(path) if clock else stated
    pace = (clock.length - 1) / (clock.last - clock.first)
    units = [clock.seconds] if clock.seconds else [*_SECONDS.values(), _DAY]
    if all(abs(pace / seconds / stated - 1) > 0.02 for seconds in units):
        given = clock.rate(path)
        raise InputError(f"states {stated:g} Hz, but its times give {given:g}; choose with --fs")
    return stated
