"""The estimators that a model blends, as they stand at one moment of training."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.reconstruction.auto._artefacts import BANDS, ArtefactDetector
from ecglab.reconstruction.auto._backups import Backup, mix_in
from ecglab.reconstruction.auto._denoising import MISSING, artefact_power, denoise
from ecglab.reconstruction.auto.features import Features
from ecglab.reconstruction.auto.network import Network

LINEAR, RLS, LEVEL = -3, -2, -1  # columns of the estimates, after those of the networks
_NO_DETECTOR = ArtefactDetector()
_BLOCK = 1 << 21  # numbers in the matrices that are solved at a time


@brief_repr
class Predictions(NamedTuple):
    """Each expert's prediction of m samples, in standard units of the target."""

    estimates: Floats
    """One column for each expert, shape (m, experts)."""
    novelty: Floats
    """How unusual the inputs are, shape (m,); few training samples exceed 1."""
    lost: Floats
    """The error variance that missing or disturbed inputs add, shape (m,)."""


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
    _detector : ArtefactDetector
        Measures the artefact in the inputs. The default finds none.
    _backups : tuple of Backup
        One for each input, or none.
    _rls_offset : float
        The constant term of RLS.
    """

    features: Features
    centre: Floats
    precision: Floats
    novelty: Floats
    networks: tuple[Network, ...]
    linear: Floats
    rls: Floats
    level: float
    _detector: ArtefactDetector = _NO_DETECTOR
    _backups: tuple[Backup, ...] = ()
    _rls_offset: float = 0.0

    def predict(
        self, signals: Floats, rows: Indices, evidence: Floats | None = None
    ) -> Predictions:
        """Return the predictions on `rows` of the standardised inputs `signals` (n, k).

        With the `evidence` of the detector, the artefact that it found is taken out first.
        """
        features = self.features.at(signals, rows) - self.centre
        lost, noise = np.zeros(len(rows)), np.zeros((len(rows), signals.shape[1]))
        if evidence is not None and evidence[:, :BANDS].any():
            lost, noise = self._denoise(features, rows, evidence)
        lost += self._impute(features)
        linear = features @ self.linear[:-1] + self.linear[-1]
        rls = np.full(len(rows), self._rls_offset)
        for signal, taps in zip(signals.T, self.rls, strict=True):
            first = max(0, rows[0] - len(taps))
            rls += np.convolve(signal[first : rows[-1] + 1], taps)[rows - first]
        disturbed = noise.any(axis=1)
        rls = np.where(np.isnan(rls) | disturbed, linear, rls)  # it reads the raw samples
        networks = [network(features) for network in self.networks]
        estimates = np.column_stack([*networks, linear, rls, np.full(len(rows), self.level)])
        if self._backups and len(some := np.flatnonzero(lost)):
            windows = features[some, : self.features.plain].reshape(len(some), noise.shape[1], -1)
            unsound = noise[some] + MISSING * np.isnan(signals[rows[some]])
            estimates[some], lost[some] = mix_in(
                self._backups, windows, unsound, estimates[some], lost[some]
            )
        if disturbed.any():
            estimates[disturbed] = estimates[disturbed].clip(*self._detector.bounds)
        novelty = np.linalg.norm(features @ self.novelty, axis=1)
        return Predictions(estimates, novelty, lost)

    def _denoise(self, features: Floats, rows: Indices, evidence: Floats) -> tuple[Floats, Floats]:
        """Clean the `features`; return the variance lost, and each input's present noise power."""
        lost, noise = np.zeros(len(rows)), np.zeros((len(rows), len(evidence)))
        windows, step = (self.features.edges, self._detector.fs), _BLOCK // self.precision.size + 1
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            power = artefact_power(evidence, rows[part], *windows)
            lost[part] = denoise(features[part], power, *windows, self.precision, self.linear[:-1])
            noise[part] = power[..., 0].sum(axis=2)
        return 2 * lost, noise  # a template absorbs some artefact, so the power is underrated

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
