"""The detectors, interferences and references that the noise study compares."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.beats import (
    classical_beats,
    detect_beats,
    threshold_beats,
)
from ecglab.datasets.records import Record

DETECTORS: dict[str, Callable[[Floats, float], Indices]] = {
    "threshold": lambda signal, fs: threshold_beats(signal),
    "classical": classical_beats,
    "ecglab": detect_beats,
}
REFERENCES = {
    "own": "each detector's own output on the clean signal",
    "known": "the known beat times",
    "ecglab": "ecglab's beats in the clean signal",
}
KINDS = ["white", "drift", "mains"]
SNRS = list(range(-50, 31, 5))
TIGHT, LOOSE = 10, 150  # ms
THROUGHOUT, GAP_ONLY, CLEAN = "throughout", "in the gap only", "none"  # where an input has noise
COUNTS = ["true", "reported", "matched"]


def filtered_beats(signal: Floats, fs: float) -> Indices:
    """Apply the threshold rule after a band-pass. Notebook 20 says how the band was chosen."""
    from scipy.signal import filtfilt

    if (known := np.flatnonzero(np.isfinite(signal))).size < fs:
        return np.empty(0, np.int64)
    if known.size < len(signal):
        signal = np.interp(np.arange(len(signal)), known, signal[known])
    return threshold_beats(filtfilt(*_band_pass(fs), signal))


@lru_cache(maxsize=4)
def _band_pass(fs: float) -> tuple[Floats, Floats]:
    from scipy.signal import butter

    return butter(2, (5, 20), "bandpass", fs=fs)


def references_of(subject: Record, detector: str) -> dict[str, Floats]:
    """Return, by name, the beats that a detector's reports on a noisy `subject` can be held to."""
    own = DETECTORS[detector](subject.signal, subject.fs).astype(float)
    return {"own": own} | ({} if subject.beats is None else {"known": subject.beats})


def detections(subject: Record, noisy: Floats, reference: str) -> dict[str, tuple[Floats, Floats]]:
    """Return each detector's reference beats, and what it reports on `noisy`."""
    return {
        name: (
            references_of(subject, name)[reference],
            detect(noisy, subject.fs).astype(float),
        )
        for name, detect in DETECTORS.items()
    }


def rate_error(true: Floats, found: Floats, fs: float) -> float:
    """Return the mean distance in bpm between two beat-to-beat heart rates, over the true beats."""
    if len(found) < 2:
        return np.nan
    t = np.linspace(true[0], true[-1], 2000, endpoint=False)

    def held(beats: Floats) -> Floats:
        last = (np.searchsorted(beats, t, "right") - 1).clip(0, len(beats) - 2)
        return 60 * fs / np.diff(beats)[last]

    return float(abs(held(found) - held(true)).mean())
