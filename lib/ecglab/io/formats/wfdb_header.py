"""WFDB header files, as PhysioNet's tools and `wfdb2mat` write them.

The `wfdb` package refuses names that carry a folder, and takes most of a second to import.
"""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecglab.errors import InputError
from ecglab.io.formats.encoding import open_text

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,6}))?(?::(\d{1,12}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\((-?\d{{1,12}})\))?(?:/(\S*))?")
_MAX_CHARACTERS = 1 << 24
PLAIN_NAME = re.compile(r"[-\w]+", re.ASCII)


@dataclass(frozen=True)
class Signal:
    """One signal's line: where its counts are, and count = value * gain + baseline."""

    file: Path
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    checksum: int
    name: str


@dataclass
class Header:
    """A record. It has `signals`, or `segments` as (header or None for a gap, frames)."""

    path: Path
    fs: float = 250.0
    frames: int | None = None
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[Path | None, int]] = field(default_factory=list)
    simulated: bool = False
    _start: float = 0.0  # seconds, as `write` remarks on them


def beside(path: Path, name: str) -> Path:
    """Return the file called `name` in the folder of `path`, in any letter case."""
    exact = path.parent / name
    if not exact.exists() and path.parent.is_dir():
        for other in path.parent.iterdir():
            if other.name.casefold() == name.casefold():
                return other
    return exact


def read_header(path: Path) -> Header:
    """Parse a `.hea` file without opening the files that it names."""
    with open_text(path) as file:
        lines = [line.strip() for line in file.read(_MAX_CHARACTERS).split("\n")]
    header = Header(path, simulated=any(re.match(r"#.*SIMULATED", line) for line in lines))
    rows = [(n, line) for n, line in enumerate(lines, 1) if line and not line.startswith("#")]
    if not rows:
        raise InputError("is an empty WFDB header")
    number, line = rows[0]
    try:
        count, segmented = _record_line(header, line)
        if len(rows) <= count:
            kind = "segments" if segmented else "signals"
            raise InputError(f"is truncated: it describes {len(rows) - 1} of {count} {kind}")
        for number, line in rows[1 : count + 1]:  # noqa: B007  (the message below names it)
            if segmented:
                name, frames = line.split()[:2]
                segment = None if name == "~" else beside(path, f"{_basename(name)}.hea")
                header.segments.append((segment, _count(frames)))
            else:
                header.signals.append(_signal_line(path, line))
    except InputError:
        raise
    except ValueError:
        raise InputError(f"line {number}: {line[:60]!r} is not a WFDB header line") from None
    # `write` keeps here a unit that a signal's line cannot hold, such as "a.u.".
    for start in re.findall(r"(?m)^# start: (-?\d{1,12}(?:\.\d+)?) s$", "\n".join(lines)):
        header._start = float(start)
    for k, unit in re.findall(r"(?m)^# unit of signal (\d{1,3}): (.+)", "\n".join(lines)):
        if int(k) < len(header.signals):
            header.signals[int(k)] = replace(header.signals[int(k)], unit=unit)
    return header


def read_parts(header: Header) -> list[tuple[Header | None, int | None]]:
    """Return each segment's header, or None for a gap, and its frames. A plain record is one."""
    parts: list[tuple[Header | None, int | None]] = []
    for path, frames in header.segments:
        try:
            part = read_header(path) if path else None
            if part and part.segments:
                raise InputError("has segments of its own")
            if part and frames and not math.isclose(part.fs, header.fs, rel_tol=1e-4):
                raise InputError("changes the sampling rate")
        except InputError as error:
            raise InputError(f"segment {path and path.name}: {error}") from None
        parts.append((part, frames))
    return parts or [(header, header.frames)]


def samples_per_frame(parts: list[tuple[Header | None, int | None]]) -> int:
    """Return the samples in a frame of the fastest signal, which all leads and labels count in."""
    return max((s.per_frame for part, _ in parts if part for s in part.signals), default=1)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(text)
    return int(text)


def _basename(name: str) -> str:
    """Drop any folder, so that a header reaches only the files beside it."""
    if "\0" in name:
        raise ValueError(name)
    return re.split(r"[/\\]", name)[-1]


def _record_line(header: Header, line: str) -> tuple[int, bool]:
    """Set the rate and length; return how many lines follow, and whether they are segments."""
    name, signals, *rest = line.split()
    if rest:
        header.fs = float(re.split(r"[/(]", rest[0])[0])
        if not 0 < header.fs < math.inf:
            raise ValueError(line)
    if len(rest) > 1:
        header.frames = _count(rest[1]) or None
    segments = re.search(r"/(\d+)$", name)
    return _count(segments[1] if segments else signals), bool(segments)


def _signal_line(path: Path, line: str) -> Signal:
    file, form, gain, rest = [*line.split(None, 3), "", "", ""][:4]
    layout, scale = _FORMAT.fullmatch(form), _GAIN.fullmatch(gain or "0")
    if not layout or not scale or not math.isfinite(float(scale[1])):
        raise ValueError(line)
    # The description may follow fewer than all five of these numbers.
    numbers = re.findall(r"^(?:[-+]?\d{1,18}(?:\s+|$)){0,5}", rest)[0]
    _, zero, _, checksum, _ = [*map(int, numbers.split()), 0, 0, 0, 0, 0][:5]
    return Signal(
        file=_signal_file(path, _basename(file)),
        format=int(layout[1]),
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=float(scale[1]) or 200.0,
        baseline=int(scale[2] or zero),
        unit={None: "mV", "?": ""}.get(scale[3], scale[3]),
        checksum=checksum,
        name=rest[len(numbers) :],
    )


def _signal_file(path: Path, name: str) -> Path:
    """Find the file that a header names, even if the record's files were renamed since."""
    named, renamed = beside(path, name), path.with_name(path.stem + Path(name).suffix)
    respelt = Path(name).stem == re.sub(r"[^-\w]", "_", path.stem, flags=re.ASCII)
    return renamed if (respelt or not named.exists()) and renamed.is_file() else named
