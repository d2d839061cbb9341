"""Rebuilding a lost signal from the ones recorded beside it."""

from ecglab.reconstruction.auto.filling import fill
from ecglab.reconstruction.auto.fitting import fit
from ecglab.reconstruction.auto.model import Model
from ecglab.reconstruction.gaps import find_gaps
from ecglab.reconstruction.linear.adam import Adam
from ecglab.reconstruction.linear.adaptive import AdaptiveFilter
from ecglab.reconstruction.linear.kalman import Kalman
from ecglab.reconstruction.linear.least_squares import LeastSquares
from ecglab.reconstruction.linear.regressors import Regressors
from ecglab.reconstruction.linear.rls import RLS
from ecglab.reconstruction.methods import recommended, reconstruct
from ecglab.reconstruction.quality import q1, q2
from ecglab.reconstruction.registry import METHODS, register

__all__ = [
    "METHODS",
    "RLS",
    "Adam",
    "AdaptiveFilter",
    "Kalman",
    "LeastSquares",
    "Model",
    "Regressors",
    "fill",
    "find_gaps",
    "fit",
    "q1",
    "q2",
    "recommended",
    "reconstruct",
    "register",
]
