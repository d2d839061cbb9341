"""One lead at any rate becomes a window for each second, at the detector's own rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecglab.arrays import Floats, Indices, Mask, as_number, brief_repr, runs

RATE = 100  # Hz
LOWEST_RATE = 40  # Hz; below it a QRS complex is a single sample
WIDTH = 512  # samples in a window: the part that is measured, and a margin for the filters
CORE = slice(56, 456)  # the 4 s that are measured
BATCH = 256  # windows handled at once: few enough to stay in the processor's cache

_MARGIN = 2  # seconds by which the blocks that are resampled overlap on either side


@brief_repr
@dataclass(frozen=True)
class Trace:
    """A lead resampled to `RATE`, with what resampling would hide.

    Attributes
    ----------
    samples : (n * RATE,) array
        The lead below about 35 Hz, with missing samples bridged by straight lines.
    still : (n * RATE,) bool array
        Where the original was missing or did not change.
    spread : (n,) array
        The standard deviation of the original in each of its n seconds.
    """

    samples: Floats
    still: Mask
    spread: Floats

    def windows(self, chosen: Mask) -> Iterator[Floats]:
        """Yield (at most `BATCH`, `WIDTH`) arrays: a window centred on each chosen second."""
        seconds = np.flatnonzero(chosen)
        if len(seconds):
            padded = np.pad(self.samples, (WIDTH - RATE) // 2, mode="reflect")
            windows = sliding_window_view(padded, WIDTH)[::RATE]
            for start in range(0, len(seconds), BATCH):
                yield windows[seconds[start : start + BATCH]]

    def still_runs(self, seconds: float) -> Indices:
        """Return the still stretches of at least this length, as starts and exclusive ends."""
        spans = runs(self.still)
        return spans[spans[:, 1] - spans[:, 0] >= seconds * RATE]


def check_rate(fs: float) -> float:
    """Return a sampling rate in Hz that the detector can work at."""
    return as_number(fs, "the sampling rate", LOWEST_RATE, 1e6)


def resample(signal: Floats, fs: float, step: int = 60) -> Trace:
    """Resample a lead `step` seconds at a time, so that memory does not grow with its length."""
    seconds = int(np.ceil(len(signal) / fs))
    samples, still = np.zeros(seconds * RATE), np.ones(seconds * RATE, bool)
    spread = np.zeros(seconds)
    length = step + 2 * _MARGIN
    size = round(length * fs)
    bins = min(size, length * RATE) // 2
    low_pass = _ramp((40 - np.arange(bins) / length) / 12)  # mains hum lies beyond 40 Hz
    clock = np.linspace(0, size, length * RATE + 1).clip(max=size - 1)
    earlier, later = clock[:-1].astype(int), np.ceil(clock[1:]).astype(int)
    # The transform joins a block's ends, so they are faded to keep a jump from ringing.
    fade = _ramp(np.minimum(np.arange(size), np.arange(size)[::-1]) / fs)

    for start in range(0, seconds, step):
        first = round((start - _MARGIN) * fs)
        block = signal[max(first, 0) : first + size]
        before = max(-first, 0)
        block = np.pad(block, (before, size - before - len(block)), mode="reflect")
        known = np.isfinite(block)
        if not known.any():
            continue
        if not known.all():
            block = np.interp(np.arange(size), np.flatnonzero(known), block[known])
        level = block.mean()
        smooth = np.fft.irfft(np.fft.rfft((block - level) * fade)[:bins] * low_pass, length * RATE)
        changes = np.cumsum(known & (np.diff(block, prepend=block[0]) != 0))
        stuck = changes[earlier] == changes[later]

        count = min(step, seconds - start)
        kept = slice(_MARGIN * RATE, (_MARGIN + count) * RATE)
        into = slice(start * RATE, (start + count) * RATE)
        samples[into] = smooth[kept] * (length * RATE / size) + level
        still[into] = stuck[kept]
        starts = np.round((_MARGIN + np.arange(count)) * fs).astype(int)
        spread[start : start + count] = sliding_window_view(block, int(fs))[starts].std(axis=1)
    return Trace(samples, still, spread)


def _ramp(x: Floats) -> Floats:
    """Rise smoothly from 0 to 1 as `x` does."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


_TIME = np.linspace(-1, 1, WIDTH)
_LINES = np.array([np.full(WIDTH, WIDTH**-0.5), _TIME / np.linalg.norm(_TIME)])  # orthonormal
_TAPER = _ramp(np.minimum(np.arange(WIDTH), np.arange(WIDTH)[::-1]) / CORE.start)
FREQUENCIES = np.fft.rfftfreq(WIDTH, 1 / RATE)


def spectra(windows: Floats) -> NDArray[np.complex128]:
    """Return the Fourier transforms of windows, less their trends and with faded margins."""
    centred = windows - windows[:, :1]  # so that a constant leaves no rounding error
    centred -= centred @ _LINES.T @ _LINES
    centred *= _TAPER
    return np.fft.rfft(centred)
