"""The weights of the detector's two small networks, and the file that holds them."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecglab import archive
from ecglab.arrays import brief_repr
from ecglab.beats.candidates import Singles

FORMAT = 1
PATH = Path(__file__).with_name("networks.npz")
INPUTS, WIDE, NARROW = 80, 64, 32


@brief_repr
class Networks(NamedTuple):
    """Two ReLU networks of one size: [0] judges a shape, [1] a shape in its context.

    The last row of each layer is its bias.
    """

    first: Singles  # (2, INPUTS + 1, WIDE)
    second: Singles  # (2, WIDE + 1, NARROW)
    last: Singles  # (2, NARROW + 1)

    @classmethod
    def zeros(cls) -> "Networks":
        """Return networks whose weights are all zero."""
        shapes = (2, INPUTS + 1, WIDE), (2, WIDE + 1, NARROW), (2, NARROW + 1)
        return cls(*(np.zeros(shape, np.float32) for shape in shapes))

    def save(self, path: Path) -> None:
        """Write the weights as a NumPy archive."""
        archive.save(path, format=FORMAT, **self._asdict())


@cache
def load(path: Path = PATH) -> Networks:
    """Read the weights; by default those that ship with the package."""

    def build(stored: Mapping[str, Singles]) -> Networks:
        networks = Networks.zeros()
        for name, layer in networks._asdict().items():
            layer[:] = stored[name].reshape(layer.shape)
        return networks

    return archive.load(path, "the beat detector's weights", FORMAT, build)
