"""The kinds of record of release 1.0, which now make a `Record` or a `Case`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ecglab.arrays import Floats
from ecglab.compat import _StandIn
from ecglab.datasets.records import Record
from ecglab.io import Recording
from ecglab.rhythm import level
from ecglab.rhythm.training import Case

times = property(lambda record: record.recording.time)
levels = property(lambda record: level.levels(record.signal, record.fs))
itself = property(lambda case: case)


def recording_and_beats(record: Record) -> Iterator[Any]:
    return iter((record.recording, record.beats))


_replace = replace  # as a named tuple has it


def _record_fields(recording: Recording, **fields: Any) -> dict[str, Any]:
    """Move the fields that `dataclasses.replace` was given into the record's recording."""
    moved = {"name": "name", "record": "name", "leads": "signals", "signal": "signals"}
    moved |= {name: name for name in ("fs", "start", "simulated")}
    changes = {new: fields.pop(old) for old, new in moved.items() if old in fields}
    signals = Recording(changes.get("signals", recording.signals), recording.fs).signals
    if signals.shape != recording.signals.shape:
        kept = {name: getattr(recording, name) for name in ("name", "simulated", "start")}
        units = recording.units[:1] * signals.shape[1]
        recording = Recording(signals, recording.fs, (), units, **kept)
    if "unit" in fields:
        changes["units"] = [fields.pop("unit")] * signals.shape[1]
    return fields | {"recording": replace(recording, **changes)}


def _case_fields(case: Case, **fields: Any) -> dict[str, Any]:
    """Take the measurements from the `case` that `dataclasses.replace` was given."""
    own = ("database", "role", "spans", "views")
    return fields | {name: getattr(case, name) for name in Case.__match_args__ if name not in own}


class RhythmRecord(Record, metaclass=_StandIn):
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


class Stretch(Record, metaclass=_StandIn):
    def __new__(cls, record: str, start: float, signal: Floats, fs: float, unit: str) -> Any:
        return Record(Recording(signal, fs, (), [unit], record, start=start))


class Subject(Case, metaclass=_StandIn):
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
