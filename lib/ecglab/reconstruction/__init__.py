"""Rebuilding a lost signal from the ones recorded beside it."""

from ecglab.reconstruction.adam import Adam
from ecglab.reconstruction.auto import fit
from ecglab.reconstruction.filling import fill
from ecglab.reconstruction.gaps import find_gaps
from ecglab.reconstruction.kalman import Kalman
from ecglab.reconstruction.least_squares import LeastSquares
from ecglab.reconstruction.methods import METHODS, reconstruct
from ecglab.reconstruction.model import Model
from ecglab.reconstruction.quality import q1, q2
from ecglab.reconstruction.regressors import Regressors
from ecglab.reconstruction.rls import RLS

__all__ = [
    "METHODS",
    "RLS",
    "Adam",
    "Kalman",
    "LeastSquares",
    "Model",
    "Regressors",
    "fill",
    "find_gaps",
    "fit",
    "q1",
    "q2",
    "reconstruct",
]
