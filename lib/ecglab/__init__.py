"""Rebuild a lost ECG lead, find heartbeats in noise, and detect shockable rhythm.

>>> import numpy as np
>>> import ecglab
>>> rec = ecglab.example()  # SIMULATED; ecglab.read("my_file.csv") opens your own
>>> beats = ecglab.detect_beats(rec)
>>> rates = ecglab.heart_rate(beats, rec.fs)
>>> len(ecglab.detect_shock(rec))
0
>>> lost = np.where(rec.time < 25, rec["II"], np.nan)
>>> filled = ecglab.reconstruct(lost, rec[["V", "aVR"]], rec.fs, method="RLS", N=3, M=3)
>>> ecglab.q1(rec["II"][rec.time >= 25], filled[rec.time >= 25]) > 0.9
True

`rec.plot()` and `ecglab.plot` draw these. For research and teaching; not a medical device.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecglab import compat, jit_cache
from ecglab.errors import DivergenceError, InputError

if TYPE_CHECKING:
    from ecglab.beats import (
        BeatDetector,
        detect_beats,
        heart_rate,
        hrv,
        label_beats,
        threshold_beats,
    )
    from ecglab.datasets.cohort import example
    from ecglab.io import Recording, read, read_annotations, write
    from ecglab.reconstruction import (
        RLS,
        Adam,
        AdaptiveFilter,
        Kalman,
        fill,
        q1,
        q2,
        reconstruct,
        register,
    )
    from ecglab.rhythm import baseline, detect_shock, zero_crossings

__version__ = "1.2.0"

# Packages load on first use, so that a command pays only for what it calls.
_NAMES = {
    "beats": (
        "BeatDetector",
        "detect_beats",
        "heart_rate",
        "hrv",
        "label_beats",
        "threshold_beats",
    ),
    "datasets.cohort": ("example",),
    "io": ("Recording", "read", "read_annotations", "write"),
    "reconstruction": (
        "RLS",
        "Adam",
        "Kalman",
        "AdaptiveFilter",
        "register",
        "reconstruct",
        "fill",
        "q1",
        "q2",
    ),
    "rhythm": ("baseline", "detect_shock", "zero_crossings"),
}
_PACKAGES = ("beats", "datasets", "io", "plot", "reconstruction", "rhythm", "simulate")
__all__ = ["DivergenceError", "InputError"]
__all__ += [name for names in _NAMES.values() for name in names]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"ecglab.{name}")
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"ecglab.{module}"), name)
    raise AttributeError(f"module 'ecglab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


compat.install()
jit_cache.provide()
