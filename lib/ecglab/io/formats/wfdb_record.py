"""WFDB records, in one segment or several.

The usual storage formats are decoded here a block at a time, so that one lead of a day-long
record needs little more memory than the result. The rare ones go to the `wfdb` package.
"""

import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.wfdb_header import Header, Signal, read_header, read_parts, samples_per_frame
from ecglab.io.leads import distinct
from ecglab.io.recording import Recording
from ecglab.io.request import BLOCK, Request, allocate, parsing, stretch

# Bits per sample. The lowest count of each format marks a missing sample.
_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12}
_RARE_BITS = {8: 32, 310: 10, 311: 10, 508: 8, 516: 16, 524: 24}
_STORED_BITS: dict[int, int | Fraction] = {
    **_BITS,
    8: 8,
    310: Fraction(32, 3),
    311: Fraction(32, 3),
}
_NO_SAMPLES = 0
_TYPES = {16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
_VOLTS = {"v": 1e9, "mv": 1e6, "uv": 1e3, "µv": 1e3, "μv": 1e3, "nv": 1.0}  # in nV

Counts = NDArray[np.signedinteger]


def read(path: Path, request: Request) -> Recording:
    """Read the record whose header is `path`, in physical units, at its highest rate."""
    header = read_header(path)
    listed = read_parts(header)
    parts = [(part, frames or 0) for part, frames in listed]
    parts = parts if header.segments else [(header, _frames(header))]
    described = next((part.signals for part, _ in parts if part), [])
    columns, leads = request.choose([signal.name for signal in described])

    per_frame = samples_per_frame(listed)
    signals = allocate(sum(frames for _, frames in parts) * per_frame, len(columns))
    units, scales = [], []
    for column, out in zip(columns, signals.T, strict=True):
        unit, scale, start = described[column].unit, set(), 0
        for part, frames in parts:
            k = _position(part, frames, described, column, parts[0][1] == 0)
            if part and k is not None and part.signals[k].format != _NO_SAMPLES:
                signal = part.signals[k]
                gain = signal.gain * _conversion(unit, signal, part)
                _load(part, k, frames, gain, out[start : start + frames * per_frame])
                scale.add((gain, signal.baseline))
            start += frames * per_frame
        units.append(unit)
        scales.append(scale)

    steady = [scale.pop() for scale in scales if len(scale) == 1]
    gains, baselines = zip(*steady, strict=True) if len(steady) == len(columns) else (None, None)
    return Recording(
        signals,
        request.rate(header.fs * per_frame),
        leads,
        units,
        gains=gains,
        baselines=baselines,
        simulated=header.simulated,
        start=header._start,
    )


def _position(
    part: Header | None, frames: int, described: list[Signal], column: int, varying: bool
) -> int | None:
    """Return where a segment keeps one of the record's signals, or None if it lacks it.

    A record is `varying` if its first segment has no samples and only lists the signals.
    """
    if not part or not frames:
        return None
    name = distinct([signal.name for signal in described])[column]
    names = distinct([signal.name for signal in part.signals])
    if _frames(part) < frames or not (varying or column < len(names)):
        raise InputError(f"segment {part.path.name} does not match the record's header")
    if name in names:
        return names.index(name)
    return None if varying else column


def _conversion(unit: str, signal: Signal, part: Header) -> float:
    """Return how many of a segment's own unit make one `unit`, which is the record's."""
    if unit.lower() in _VOLTS and signal.unit.lower() in _VOLTS:
        return _VOLTS[unit.lower()] / _VOLTS[signal.unit.lower()]
    if unit.lower() != signal.unit.lower():
        note = f"{signal.name} changes from {unit} to {signal.unit}, and is not converted"
        warnings.warn(f"{part.path}: {note}", stacklevel=2)
    return 1.0


def _frames(header: Header) -> int:
    """Return the record's length, having checked that its files are long enough."""
    held = {}
    for signal in [signal for signal in header.signals if signal.format != _NO_SAMPLES]:
        if signal.format not in _BITS | _RARE_BITS:
            raise InputError(f"signal format {signal.format} is not a WFDB format with samples")
        if signal.format in _STORED_BITS and signal.file.is_file():
            width = _width(header.signals, signal)
            size = max(signal.file.stat().st_size - signal.offset, 0)
            held[signal.file.name] = size * 8 // (_STORED_BITS[signal.format] * width)
    frames = header.frames or min(held.values(), default=None)
    if frames is None and header.signals:
        raise InputError(f"states no length, and none follows from {header.signals[0].file.name}")
    for name, count in held.items():
        if frames and count < frames:
            raise InputError(f"{name} is truncated: it has {count:,} of {frames:,} samples")
    return frames or 0


def _width(signals: list[Signal], signal: Signal) -> int:
    """Return how many samples of `signals` lie in each frame of the file of `signal`."""
    return sum(s.per_frame for s in signals if s.file == signal.file and s.format != _NO_SAMPLES)


def _load(header: Header, k: int, frames: int, gain: float, out: Floats) -> None:
    """Fill `out` with signal `k`."""
    signal = header.signals[k]
    if not signal.file.is_file():
        raise InputError(f"its signal file {signal.file.name} is missing")
    missing = -(1 << ((_BITS | _RARE_BITS)[signal.format] - 1))
    blocks = _blocks if signal.format in _BITS else _rare_blocks
    position = total = 0
    for counts in blocks(header, k, frames):
        values = out[position : position + len(counts)]
        values[:] = counts
        values -= signal.baseline
        values /= gain
        values[counts == missing] = np.nan
        position += len(counts)
        total += int(counts.sum(dtype=np.int64))
    whole = frames == header.frames and not signal.skew
    if whole and signal.checksum and (total - signal.checksum) % 65536:
        warnings.warn(f"{header.path}: signal {k} fails its checksum", stacklevel=2)
    stretch(out, frames * signal.per_frame)


def _blocks(header: Header, k: int, frames: int) -> Iterator[Counts]:
    signal = header.signals[k]
    before, width = _width(header.signals[:k], signal), _width(header.signals, signal)
    step = 2 * (BLOCK // width + 1)  # even, since format 212 packs samples in pairs
    with signal.file.open("rb") as file:
        file.seek(signal.offset)
        for start in range(0, frames, step):
            size = min(step, frames - start) * width
            counts = _decode(file.read((size * _BITS[signal.format] + 7) // 8), signal)[:size]
            rows = counts.reshape(-1, width)[max(signal.skew - start, 0) :]
            yield rows[:, before : before + signal.per_frame].ravel()


def _decode(data: bytes, signal: Signal) -> Counts:
    if signal.format in _TYPES:
        counts = np.frombuffer(data, _TYPES[signal.format])
        if counts.dtype.kind == "u":
            return counts.astype(np.int32) - (1 << (_BITS[signal.format] - 1))
        return counts
    triples = np.frombuffer(data + bytes(-len(data) % 3), np.uint8).reshape(-1, 3)
    if signal.format == 24:
        low, middle, high = triples.T.astype(np.int32)
        return (high << 24 | middle << 16 | low << 8) >> 8
    first, shared, second = (column.astype(np.int16) for column in triples.T)
    # Each sample goes to the top of its word, so that shifting it down extends the sign.
    pairs = [shared << 12 | first << 4, (shared & 0xF0) << 8 | second << 4]
    return np.stack(pairs, axis=1).ravel() >> 4


def _rare_blocks(header: Header, k: int, frames: int) -> Iterator[Counts]:
    import wfdb

    with parsing("a WFDB record"):
        name = str(header.path.resolve().with_suffix(""))
        record = wfdb.rdrecord(name, channels=[k], physical=False, smooth_frames=False)
    yield record.e_d_signal[0][: frames * header.signals[k].per_frame]
