"""Zero crossings, the baseline, and a nearest-neighbour detector of shockable rhythm."""

from ecglab.rhythm.crossings import zero_crossings
from ecglab.rhythm.detector import detect_shock, shock_votes, unreadable_stretches
from ecglab.rhythm.level import baseline
from ecglab.rhythm.model import ShockModel

__all__ = [
    "ShockModel",
    "baseline",
    "detect_shock",
    "shock_votes",
    "unreadable_stretches",
    "zero_crossings",
]
