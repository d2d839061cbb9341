"""The distance between windows, learnt so that neighbours from other patients vote rightly."""

from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats, brief_repr

HIDDEN, DIMENSIONS = 64, 3


@brief_repr
@dataclass(frozen=True)
class Metric:
    """A map of features to a few coordinates, in which distance is Euclidean."""

    mean: Floats
    scale: Floats
    inner: Floats
    bias: Floats
    outer: Floats

    def scaled(self, features: Floats) -> Floats:
        """Standardise the features, and keep an outlier in one from outweighing the rest.

        Features are only ever appended, so a metric of an earlier format takes the first ones.
        """
        scaled = np.asarray(features)[..., : len(self.mean)] - self.mean
        scaled /= self.scale
        return scaled.clip(-4, 4, out=scaled)

    def __call__(self, features: Floats) -> Floats:
        """Map (m, features) to (m, `DIMENSIONS`)."""
        return np.maximum(self.scaled(features) @ self.inner + self.bias, 0) @ self.outer
