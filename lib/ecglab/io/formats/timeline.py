"""Putting a file's rows on an even time axis, by its clocks and the rate that it states."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.clock import DAY, SECONDS, Clock
from ecglab.io.request import allocate
from ecglab.words import counted

SURE_RATE = r"fs|sfreq|srate|sr|sampl(?:e|ing)[ _]?(?:rate|freq|frequency)"
VAGUE_RATE = r"freq|frequency|rate"


def with_gaps(signals: Floats, clocks: Sequence[Clock], path: Path) -> tuple[Floats, range | None]:
    """Return `signals`, shape (n, k), with NaN where the clocks skip, and their numbering."""
    # A counter is exact, but one that wraps cannot see whole turns.
    gaps: dict[int, int] = {}
    for clock in sorted(clocks, key=lambda clock: not clock.counts):
        for row, lost in clock.gaps.items():
            if row not in gaps or lost > gaps[row] + 8:
                gaps[row] = lost
    if gaps:
        rows, place = sorted(gaps), clocks[0].where(min(gaps))
        read, signals = signals, allocate(len(signals) + sum(gaps.values()), signals.shape[1])
        shift = 0
        for start, stop in zip([0, *rows], [*rows, len(read)], strict=True):
            shift += gaps.get(start, 0)
            signals[start + shift : stop + shift] = read[start:stop]
        note = f"{counted(shift, 'sample')} lost in {counted(len(rows), 'dropout')}"
        warnings.warn(f"{path}: {note}, the first before {place}; read as missing", stacklevel=2)
    numbers = (clock.numbering() for clock in clocks)
    return signals, next((n for n in numbers if n and len(n) == len(signals)), None)


def find_rate(
    stated: float | None, vague: float | None, clocks: Sequence[Clock], path: Path
) -> tuple[float | None, str]:
    """Return the sampling rate in Hz and its source, or (None, "").

    `stated` is called a sampling rate by the file, and must agree with the times. `vague` is
    only called a rate or a frequency, as the heart's or a filter's would be, and comes last.
    """
    clock = next((clock for clock in clocks if clock.pace), None)
    if stated and clock:
        units = [clock.seconds] if clock.seconds else [*SECONDS.values(), DAY]
        if not np.isclose(np.multiply(units, clock.pace * stated), 1, rtol=0.02).any():
            given = clock.rate(path) or 0
            raise InputError(
                f"states {stated:g} Hz, but its times give {given:g}; choose with --fs"
            )
    if stated:
        return stated, "stated in the file"
    if clock:
        return clock.rate(path), "from the times"
    if vague and vague < 200 and vague not in (100, 125, 128):
        note = f"{vague:g} is taken as the sampling rate in Hz; if it is another rate, give --fs"
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return vague, "stated in the file" if vague else ""
