"""Stage 1: bridge missing samples, low-pass, and resample to the detector's own rate."""

from functools import lru_cache

import numpy as np

from ecglab.arrays import Floats
from ecglab.jit import njit

RATE = 125.0  # Hz; every later stage works at this rate, whatever the recorder's
REACH = 0.064  # seconds that the filter looks ahead and back
CUTOFF = 38.0  # Hz; passes the QRS complex and stops mains at 50 and 60 Hz
_LONG_GAP = 0.04  # seconds
_LARGEST = 1e100  # beyond this, squares overflow; such samples count as missing


class Resampler:
    """A linear-phase polyphase filter whose output m lies at exactly m / RATE seconds."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._kernels = _kernels(fs)
        self._tail = np.zeros(self._kernels.shape[1])
        self._bridge = np.array([0.0, np.inf])  # the offset removed; samples missing in a row
        self.received = 0
        self._sent = 0

    def push(self, chunk: Floats) -> Floats:
        """Take the next samples and return the output that they complete."""
        taps = self._tail.size
        levels = np.empty(taps + chunk.size)
        levels[:taps] = self._tail
        _bridge_gaps(chunk, levels, self._bridge, _LONG_GAP * self._fs)
        first = self.received - int(np.ceil(REACH * self._fs)) - 1
        output = _filter(levels, first, self._kernels, self._fs / RATE, self._sent)
        self._tail[:] = levels[-taps:]
        self.received += chunk.size
        self._sent += output.size
        return output


def _resampled(signal: Floats, fs: float) -> Floats:
    """Return a whole signal at `RATE`, up to its very end."""
    return Resampler(fs).push(np.append(signal, np.full(int(REACH * fs) + 2, np.nan)))


@lru_cache(maxsize=16)
def _kernels(fs: float) -> Floats:
    """One Kaiser-windowed sinc for each fraction of a sample at which an output can fall."""
    ahead, phases = int(np.ceil(REACH * fs)), int(np.ceil(16_000 / fs))
    taps = 16 * int(np.ceil(ahead / 8))  # padded with zeros to fill whole SIMD registers
    t = (np.arange(ahead + 1 - taps, ahead + 1) - np.arange(phases + 1)[:, None] / phases) / fs
    window = np.i0(4.5 * np.sqrt(np.maximum(1 - (t / REACH) ** 2, 0))) - 1
    kernels = np.sinc(2 * min(CUTOFF, 0.42 * fs) * t) * window
    return kernels / kernels.sum(axis=1, keepdims=True)


@njit(cache=True, nogil=True)
def _bridge_gaps(chunk: Floats, levels: Floats, state: Floats, long_gap: float) -> None:
    """Fill the end of `levels`. A gap holds the last level, and a long one ends without a step."""
    offset, missing = state[0], state[1]
    level = levels[-chunk.size - 1]
    output = levels[levels.size - chunk.size :]
    lost = 0
    for n in range(chunk.size):
        output[n] = chunk[n] - offset
        lost += not abs(chunk[n]) < _LARGEST
    if lost == 0 and missing == 0:
        return
    for n in range(chunk.size):
        if abs(chunk[n]) < _LARGEST:
            if missing > long_gap:
                offset = chunk[n] - level
            level, missing = chunk[n] - offset, 0.0
        else:
            missing += 1
        output[n] = level
    state[0], state[1] = offset, missing


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _filter(levels: Floats, first: int, kernels: Floats, step: float, sent: int) -> Floats:
    """Compute outputs from number `sent` on; `levels` starts with the window of sample `first`."""
    phases, taps = kernels.shape[0] - 1, kernels.shape[1]
    output = np.empty(int(levels.size / step) + 2)
    count = 0
    while True:
        position = (sent + count) * step
        whole = int(position)
        start = whole - first
        if start + taps > levels.size:
            return output[:count]
        phase = np.uint64((position - whole) * phases + 0.5)
        total = 0.0
        for k in range(taps):
            total += kernels[phase, k] * levels[np.uint64(start + k)]
        output[count] = total
        count += 1
