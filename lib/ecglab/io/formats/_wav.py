"""WAV files, as from an amplifier on a sound card, through SciPy."""

from __future__ import annotations

import io
import struct
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from ecglab._warnings import quiet, warn
from ecglab.io.recording import Recording
from ecglab.io.request import Request, allocate, parsing


def read(path: Path, request: Request) -> Recording:
    """Read the channels as fractions of full scale, since a sound card knows no volts."""
    with parsing("a WAV file of PCM or floats"), quiet():
        content, mended = _whole_frames(path.read_bytes())
        fs, counts = wavfile.read(io.BytesIO(content))
    if mended:
        warn(f"{path}: its header states another length than it has; read to its end")
    counts = counts[:, None] if counts.ndim == 1 else counts
    columns, leads = request.choose([""] * counts.shape[1])
    signals = allocate(len(counts), len(columns))
    gain = 1.0 if counts.dtype.kind == "f" else 2.0 ** (8 * counts.itemsize - 1)
    baseline = gain if counts.dtype.kind == "u" else 0.0
    np.subtract(counts[:, columns], baseline, out=signals)
    signals /= gain
    gains, baselines = ([each] * len(leads) if gain > 1 else None for each in (gain, baseline))
    return Recording(signals, request.rate(fs or None), leads, gains=gains, baselines=baselines)


def _whole_frames(content: bytes) -> tuple[bytes, bool]:
    """Mend the lengths that a recorder left unwritten when it stopped, and say if that was so."""
    if not content.startswith(b"RIFF"):
        return content, False
    chunks, at = {}, 12
    while b"data" not in chunks:
        name, stated = struct.unpack_from("<4sI", content, at)
        chunks[name] = at + 8
        at += 8 + stated + stated % 2
    data, (frame,) = chunks[b"data"], struct.unpack_from("<H", content, chunks[b"fmt "] + 12)
    held = (len(content) - data) // frame * frame
    size = stated if 0 < stated <= held else held
    head = b"RIFF" + struct.pack("<I", data + size - 8) + content[8 : data - 4]
    return head + struct.pack("<I", size) + content[data : data + size], size != stated
