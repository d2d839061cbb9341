"""Why a second got its vote: its nearest training windows, drawn again from their records."""

from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats, brief_repr
from ecglab.rhythm.detector import Measured
from ecglab.rhythm.features import measure
from ecglab.rhythm.model import ShockModel
from ecglab.rhythm.windows import CORE
from ecglab.studies.shock.cohort import Loaders

KINDS = ("as recorded", "augmented", "SIMULATED")  # in the order of `examples`
_SAME_POINT = 0.1  # in the metric: more than rounding moves a window


@brief_repr
@dataclass(frozen=True)
class Neighbour:
    """A training window, centred at `seconds` in its `record`; NaN if it is synthetic.

    `samples` are its 4 s at 100 Hz, or None where the records at hand do not give it again.
    """

    record: str
    seconds: float
    label: str
    origin: str
    samples: Floats | None

    @property
    def source(self) -> str:
        """Where it comes from, in words."""
        where = f"{self.record} at {self.seconds:.0f} s"
        return self.origin if np.isnan(self.seconds) else f"{where}, {self.origin}"


def nearest_windows(
    model: ShockModel, lead: Measured, second: int, records: Loaders, count: int = 3
) -> list[Neighbour]:
    """Return the training windows nearest to one second of a lead, the nearest first.

    There are none if the second is unreadable, or if the model keeps no origins.
    """
    if model.origins is None or model.obscured is None or not lead.readable[second]:
        return []
    points = model.neighbours(lead.features[[lead.readable[:second].sum()]], count)[0]
    names = set(model.origins["record"][points].tolist()) & set(records)
    drawn = {name: records[name]().draw().windows for name in names}
    found = []
    for point in points:
        name, row, seconds, kind = model.origins[point].tolist()
        window = drawn.get(name, np.empty(0))[row : row + 1]
        # Other noise, or another record of that name, gives other windows.
        same = len(window) and np.allclose(
            model.metric(measure(window)), model.points[point], atol=_SAME_POINT
        )
        label = "obscured" if model.obscured[point] else "not shockable"
        label = "shockable" if model.shockable[point] else label
        found.append(
            Neighbour(name, seconds, label, KINDS[kind], window[0, CORE] if same else None)
        )
    return found
