"""What is measured in a window. No feature depends on gain, offset or polarity.

An organised rhythm is brief, steep complexes with rest between them. A shockable one is a wave
that never rests. Each family of features looks at that difference from one side.
"""

from functools import reduce
from itertools import pairwise

import numpy as np

from ecglab.arrays import Floats
from ecglab.rhythm.windows import BATCH, CORE, FREQUENCIES, RATE, spectra

_BANDS = list(pairwise((0.5, 1.5, 2.5, 3.5, 5, 7, 10, 15, 30)))

FAMILIES = {
    "amplitude": {
        "kurtosis": "how much of the power lies in a few tall peaks",
        "skew": "how much taller the peaks are on one side",
        "central kurtosis": "kurtosis of the central 1.5 s, for the edges",
        "middle spread": "interquartile range over the whole range",
        "lopsidedness": "distance of the median from mid-range",
        "fullness": "mean over peak amplitude, second by second",
        "steadiness": "peak of the quietest second over the loudest",
    },
    "slope": {
        "slope kurtosis": "how much slope lies in a few steep strokes",
        "slope skew": "how much steeper the strokes are one way",
        "central slope kurtosis": "slope kurtosis of the central 1.5 s",
        "median slope": "the typical slope over the steepest",
        "rest": "slope in the calmest 0.1 s over the busiest",
        "central fill": "mean over peak slope in the central 2 s",
        "least fill": "the same in the emptiest second",
        "most fill": "the same in the fullest second",
        "QRS floor": "median over peak in the QRS band, 9–28 Hz",
    },
    "pace": {
        "crossing rate": "zero crossings per second",
        "swing rate": "large swings of the 2–9 Hz wave per second",
        "mobility": "root-mean-square frequency (Hjorth)",
        "central mobility": "the central 1.5 s against the whole window",
        "complexity": "departure from a sine wave (Hjorth)",
    },
    "repetition": {
        f"{of} {name}": f"{meaning} ({source})"
        for of, source in (("lead", "lead"), ("slope", "slope"), ("QRS", "QRS band"))
        for name, meaning in (
            ("regularity", "highest autocorrelation"),
            ("rate", "rate of repetition"),
            ("haste", "regular pace over 125 a minute"),
            ("reversal", "lowest autocorrelation"),
        )
    },
    "wave": {
        "wave kurtosis": "kurtosis at 2–9 Hz, where spikes are weak",
        "wave skew": "skew at 2–9 Hz",
        "envelope variation": "how much the wave's amplitude varies",
        "envelope speed": "how fast the wave's amplitude varies",
        "wave frequency": "median instantaneous frequency",
        "frequency spread": "how unevenly the wave's phase advances",
        "coupling": "whether the wave swells at sharp complexes",
    },
    "spectrum": {
        "peak frequency": "the strongest frequency from 1 to 12 Hz",
        "concentration": "share of the power near the strongest frequency",
        "harmonics": "share of the power above the strongest frequency",
        "entropy": "how evenly the power is spread",
        **{f"power {low}–{high} Hz": "share of the power in this band" for low, high in _BANDS},
    },
    "whitened": {
        "whitened kurtosis": "spikes that a large, smooth artefact hides",
        "whitened floor": "median over peak, with the spectrum flattened",
        "whitened regularity": "highest autocorrelation of the spikes",
        "whitened rate": "their rate of repetition",
        "whitened haste": "their regular pace over 125 a minute",
        "whitened reversal": "their lowest autocorrelation",
    },
    "artefact": {
        "drift": "power below 1 Hz over the power above",
        "low edge": "the frequency below which a tenth of the power lies",
        "median frequency": "the frequency that halves the power",
        "high edge": "the frequency above which a tenth of the power lies",
        "slope frequency": "the frequency that halves the slope's power",
        "wave unsteadiness": "how much the wave's power varies by half seconds",
        "QRS unsteadiness": "the same in the QRS band",
        "pace unsteadiness": "how much the frequency varies by half seconds",
        "stride kurtosis": "kurtosis of the change over 50 ms",
        "stride skew": "skew of the change over 50 ms",
    },
    "recurrence": {
        f"{of} {name}": f"{meaning} ({of})"
        for of in ("slope", "whitened")
        for name, meaning in (
            ("best match", "how closely any steep wave comes again"),
            ("mean match", "how closely the four steepest waves come again"),
            ("second match", "how closely they come a third time"),
        )
    },
}
NAMES = [name for family in FAMILIES.values() for name in family]

