"""Small networks that each estimate the target from one input, for when the others fail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats
from ecglab.reconstruction.auto.network import Network


@dataclass(frozen=True, eq=False)
class Backup:
    """A network on the window means of one input, and its mean squared error in the trial gaps."""

    network: Network
    error: float


def mix_in(
    backups: Sequence[Backup], windows: Floats, noise: Floats, estimates: Floats, lost: Floats
) -> tuple[Floats, Floats]:
    """Move the `estimates` (m, e) towards the backups, as far as those should err less.

    `windows` (m, k, w) are the inputs' features, and `noise` (m, k) the power of their artefacts.
    `lost` (m,) is the error variance that the estimates have gained; it is returned updated.
    """
    variances = noise + [backup.error for backup in backups]
    # The errors are far from independent, so the weights are steeper than 1 / variance.
    weights = (lost[:, None] / variances) ** 2
    weights /= 1 + weights.sum(axis=1, keepdims=True)
    alone = np.column_stack([b.network(windows[:, k]).mean(axis=1) for k, b in enumerate(backups)])
    kept = 1 - weights.sum(axis=1)
    mixed = kept[:, None] * estimates + (weights * alone).sum(axis=1, keepdims=True)
    return mixed, kept * lost + (weights * variances).sum(axis=1)
