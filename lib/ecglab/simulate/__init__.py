"""Synthetic heart signals and interference. Whatever is random takes a seed."""

from ecglab.simulate.fourier import FourierBeat, synthesize
from ecglab.simulate.interference import KINDS, add_interference, interference

__all__ = ["KINDS", "FourierBeat", "add_interference", "interference", "synthesize"]