_TINY = 1e-12
_CENTRE = slice(125, 275)
_IN_BAND = np.array([(low <= FREQUENCIES) & (high > FREQUENCIES) for low, high in _BANDS]).T
_ECG, _WAVE, _QRS = (
    FREQUENCIES**4 / (FREQUENCIES**4 + low**4) / (1 + (FREQUENCIES / high) ** 6)
    for low, high in ((1, 28), (1.8, 9), (9, 28))
)
_USED = slice(np.sum(FREQUENCIES < 36))  # the resampler leaves little above
# Averages a spectrum over a few hertz: wider than the harmonics of a heartbeat lie apart.
_BLUR = np.exp(-0.5 * np.minimum(((FREQUENCIES[_USED, None] - FREQUENCIES) / 1.5) ** 2, 80))
_PADDED = 320  # samples: enough that lags up to `RATE` do not wrap round
# Turns a power spectrum into the autocorrelation at those lags.
_COSINES = np.fft.irfft(np.eye(_PADDED // 2 + 1))[:, : RATE + 1]

Columns = dict[str, Floats]


def measure(windows: Floats, precision: type = np.float32) -> Floats:
    """Return the features of (m, `WIDTH`) windows as an (m, len(`NAMES`)) array.

    Features that span orders of magnitude are given as logarithms. Gain and offset are removed
    first, so single `precision` is enough for the rest.
    """
    table: Floats = np.empty((len(windows), len(NAMES)), precision)
    for start in range(0, len(windows), BATCH):
        spectrum = spectra(windows[start : start + BATCH])
        size = np.abs(spectrum).max(axis=1, keepdims=True)
        spectrum = (spectrum * (1 / np.where(size > 0, size, 1))).astype(
            np.result_type(precision, 1j)
        )
        power = spectrum.real**2 + spectrum.imag**2
        lead, wave, quadrature, qrs = (
            _filtered(spectrum, band) for band in (_ECG, _WAVE, -1j * _WAVE, _QRS)
        )
        slope = np.diff(lead, axis=1, prepend=lead[:, :1])
        bursts = _smooth(np.abs(qrs), 8)
        white, steepness = _whiten(spectrum, power), _smooth(slope * slope, 8)
        columns = (
            _amplitude(lead)
            | _slope(_unit(slope), bursts)
            | _pace(lead, slope, wave)
            | _repetition("lead", lead)
            | _repetition("slope", _smooth(slope, 4))
            | _repetition("QRS", bursts)
            | _wave(wave, quadrature, bursts)
            | _spectrum(power)
            | _whitened(white)
            | _artefact(power, lead, slope, wave, qrs)
            | _recurrence("slope", _smooth(slope, 2)[:, 3:-3], steepness, 30)
            | _recurrence("whitened", white[:, 4:-4], steepness, 20)
        )
        table[start : start + BATCH] = np.column_stack([columns[name] for name in NAMES])
    return table


def _filtered(spectrum: np.ndarray, gain: np.ndarray) -> Floats:
    from scipy.fft import irfft  # quicker than NumPy's in single precision

    return _unit(irfft(spectrum * gain.astype(spectrum.dtype))[:, CORE])


def _mean(a: Floats, b: Floats) -> Floats:
    return np.vecdot(a, b) / a.shape[1]


def _over(a: Floats, b: Floats) -> Floats:
    return a / (b + _TINY)


def _log(x: Floats) -> Floats:
    return np.log(np.maximum(x, 0) + 1e-3)


def _unit(x: Floats) -> Floats:
    return x * _over(np.ones(1, x.dtype), np.sqrt(_mean(x, x)))[:, None]


def _smooth(x: Floats, count: int) -> Floats:
    """Sum an even `count` of samples at a time, by pairs, which is quicker than a running sum."""
    pairs, length = x[:, 1:-1] + x[:, 2:], x.shape[1] - count
    return reduce(np.add, (pairs[:, i : i + length] for i in range(0, count, 2)))


def _percentiles(x: Floats, *percents: float) -> Floats:
    return np.sort(x, axis=1)[:, [round(p / 100 * (x.shape[1] - 1)) for p in percents]].T


def _moments(x: Floats) -> tuple[Floats, Floats]:
    """Return the kurtosis and the unsigned skew of rows with unit power."""
    square = x * x
    return _log(_mean(square, square)), np.sqrt(np.abs(_mean(square, x)) + 1e-3)


def _amplitude(lead: Floats) -> Columns:
    p2, p5, p25, p50, p75, p95, p98 = _percentiles(lead, 2, 5, 25, 50, 75, 95, 98)
    seconds = np.abs(lead).reshape(len(lead), -1, RATE)
    peaks = seconds.max(axis=2)
    kurtosis, skew = _moments(lead)
    return {
        "kurtosis": kurtosis,
        "skew": skew,
        "central kurtosis": _moments(_unit(lead[:, _CENTRE]))[0],
        "middle spread": _over(p75 - p25, p98 - p2),
        "lopsidedness": _over(np.abs(p95 + p5 - 2 * p50), p95 - p5),
        "fullness": _over(seconds.mean(axis=2), peaks).mean(axis=1),
        "steadiness": _over(peaks.min(axis=1), peaks.max(axis=1)),
    }


def _slope(slope: Floats, bursts: Floats) -> Columns:
    steepness = np.abs(slope)
    seconds = steepness.reshape(len(slope), -1, RATE)
    fill = _over(seconds.mean(axis=2), seconds.max(axis=2))
    kurtosis, skew = _moments(slope)
    return {
        "slope kurtosis": kurtosis,
        "slope skew": skew,
        "central slope kurtosis": _moments(_unit(slope[:, _CENTRE]))[0],
        "median slope": _log(_over(*_percentiles(steepness, 50, 97))),
        "rest": _log(_over(*_percentiles(_smooth(steepness, 10)[:, ::4], 15, 90))),
        "central fill": fill[:, 1:3].mean(axis=1),
        "least fill": fill.min(axis=1),
        "most fill": fill.max(axis=1),
        "QRS floor": _log(_over(*_percentiles(bursts[:, ::2], 50, 95))),
    }


def _pace(lead: Floats, slope: Floats, wave: Floats) -> Columns:
    def rate(state: np.ndarray) -> Floats:
        return np.log(0.25 + (state[:, 1:] != state[:, :-1]).mean(axis=1) * RATE)

    def mobility(x: Floats, change: Floats) -> Floats:
        return np.sqrt(_over(_mean(change, change), _mean(x, x)))

    whole = mobility(lead, slope)
    return {
        "crossing rate": rate(lead > 0),
        "swing rate": rate(np.abs(wave) > 0.7),
        "mobility": _log(whole),
        "central mobility": _log(_over(mobility(lead[:, _CENTRE], slope[:, _CENTRE]), whole)),
        "complexity": _log(_over(mobility(slope, np.diff(slope, axis=1)), whole)),
    }


def _repetition(name: str, x: Floats) -> Columns:
    """Look for a period from 0.12 to 2 s, at half the rate, which is enough."""
    from scipy.fft import rfft

    x = x[:, :-1:2] + x[:, 1::2]
    x -= x.mean(axis=1, keepdims=True)
    spectrum = rfft(x, _PADDED, norm="ortho")
    r = (spectrum.real**2 + spectrum.imag**2) @ _COSINES.astype(x.dtype)
    r = _over(r, r[:, :1])
    peaks = np.where((r[:, 6:-1] > r[:, 5:-2]) & (r[:, 6:-1] >= r[:, 7:]), r[:, 6:-1], -1)
    best = peaks.max(axis=1, keepdims=True)
    # Multiples of the period repeat as well as it does: take the first that is nearly the best.
    lag = 6 + np.argmax(peaks >= best - 0.2 * np.abs(best), axis=1)
    regularity = np.maximum(best[:, 0], 0) / (1 - lag / x.shape[1])
    rate = RATE / 2 / lag
    return {
        f"{name} regularity": regularity,
        f"{name} rate": np.log(rate),
        # A tenth more or less decides between a rhythm and a tachycardia, so that is magnified.
        f"{name} haste": regularity**2 * np.tanh(10 * np.log(rate * 60 / 125)),
        f"{name} reversal": r.min(axis=1),
    }


def _wave(wave: Floats, quadrature: Floats, bursts: Floats) -> Columns:
    power = wave * wave + quadrature * quadrature
    envelope = np.sqrt(power)
    level = envelope.mean(axis=1, keepdims=True)
    turn = wave[:, :-1] * quadrature[:, 1:] - quadrature[:, :-1] * wave[:, 1:]
    turn = _over(2 * turn[:, ::2], power[:, 1::2] + power[:, :-1:2])
    slow, typical, fast = _percentiles(turn, 20, 50, 80)
    kurtosis, skew = _moments(wave)
    return {
        "wave kurtosis": kurtosis,
        "wave skew": skew,
        "envelope variation": _log(1 - level[:, 0] ** 2 / 2),
        "envelope speed": _log(np.abs(envelope[:, 8:] - envelope[:, :-8]).mean(axis=1)),
        "wave frequency": typical * RATE / (2 * np.pi),
        "frequency spread": _log(0.01 + (fast - slow) / (np.abs(typical) + 1e-3)),
        "coupling": _mean(
            _unit(envelope[:, 4:-4] - level), _unit(bursts - bursts.mean(axis=1, keepdims=True))
        ),
    }


def _spectrum(power: Floats) -> Columns:
    power = power * (_ECG**2).astype(power.dtype)
    power = _over(power, power.sum(axis=1, keepdims=True))
    peak = 6 + np.argmax(power[:, 5:61] + 2 * power[:, 6:62] + power[:, 7:63], axis=1)
    ratio = np.arange(power.shape[1]) / peak[:, None]
    shares = _log(power @ _IN_BAND.astype(power.dtype)).T
    return {
        "peak frequency": np.log(FREQUENCIES[peak]),
        "concentration": (power * ((ratio > 0.7) & (ratio < 1.4))).sum(axis=1),
        "harmonics": _log((power * (ratio >= 1.4)).sum(axis=1)),
        "entropy": -(power * np.log(power + _TINY)).sum(axis=1),
        **{f"power {a}–{b} Hz": share for (a, b), share in zip(_BANDS, shares, strict=True)},
    }


def _whiten(spectrum: np.ndarray, power: Floats) -> Floats:
    """Flatten the spectrum. Fibrillation then looks like noise, and hidden beats stand out."""
    envelope = power[:, _USED] @ _BLUR.astype(power.dtype)
    floor = 1e-3 * envelope.max(axis=1, keepdims=True) + _TINY  # spares rounding noise
    return _filtered(spectrum * (1 / np.sqrt(envelope + floor)), _ECG)


def _whitened(white: Floats) -> Columns:
    spikes = _smooth(white * white, 8)
    return {
        "whitened kurtosis": _moments(white)[0],
        "whitened floor": _log(_over(*_percentiles(spikes[:, ::2], 50, 95))),
        **_repetition("whitened", spikes),
    }


def _artefact(power: Floats, lead: Floats, slope: Floats, wave: Floats, qrs: Floats) -> Columns:
    """Motion comes in jolts and has most power at its lowest frequencies; fibrillation not."""

    def edges(gain: Floats, *shares: float) -> list[Floats]:
        total = np.cumsum(power[:, _USED] * (gain[_USED] ** 2).astype(power.dtype), axis=1)
        return [np.log(FREQUENCIES[1 + (total >= s * total[:, -1:]).argmax(1)]) for s in shares]

    def by_half_second(x: Floats) -> Floats:
        parts = x.reshape(len(x), -1, RATE // 2)
        return np.vecdot(parts, parts) + 1e-3

    def variation(x: Floats) -> Floats:
        return _log(0.05 + np.log(x).std(axis=1))

    slow = np.searchsorted(FREQUENCIES, 1)
    low, median, high = edges(_ECG, 0.1, 0.5, 0.9)
    kurtosis, skew = _moments(_unit(lead[:, 5:] - lead[:, :-5]))
    return {
        "drift": _log(0.02 + _over(power[:, :slow].sum(axis=1), power[:, slow:].sum(axis=1))),
        "low edge": low,
        "median frequency": median,
        "high edge": high,
        "slope frequency": edges(_ECG * FREQUENCIES, 0.5)[0],
        "wave unsteadiness": variation(by_half_second(wave)),
        "QRS unsteadiness": variation(by_half_second(qrs)),
        "pace unsteadiness": variation(by_half_second(slope) / by_half_second(lead)),
        "stride kurtosis": kurtosis,
        "stride skew": skew,
    }


def _recurrence(name: str, x: Floats, steepness: Floats, half: int) -> Columns:
    """Look for copies of the steepest waves, each taken `half` samples to either side."""
    from ecglab.rhythm._recurrence import best_matches  # --zc and --baseline do without Numba

    # The logarithm spreads the close matches, where beats and fibrillation part.
    matches = -np.log(1.02 - best_matches(_unit(x), steepness, half))
    return {
        f"{name} best match": matches[:, :, 0].max(axis=1),
        f"{name} mean match": matches[:, :, 0].mean(axis=1),
        f"{name} second match": matches[:, :, 1].mean(axis=1),
    }
