"""The jobs of the validation study."""

from pathlib import Path

from ecglab.datasets.source import Source
from ecglab.errors import InputError, MissingDataError
from ecglab.io import find_recordings
from ecglab.report.plan import Job, Request

_PARTS = 4  # the ICU recordings are dealt out to this many jobs


def recordings(source: Source, name: str, recording: Path | None = None) -> list[Path]:
    """Return the recordings of a data set, none if it is absent, or else the user's own."""
    if recording:
        return [recording]
    return find_recordings(source.folder / name) if source.folder and source.has(name) else []


def icu_database(source: Source, database: str | None = None) -> str:
    """Name the data set whose gaps are scored: by default the held-out one, if it is there."""
    if database not in (None, "bidmc_even", "bidmc"):
        raise InputError(f"database must be bidmc_even or bidmc, not {database!r}")
    if database and not source.has(database):
        raise MissingDataError(f"no {database} recordings; {source.how_to_get([database])}")
    return database or ("bidmc_even" if source.has("bidmc_even") else "bidmc")


def jobs(request: Request) -> list[Job]:
    """Fill gaps in ICU recordings, find beats in `qtdb`, and count false alarms."""
    source = request.source
    if request.recording:
        raise InputError("the validation study runs on bidmc and qtdb, not on one recording")
    files = {name: source.files(name) for name in ("bidmc", "qtdb") if source.has(name)}
    icu = icu_database(source, request.parameters.get("database"))
    if not (files or source.has(icu)):
        raise MissingDataError(
            "validation needs real recordings; 'ecglab fetch bidmc_even bidmc qtdb' gets them"
        )
    everything = [file for each in files.values() for file in each]
    alarms = Job("false-alarms", "52_validate_shock", files=everything, seconds=20)
    earlier = [alarms] if files else []
    if "qtdb" in files:
        earlier.append(Job("qtdb-beats", "51_validate_beats", files=files["qtdb"]))
    parts = min(_PARTS, len(recordings(source, icu)))
    for part in range(parts):
        share = {"part": part, "parts": parts}
        earlier.append(Job(f"bidmc-{part}", "50_validate_gaps", share, (), source.files(icu), 80))
    return [*earlier, Job("deck", "59_validation_deck", needs=[job.name for job in earlier])]
