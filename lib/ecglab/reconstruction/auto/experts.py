"""The estimators that a model blends, as they stand at one moment of training."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.reconstruction.auto.features import Features
from ecglab.reconstruction.auto.network import Network

LINEAR, RLS, LEVEL = -3, -2, -1  # columns of the estimates, after those of the networks


@brief_repr
class Predictions(NamedTuple):
    """Each expert's prediction of m samples, in standard units of the target."""

    estimates: Floats
    """One column for each expert, shape (m, experts)."""
    novelty: Floats
    """How unusual the inputs are, shape (m,); few training samples exceed 1."""
    lost: Floats
    """The error variance that missing inputs add, shape (m,)."""


@brief_repr
@dataclass(frozen=True, eq=False)
class Experts:
    """Networks, a long linear filter, the RLS filter, and the target's recent level.

    Attributes
    ----------
    centre, precision : ndarray, shapes (d,) and (d, d)
        The mean and inverse covariance of the training features.
    novelty : ndarray, shape (d, c)
        Maps centred features to a vector that 99% of training samples keep within length 1.
    linear : ndarray, shape (d + 1,)
        Coefficients of the centred features, then an offset.
    rls : ndarray, shape (k, taps)
        Coefficients of each input's samples, newest first.
    """

    features: Features
    centre: Floats
    precision: Floats
    novelty: Floats
    networks: tuple[Network, ...]
    linear: Floats
    rls: Floats
    level: float

    def predict(self, signals: Floats, rows: Indices) -> Predictions:
        """Return the predictions on `rows` of the standardised inputs `signals` (n, k)."""
        features = self.features.at(signals, rows) - self.centre
        lost = self._impute(features)
        linear = features @ self.linear[:-1] + self.linear[-1]
        rls = np.zeros(len(rows))
        for signal, taps in zip(signals.T, self.rls, strict=True):
            first = max(0, rows[0] - len(taps))
            rls += np.convolve(signal[first : rows[-1] + 1], taps)[rows - first]
        estimates = [network(features) for network in self.networks]
        estimates += [linear, np.where(np.isnan(rls), linear, rls), np.full(len(rows), self.level)]
        novelty = np.linalg.norm(features @ self.novelty, axis=1)
        return Predictions(np.column_stack(estimates), novelty, lost)

    def _impute(self, features: Floats) -> Floats:
        """Replace missing features by what the others imply, and return the variance lost.

        For the linear filter, this equals a filter fitted without them.
        """
        missing, lost = np.isnan(features), np.zeros(len(features))
        features[missing] = 0
        groups: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(missing.any(axis=1)).tolist():
            groups.setdefault(missing[row].tobytes(), []).append(row)
        for rows in groups.values():
            absent = missing[rows[0]]
            coupling, weights = self.precision[absent], self.linear[:-1][absent]
            known = np.column_stack([-coupling @ features[rows].T, weights])
            solved = np.linalg.solve(coupling[:, absent], known)
            features[np.ix_(rows, absent)] = solved[:, :-1].T
            lost[rows] = weights @ solved[:, -1]
        return lost
