"""Annotated records, from files to what the detectors train on and are scored against."""

import re
import warnings
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats, brief_repr
from ecglab.beats import annotated_beats, detect_beats
from ecglab.datasets.people import person
from ecglab.errors import InputError
from ecglab.io import Recording, find_recordings, read, read_annotations
from ecglab.io.formats.encoding import open_text
from ecglab.io.formats.wfdb_labels import unreadable_marks
from ecglab.io.paths import annotation_file
from ecglab.io.reader import DEFAULT_FS, read_leads
from ecglab.io.request import naming
from ecglab.rhythm.detector import Measured, measure_trace
from ecglab.rhythm.examples import Drawn, draw_from_traces
from ecglab.rhythm.features import measure
from ecglab.rhythm.labels import Labels, Span, label_samples, rhythm_spans
from ecglab.rhythm.model import ORIGIN
from ecglab.rhythm.scoring import window_truth
from ecglab.rhythm.training import Case
from ecglab.rhythm.windows import Trace, check_rate, resample
from ecglab.simulate import FourierBeat
from ecglab.words import first_few

# The scoring rule of `cudb` also leaves out what is marked unreadable, missing or saturated.
_CUDB, _CUDB_LIMIT = re.compile(r"cu\d\d"), 2047
_SHORTEST_NOISE = 30  # seconds; a window played at five times the speed takes 26


@brief_repr
@dataclass(frozen=True, eq=False)
class Record:
    """A recording with what is known of it. Its first lead is the one that is scored.

    Attributes
    ----------
    beats : ndarray, optional
        The true beats, in samples.
    spans : sequence of (start, end, name)
        The annotated rhythms, in samples.
    patient, database, role : str
        Whose it is, where it is from, and what a study uses it for.
    noise : ndarray, optional
        Real noise from `read_noise`, for its training windows.
    """

    recording: Recording
    beats: Floats | None = None
    spans: Sequence[Span] = ()
    patient: str = ""
    database: str = ""
    role: str = ""
    noise: Floats | None = None

    name = property(lambda self: self.recording.name)
    fs = property(lambda self: self.recording.fs)
    leads = property(lambda self: self.recording.signals)
    signal = property(lambda self: self.recording[0])
    unit = property(lambda self: self.recording.units[0])
    start = property(lambda self: self.recording.start)
    simulated = property(lambda self: self.recording.simulated)

    @property
    def labels(self) -> Labels:
        """The rhythm's label at each sample."""
        return label_samples(self.spans, len(self.recording))

    @property
    def truth(self) -> Labels:
        """The label of each 4 s scoring window."""
        gains, baselines, lost = self.recording.gains, self.recording.baselines, None
        if _CUDB.fullmatch(self.name) and gains and baselines:
            lost = ~(np.abs(self.signal * gains[0] + baselines[0]) < _CUDB_LIMIT - 0.5)
        return window_truth(self.labels, self.fs, lost)

    def excerpt(self, start: float, seconds: float) -> "Record":
        """Return `seconds` of a whole record, from `start` seconds on, with its beats."""
        first, length = round(max(start, 0) * self.fs), round(seconds * self.fs)
        beats = self.beats
        if beats is not None:
            beats = beats[(beats >= first) & (beats < first + length)] - first
        part = self.recording.between(*(self.start + np.array([first, first + length]) / self.fs))
        return replace(self, recording=part, beats=beats, spans=())

    def fourier_beat(self, harmonics: int | None = None) -> FourierBeat:
        """Return the Fourier series of the first lead's most typical period."""
        beats = detect_beats(self.signal, self.fs)
        return FourierBeat.from_recording(self.signal, self.fs, beats, harmonics)

    @cached_property
    def traces(self) -> list[Trace]:
        """The leads at the shock detector's rate."""
        return [resample(np.ascontiguousarray(lead), check_rate(self.fs)) for lead in self.leads.T]

    def measured(self, lead: int = 0) -> Measured:
        """Screen and measure one lead for the shock detector."""
        return measure_trace(self.traces[lead], self.fs, len(self.recording))

    def draw(self) -> Drawn:
        """Return the shock detector's training windows, which are the same at every call."""
        seed, length = zlib.crc32(self.name.encode(errors="replace")), len(self.recording)
        return draw_from_traces(self.traces, length, self.fs, self.spans, seed, self.noise)

    def case(self) -> Case:
        """Measure its training windows and its first lead for the shock detector."""
        drawn = self.draw()
        origins = np.empty(len(drawn.times), ORIGIN)
        origins["record"], origins["row"] = self.name, np.arange(len(origins))
        origins["time"], origins["kind"] = drawn.times, drawn.origin
        # The fit magnifies rounding errors, and those of single precision differ by processor.
        features = measure(drawn.windows, np.float64)
        measured = features, drawn.shockable, self.measured(), self.truth
        about = self.spans, self.database, self.role
        return Case(self.name, self.patient, *measured, *about, {}, drawn.obscured, origins)


