"""Which files make up a recording, and which recordings a folder holds. No signal is opened."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ecglab._paths import as_path
from ecglab.errors import InputError, _no_such
from ecglab.files import StrPath
from ecglab.io.formats.wfdb_header import beside, read_header

# The module in `formats` for each suffix, the more exact formats first.
FORMATS = {
    ".hea": "wfdb_record",
    ".mat": "mat",
    ".npz": "npy",
    ".npy": "npy",
    ".edf": "edf",
    ".bdf": "edf",
    ".h5": "mat",
    ".hdf5": "mat",
    ".acq": "acq",
    ".dcm": "dicom",
    ".p": "pickled",
    ".pkl": "pickled",
    ".pickle": "pickled",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".csv": "text",
    ".tsv": "text",
    ".txt": "text",
}
# These too are recordings, except among WFDB records, whose annotations may be named so.
_ALSO = (".ecg", ".wav")
_NOT_RECORDINGS = re.compile(
    r"~.*|.*\.atr\.\w+|.*annotations\.(txt|csv)"
    r"|(readme|licen[cs]e|records|annotators|sha\d*sums|md5sums|notes|requirements)\b.*",
    re.IGNORECASE,
)
_COURSE_FILE = re.compile(
    r"ecg_(?:(?P<number>\d+)_(?P<part>ii|v|avr|ii_missing)"
    r"|(?P<lead>ii|v|avr|ii_missing)_(?P<after>\d+)|ii_(?P<within>\d+)_missing)"
)


def natural(path: StrPath) -> list[str | int]:
    """Return a sort key that puts "ECG_2" before "ECG_10"."""
    parts = re.split(r"(\d+)", os.fspath(path).casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def main_file(path: StrPath) -> Path:
    """Return the file to open: a WFDB record's header for any of its names, else `path`."""
    path = as_path(path)
    suffix = path.suffix.lower()
    if suffix == ".hea" or not path.name:
        return path
    if not path.is_file():
        header = beside(path, f"{path.name}.hea")
        return header if header.is_file() else path
    if suffix == ".mat" or suffix not in FORMATS:
        header = beside(path, f"{path.stem}.hea")
        if header.is_file() and (suffix == ".atr" or _has_end_mark(path)):
            return header
        # A signal file need not be named after its record.
        others = sorted(path.parent.glob("[!.]*.hea")) if suffix == ".dat" else []
        for candidate in [header, *others]:
            if path in _record_files(candidate):
                return candidate
    return path


def _has_end_mark(path: Path) -> bool:
    """Whether a file ends as WFDB annotations do, whose suffix is the annotator's choice."""
    if path.suffix.lower() == ".mat":
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return file.read() == b"\0\0"


def _record_files(path: Path, segment: bool = False) -> list[Path]:
    """Return a header and the files that it names, so far as it can be read."""
    files = [path]
    with suppress(InputError, OSError):
        header = read_header(path)
        files += [signal.file for signal in header.signals]
        for part, _ in [] if segment else header.segments:
            files += _record_files(part, segment=True) if part else []
    return files


def annotation_file(path: StrPath, extension: str = "atr") -> Path | None:
    """Return the annotations that lie beside a recording, if there are any."""
    path = main_file(path)
    stem = path.stem if path.is_file() else path.name
    names = [f"{stem}.{extension}", f"{stem}.{extension}.csv"]
    names = names if path.suffix.lower() == ".hea" else names[::-1]
    if extension == "atr":
        names.append(f"{stem}annotations.txt")
    exact = (path.parent / name for name in names)
    loose = (beside(path, name) for name in names)
    return next(filter(Path.is_file, exact), None) or next(filter(Path.is_file, loose), None)


def course_part(path: Path) -> tuple[str, str] | None:
    """Return the patient's number and the part that a file of the course layout holds.

    Examples
    --------
    >>> course_part(Path("ECG_2_aVR.mat")), course_part(Path("ecg_II_2_missing.csv"))
    (('2', 'avr'), ('2', 'ii_missing'))
    """
    match = _COURSE_FILE.fullmatch(re.sub("[- ]", "_", path.stem.lower()))
    if not match or path.suffix.lower() not in FORMATS:
        return None
    number = match["number"] or match["after"] or match["within"]
    return str(int(number)), match["part"] or match["lead"] or "ii_missing"


def course_patients(folder: Path) -> dict[str, dict[str, Path]]:
    """Return {number: {part: file}} for the course files directly in `folder`."""
    patients: dict[str, dict[str, Path]] = {}
    files = [(file, found) for file in sorted(folder.iterdir()) if (found := course_part(file))]
    files.sort(key=lambda item: list(FORMATS).index(item[0].suffix.lower()))
    for file, (number, part) in files:
        patients.setdefault(number, {}).setdefault(part, file)
    return patients


def recording_files(path: StrPath) -> list[Path]:
    """Return every existing file that a recording is made of, its annotations included.

    For a folder, these are its course files or, if it has none, those of all recordings in it.
    """
    path = main_file(path)
    if path.is_dir():
        inside = sorted(filter(course_part, path.iterdir())) or find_recordings(path)
        return [file for recording in inside for file in recording_files(recording)]
    files = _record_files(path) if path.suffix.lower() == ".hea" else [path]
    annotations = annotation_file(path)
    return list(filter(Path.is_file, dict.fromkeys([*files, annotations or path])))


def folders(root: StrPath) -> Iterator[tuple[Path, list[Path]]]:
    """Yield each folder under `root` once, with its files; hidden ones are left out."""
    root = as_path(root)
    if not root.is_dir():
        cause = "is not a folder" if root.exists() else _no_such("folder", root)
        raise InputError(f"{root}: {cause}")
    seen = set()
    for folder, inner, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        inner[:] = sorted(n for n in inner if real not in seen and not n.startswith((".", "__")))
        if real not in seen:
            seen.add(real)
            yield Path(folder), [Path(folder, n) for n in names if not n.startswith(".")]


def find_recordings(folder: StrPath) -> list[Path]:
    """Return one path for each recording in `folder` and its sub-folders, in natural order.

    A WFDB record is listed by its header. Its segments, annotations and read-me files are not.
    """
    found: list[Path] = []
    for _, files in folders(folder):
        headers = [f for f in files if f.suffix.lower() == ".hea"]
        suffixes = {*FORMATS} if headers else {*FORMATS, *_ALSO}
        files = [f for f in files if f.suffix.lower() in suffixes]
        parts = {part for header in headers for part in _record_files(header)[1:] if part != header}
        found += [f for f in files if f not in parts and not _NOT_RECORDINGS.fullmatch(f.name)]
    return sorted(found, key=lambda path: (natural(path), path))
