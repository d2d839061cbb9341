"""Rebuilding a lost signal from the ones recorded beside it."""

from ecglab.reconstruction.adam import Adam
from ecglab.reconstruction.kalman import Kalman
from ecglab.reconstruction.least_squares import LeastSquares
from ecglab.reconstruction.methods import METHODS, reconstruct
from ecglab.reconstruction.quality import q1, q2
from ecglab.reconstruction.regressors import Regressors
from ecglab.reconstruction.rls import RLS

__all__ = [
    "METHODS",
    "RLS",
    "Adam",
    "Kalman",
    "LeastSquares",
    "Regressors",
    "q1",
    "q2",
    "reconstruct",
]
