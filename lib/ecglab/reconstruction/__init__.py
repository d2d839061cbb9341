"""Rebuilding a lost signal from the ones recorded beside it."""

from ecglab.reconstruction.auto.filling import Filled, Gap, SetAside, fill
from ecglab.reconstruction.auto.fitting import fit
from ecglab.reconstruction.auto.model import Estimate, Model, Stream
from ecglab.reconstruction.gaps import find_gaps
from ecglab.reconstruction.linear.adam import Adam
from ecglab.reconstruction.linear.adaptive import AdaptiveFilter, History
from ecglab.reconstruction.linear.kalman import Kalman
from ecglab.reconstruction.linear.least_squares import LeastSquares
from ecglab.reconstruction.linear.problem import Problem
from ecglab.reconstruction.linear.regressors import Regressors
from ecglab.reconstruction.linear.rls import RLS
from ecglab.reconstruction.methods import at_rate, recommended, reconstruct
from ecglab.reconstruction.quality import q1, q2
from ecglab.reconstruction.registry import (
    METHODS,
    adaptive_filters,
    defaults,
    make_filter,
    register,
    title,
)
from ecglab.reconstruction.sweep import order_map, validate, validation_gaps

__all__ = [
    "METHODS",
    "RLS",
    "Adam",
    "AdaptiveFilter",
    "Estimate",
    "Filled",
    "Gap",
    "History",
    "Kalman",
    "LeastSquares",
    "Model",
    "Problem",
    "Regressors",
    "SetAside",
    "Stream",
    "adaptive_filters",
    "at_rate",
    "defaults",
    "fill",
    "find_gaps",
    "fit",
    "make_filter",
    "order_map",
    "q1",
    "q2",
    "recommended",
    "reconstruct",
    "register",
    "title",
    "validate",
    "validation_gaps",
]
