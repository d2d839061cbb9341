"""Pictures of arrays. Each function draws on `ax`, or on a new pyplot figure, and returns it."""

from ecglab.plot.results import beats, gap, sweep, votes
from ecglab.plot.signals import leads, trace

__all__ = ["beats", "gap", "leads", "sweep", "trace", "votes"]
