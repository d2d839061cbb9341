"""A fitted detector: the metric, the labelled points that vote, and their file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ecglab import archive
from ecglab.arrays import Floats, Indices, Mask, brief_repr
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.rhythm.features import NAMES
from ecglab.rhythm.metric import Metric

FORMAT = 3  # raise it whenever a feature is added; none may change its meaning
_FEATURES_OF_FORMAT = {1: NAMES[:52], 2: NAMES[:68], 3: NAMES}
_BATCH = 4096  # windows searched at once
_REACH = 61  # neighbours within the radius of a landmark
SHIPPED = Path(__file__).with_name("shock_model.npz")
# Where a training window comes from: its record, its row among the windows drawn from that
# record, its centre in seconds (NaN if synthetic), and its kind, as in `examples`.
ORIGIN = np.dtype([("record", "U64"), ("row", "i4"), ("time", "f4"), ("kind", "i1")])


@brief_repr
@dataclass(frozen=True, eq=False)
class ShockModel:
    """Labelled training windows, as points in a learnt metric. `ecglab train` makes one.

    Attributes
    ----------
    metric : Metric
        Maps features to points.
    points : (m, d) array
        The windows that vote. No samples of them are kept.
    shockable : (m,) bool array
    k : int
        How many neighbours vote.
    threshold : float
        The share of shockable neighbours above which a second counts towards an interval.
    simulated : bool
        Whether any training record was simulated.
    obscured : (m,) bool array, optional
        The windows that show artefact and no rhythm. A model of format 1 has none.
    origins : (m,) array of `ORIGIN`, optional
        Where each window comes from. A model of format 1 does not say.
    """

    metric: Metric
    points: Floats
    shockable: Mask
    k: int
    threshold: float
    simulated: bool = False
    obscured: Mask | None = None
    origins: np.ndarray | None = None

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and --zc and --baseline do without

        return KDTree(self.points, leafsize=32)

    @cached_property
    def _landmarks(self) -> tuple[Any, Floats, Any]:
        """A tree of a few points, the radius of their neighbourhoods, and a tree of the marked."""
        from scipy.spatial import KDTree

        marked = self.shockable if self.obscured is None else self.shockable | self.obscured
        few = self.points[::8]
        return KDTree(few), self._tree.query(few, [_REACH])[0][:, 0], KDTree(self.points[marked])

    def neighbours(self, features: Floats, k: int) -> Indices:
        """Return (n, k) positions in `points`, nearest first, for n rows of features."""
        return self._tree.query(self.metric(features), k)[1].reshape(len(features), k)

    def vote(self, features: Floats) -> Floats:
        """Return the share of shockable windows among the `k` nearest to each row."""
        return self.shares(features, [self.k])[:, 0, 0]

    def shares(self, features: Floats, ks: Sequence[int]) -> Floats:
        """Return (n, len(ks), 2): the shockable and the obscured shares of the k nearest."""
        obscured = np.zeros_like(self.shockable) if self.obscured is None else self.obscured
        counted = np.arange(max(ks))[:, None] < ks
        shares = np.zeros((len(features), len(ks), 2))
        for start in range(0, len(features), _BATCH):
            places = self.metric(features[start : start + _BATCH])
            rows = np.flatnonzero(~self._among_beats(places, max(ks)))
            nearest = self._tree.query(places[rows], max(ks))[1].reshape(len(rows), max(ks))
            for i, labels in enumerate((self.shockable, obscured)):
                shares[start + rows, :, i] = labels[nearest].astype(float) @ counted / ks
        return shares

    def _among_beats(self, places: Floats, k: int) -> Mask:
        """Tell which places surely have no shockable or obscured point among their `k` nearest.

        By the triangle inequality, those lie within the distance to a landmark plus its radius.
        That spares half of the windows the slow search for many neighbours.
        """
        landmarks, radii, marked = self._landmarks
        distances, nearest = landmarks.query(places)
        return (k <= _REACH) & (marked.query(places)[0] > 1.001 * (distances + radii[nearest]))

    def save(self, path: StrPath) -> None:
        """Write the model as a NumPy archive of plain arrays."""
        if self.simulated and Path(path).resolve() == SHIPPED.resolve():
            raise InputError(f"{path}: a SIMULATED model may not replace the shipped one")
        names = "shockable", "k", "threshold", "simulated", "obscured", "origins"
        vote = {name: value for name in names if (value := getattr(self, name)) is not None}
        points = self.points.astype(np.float32)
        features = NAMES[: len(self.metric.mean)]
        version = next(v for v, known in _FEATURES_OF_FORMAT.items() if len(known) >= len(features))
        archive.save(
            path, format=version, features=features, points=points, **vote, **vars(self.metric)
        )

    @classmethod
    def load(cls, path: StrPath) -> ShockModel:
        """Read a model that `save` wrote. Nothing in the file is executed."""
        return archive.load(path, "a model from 'ecglab train'", FORMAT, cls._from_arrays)

    @classmethod
    def _from_arrays(cls, stored: Any) -> ShockModel:
        names = stored["features"].tolist()
        if names != _FEATURES_OF_FORMAT[int(stored["format"])]:
            raise InputError("is a model of other features; train it again")
        metric = Metric(*(stored[field.name].astype(float) for field in fields(Metric)))
        obscured, origins = stored.get("obscured"), stored.get("origins")
        points, labels = stored["points"].astype(float), stored["shockable"].astype(bool)
        k, threshold = int(stored["k"]), float(stored["threshold"])
        if not (
            all(np.isfinite(array).all() for array in (points, *vars(metric).values()))
            and metric.mean.shape == (len(names),)
            and (metric.scale > 0).all()
            and points.shape == (*labels.shape, *metric(np.zeros(len(NAMES))).shape)
            and points.ndim == 2
            and (obscured is None or (obscured.shape, obscured.dtype) == (labels.shape, bool))
            and (origins is None or (origins.shape, origins.dtype) == (labels.shape, ORIGIN))
            and 0 < k <= len(points)
            and 0 < threshold < 1
        ):
            raise ValueError
        return cls(
            metric, points, labels, k, threshold, bool(stored["simulated"]), obscured, origins
        )

    @staticmethod
    @cache
    def shipped() -> ShockModel:
        """Return the model that comes with ecglab."""
        return ShockModel.load(SHIPPED)
