"""Checks of the methods that are written out in the notebooks, or left there as exercises."""

from ecglab.exercises._check import check

__all__ = ["check"]
