"""One module per device or program that exports text with a header of its own.

Each has `describe(lines)`, which returns a `Description` of the table, or None if the first
lines of the file are not its own. Exports that are plain tables need no module.
"""

from collections.abc import Sequence

from ecglab.io.devices import (
    apple,
    arduino,
    biopac,
    biosppy,
    labchart,
    openbci,
    opensignals,
    physiozoo,
)
from ecglab.io.devices.description import Description

_DEVICES = (opensignals, openbci, biosppy, physiozoo, labchart, biopac, apple, arduino)


def describe(lines: Sequence[str]) -> Description | None:
    """Return what the device that wrote these first lines says of its table, if it is known."""
    return next(filter(None, (device.describe(lines) for device in _DEVICES)), None)
