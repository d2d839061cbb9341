"""What a device's own header says about the table under it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ecglab.io.formats.cells import Dialect


@dataclass(frozen=True)
class Description:
    """A device's export. Whatever is left unsaid, the table reader works out from the rows.

    Attributes
    ----------
    device : str
        The name of the device or program.
    start : int
        The index of the first line after the header.
    names : sequence of str or None
        One per column from the left. A column that is None, or beyond the last, is not read.
    units, sensors : sequence of str
        Likewise, and empty where unknown. A sensor is what the column measures, such as "ECG".
    fs : float or None
        Sampling rate in Hz.
    dialect : Dialect or None
        How cells are written, where the rows alone would leave a doubt.
    rewrite : callable or None
        Turns lines as the device writes them into as many plain rows.
    """

    device: str
    start: int
    names: Sequence[str | None]
    units: Sequence[str] = ()
    sensors: Sequence[str] = ()
    fs: float | None = None
    dialect: Dialect | None = None
    rewrite: Callable[[str], str] | None = None
