"""Isolated 9 s strips, as a defibrillator records them, against the same windows in context."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecglab.arrays import Indices, runs
from ecglab.datasets.records import Record
from ecglab.rhythm import features
from ecglab.rhythm.detector import Measured, Reading
from ecglab.rhythm.intervals import DEAD_SECONDS
from ecglab.rhythm.labels import OTHER, Labels, shockable
from ecglab.rhythm.scoring import SECONDS, window_detected
from ecglab.rhythm.screening import readable
from ecglab.rhythm.windows import RATE, WIDTH, resample

STRIPS = "isolated strips"
LENGTH = 9  # seconds: two scoring windows, and a second of the next
_MOST_OTHERS = 6  # strips of other rhythms from a record


def first_windows(truth: Labels) -> Indices:
    """Return the window at which each strip starts: all through episodes, and a few elsewhere."""
    episodes, others = (
        np.array([at for start, end in runs(kind) for at in range(start, end - 2, 2)], np.int64)
        for kind in (shockable(truth), truth == OTHER)
    )
    return np.append(episodes, others[:: len(others) // _MOST_OTHERS + 1])


def measure(record: Record) -> Measured:
    """Measure each strip with nothing of the record around it, and lay the results end to end."""
    fs, size = record.fs, int(LENGTH * record.fs)
    windows, usable, dead = [np.empty((0, WIDTH))], [np.empty(0, bool)], [np.empty((0, 2), int)]
    for i, start in enumerate(np.round(first_windows(record.truth) * SECONDS * fs).astype(int)):
        trace = resample(record.leads[start : start + size, 0], fs, LENGTH)
        usable.append(readable(trace))
        windows += trace.windows(usable[-1])
        dead.append(trace.still_runs(DEAD_SECONDS) + i * LENGTH * RATE)
    table = features.measure(np.vstack(windows))
    return Measured(table, np.concatenate(usable), np.vstack(dead), fs, size * (len(dead) - 1))


def detected(strips: Reading) -> Iterator[int]:
    """Yield how many of each strip's two windows are detected, when it is joined alone."""
    lead = strips.lead
    for start in range(0, len(strips.votes), LENGTH):
        dead = lead.dead[lead.dead[:, 0] // (LENGTH * RATE) == start // LENGTH] - start * RATE
        alone, part = (
            replace(lead, dead=dead, length=int(LENGTH * lead.fs)),
            slice(start, start + LENGTH),
        )
        obscured = None if strips.obscured is None else strips.obscured[part]
        intervals = alone.intervals(strips.votes[part], strips.threshold, obscured)
        yield int(window_detected(intervals, alone.length, lead.fs).sum())
