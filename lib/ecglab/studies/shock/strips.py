"""Isolated 9 s strips, as a defibrillator records them, against the same windows in context."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecglab.arrays import Indices, runs
from ecglab.datasets.records import Record
from ecglab.rhythm import features
from ecglab.rhythm._runs import BEAT, vote_on_beats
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
    beats = [np.empty(0, BEAT)]
    for i, start in enumerate(np.round(first_windows(record.truth) * SECONDS * fs).astype(int)):
        strip = record.leads[start : start + size, 0]
        trace = resample(strip, fs, LENGTH)
        beats.append(vote_on_beats(strip, fs, trace, record.patient))
        beats[-1]["at"] += i * size
        usable.append(readable(trace))
        windows += trace.windows(usable[-1])
        dead.append(trace.still_runs(DEAD_SECONDS) + i * LENGTH * RATE)
    table = features.measure(np.vstack(windows))
    lead = Measured(table, np.concatenate(usable), np.vstack(dead), fs, size * (len(dead) - 1))
    return replace(lead, _beats=np.concatenate(beats))


def detected(strips: Reading) -> Iterator[int]:
    """Yield how many of each strip's two windows are detected, when it is joined alone."""
    lead, size = strips.lead, int(LENGTH * strips.lead.fs)
    assert lead._beats is not None
    for i in range(len(strips.votes) // LENGTH):
        part = slice(i * LENGTH, (i + 1) * LENGTH)
        beats = lead._beats[lead._beats["at"] // size == i]
        beats["at"] -= i * size
        dead = lead.dead[lead.dead[:, 0] // (LENGTH * RATE) == i] - i * LENGTH * RATE
        alone = replace(lead, readable=lead.readable[part], dead=dead, length=size, _beats=beats)
        obscured = None if strips.obscured is None else strips.obscured[part]
        reading = Reading(alone, strips.votes[part], obscured, strips.threshold)
        yield int(window_detected(reading.intervals, size, lead.fs).sum())
