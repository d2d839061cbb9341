"""Patients for the reconstruction study: a target lead with a gap, its inputs, and the truth."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ecglab._paths import as_path
from ecglab.arrays import Floats, as_rate
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.io.challenge import GAP_SECONDS
from ecglab.io.leads import ecg_first, find_lead
from ecglab.io.paths import (
    course_part,
    course_patients,
    find_recordings,
    folders,
    main_file,
    natural,
    recording_files,
)
from ecglab.io.reader import read, read_course, read_lead
from ecglab.io.recording import Lead, Recording
from ecglab.io.request import Request, naming

_COURSE_FOLDER = re.compile(r"ecg[-_ ]?(\d+)(?:[-_ ].*)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Patient:
    """One reconstruction problem and its answer.

    Attributes
    ----------
    fs : float
        Sampling rate in Hz.
    target, truth : ndarray, shape (n,)
        The lead to rebuild, in `unit`: with NaN in `gap`, and whole.
    inputs : ndarray, shape (n, k)
        The leads to rebuild it from, named by `input_leads`.
    """

    name: str
    fs: float
    target: Floats = field(repr=False)
    inputs: Floats = field(repr=False)
    truth: Floats = field(repr=False)
    gap: slice
    target_lead: str = "II"
    input_leads: tuple[str, ...] = ("V", "aVR")
    unit: str = "mV"
    simulated: bool = False


def hold_out(recording: Recording, start: int | None = None) -> Patient:
    """Hide the first lead from sample `start` on; by default its last 30 s, or last fifth."""
    fs, (lead, *others), truth = recording.fs, recording.leads, recording[0].copy()
    if start is None:
        start = len(truth) - min(round(GAP_SECONDS * fs), len(truth) // 5)
    gap = slice(start, len(truth))
    if len(truth[gap]) < 2:
        raise InputError(f"{len(truth)} samples are too few to hold out a gap")
    if np.isnan(truth[gap]).any():
        raise InputError(
            f"lead {lead} has missing samples in the last {len(truth[gap]) / fs:g} s, which are"
            " held out for scoring; 'ecglab fill' fills real gaps"
        )
    known = np.where(np.arange(len(truth)) < start, truth, np.nan)
    problem = known, np.ascontiguousarray(recording.signals[:, 1:]), truth, gap
    about = lead, tuple(others), recording.units[0], recording.simulated
    return Patient(recording.name, fs, *problem, *about)


def choose_leads(names: Sequence[str], target: Lead, inputs: Sequence[Lead] | None) -> list[int]:
    """Return the positions of the target and then the inputs, as `read_patient` takes them."""
    first = find_lead(names, target)
    wanted = re.split(r"\s*,\s*", inputs) if isinstance(inputs, str) else inputs
    others = [find_lead(names, lead) for lead in wanted or ()]
    others = others or [k for k in ecg_first(names) if k != first][:2]
    if not others:
        raise InputError(f"has only the lead {names[first]}; reconstruction needs another")
    if first in others:
        raise InputError(f"lead {names[first]} cannot be both the target and an input")
    return [first, *others]


def find_patients(folder: StrPath) -> dict[str, Path]:
    """Return {name: path} for the patients in `folder` and its sub-folders, in natural order.

    A patient is a set of course files (`ECG_2_II`, `ECG_2_V`, ...), named by its number, or any
    other recording, named by its file. No signal is opened, so a broken patient is listed too.
    """
    root = as_path(folder)
    recordings = find_recordings(root)
    found = [(path.stem, path) for path in recordings if not course_part(path)]
    occupied = {parent for path in recordings for parent in path.parents}
    for inner, _ in folders(root):
        patients = course_patients(inner)
        for number, files in patients.items():
            found.append(
                (number, inner if len(patients) == 1 else files.get("ii") or min(files.values()))
            )
        if inner not in occupied and (match := _COURSE_FOLDER.fullmatch(inner.name)):
            found.append((str(int(match[1])), inner))

    counts = Counter(name.casefold() for name, _ in found)
    named: dict[str, Path] = {}
    for name, path in sorted(found, key=lambda item: item[1]):
        if counts[name.casefold()] > 1:
            name = "-".join([*path.relative_to(root).parts[:-1], name])
        while name.casefold() in map(str.casefold, named):
            name += f"-{path.suffix[1:] or path.name}"
        named[name] = path
    return {name: named[name] for name in sorted(named, key=natural)}


def _course(path: Path) -> tuple[str, dict[str, Path]] | None:
    """Return the number and files of the course patient that `path` is, or is a file of."""
    if path.is_dir():
        patients = course_patients(path)
        if len(patients) > 1:
            raise InputError(
                f"holds patients {', '.join(sorted(patients, key=int))}; name a file of one"
            )
        return patients.popitem() if patients else None
    part = course_part(path) if path.is_file() else None
    return (part[0], course_patients(path.parent)[part[0]] | {part[1]: path}) if part else None


def patient_files(path: StrPath) -> list[Path]:
    """Return every existing file that `read_patient` reads for `path`."""
    path = main_file(path)
    with naming(path):
        course = _course(path)
    parts = sorted(course[1].values()) if course else [path]
    return [file for part in parts for file in recording_files(part)]


def read_patient(
    path: StrPath,
    fs: float | None = None,
    target: str | int | None = None,
    inputs: Sequence[str | int] | None = None,
) -> Patient:
    """Read a course patient, by its folder or any of its files, or any multi-lead recording.

    The gap is the part in `ECG_k_II_missing`. Without such a file it is the last 30 s, or the
    last fifth if that is shorter.

    Parameters
    ----------
    fs : float, optional
        Sampling rate in Hz; by default the file's own, or 125 in the course layout.
    target : str or int, optional
        The lead to rebuild; by default lead II, or else the likeliest ECG lead.
    inputs : list, optional
        The leads to rebuild it from; by default up to two others, ECG leads first.
    """
    path, choose = main_file(path), partial(choose_leads, target=target, inputs=inputs)
    with naming(path):
        course = _course(path)
    if course:
        whole, start = _whole_course(path, *course, None if fs is None else as_rate(fs))
    else:
        whole, start = read(path, fs, leads=choose), None
    with naming(path):
        if course:
            whole = replace(whole.select(choose(whole.leads)), name=course[0])
        return hold_out(whole, start)


def _whole_course(
    path: Path, number: str, files: dict[str, Path], fs: float | None
) -> tuple[Recording, int | None]:
    """Return a course patient with the withheld part put back, and where that part starts."""
    whole = read_course(path, number, files, Request(fs))
    if "ii_missing" not in files:
        if np.isnan(whole[0][-1]):
            raise InputError(f"{path}: patient {number} lacks ECG_{number}_II_missing")
        return whole, None
    withheld, known = read_lead(files["ii_missing"], fs)[0], read_lead(files["ii"], fs)
    start = len(whole) - len(withheld)
    if start <= 0 or len(known) not in (start, len(whole)):
        raise InputError(
            f"{path}: lead II of patient {number} has {len(known):,} known and {len(withheld):,} "
            f"withheld samples, but the other leads have {len(whole):,}"
        )
    whole[0][start:] = withheld
    return whole, start
