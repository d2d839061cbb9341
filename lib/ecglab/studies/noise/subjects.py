"""The clean signals to which the study adds interference."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats
from ecglab.beats import annotated_beats, detect_beats
from ecglab.errors import InputError
from ecglab.io import Recording, read, read_annotations
from ecglab.io.datasets import Source
from ecglab.io.paths import annotation_file
from ecglab.simulate import FourierBeat, synthesize
from ecglab.studies.cohort import load_patient
from ecglab.studies.noise.split import TUNING

SECONDS = 30
SYNTHETIC_FS = 500
_COUNT = 6


class Subject(NamedTuple):
    """One lead, with its true beats in samples if they are known."""

    recording: Recording
    beats: Floats | None = None

    def fourier_beat(self, harmonics: int | None = None) -> FourierBeat:
        """Return the Fourier series of the lead's most typical period."""
        signal, fs = self.recording[0], self.recording.fs
        return FourierBeat.from_recording(signal, fs, detect_beats(signal, fs), harmonics)


def recorded(
    source: Source, recording: Path | None = None, fs: float | None = None, lead: str | None = None
) -> list[Subject]:
    """Return 30 s of the user's recording, else of six held-out records, else of six patients."""
    if recording:
        subjects = [_first_with_beats(_excerpts(recording, fs, lead), recording)]
    elif source.has("mitdb"):
        paths = source.records("mitdb")
        paths = [path for path in paths if path.name not in TUNING] or paths
        subjects = [next(_excerpts(path, None, 0)) for path in paths[:: -(-len(paths) // _COUNT)]]
    else:
        subjects = []
        for name in source.patient_names():
            try:
                subjects.append(_first_with_beats(_patient(source, name, fs, lead), name))
            except InputError as error:
                failure = error  # one bad recording does not stop the others
            if len(subjects) == _COUNT:
                break
        if not subjects:
            raise failure
    return subjects


def synthetic(
    beat: FourierBeat, rate: float | Floats, seconds: float = SECONDS, unit: str = "mV"
) -> Subject:
    """Repeat a beat at 500 Hz, starting and ending between two R peaks."""
    signal, times = synthesize(seconds, rate, SYNTHETIC_FS, beat)
    start, stop = (round(SYNTHETIC_FS * pair.mean()) for pair in (times[:2], times[-2:]))
    lead = Recording(signal[start:stop], SYNTHETIC_FS, ["ECG"], [unit], "synthetic", simulated=True)
    return Subject(lead, times[1:-1] * SYNTHETIC_FS - start)


def _excerpts(path: Path, fs: float | None, lead: str | int | None) -> Iterator[Subject]:
    whole, beats = read(path, fs, leads=[lead]), None
    if annotation_file(path):
        labels = read_annotations(path)
        beats = annotated_beats(labels.samples, labels.symbols)[0].astype(float)
    return _cut(whole, beats)


def _patient(source: Source, name: str, fs: float | None, lead: str | None) -> Iterator[Subject]:
    if not source.simulated:
        return _excerpts(source.patient_path(name), fs, lead)
    patient = load_patient(source, name, target=lead)
    return _cut(
        Recording(
            patient.truth, patient.fs, [patient.target_lead], [patient.unit], name, simulated=True
        ),
        None,
    )


def _cut(whole: Recording, beats: Floats | None) -> Iterator[Subject]:
    length = round(SECONDS * whole.fs)
    for start in range(0, len(whole), length):
        signal = whole.signals[start : start + length].copy()
        part = Recording(
            signal, whole.fs, whole.leads, whole.units, whole.name, simulated=whole.simulated
        )
        inside = (
            None
            if beats is None or not beats.size
            else beats[(beats >= start) & (beats < start + length)] - start
        )
        yield Subject(part, inside)


def _first_with_beats(excerpts: Iterator[Subject], name: object) -> Subject:
    """Pass over a start where the lead is off."""
    for subject in excerpts:
        signal, fs = subject.recording[0], subject.recording.fs
        try:
            beats = detect_beats(signal, fs)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if beats.size >= 3 and beats[2] < 8 * fs and np.isfinite(signal).mean() > 0.9:
            return subject
    raise InputError(f"{name}: has no stretch with three heartbeats; name an ECG with 'lead'")
