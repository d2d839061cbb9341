"""WAV files, as from an amplifier on a sound card, through SciPy."""

import io
from pathlib import Path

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
    signals[:] = counts[:, columns]
    if counts.dtype.kind == "f":
        return Recording(signals, request.rate(fs or None), leads)
    gain = 2.0 ** (8 * counts.itemsize - 1)
    baseline = gain if counts.dtype.kind == "u" else 0.0
    signals -= baseline
    signals /= gain
    gains, baselines = [gain] * len(leads), [baseline] * len(leads)
    return Recording(signals, request.rate(fs or None), leads, gains=gains, baselines=baselines)


def _whole_frames(content: bytes) -> tuple[bytes, bool]:
    """Mend the lengths that a recorder left unwritten when it stopped, and say if that was so."""
    data, form = content.find(b"data") + 8, content.find(b"fmt ") + 8
    stated, held = int.from_bytes(content[data - 4 : data], "little"), len(content) - data
    if not content.startswith(b"RIFF") or not 8 <= form < data or 0 < stated <= held:
        return content, False
    held -= held % int.from_bytes(content[form + 12 : form + 14], "little")
    total, size = ((n).to_bytes(4, "little") for n in (data + held - 8, held))
    return b"RIFF" + total + content[8 : data - 4] + size + content[data : data + held], held > 0
