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


def jobs(request: Request) -> list[Job]:
    """Fill gaps in `bidmc`, find beats in `qtdb`, and count false alarms in both."""
    source = request.source
    if request.recording:
        raise InputError("the validation study runs on bidmc and qtdb, not on one recording")
    files = {name: source.files(name) for name in ("bidmc", "qtdb") if source.has(name)}
    if not files:
        raise MissingDataError(
            "validation needs real recordings; 'ecglab fetch bidmc qtdb' gets them"
        )
    everything = [file for each in files.values() for file in each]
    earlier = [Job("false-alarms", "52_validate_shock", files=everything, seconds=20)]
    if "qtdb" in files:
        earlier.append(Job("qtdb-beats", "51_validate_beats", files=files["qtdb"]))
    parts = min(_PARTS, len(recordings(source, "bidmc")))
    for part in range(parts):
        share = {"part": part, "parts": parts}
        earlier.append(Job(f"bidmc-{part}", "50_validate_gaps", share, (), files["bidmc"], 80))
    return [*earlier, Job("deck", "59_validation_deck", needs=[job.name for job in earlier])]
