"""An ECG of any rate and length from the Fourier series of one R-to-R period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab._arguments import as_beats
from ecglab.arrays import Floats, as_floats, as_number, as_rate, as_signal, brief_repr
from ecglab.errors import InputError

MAX_SAMPLES = 200_000_000
_BLOCK = 1 << 14

# The built-in beat is a sum of Gaussians: (seconds from R, standard deviation in s, mV).
_WAVES = {
    "P": (-0.160, 0.022, 0.12),
    "Q": (-0.028, 0.008, -0.10),
    "R": (0.000, 0.011, 1.20),
    "S": (0.028, 0.009, -0.25),
    "T": (0.260, 0.045, 0.30),
}


@brief_repr
@dataclass(frozen=True, eq=False)
class FourierBeat:
    """One heartbeat as g(t) = a_0 + 2 Σ |a_k| cos(2πkt/T + ∠a_k).

    Make one with `from_period`, `from_recording` or `builtin`, and call it to evaluate g at
    times in seconds.

    Attributes
    ----------
    coefficients : ndarray of complex, shape (harmonics + 1,)
        a_0, a_1, ..., in the signal's unit.
    period : float
        T in seconds.
    source : ndarray
        The samples that the coefficients were taken from.
    peak : float
        Where the R peak lies, as a fraction of T: 0 for a period cut from R to R.

    Examples
    --------
    >>> beat = FourierBeat.from_period([3, 1, 0, 0, 1], fs=5)
    >>> beat([0.0, 0.2, 1.0]).round(6).tolist()
    [3.0, 1.0, 3.0]
    """

    coefficients: NDArray[np.complex128]
    period: float
    source: Floats
    peak: float = 0.0

    @classmethod
    def from_period(
        cls, samples: ArrayLike, fs: float, harmonics: int | None = None
    ) -> FourierBeat:
        """Take the coefficients of one period sampled at `fs` Hz; by default all that it has."""
        samples, fs = as_signal(samples, "the period"), as_rate(fs)
        if samples.size < 3 or not np.isfinite(samples).all() or np.ptp(samples) == 0:
            raise InputError("the period must have at least 3 samples, none missing, and vary")
        coefficients = np.fft.rfft(samples) / samples.size
        if samples.size % 2 == 0:
            coefficients[-1] /= 2  # the term at fs / 2 has no mirror image to double it
        if harmonics is not None:
            if as_number(harmonics, "the number of harmonics", 1) % 1:
                raise InputError(f"the number of harmonics must be whole, not {harmonics}")
            coefficients = coefficients[: int(harmonics) + 1]
        return cls(coefficients, samples.size / fs, samples.copy(), _peak(samples, fs))

    @classmethod
    def from_recording(
        cls, signal: ArrayLike, fs: float, beats: ArrayLike, harmonics: int | None = None
    ) -> FourierBeat:
        """Use the most typical R-to-R period of `signal`, whose R peaks are at samples `beats`."""
        signal = as_signal(signal)
        peaks = np.unique(as_beats(beats, as_rate(fs), length=signal.size).astype(np.int64))
        peaks = peaks[(peaks >= 0) & (peaks < signal.size)]
        lengths = np.diff(peaks)
        middle = np.median(lengths) if lengths.size else 0
        usual = np.argsort(abs(lengths - middle), stable=True)
        periods = [signal[peaks[i] : peaks[i + 1] + 1] for i in usual[: len(usual) // 2 + 1][:200]]
        periods = [period for period in periods if np.isfinite(period).all()]
        if not periods:
            raise InputError("the recording has no whole R-to-R period")
        grid = np.linspace(0, 1, 200)
        shapes = np.array([np.interp(grid, np.linspace(0, 1, p.size), p) for p in periods])
        shapes -= shapes.mean(axis=1, keepdims=True)
        best = periods[np.argmin(((shapes - np.median(shapes, axis=0)) ** 2).sum(axis=1))]
        # Level the two R peaks, or the repeated period would jump where its ends meet.
        level = (best - np.linspace(0, best[-1] - best[0], best.size))[:-1]
        beat = cls.from_period(level, fs, harmonics)
        return cls(beat.coefficients, beat.period, beat.source)

    @classmethod
    def builtin(cls, harmonics: int | None = None) -> FourierBeat:
        """Return a simulated lead II beat in mV, 0.8 s long."""
        period, fs = 0.8, 500
        t = np.arange(round(period * fs)) / fs
        waves = [
            height * np.exp(-0.5 * (((t - at + period / 2) % period - period / 2) / width) ** 2)
            for at, width, height in _WAVES.values()
        ]
        # Harmonics past the hundredth are below a millionth of the R wave.
        return cls.from_period(np.sum(waves, axis=0), fs, 100 if harmonics is None else harmonics)

    def explained(self, harmonics: int) -> float:
        """Return the share of the series' variance that lies in its first `harmonics`."""
        power = abs(self.coefficients[1:]) ** 2
        return float(power[:harmonics].sum() / power.sum())

    def __call__(self, seconds: ArrayLike) -> Floats:
        """Evaluate g at the given times."""
        return _series(self.coefficients, as_signal(np.atleast_1d(seconds), "time") / self.period)


