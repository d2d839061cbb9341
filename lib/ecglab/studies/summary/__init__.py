"""The summary of one's own recordings."""

from ecglab.studies.summary._words import clock, lasting, no_ecg

__all__ = ["clock", "lasting", "no_ecg"]
