"""Annotated records, from files to what the detector trains on and is scored against."""

import re
import warnings
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io import Recording, find_recordings, read, read_annotations
from ecglab.io.formats.encoding import open_text
from ecglab.io.leads import ecg_first
from ecglab.io.paths import annotation_file
from ecglab.rhythm.detector import measure_lead
from ecglab.rhythm.examples import Drawn, draw_windows
from ecglab.rhythm.features import measure
from ecglab.rhythm.labels import Labels, Span, label_samples, rhythm_spans
from ecglab.rhythm.scoring import window_truth
from ecglab.rhythm.training import Case
from ecglab.rhythm.windows import as_lead

DEFAULT_FS = 360.0
# In the MIT-BIH databases, 202 is the patient of 201, and the noise records are 118 or 119.
_SAME_PATIENT = {r"202": "201", r"118e[\d_]\d": "118", r"119e[\d_]\d": "119"}


@dataclass(frozen=True)
class Record:
    """One or two ECG leads (n, k) with their rhythms. The first lead is the one scored."""

    name: str
    patient: str
    leads: Floats
    fs: float
    spans: Sequence[Span]
    unit: str = ""
    simulated: bool = False

    @property
    def labels(self) -> Labels:
        """The label of each sample."""
        return label_samples(self.spans, len(self.leads))

    def draw(self) -> Drawn:
        """Return its training windows, which are the same at every call."""
        seed = zlib.crc32(self.name.encode(errors="replace"))
        return draw_windows(self.leads, self.fs, self.spans, seed)

    def case(self) -> Case:
        """Measure its training windows and its first lead."""
        drawn = self.draw()
        return Case(
            self.name,
            self.patient,
            measure(drawn.windows),
            drawn.shockable,
            measure_lead(self.leads[:, 0], self.fs),
            window_truth(self.labels, self.fs),
        )


def read_leads(
    path: Path,
    fs: float | None = None,
    lead: str | None = None,
    most: int = 1,
    default_fs: float = DEFAULT_FS,
) -> Recording:
    """Read `lead`, or up to `most` ECG leads: the first of one or two, else the likeliest."""

    def choose(names: Sequence[str]) -> list[int]:
        ranked = range(len(names)) if len(names) <= 2 else ecg_first(names)
        # A signal that ranks below one with an unknown name is known to be no ECG.
        return [k for k in ranked if ecg_first([names[k], "?"])[0] == 0][:most] or [0]

    return read(path, fs, default_fs=default_fs, leads=choose if lead is None else [lead])


def read_record(
    path: Path, fs: float | None = None, lead: str | None = None, most: int = 2
) -> Record:
    """Read a recording and the rhythms annotated beside it, if any are.

    Records of the same name, in any folder, count as one patient.
    """
    annotated = annotation_file(path)
    default_fs = (annotated and _rate_of_annotations(annotated)) or DEFAULT_FS
    recording = read_leads(path, fs, lead, most, default_fs)
    # The third column of an ID.csv is to be ignored.
    leads = recording.signals if recording.numbering is None else recording.signals[:, :1]
    spans = []
    try:
        as_lead(leads[:1, 0], recording.fs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if annotated:
        found = read_annotations(path)
        spans = rhythm_spans(found.samples, found.symbols, found.notes, len(leads))
    name, unit = recording.name, recording.units[0]
    same = (patient for pattern, patient in _SAME_PATIENT.items() if re.fullmatch(pattern, name))
    return Record(name, next(same, name), leads, recording.fs, spans, unit, recording.simulated)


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
            names = ", ".join(bare[:5]) + ", ..." * (len(bare) > 5)
            warnings.warn(f"{path}: left out for want of annotations: {names}", stacklevel=2)
        found |= {each.resolve(): each for each in annotated}
    return list(found.values())
