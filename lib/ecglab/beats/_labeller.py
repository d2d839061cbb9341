"""The fitted beat labeller: a learnt metric, the labelled beats that vote in it, and their file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ecglab import archive
from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.beats.candidates import Singles

FORMAT = 1
PATH = Path(__file__).with_name("labeller.npz")
N, S, V, Q = range(4)
FAST = 0.6  # seconds between beats at 100 a minute
K = 25  # neighbours that vote


@brief_repr
@dataclass(frozen=True, eq=False)
class Labeller:
    """Training beats, as points in a metric that a ReLU network computes from the features."""

    scaling: Singles  # the mean and the standard deviation of each feature
    first: Singles  # the last row of each layer is its bias
    second: Singles
    last: Singles
    points: Singles
    classes: Indices
    people: Sequence[str]  # those whom it has learnt from

    def place(self, features: Singles) -> Singles:
        """Map (m, features) to (m, 3) coordinates, in which distance is Euclidean."""
        x = scaled(features, self.scaling)
        for layer in (self.first, self.second):
            x = np.maximum(x @ layer[:-1] + layer[-1], 0)
        x = x @ self.last[:-1] + self.last[-1]
        return x - x.mean(axis=1, keepdims=True)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to load, and `detect_beats` needs none of it

        return KDTree(self.points)

    def vote(self, features: Singles) -> Floats:
        """Return (m, 4): each class's share of the nearest beats. None is S, and NaN gives Q."""
        known = np.isfinite(features).all(axis=1)
        nearest = np.full((len(features), K), Q, np.int8)
        nearest[known] = self.classes[self._tree.query(self.place(features[known]), K)[1]]
        return np.column_stack([(nearest == each).mean(axis=1) for each in (N, S, V, Q)])


def scaled(features: Singles, scaling: Singles) -> Singles:
    """Return the features in standard deviations from their means, and at most four."""
    return np.clip((features - scaling[0]) / scaling[1], -4, 4)


def save(path: Path, models: Sequence[Labeller]) -> None:
    """Write the model of everyone and those of the folds, in half precision."""
    arrays = {
        f"{field.name}_{i}": np.asarray(getattr(model, field.name))
        for i, model in enumerate(models)
        for field in fields(model)
    }
    halves = {name: x.astype(np.float16) for name, x in arrays.items() if x.dtype.kind == "f"}
    archive.save(path, format=FORMAT, count=len(models), **arrays | halves)


@cache
def load(path: Path = PATH) -> list[Labeller]:
    """Read what `save` wrote; by default the models that ship with the package."""

    def build(stored: Mapping[str, Any]) -> list[Labeller]:
        def read(name: str) -> Any:
            array = stored[name]
            return array.astype(np.float32) if array.dtype.kind == "f" else array

        names = [field.name for field in fields(Labeller)]
        return [Labeller(*(read(f"{name}_{i}") for name in names)) for i in range(stored["count"])]

    return archive.load(path, "the beat labeller", FORMAT, build)


def unseen_by(person: str) -> Labeller:
    """Return the first shipped model that has not learnt from `person`."""
    return next(model for model in load() if person not in model.people)
