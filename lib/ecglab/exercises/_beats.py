"""The exercises of notebook 20."""

import numpy as np

from ecglab.arrays import Floats
from ecglab.beats import classical_beats, match_beats, threshold_beats
from ecglab.exercises._exercise import Exercise
from ecglab.simulate import add_interference, interference, synthesize

_FS = 500


def _ecg() -> Floats:
    """Return noisy beats, cut between two of them. The offset sets variance and power apart."""
    clean = synthesize(8, 60, _FS)[0][_FS // 2 : -_FS // 2]
    return add_interference(clean + 0.1, _FS, "white", snr=3)


def _noise_gain() -> list[Exercise]:
    s, snr = _ecg(), 6
    gain = (add_interference(s, _FS, "white", snr) - s)[0] / interference("white", len(s), _FS)[0]
    mistakes = {
        "returns the power of the noise, and not its square root": gain**2,
        "has snr / 20 where a power needs snr / 10": gain * 10 ** (snr / 40),
        "has snr / 10 where an amplitude needs snr / 20": gain / 10 ** (snr / 20),
        "has the sign of the SNR flipped": gain * 10 ** (snr / 10),
        "uses the signal's mean square, not its variance": gain * np.sqrt(np.mean(s**2)) / s.std(),
    }
    return [Exercise((s, snr), gain, mistakes)]


def _threshold() -> list[Exercise]:
    x = _ecg()
    above, rises = x > x.mean() + 2 * x.std(), threshold_beats(x)
    falls = np.flatnonzero(above[:-1] & ~above[1:]) + 1
    both = np.union1d(rises, falls)
    mistakes = {
        "reports a beat for every sample over the threshold": np.flatnonzero(above),
        "reports each beat one sample early": rises - 1,
        "reports where the signal falls below the threshold, and not where it rises": falls,
        "counts each crossing twice, going up and coming down": both,
        "counts each crossing twice, going up and coming down, and one sample early": both - 1,
        "returns True or False, and not sample numbers": np.isin(np.arange(len(x)), rises),
        "returns the tuple that `np.where` gives; take its first item": [rises],
        "leaves the mean out of the threshold": threshold_beats(x, 2 * x.std()),
    }
    cut = np.roll(x, -x.argmax())  # starts on an R peak
    beats = threshold_beats(cut)
    late = {"misses the beat at sample 0 of a signal that starts over the threshold": beats[1:]}
    return [Exercise((x,), rises, mistakes), Exercise((cut,), beats, late)]


def _count_matches() -> list[Exercise]:
    def exercise(true: list[int], reported: list[int], mistakes: dict[str, int]) -> Exercise:
        arguments = np.array(true), np.array(reported, int), 3
        return Exercise(arguments, len(match_beats(*arguments)), mistakes)

    return [
        exercise([100], [50, 150], {"matches a report out of reach, as if `abs` were missing": 1}),
        exercise([100, 200], [99, 201], {"finds a report only on one side of its beat": 1}),
        exercise([100, 200], [97, 203], {"leaves out a report exactly `tolerance` away": 0}),
        exercise([100], [98, 101], {"matches one beat to two reports": 2}),
        exercise([100, 104], [102], {"matches one report to two beats": 2}),
        exercise([100], [], {}),
    ]


def _filtered() -> list[Exercise]:
    from scipy.signal import butter, filtfilt

    x = _ecg()
    band = filtfilt(*butter(2, (5, 20), "bandpass", fs=_FS), x)
    return [Exercise((x, _FS), threshold_beats(band), {})]


def _classical() -> list[Exercise]:
    x = _ecg()
    return [Exercise((x, _FS), classical_beats(x, _FS), {})]


EXERCISES = (_noise_gain, _threshold, _count_matches, _filtered, _classical)
