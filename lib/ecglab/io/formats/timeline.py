"""Putting a file's rows on an even time axis, by its clocks and the rate that it states."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecglab._warnings import warn
from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.formats.clock import DAY, SECONDS, Clock
from ecglab.io.request import allocate
from ecglab.words import counted

SURE_RATE = r"fs|sfreq|srate|sr|sampl(?:e|ing)[ _]?(?:rate|freq|frequency)"
VAGUE_RATE = r"freq|frequency|rate"


def _believed(
    clocks: Sequence[Clock], given: float | None, stated: float | None, path: Path
) -> list[Clock]:
    """Return the clocks that make sense. The others do no harm if the rate is known without."""
    sound, doubts = [], []
    for clock in clocks:
        try:
            # Times that stray by samples cannot show a loss if even their rate is wrong.
            strays = clock._spacing.doubt * clock.length > 4
        except InputError as error:
            doubts.append(str(error))
            continue
        if given and strays and not _agrees(clock, given):
            doubts.append(f"the time stamps are uneven, and do not fit {given:g} Hz")
        else:
            sound.append(clock)
    if doubts and not (given or stated or any(clock.pace for clock in sound)):
        raise InputError(f"{doubts[0]}; to take the rows as they come, give the rate with --fs")
    for doubt in doubts:
        warn(f"{path}: {doubt}; that column is ignored, and the rows are taken as they come")
    for fault in (fault for clock in sound for fault in clock._faults()):
        warn(f"{path}: {fault}")
    return sound


def _agrees(clock: Clock, fs: float) -> bool:
    units = [clock.seconds] if clock.seconds else [*SECONDS.values(), DAY]
    return bool(np.isclose(np.multiply(units, clock.pace * fs), 1, rtol=0.02).any())


def with_gaps(signals: Floats, clocks: Sequence[Clock], path: Path) -> tuple[Floats, range | None]:
    """Return `signals`, shape (n, k), with NaN where the clocks skip, and their numbering."""
    # A counter that wraps or skips is the recorder's own. It is exact, but blind to whole turns.
    exact = any(len(clock._skips) and not clock._stuck for clock in clocks)
    gaps: dict[int, int] = {}
    notes = []
    for clock in sorted(clocks, key=lambda clock: not clock.counts):
        blur = clock._spacing.blur
        margin = 8 + 2 * blur if exact and not clock.counts else 0
        gaps |= {row: n for row, n in clock.gaps.items() if n > gaps.get(row, 0) + margin}
        if blur and not exact:
            about = counted(blur, "sample")
            notes.append(f"the times are uneven, so any loss is uncertain by about {about}")
    if gaps:
        rows, place = sorted(gaps), clocks[0].where(min(gaps))
        read, signals = signals, allocate(len(signals) + sum(gaps.values()), signals.shape[1])
        shift = 0
        for start, stop in zip([0, *rows], [*rows, len(read)], strict=True):
            shift += gaps.get(start, 0)
            signals[start + shift : stop + shift] = read[start:stop]
        note = f"{counted(shift, 'sample')} lost in {counted(len(rows), 'dropout')}"
        notes.insert(0, f"{note}, the first before {place}; read as missing")
    if notes:
        warn(f"{path}: {'; '.join(notes)}")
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
    if stated and clock and not _agrees(clock, stated):
        timed = clock.rate(path) or 0
        raise InputError(f"states {stated:g} Hz, but its times give {timed:g}; choose with --fs")
    if stated:
        return stated, "stated in the file"
    if clock:
        return clock.rate(path), "from the times"
    if vague and vague < 200 and vague not in (100, 125, 128):
        note = f"{vague:g} is taken as the sampling rate in Hz; if it is another rate, give --fs"
        warn(f"{path}: {note}")
    return vague, "stated in the file" if vague else ""
