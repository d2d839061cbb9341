"""Stage 2: find every burst of QRS-band energy and describe it, free of unit and polarity.

Times and lengths here are in ticks, the samples of `resampler.RATE`: 8 ms.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecglab.arrays import Floats, brief_repr
from ecglab.beats.resampler import RATE
from ecglab.jit import njit

Singles = NDArray[np.float32]

BEFORE, AFTER = 80, 28  # what a candidate's description needs on either side
SEARCH = 8  # the R peak is sought this far from the peak of the envelope
_APART = 6  # a candidate tops the envelope this far to either side
# A peak under this share of a neighbour, or of a large peak up to this long before, is passed over.
_MIN_RATIO, _MASKING = 0.1, 88

# The columns of a candidate's mark.
TICK = 0  # the peak of the envelope
UP, DOWN = 1, 2  # the times of the highest and the lowest point
BALANCE = 3  # from 1 if it only goes up to -1 if it only goes down
BREADTH = 4  # the deflection against the envelope: large for slow waves
SIZE, TOP_SIZE = 5, 6  # the logarithm of the envelope, in the middle and at the top of the band
CONTRAST, TOP_CONTRAST = 7, 8  # how far each stands out from the half second before
COLUMNS = 9


@brief_repr
class Candidates(NamedTuple):
    """Places that may be beats."""

    marks: Floats  # (n, COLUMNS)
    views: Singles  # (n, 80): what the shape network sees
    traces: Singles  # (n, 2, 28): slope and deflection, for comparing candidates


def _gaussian(seconds: float, reach: int) -> Floats:
    gaussian = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (RATE * seconds)) ** 2)
    return gaussian / gaussian.sum()


def _gabor(hertz: float, seconds: float) -> Floats:
    """Return a cosine and a sine under one gaussian; their magnitude has one hump per complex."""
    gaussian, carrier = _gaussian(seconds, 8), np.exp(2j * np.pi * hertz * np.arange(-8, 9) / RATE)
    pair = gaussian * (carrier - gaussian @ carrier)
    return np.array([pair.real, pair.imag])


# Muscle noise spares the middle of the QRS band, and electrode motion its top.
_MIDDLE, _TOP = _gabor(14, 0.024), _gabor(27, 0.02)
# The signal, lightly smoothed, less its local baseline. It is symmetric, so it moves no peak.
_DEFLECTION = _gaussian(0.008, 14) - _gaussian(0.06, 14)


class CandidateFinder:
    """Turns the resampled signal into candidates, `AFTER` ticks behind it."""

    def __init__(self) -> None:
        self._tail = np.zeros(BEFORE + AFTER)
        self._peak_level = np.array(
            [0.0, -np.inf]
        )  # the height of the large peaks; the last one's tick
        self.horizon = -AFTER  # every candidate before this tick has been returned

    def push(self, samples: Floats) -> Candidates:
        """Take the next samples and return the candidates that they complete."""
        signal = np.concatenate((self._tail, samples))
        found = Candidates(*_find(signal, self.horizon - BEFORE, self._peak_level))
        self._tail[:] = signal[samples.size :]
        self.horizon += samples.size
        return found


def envelope(samples: Floats) -> Floats:
    """Return the QRS-band envelope of a whole resampled signal."""
    return _envelope(samples, _MIDDLE)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _envelope(signal: Floats, pair: Floats) -> Floats:
    output = np.zeros(signal.size)
    for n in range(signal.size - 16):
        even, odd = pair[0, 8] * signal[n + 8], 0.0
        for k in range(8):
            even += pair[0, k] * (signal[n + k] + signal[n + 16 - k])
            odd += pair[1, k] * (signal[n + k] - signal[n + 16 - k])
        output[n + 8] = np.sqrt(even * even + odd * odd)
    return output


@njit(cache=True, nogil=True)
def _deflection(signal: Floats) -> Floats:
    output = np.zeros(signal.size)
    for n in range(signal.size - 28):
        total = _DEFLECTION[14] * signal[n + 14]
        for k in range(14):
            total += _DEFLECTION[k] * (signal[n + k] + signal[n + 28 - k])
        output[n + 14] = total
    return output


@njit(cache=True, nogil=True, error_model="numpy")
def _find(signal: Floats, first: int, peak_level: Floats) -> tuple[Floats, Singles, Singles]:
    energy, top = _envelope(signal, _MIDDLE), _envelope(signal, _TOP)
    deflection = _deflection(signal)
    peaks = _peaks(signal, energy, first, peak_level)
    marks = np.empty((peaks.size, COLUMNS))
    views = np.empty((peaks.size, 80), np.float32)
    traces = np.empty((peaks.size, 2, 28), np.float32)
    for i, n in enumerate(peaks):
        mark, scale = marks[i], 1 / energy[n]
        up = down = n
        for k in range(n - SEARCH, n + SEARCH + 1):
            up = k if deflection[k] > deflection[up] else up
            down = k if deflection[k] < deflection[down] else down
        rise, fall = max(deflection[up], 0.0) * scale, max(-deflection[down], 0.0) * scale
        mark[TICK], mark[SIZE] = first + n, np.log(energy[n])
        mark[UP] = (first + up) + _vertex(deflection, up)
        mark[DOWN] = (first + down) + _vertex(deflection, down)
        mark[BALANCE] = (rise - fall) / (rise + fall + 1e-9)
        mark[BREADTH] = (rise + fall) / (rise + fall + 5)

        # Centre on the envelope's true peak, between two ticks, so that like beats look alike.
        shift = _vertex(energy, n)
        at, late = (n, shift) if shift >= 0 else (n - 1, shift + 1)
        a, b = (1 - late) * scale, late * scale
        sign = 1.0 if rise >= fall else -1.0
        near, wave = signal[at - 16 :], deflection[at - 14 :]
        # The view: slopes finely over 0.26 s and coarsely over 0.64 s, then both envelopes.
        for k in range(32):
            views[i, k] = sign * (a * (near[k + 1] - near[k]) + b * (near[k + 2] - near[k + 1]))
        for k in range(28):
            traces[i, 0, k] = sign * views[i, k + 2]
            traces[i, 1, k] = a * wave[k] + b * wave[k + 1]
        far = signal[n - 56 :]
        for k in range(20):
            views[i, 32 + k] = 0.5 * sign * scale * (far[4 * k + 4] - far[4 * k])
        height = max(top[n - 3], top[n], top[n + 3], 0.02 * energy[n])
        mark[TOP_SIZE] = np.log(height)
        mark[CONTRAST] = _surroundings(energy[n - 72 :], scale, views[i, 52:])
        mark[TOP_CONTRAST] = _surroundings(top[n - 72 :], 1 / height, views[i, 64:])
        for k in range(4):
            views[i, 76 + k] = 4 * scale * top[n - 3 + 2 * k]
        for k in range(80):  # compress the values beside something far larger
            views[i, k] /= np.float32(1) + np.float32(0.3) * abs(views[i, k])
    return marks, views, traces


@njit(cache=True, nogil=True, inline="always")
def _surroundings(levels: Floats, scale: float, view: Singles) -> float:
    """Write 12 maxima of an envelope around `levels[72]`, and return that peak's contrast."""
    background = 0.0
    for k in range(12):
        j = 7 * k + (5 if k > 9 else 0)  # step over the peak itself
        level = scale * max(levels[j], levels[j + 2], levels[j + 4], levels[j + 6])
        view[k] = 4 * level
        background += min(level, 1.0) if k < 9 else 0.0
    return 1 - background / 9


