"""The clean signals to which the study adds interference."""

from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.beats import detect_beats
from ecglab.datasets.cohort import simulated_recording
from ecglab.datasets.people import TUNING, half
from ecglab.datasets.records import Record, annotate
from ecglab.datasets.source import Source
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.io import Recording, read
from ecglab.io.paths import annotation_file
from ecglab.io.request import naming
from ecglab.simulate import FourierBeat, synthesize

SECONDS = 30
SYNTHETIC_FS = 500
_COUNT = 6


def recorded(
    source: Source, recording: Path | None = None, fs: float | None = None, lead: str | None = None
) -> list[Record]:
    """Return 30 s of the user's recording, else of six held-out records, else of six patients."""
    if recording:
        subjects = [_first_with_beats(_read(recording, fs, lead), recording)]
    elif source.has("mitdb"):
        paths = source.records("mitdb")
        paths = [path for path in paths if path.name not in TUNING] or paths
        spread = paths[:: -(-len(paths) // _COUNT)]
        subjects = [_read(path, None, 0).excerpt(0, SECONDS) for path in spread]
    else:
        subjects = []
        for name in source.patient_names():
            try:
                if source.simulated:
                    record = Record(simulated_recording(name).select([lead]))
                else:
                    record = _read(source.patient_path(name), fs, lead)
                subjects.append(_first_with_beats(record, name))
            except InputError as error:
                failure = error  # one bad recording does not stop the others
            if len(subjects) == _COUNT:
                break
        if not subjects:
            raise failure
    return subjects


def synthetic(
    beat: FourierBeat, rate: float | Floats, seconds: float = SECONDS, unit: str = "mV"
) -> Record:
    """Repeat a beat at 500 Hz, starting and ending between two R peaks."""
    signal, times = synthesize(seconds, rate, SYNTHETIC_FS, beat)
    start, stop = (round(SYNTHETIC_FS * pair.mean()) for pair in (times[:2], times[-2:]))
    lead = Recording(signal[start:stop], SYNTHETIC_FS, ["ECG"], [unit], "synthetic", simulated=True)
    return Record(lead, times[1:-1] * SYNTHETIC_FS - start)


def _read(path: Path, fs: float | None, lead: str | int | None) -> Record:
    return annotate(read(path, fs, leads=[lead]), path)


def _first_with_beats(record: Record, name: StrPath) -> Record:
    """Pass over a start where the lead is off."""
    with naming(Path(name)):
        for start in np.arange(0, record.recording.duration - 1 / record.fs, SECONDS):
            part = record.excerpt(start, SECONDS)
            beats = detect_beats(part.recording)
            if beats.size >= 3 and beats[2] < 8 * part.fs and np.isfinite(part.signal).mean() > 0.9:
                return part
        raise InputError("has no stretch with three heartbeats; name an ECG with 'lead'")


def annotated(source: Source, recording: Path | None = None) -> list[tuple[str, Path]]:
    """Return the user's annotated record, or else the public ones, each after its group."""
    if recording:
        return [("your recording", recording)] if annotation_file(recording) else []
    mitdb, nstdb = (source.records(name) if source.has(name) else [] for name in ("mitdb", "nstdb"))
    groups = [(f"mitdb, {half(path.name)}", path) for path in mitdb] + [
        ("nstdb", path) for path in nstdb
    ]
    return [(group, path) for group, path in groups if annotation_file(path)]