def read_noise(paths: Sequence[Path], fs: float | None = None) -> Floats | None:
    """Read recordings of noise alone, and lay their channels end to end at the detector's rate."""
    parts = []
    for path in paths:
        recording = read(path, fs, default_fs=DEFAULT_FS)
        with naming(path):
            if recording.duration < _SHORTEST_NOISE:
                raise InputError(f"noise must last at least {_SHORTEST_NOISE} s")
            parts += [trace.samples - trace.samples.mean() for trace in Record(recording).traces]
    return np.concatenate(parts) if parts else None


def annotate(recording: Recording, path: Path) -> Record:
    """Return the recording from `path` with the beats and rhythms annotated beside it, if any."""
    if not (file := annotation_file(path)):
        return Record(recording, patient=person(recording.name))
    found = read_annotations(path)
    beats = annotated_beats(found.samples, found.symbols)[0].astype(float)
    spans = rhythm_spans(found.samples, found.symbols, found.notes, len(recording))
    database = "cudb" if _CUDB.fullmatch(recording.name) else ""
    if database and file.suffix.lower() == ".atr":
        changes = found.samples[np.array(found.symbols) == "~"].tolist()
        ends = [*changes[1:], len(recording)]
        marks = zip(changes, ends, unreadable_marks(file), strict=False)
        spans += [(start, end, "NOISE") for start, end, unreadable in marks if unreadable]
    return Record(recording, beats if beats.size else None, spans, person(recording.name), database)


def read_record(
    path: Path, fs: float | None = None, lead: str | None = None, most: int = 2
) -> Record:
    """Read a recording and the rhythms annotated beside it, if any are.

    Records of the same name, in any folder, count as one patient.
    """
    annotated = annotation_file(path)
    default_fs = _rate_of_annotations(annotated) if annotated else None
    recording = read_leads(path, fs, lead, most, default_fs)
    if recording.numbering is not None:  # the third column of an ID.csv is to be ignored
        recording = recording.select([0])
    with naming(path):
        check_rate(recording.fs)
    return annotate(recording, path)


def _rate_of_annotations(path: Path) -> float | None:
    """Return the rate at which the times and sample numbers of an `ID.atr.csv` advance."""
    if path.suffix.lower() == ".atr":
        return None
    row = r"^\W*(?:(\d+):)?(\d+):(\d+[.,]\d+)[^\w\n]+(\d+)"
    with open_text(path) as file:
        rows = re.findall(row, file.read(), re.MULTILINE)
    marks = [
        (3600 * int(h or 0) + 60 * int(m) + float(s.replace(",", ".")), int(sample))
        for h, m, s, sample in rows[:1] + rows[-1:]
    ]
    if not marks:
        return None
    seconds, samples = np.subtract(marks[1], marks[0]) if len(rows) > 1 else marks[0]
    return float(round(samples / seconds)) if seconds >= 1 and samples > 0 else None


def find_annotated(paths: Iterable[Path]) -> list[Path]:
    """List the annotated recordings among files and in folders, sub-folders included."""
    found: dict[Path, Path] = {}
    for path in paths:
        inside = find_recordings(path) if path.is_dir() else [path]
        annotated = [each for each in inside if path.parent.is_dir() and annotation_file(each)]
        if not annotated:
            cause = "no record with annotations (ID.atr or ID.atr.csv) beside it"
            raise InputError(f"{path}: {cause if path.exists() else 'no such file or folder'}")
        if bare := [each.name for each in inside if each not in annotated]:
            names = first_few(bare, 5)
            warnings.warn(f"{path}: left out for want of annotations: {names}", stacklevel=2)
        found |= {each.resolve(): each for each in annotated}
    return list(found.values())
