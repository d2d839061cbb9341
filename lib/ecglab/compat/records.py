"""The kinds of record of release 1.0, which now make a `Record` or a `Case`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ecglab.arrays import Floats
from ecglab.datasets.records import Record
from ecglab.io import Recording
from ecglab.rhythm import level
from ecglab.rhythm.training import Case

times = property(lambda record: record.recording.time)
levels = property(lambda record: level.levels(record.signal, record.fs))
itself = property(lambda case: case)


def recording_and_beats(record: Record) -> Iterator[Any]:
    return iter((record.recording, record.beats))


class RhythmRecord(Record):
    def __new__(
        cls,
        name: str,
        patient: str,
        leads: Floats,
        fs: float,
        spans: Sequence,
        unit: str = "",
        simulated: bool = False,
    ) -> Any:
        recording = Recording(leads, fs, (), [unit] * leads.shape[1], name, simulated=simulated)
        return Record(recording, None, spans, patient)


class Stretch(Record):
    def __new__(cls, record: str, start: float, signal: Floats, fs: float, unit: str) -> Any:
        return Record(Recording(signal, fs, (), [unit], record, start=start))


class Subject(Case):
    def __new__(cls, database: str, role: str, case: Case, spans: Sequence, views: Mapping) -> Any:
        return replace(case, database=database, role=role, spans=spans, views=views)


@dataclass(frozen=True)
class Entry:
    database: str
    role: str
    load: Callable[[], Record]

    def __call__(self) -> Record:
        return replace(self.load(), database=self.database, role=self.role)


def entries(run: Any, lead: str | None = None) -> dict[str, Entry]:
    from ecglab.studies.shock.cohort import loaders

    found = loaders(run, lead).items()
    return {name: Entry((record := load()).database, record.role, load) for name, load in found}


def cut(record: Record, start: float, seconds: float) -> Record:
    return record.excerpt(start, seconds)
