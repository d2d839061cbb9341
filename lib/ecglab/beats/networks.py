"""The weights of the detector's two small networks, and the file that holds them."""

import zipfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecglab.beats.candidates import Singles
from ecglab.errors import InputError
from ecglab.files import replacing

FORMAT = 1
PATH = Path(__file__).with_name("networks.npz")
INPUTS, WIDE, NARROW = 80, 64, 32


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
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, format=FORMAT, first=self.first, second=self.second, last=self.last)


@cache
def load(path: Path = PATH) -> Networks:
    """Read the weights; by default those that ship with the package."""
    networks = Networks.zeros()
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            version = int(stored["format"])
            for name, layer in networks._asdict().items() if version == FORMAT else ():
                layer[:] = stored[name].reshape(layer.shape)
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{path}: the beat detector's weights are missing or damaged") from None
    if version != FORMAT:
        raise InputError(f"{path}: has format {version}, and this ecglab reads format {FORMAT}")
    return networks