@njit(cache=True, nogil=True)
def _peaks(signal: Floats, energy: Floats, first: int, peak_level: Floats) -> NDArray[np.int64]:
    """Return the peaks of the envelope that are worth describing."""
    peaks = np.empty(signal.size, np.int64)
    count, around = 0, energy[BEFORE - 1 :]
    for n in range(signal.size - BEFORE - AFTER):
        peaks[np.uint64(count)] = BEFORE + n
        count += (around[n + 1] > around[n]) & (around[n + 1] >= around[n + 2])
    kept = 0
    for n in peaks[:count]:
        height, around = energy[n], energy[n - 16 :]
        if first + n - peak_level[1] < _MASKING and height < _MIN_RATIO * peak_level[0]:
            continue
        near = far = 0.0
        for k in range(2, _APART + 1):
            near = max(near, around[16 - k], around[16 + k])
        for k in range(_APART + 2, 17, 2):
            far = max(far, around[16 - k], around[16 + k])
        if height <= near or height <= _MIN_RATIO * far:
            continue
        level = 0.0
        for value in signal[n - BEFORE : n + AFTER + 1 : 4]:
            level = max(level, abs(value))
        # Rounding errors on a flat line are no signal, and ratios to them would overflow.
        if height > 1e-10 * level:
            peaks[kept] = n
            kept += 1
            # The level rises slowly, so that one artefact does not mask the next beat.
            peak_level[0] = (
                max(0.95 * peak_level[0], min(height, 1.3 * peak_level[0]))
                if peak_level[0]
                else height
            )
            peak_level[1] = first + n if height > 0.5 * peak_level[0] else peak_level[1]
    return peaks[:kept]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _vertex(values: Floats, n: int) -> float:
    """How far from `n` the parabola through three values turns, at most half a tick."""
    bend = values[n - 1] - 2 * values[n] + values[n + 1]
    return min(max(0.5 * (values[n - 1] - values[n + 1]) / bend, -0.5), 0.5) if bend else 0.0
