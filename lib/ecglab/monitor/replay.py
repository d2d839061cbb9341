"""Playing a recording through the firmware, on the emulated chip or built for this computer."""

import subprocess
import tempfile
import threading
import warnings
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np
from tqdm import tqdm

from ecglab.arrays import Floats, Indices
from ecglab.errors import InputError
from ecglab.monitor.build import CHIP_TOOLS, build, require
from ecglab.monitor.protocol import Message, parse
from ecglab.words import counted

FULL_SCALE = 4095
EMULATOR_TOOLS = (*CHIP_TOOLS, "qemu-system-arm")
_LEAD_OFF, _END = 0xFFFF, 0x3FFE  # as in ring.h and replay.c


def to_counts(signal: Floats, gain: float = 1.0) -> Floats:
    """Return a signal as a 12-bit converter would give it.

    Parameters
    ----------
    signal : ndarray, shape (n,)
        In any unit; NaN where a sample is missing.
    gain : float
        The recorder's counts per unit. Its own counts are kept where they fit in 12 bits.

    Returns
    -------
    ndarray, shape (n,)
        Whole numbers from 0 to 4095, and NaN.

    Examples
    --------
    >>> to_counts(np.array([-1.0, np.nan, 0.5]), gain=200).tolist()
    [0.0, nan, 300.0]
    >>> to_counts(np.array([-1.0, 0.0, 0.5])).tolist()
    [0.0, 2730.0, 4095.0]
    """
    signal = np.where(np.abs(signal) < 1e100, signal, np.nan)
    known = signal[~np.isnan(signal)]
    if not known.size:
        return signal
    low, high = known.min(), known.max()
    steps = (known - low) * abs(gain)
    if steps.max() <= FULL_SCALE and np.abs(steps - np.rint(steps)).max() < 1e-6:
        return np.rint((signal - low) * abs(gain))
    # A few wild samples must not leave the ECG only a few counts.
    bottom, top = np.percentile(known, [0.5, 99.5])
    if margin := 4 * (top - bottom):
        low, high = max(low, bottom - margin), min(high, top + margin)
    if clipped := int(np.sum((known < low) | (known > high))):
        warnings.warn(f"{counted(clipped, 'sample')} clipped to fit 12 bits", stacklevel=2)
    return np.rint((signal.clip(low, high) - low) / (high - low) * FULL_SCALE)


def emulator(image: Path, shift: int = 3) -> list[str]:
    """Return the command that runs `image` at 2**shift ns an instruction, with USART2 on stdio."""
    machine = "-machine netduinoplus2 -nodefaults -display none -no-reboot"
    ports = "-serial null -serial stdio"
    options = f"{machine} {ports} -icount shift={shift}".split()
    return ["qemu-system-arm", *options, "-kernel", str(image)]


def play_on_chip(image: Path, counts: Floats) -> list[Message]:
    """Play the result of `to_counts` through the replay image, and return its lines."""
    pipe = subprocess.PIPE
    messages: list[Message] = []
    progress = tqdm(total=counts.size, unit=" samples", unit_scale=True, leave=False, disable=None)
    with (
        progress,
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(emulator(image), stdin=pipe, stdout=pipe, stderr=errors) as chip,
    ):
        assert chip.stdin is not None and chip.stdout is not None
        sender = threading.Thread(target=_send, args=(chip.stdin, _seven_bits(counts)))
        watchdog = threading.Timer(60 + counts.size / 200, chip.kill)  # far beyond any sound run
        watchdog.start()
        try:
            for message in filter(None, map(parse, chip.stdout)):
                if not messages:  # until its first line, the chip drops what it is sent
                    sender.start()
                messages.append(message)
                if message.kind == "status":
                    progress.update(int(message.fields["sample"]) - progress.n)
        finally:
            watchdog.cancel()
            chip.kill()
            if messages:
                sender.join()
        if not messages or messages[-1].kind != "cost":
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip() or "the firmware did not finish"
            raise InputError(f"the emulator stopped: {cause}")
    return messages


def play_on_host(program: Path, counts: Floats) -> list[Message]:
    """Play the result of `to_counts` through the host build, and return its lines."""
    sent = _words(counts).tobytes()
    done = subprocess.run([program], input=sent, stdout=subprocess.PIPE, check=True)
    return list(filter(None, map(parse, done.stdout.splitlines())))


def beats_in(messages: list[Message]) -> Indices:
    """Return the sample numbers of the beats that the lines report."""
    return np.array([each.fields["sample"] for each in messages if each.kind == "beat"], np.int64)


def emulate(counts: Floats, fs: float) -> Indices:
    """Build the firmware for `fs` Hz, and return the beats that the emulated chip finds."""
    require(EMULATOR_TOOLS)
    with tempfile.TemporaryDirectory() as folder:
        return beats_in(play_on_chip(build("replay.elf", Path(folder), fs), counts))


def _words(counts: Floats) -> np.ndarray:
    return np.where(np.isnan(counts), _LEAD_OFF, counts).astype("<u2")


def _seven_bits(counts: Floats) -> bytes:
    """Encode counts for replay.c, with no carriage return for QEMU on Windows to drop."""
    words = np.append(_words(counts), _END)
    return (np.column_stack([words, words >> 7]) | 0x80).astype(np.uint8).tobytes()


def _send(pipe: IO[bytes], data: bytes) -> None:
    with suppress(OSError), pipe:  # the reader reports an emulator that has stopped
        pipe.write(data)
