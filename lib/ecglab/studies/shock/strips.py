"""Isolated 9 s strips, as a defibrillator records them, against the same windows in context."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecglab.arrays import Indices, runs
from ecglab.datasets.records import Record
from ecglab.rhythm import features
from ecglab.rhythm._runs import find_runs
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
    found = [np.empty((0, 2), int)]
    for i, start in enumerate(np.round(first_windows(record.truth) * SECONDS * fs).astype(int)):
        strip = record.leads[start : start + size, 0]
        trace = resample(strip, fs, LENGTH)
        found.append(find_runs(strip, fs, record.patient) + i * size)
        usable.append(readable(trace))
        windows += trace.windows(usable[-1])
        dead.append(trace.still_runs(DEAD_SECONDS) + i * LENGTH * RATE)
    table = features.measure(np.vstack(windows))
    whole = fs, size * (len(dead) - 1)
    return Measured(table, np.concatenate(usable), np.vstack(dead), *whole, runs=np.vstack(found))


def detected(strips: Reading) -> Iterator[int]:
    """Yield how many of each strip's two windows are detected, when it is joined alone."""
    lead, size = strips.lead, int(LENGTH * strips.lead.fs)

    def own(spans: Indices, i: int, length: int) -> Indices:
        return spans[spans[:, 0] // length == i] - i * length

    for i in range(len(strips.votes) // LENGTH):
        part = slice(i * LENGTH, (i + 1) * LENGTH)
        found = None if lead.runs is None else own(lead.runs, i, size)
        alone = replace(lead, dead=own(lead.dead, i, LENGTH * RATE), length=size, runs=found)
        obscured = None if strips.obscured is None else strips.obscured[part]
        reading = Reading(alone, strips.votes[part], obscured, strips.threshold)
        yield int(window_detected(reading.intervals, size, lead.fs).sum())
