"""A fitted detector: the metric, the labelled points that vote, and their file."""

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

FORMAT = 1  # raise it whenever a feature changes its meaning
SHIPPED = Path(__file__).with_name("shock_model.npz")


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
    """

    metric: Metric
    points: Floats
    shockable: Mask
    k: int
    threshold: float
    simulated: bool = False

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and --zc and --baseline do without

        return KDTree(self.points, leafsize=32)

    def neighbours(self, features: Floats, k: int) -> Indices:
        """Return (n, k) positions in `points`, nearest first, for n rows of features."""
        return self._tree.query(self.metric(features), k)[1].reshape(len(features), k)

    def vote(self, features: Floats) -> Floats:
        """Return the share of shockable windows among the `k` nearest to each row."""
        parts = np.array_split(features, len(features) // 8192 + 1)
        return np.concatenate([self.shockable[self.neighbours(p, self.k)].mean(1) for p in parts])

    def save(self, path: StrPath) -> None:
        """Write the model as a NumPy archive of plain arrays."""
        if self.simulated and Path(path).resolve() == SHIPPED.resolve():
            raise InputError(f"{path}: a SIMULATED model may not replace the shipped one")
        vote = {name: getattr(self, name) for name in ("shockable", "k", "threshold", "simulated")}
        points = self.points.astype(np.float32)
        archive.save(
            path, format=FORMAT, features=NAMES, points=points, **vote, **vars(self.metric)
        )

    @classmethod
    def load(cls, path: StrPath) -> "ShockModel":
        """Read a model that `save` wrote. Nothing in the file is executed."""
        return archive.load(path, "a model from 'ecglab train'", FORMAT, cls._from_arrays)

    @classmethod
    def _from_arrays(cls, stored: Any) -> "ShockModel":
        if stored["features"].tolist() != NAMES:
            raise InputError("is a model of other features; train it again")
        metric = Metric(*(stored[field.name].astype(float) for field in fields(Metric)))
        points, labels = stored["points"].astype(float), stored["shockable"].astype(bool)
        k, threshold = int(stored["k"]), float(stored["threshold"])
        if not (
            all(np.isfinite(array).all() for array in (points, *vars(metric).values()))
            and (metric.scale > 0).all()
            and points.shape == (*labels.shape, *metric(np.zeros(len(NAMES))).shape)
            and points.ndim == 2
            and 0 < k <= len(points)
            and 0 < threshold < 1
        ):
            raise ValueError
        return cls(metric, points, labels, k, threshold, bool(stored["simulated"]))

    @staticmethod
    @cache
    def shipped() -> "ShockModel":
        """Return the model that comes with ecglab."""
        return ShockModel.load(SHIPPED)
