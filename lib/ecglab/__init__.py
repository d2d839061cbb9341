"""Rebuild a lost ECG lead, find heartbeats in noise, and detect shockable rhythm.

For research and teaching; not a medical device.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecglab.errors import DivergenceError, InputError

if TYPE_CHECKING:
    from ecglab.beats import BeatDetector, detect_beats, threshold_beats
    from ecglab.io import Recording, read
    from ecglab.reconstruction import RLS, Adam, Kalman, q1, q2, reconstruct
    from ecglab.rhythm import baseline, detect_shock, zero_crossings

__version__ = "1.0.0"

__all__ = [
    "RLS",
    "Adam",
    "BeatDetector",
    "DivergenceError",
    "InputError",
    "Kalman",
    "Recording",
    "baseline",
    "detect_beats",
    "detect_shock",
    "q1",
    "q2",
    "read",
    "reconstruct",
    "threshold_beats",
    "zero_crossings",
]

# Packages load on first use, so that a command pays only for what it calls.
_PACKAGES = {
    "beats": ("BeatDetector", "detect_beats", "threshold_beats"),
    "io": ("Recording", "read"),
    "reconstruction": ("RLS", "Adam", "Kalman", "q1", "q2", "reconstruct"),
    "rhythm": ("baseline", "detect_shock", "zero_crossings"),
    "simulate": (),
}


def __getattr__(name: str) -> Any:
    for package, names in _PACKAGES.items():
        if name == package or name in names:
            module = import_module(f"ecglab.{package}")
            return module if name == package else getattr(module, name)
    raise AttributeError(f"module 'ecglab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
