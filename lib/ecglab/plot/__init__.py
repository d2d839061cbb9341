"""Pictures of arrays. Each function draws on `ax`, or on a new pyplot figure, and returns it."""

from ecglab.plot._beats import beats
from ecglab.plot.results import gap, sweep, votes
from ecglab.plot.signals import leads, trace
from ecglab.plot.style import COLORS, amplitude, label

__all__ = ["COLORS", "amplitude", "beats", "gap", "label", "leads", "sweep", "trace", "votes"]
