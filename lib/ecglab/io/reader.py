"""The one reader behind every command and notebook."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import cast

import numpy as np

from ecglab._warnings import warn
from ecglab.arrays import as_rate
from ecglab.errors import InputError, _no_such
from ecglab.files import StrPath
from ecglab.io.choice import is_flat
from ecglab.io.formats._signatures import START, identify
from ecglab.io.leads import Kind, ecg_first, find_lead, kinds
from ecglab.io.paths import course_patients, find_recordings, main_file
from ecglab.io.recording import Lead, Recording
from ecglab.io.request import BLOCK, MAX_BYTES, Leads, Request, allocate, naming

DEFAULT_FS = 360.0  # for the rhythm commands, where a file states no rate
ASSUMED = "assumed"  # the `rate_source` of such a recording
COURSE_FS = 125.0
COURSE_LEADS = {"ii": "II", "v": "V", "avr": "aVR"}

_FORMAT_NAMES = {
    "_ishne": "ISHNE Holter",
    "_packed": "table of text",  # any other format in it has named itself
    "_wav": "WAV",
    "acq": "BIOPAC AcqKnowledge",
    "dicom": "DICOM waveform",
    "edf": "EDF",
    "mat": "MATLAB",
    "npy": "NumPy",
    "pickled": "pickle",
    "text": "table of text",
    "wfdb_record": "WFDB",
    "xlsx": "Excel workbook",
}
_WITH_RATE = ("_ishne", "_wav", "acq", "dicom", "edf", "wfdb_record")  # which always state it


def read(
    path: StrPath,
    fs: float | None = None,
    *,
    default_fs: float | None = None,
    leads: Leads | str | int = None,
) -> Recording:
    r"""Read a recording, in whichever format its file has.

    These are text or a device's export, xlsx, MAT, HDF5, WFDB, EDF, acq, DICOM, ISHNE, WAV and
    NumPy, also inside gzip or zip.

    Parameters
    ----------
    path : str or path
        The file, or a plain-data pickle; for WFDB, any of the record's files or its name without
        a suffix. A patient's folder gives leads II, V and aVR, with NaN where II is withheld.
    fs : float, optional
        Sampling rate in Hz. It overrides the file's own, and settles an uneven clock.
    default_fs : float, optional
        The rate to take if the file has none.
    leads : list, optional
        The leads to load, by name or by position from 0. An entry of None stands for the
        lead of `Recording.ecg_lead`. A function from the file's lead names to a list of names or
        positions also works.

    Returns
    -------
    Recording
        The signals in physical units, with NaN where a sample is missing.

    Raises
    ------
    InputError
        If the file is missing, damaged or ambiguous, or no rate is known.

    Examples
    --------
    >>> file = getfixture("tmp_path") / "strip.csv"
    >>> _ = file.write_text("time;II (mV)\n0,000;0,12\n0,004;\n0,008;0,95\n")
    >>> recording = read(file)
    >>> recording.fs, recording["ii"]
    (250.0, array([0.12,  nan, 0.95]))
    """
    return _read(path, fs, default_fs, leads)[0]


def _read(
    path: StrPath, fs: float | None, default_fs: float | None, leads: Leads | str | int
) -> tuple[Recording, list[str]]:
    """Return what `read` does, and the names of all the leads in the file."""
    request = Request(
        fs=None if fs is None else as_rate(fs),
        default_fs=None if default_fs is None else as_rate(default_fs),
        leads=[leads] if isinstance(leads, str | int | Integral) else leads,
    )
    with naming(Path(path)):
        path = main_file(path)
        if path.is_dir():
            patients = course_patients(path)
            inside = [] if len(patients) == 1 else find_recordings(path)
            if len(patients) != 1 and len(inside) != 1:
                raise InputError(f"is a folder with {len(inside)} recordings; name one file")
            path = inside[0] if inside else path
    recording = _load(path, request)
    if not request.leaves_choice:
        return recording, request._offered
    wanted = list(cast(Sequence[Lead], request.leads))
    if len(recording.leads) == len(wanted) == 1:
        if not is_flat(recording[0]):
            return recording, request._offered
        recording = _load(path, replace(request, leads=None))
    with naming(path):
        wanted = [k if k is None else find_lead(recording.leads, k) for k in wanted]
        return recording.select(wanted), request._offered


def _load(path: Path, request: Request) -> Recording:
    if path.is_dir():
        return read_course(path, *course_patients(path).popitem(), request)
    with naming(path), np.errstate(all="ignore"):
        recording = _read_as(_format(path), path, request)
        if not len(recording):
            raise InputError("holds no samples")
    for start in range(0, len(recording), BLOCK):
        block = recording.signals[start : start + BLOCK]
        block[np.isinf(block)] = np.nan
    return recording


def _read_as(name: str, path: Path, request: Request) -> Recording:
    """Read a file with the module of that name in `formats`."""
    try:
        module = import_module(f"ecglab.io.formats.{name}")
    except ModuleNotFoundError as error:
        if error.name not in ("bioread", "pydicom"):
            raise
        raise InputError(
            f"needs {error.name}; run: pip install {error.name}, or install ecglab[devices]"
        ) from None
    packed = name == "_packed"
    recording: Recording = module.read(path, request, *([_read_as] if packed else []))
    source = recording.rate_source or ("stated in the file" if name in _WITH_RATE else ASSUMED)
    return replace(
        recording,
        name=recording.name if packed else path.stem,
        format=recording.format or _FORMAT_NAMES[name],
        rate_source="given" if request.fs else source,
    )


def _format(path: Path) -> str:
    if not path.is_file():
        raise InputError("is not a regular file" if path.exists() else _no_such("file", path))
    size = path.stat().st_size
    if not 0 < size <= MAX_BYTES:
        raise InputError(
            f"is larger than the limit of {MAX_BYTES >> 30} GiB" if size else "is empty"
        )
    with path.open("rb") as file:
        return identify(file.read(START), path.suffix)


def read_course(folder: Path, number: str, files: dict[str, Path], request: Request) -> Recording:
    """Join the one-lead files of a course patient; lead II is NaN from where its file ends."""
    with naming(folder):
        if absent := [f"ECG_{number}_{part.upper()}" for part in COURSE_LEADS if part not in files]:
            raise InputError(f"patient {number} lacks {' and '.join(absent)}")
        columns, leads = request.choose(list(COURSE_LEADS.values()))
    parts = [read_lead(files[part], request.fs) for part in COURSE_LEADS]
    with naming(folder):
        lengths = [len(part) for part in parts]
        if not lengths[0] <= lengths[1] == lengths[2]:
            raise InputError(
                "leads II, V and aVR of patient {} have {:,}, {:,} and {:,} samples; V and aVR "
                "must be equally long, and II no longer".format(number, *lengths)
            )
        if len({part.fs for part in parts}) > 1:
            raise InputError(f"the files of patient {number} differ in their sampling rates")
        signals = allocate(lengths[1], len(columns))
    for j, k in enumerate(columns):
        signals[: lengths[k], j] = parts[k][0]
    units = [parts[k].units[0] or "mV" for k in columns]
    simulated = any(part.simulated for part in parts)
    return Recording(
        signals,
        parts[0].fs,
        leads,
        units,
        f"ECG_{number}",
        simulated=simulated,
        format="course patient",
        rate_source="that of the course"
        if parts[0].rate_source == ASSUMED
        else parts[0].rate_source,
    )


def read_lead(path: Path, fs: float | None) -> Recording:
    """Read a file of the course layout, which must hold one signal."""
    part = read(path, fs, default_fs=COURSE_FS)
    if len(part.leads) > 1:
        raise InputError(f"{path}: holds {len(part.leads)} signals where one is expected")
    return part


def read_leads(
    path: Path,
    fs: float | None = None,
    lead: str | None = None,
    most: int = 1,
    default_fs: float | None = None,
) -> Recording:
    """Read `lead`, or up to `most` ECG leads of an annotated record.

    The databases of one or two signals are scored on the first, so those keep their order.
    """

    def choose(names: Sequence[str]) -> list[int]:
        ranked = range(len(names)) if len(names) <= 2 else ecg_first(names)
        return [k for k in ranked if kinds(names)[k] is not Kind.OTHER][:most] or [0]

    leads: Leads = choose if lead is None else [lead]
    recording = read(path, fs, default_fs=default_fs or DEFAULT_FS, leads=leads)
    if not default_fs:
        warn_if_assumed(recording, path)
    return recording


def warn_if_assumed(recording: Recording, path: Path) -> None:
    """Say so if the recording's rate is only a default."""
    if recording.rate_source == ASSUMED:
        note = f"states no sampling rate, so {recording.fs:g} Hz is assumed; give another with --fs"
        warn(f"{path}: {note}")
