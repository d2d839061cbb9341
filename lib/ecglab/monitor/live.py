"""Beats from a port's lines, which are either the firmware's or raw samples."""

import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Indices
from ecglab.beats import BeatDetector
from ecglab.errors import InputError
from ecglab.monitor.protocol import Message, parse
from ecglab.words import counted

# A number, perhaps after a label for Arduino's plotter.
_SAMPLE = re.compile(rb"(?:[A-Za-z_]\w*: ?)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_MISSING = (b"!", b"nan")  # the AD8232's usual sketch sends the first while a lead is off
_LONGEST = 200  # bytes in a line
_EVIDENCE = 20  # lines; fewer may be no more than the torn ends of others
_NOISE = 32  # bytes that are no text, as nearly all are at a wrong baud rate
_PATIENCE = 4.0  # seconds; an Arduino restarts for two when its port is opened
_BAUD_HINT = "check --baud (the usual AD8232 sketch sends at 9600, the firmware at 115200)"


class Beat(NamedTuple):
    """An R peak, and the interval that it ends (NaN if unknown), in samples at `fs` Hz."""

    sample: int
    interval: float
    fs: float


class Listener:
    """Find the beats in a port's bytes, however those are divided.

    Parameters
    ----------
    fs : float or None
        The rate of raw samples in Hz. The firmware states its own.
    tell : callable
        Receives each piece of news, such as a lead that has come off.

    Attributes
    ----------
    understood, garbled : int
        How many lines were used, and how many skipped.
    """

    def __init__(self, fs: float | None, tell: Callable[[str], None]) -> None:
        self.understood = self.garbled = 0
        self._tell = tell
        self._raw = None if fs is None else _RawSamples(fs, tell)
        self._firmware: _Firmware | None = None
        self._unfinished = b""
        self._noise, self._hinted = 0, False

    def push(self, data: bytes) -> list[Beat]:
        """Take the next bytes, and return the beats that they complete."""
        *lines, rest = re.split(rb"[\r\n]", self._unfinished + data)
        self._unfinished = rest[: _LONGEST + 1]
        beats = [beat for line in lines if line.strip() for beat in self._take(line)]
        if self.understood >= _EVIDENCE:
            self._check_rate()
        elif not self._firmware:  # at a wrong baud rate, no line may ever end
            self._noise += len(re.findall(rb"[^\t\r\n -~]", data))
            if self._noise >= _NOISE or len(rest) > _LONGEST:
                self._hint("what comes is not lines of text")
        return beats + (self._raw.detect() if self._raw else [])

    def flush(self) -> list[Beat]:
        """End the stream, and return the last beats. A line without its end counts as garbled."""
        beats = []
        if parse(self._unfinished):  # only a checksum can show that it is whole
            beats = self.push(b"\n")
        elif self._unfinished.strip():
            self.garbled += 1
        if self.understood:
            self._check_rate()
        return beats + (self._raw.flush() if self._raw else [])

    def check_pace(self, seconds: float) -> None:
        """Say so if raw samples that took `seconds` to arrive did not come at the rate given."""
        if self._raw and seconds >= 10:
            pace = self.understood / seconds
            if abs(pace / self._raw.fs - 1) > 0.05:
                self._tell(
                    f"warning: {pace:.0f} samples came a second, not {self._raw.fs:g}; "
                    "if that is their true rate, every time and interval is wrong"
                )

    def _take(self, line: bytes) -> list[Beat]:
        if len(line) <= _LONGEST:
            if message := parse(line):
                if not self._firmware:  # any numbers so far were pieces of its lines
                    self._firmware, self._raw = _Firmware(self._tell), None
                    self.garbled, self.understood = self.garbled + self.understood, 0
                self.understood += 1
                return self._firmware.take(message)
            if not self._firmware and (sample := _sample(line.strip())) is not None:
                self.understood += 1
                if self._raw:
                    self._raw.add(sample)
                return []
        self.garbled += 1
        if self._raw:
            self._raw.skip()
        if self.garbled == _EVIDENCE and self.garbled > self.understood:
            self._hint("the lines are neither the firmware's nor one number each")
        return []

    def _check_silence(self, seconds: float) -> None:
        """Say so if a port that has been open for `seconds` has sent nothing of use."""
        if seconds >= _PATIENCE and not self.understood:
            self._hint(f"no sample or beat has come in {_PATIENCE:g} s")

    def _hint(self, sign: str) -> None:
        if not self._hinted:
            self._hinted = True
            self._tell(f"{sign}; {_BAUD_HINT}")

    def _check_rate(self) -> None:
        if not (self._firmware or self._raw):
            raise InputError("sends raw samples; give their rate with --fs")


def _sample(line: bytes) -> float | None:
    if line.lower() in _MISSING:
        return np.nan
    found = _SAMPLE.fullmatch(line)
    return float(found[1]) if found else None


def _lead_news(off: bool) -> str:
    return "a lead is off" if off else "the leads are on again"


class _Firmware:
    """Follows the firmware's lines. After a restart, the sample numbers carry on."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._earlier = 0  # samples before the last restart
        self._reached = {"beat": -1, "status": 0}
        self._lead_off: int | None = None
        self._lost = 0
        self._off = self._internal_clock = False

    def take(self, message: Message) -> list[Beat]:
        kind, fields = message
        if kind == "fault":
            self._tell("the firmware met a fault")
        if kind == "clock" and not self._internal_clock:
            self._internal_clock = True
            self._tell(
                "warning: the board's external clock did not start; "
                "it runs on its internal one, so intervals can be 1% off"
            )
        if kind not in self._reached:
            return []
        sample, fs = int(fields["sample"]), fields["fs"]
        if sample <= self._reached["beat"] or (kind == "status" and sample < self._reached[kind]):
            self._tell("the board has restarted; later times leave out the pause")
            self._earlier += max(self._reached.values()) + 1
            self._reached, self._lead_off, self._lost = {"beat": -1, "status": 0}, None, 0
        self._reached[kind] = sample
        if kind == "status":
            self._status(int(fields["lead_off"]), int(fields["lost"]))
            return []
        # The firmware's own interval holds even if the line before was garbled.
        interval = np.rint(fields.get("rr_ms", np.nan) * fs / 1000) or np.nan
        return [Beat(self._earlier + sample, float(interval), fs)]

    def _status(self, lead_off: int, lost: int) -> None:
        if lost > self._lost:
            self._tell(f"overrun: the board has lost {counted(lost, 'sample')} so far")
        if self._lead_off is not None and (lead_off > self._lead_off) != self._off:
            self._off = not self._off
            self._tell(_lead_news(self._off))
        self._lead_off, self._lost = lead_off, lost


class _RawSamples:
    """Runs the detector, and withholds the intervals that `heart_rate` would."""

    def __init__(self, fs: float, tell: Callable[[str], None]) -> None:
        self._detector, self._tell = BeatDetector(fs), tell
        self.fs = self._detector.fs
        self._waiting: list[float] = []
        self._received = 0
        self._last_beat = np.nan
        self._recent_gaps: deque[int] = deque()  # where samples were missing or lines skipped
        self._gaps = 0  # since the last beat, besides those
        self._last_missing = -np.inf
        self._off = False

    def add(self, sample: float) -> None:
        if not np.isfinite(sample):
            self._recent_gaps.append(self._received)
            self._last_missing = self._received
        if (self._received - self._last_missing < self.fs) != self._off:
            self._off = not self._off
            self._tell(_lead_news(self._off))
        self._waiting.append(sample)
        self._received += 1

    def skip(self) -> None:
        self._recent_gaps.append(self._received)

    def detect(self) -> list[Beat]:
        samples, self._waiting = self._waiting, []
        beats = self._with_intervals(self._detector.push(samples))
        self._count_gaps(self._received - 2 * self.fs)  # no beat comes so late
        return beats

    def flush(self) -> list[Beat]:
        return self._with_intervals(self._detector.flush())

    def _with_intervals(self, samples: Indices) -> list[Beat]:
        beats = []
        for sample in samples.tolist():
            self._count_gaps(sample)
            interval = np.nan if self._gaps >= 0.1 * self.fs else sample - self._last_beat
            beats.append(Beat(sample, interval, self.fs))
            self._last_beat, self._gaps = sample, 0
        return beats

    def _count_gaps(self, before: float) -> None:
        while self._recent_gaps and self._recent_gaps[0] < before:
            self._recent_gaps.popleft()
            self._gaps += 1
