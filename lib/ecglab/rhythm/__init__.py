"""Zero crossings, the baseline, and a nearest-neighbour detector of shockable rhythm."""

from ecglab.rhythm.crossings import zero_crossings
from ecglab.rhythm.detector import detect_shock, shock_votes
from ecglab.rhythm.level import baseline
from ecglab.rhythm.model import ShockModel

__all__ = ["ShockModel", "baseline", "detect_shock", "shock_votes", "zero_crossings"]