def synthesize(
    seconds: float,
    rate: float | ArrayLike | Callable[[Floats], ArrayLike] | None = None,
    fs: float = 500.0,
    beat: FourierBeat | None = None,
) -> tuple[Floats, Floats]:
    """Repeat a beat at a constant or varying heart rate.

    The signal is g(T φ(t)), where φ(t) = ∫ R dt / 60 counts the beats so far, so the wave never
    jumps; at a constant rate that is g(R T t / 60). The whole beat stretches with the rate, its
    QRS complex included. Harmonics that reach fs / 2 at the highest rate are dropped.

    Parameters
    ----------
    seconds : float
        Length of the signal.
    rate : float, array_like or callable, optional
        R in beats a minute: a constant; values spread evenly from the first sample to the last,
        joined by straight lines; or a function of time in seconds. By default the beat's own.
    fs : float
        Sampling rate in Hz.
    beat : FourierBeat, optional
        By default the built-in beat.

    Returns
    -------
    signal : ndarray, shape (round(seconds * fs),)
    times : ndarray
        The true times of the R peaks in seconds. `times * fs` gives samples, as `score_beats` and
        `heart_rate` take them.

    Examples
    --------
    >>> signal, times = synthesize(2, rate=120)
    >>> signal.shape, times.round(3).tolist()
    ((1000,), [0.0, 0.5, 1.0, 1.5])
    """
    fs, beat = as_rate(fs), beat or FourierBeat.builtin()
    length = round(as_number(seconds, "the length in seconds", 0, MAX_SAMPLES / fs) * fs)
    if length == 0:
        return np.empty(0), np.empty(0)
    t = np.arange(length) / fs
    bpm = _rates(60 / beat.period if rate is None else rate, t)
    harmonics = int(np.ceil(30 * fs / bpm.max())) - 1
    if harmonics < 1:
        raise InputError(f"{fs:g} Hz is too slow to sample {bpm.max():g} beats a minute")
    if np.ptp(bpm) == 0:
        phase = bpm[0] * t / 60
    else:
        phase = np.r_[0, np.cumsum(bpm[1:] + bpm[:-1])] / (2 * 60 * fs)
    peaks = np.arange(np.floor(phase[-1] - beat.peak + 1e-9) + 1) + beat.peak
    return _series(beat.coefficients[: harmonics + 1], phase), np.interp(peaks, phase, t)


def _rates(rate: ArrayLike | Callable[[Floats], ArrayLike], t: Floats) -> Floats:
    values = np.atleast_1d(as_floats(rate(t) if callable(rate) else rate, "the heart rate"))
    if values.ndim != 1 or values.size == 0 or not (np.isfinite(values) & (values > 0)).all():
        raise InputError("the heart rate must be one or more numbers above 0")
    return np.interp(t, np.linspace(0, t[-1], values.size), values)


def _series(coefficients: NDArray[np.complex128], cycles: Floats) -> Floats:
    """Sum the series by Horner's rule in z = exp(2πi cycles), a block at a time."""
    values = np.empty(cycles.size)
    for start in range(0, cycles.size, _BLOCK):
        z = np.exp(2j * np.pi * (cycles[start : start + _BLOCK] % 1))
        values[start : start + _BLOCK] = 2 * np.polyval(coefficients[::-1], z).real
    return values - coefficients[0].real


def _peak(samples: Floats, fs: float) -> float:
    """Find the sharpest wave of a period, which may not have been cut at an R peak."""
    reach = max(1, round(0.04 * fs))
    at = int(np.argmax(abs(2 * samples - np.roll(samples, reach) - np.roll(samples, -reach))))
    return 0.0 if min(at, samples.size - at) <= 0.06 * fs else at / samples.size
