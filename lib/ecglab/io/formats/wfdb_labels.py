"""WFDB annotation files.

The `wfdb` package's reader never returns from a file that opens with an unknown "## " remark.
"""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglab.errors import InputError

# The symbol of each code. A word holds a 6-bit code and a 10-bit value, most often a time step.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_QUALITY, _NOTE, _SKIP, _SUBTYPE, _AUX = 14, 22, 59, 61, 63


@dataclass
class _Label:
    sample: int
    code: int
    note: str = ""
    subtype: int = 0


def _decode(path: Path) -> list[_Label]:
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).tolist()
    labels: list[_Label] = []
    sample = k = 0
    while k < len(words) and words[k]:
        code, value = divmod(words[k], 1024)
        k += 1
        if code == _SKIP:
            high, low = data[2 * k : 2 * k + 2], data[2 * k + 2 : 2 * k + 4]
            sample += int.from_bytes(low + high, "little", signed=True)
            k += 2
        elif code == _AUX:
            if labels:
                labels[-1].note = data[2 * k : 2 * k + value].decode("latin-1")
            k += (value + 1) // 2
        elif code == _SUBTYPE and labels:
            labels[-1].subtype = (value + 128) % 256 - 128
        elif code < _SKIP:
            sample += value
            labels.append(_Label(sample, code))
    if k >= len(words):
        raise InputError("is truncated or not a WFDB annotation file: it lacks the end mark")
    return labels


def unreadable_marks(path: Path) -> list[bool]:
    """Tell for each change of signal quality (`~`) whether it starts an unreadable stretch."""
    return [label.subtype == -1 for label in _decode(path) if label.code == _QUALITY]


def read_labels(path: Path) -> tuple[list[tuple[int, str, str]], float | None]:
    """Return each label's sample, symbol and note, and the rate in Hz if the file states it."""
    labels = [(label.sample, label.code, label.note) for label in _decode(path)]
    # Notes at sample 0 describe the file.
    about = "\n".join(note for sample, code, note in labels if (sample, code) == (0, _NOTE))
    rate = re.search(r"## time resolution: (\d+\.?\d*)", about)
    defined = about.partition("## annotation type definitions")[2].partition("## end of")[0]
    own = {int(code): symbol for code, symbol in re.findall(r"(?m)^(\d\d?) ([^\s\0]+)", defined)}
    kept = [
        (sample, own.get(code) or _SYMBOLS[code : code + 1].strip() or f"[{code}]", note)
        for sample, code, note in labels
        if code and (sample, code) != (0, _NOTE)
    ]
    return kept, float(rate[1]) if rate else None


def encode_labels(labels: Iterable[tuple[int, str, str]], fs: float, simulated: bool) -> bytes:
    """Return the content of a file that holds these samples, symbols and notes, in order."""
    about = [f"## time resolution: {fs:.12g}"] + (["SIMULATED"] if simulated else [])
    data, previous = bytearray(), 0
    for sample, symbol, note in [*((0, _SYMBOLS[_NOTE], text) for text in about), *labels]:
        step, previous = sample - previous, sample
        if len(symbol.strip()) != 1 or symbol not in _SYMBOLS or not 0 <= step < 1 << 31:
            raise InputError(f"WFDB cannot hold the label {symbol!r} at sample {sample}")
        if step > 1023:
            data += struct.pack("<3H", _SKIP << 10, *divmod(step, 1 << 16))
            step = 0
        data += struct.pack("<H", _SYMBOLS.index(symbol) << 10 | step)
        if text := note.encode("latin-1", "replace")[:255]:
            data += struct.pack("<H", _AUX << 10 | len(text)) + text + bytes(len(text) % 2)
    return bytes(data) + b"\0\0"
