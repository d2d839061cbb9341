"""One recording inside a zip archive, or compressed by gzip, bzip2 or xz."""

from __future__ import annotations

import io
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO

from ecglab.errors import InputError
from ecglab.io.formats import text
from ecglab.io.formats._signatures import START, identify
from ecglab.io.formats.encoding import _encoding
from ecglab.io.paths import _ALSO, _NOT_RECORDINGS, FORMATS
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_BYTES, Request, parsing
from ecglab.words import first_few

_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZ": "bz2", b"\xfd7": "lzma"}
_Members = dict[str, Callable[[], IO[bytes]]]  # each file's name, and what opens it


def read(
    path: Path, request: Request, load: Callable[[str, Path, Request], Recording]
) -> Recording:
    """Read the recording with `load`, given the module of its format, its file and the request."""
    with parsing("a compressed file that can be read"), _members(path) as members:
        if "[Content_Types].xml" in members:  # a workbook is a zip archive too
            return load("xlsx", path, request)
        inner, *beside = _recording_among(list(members))
        with members[inner]() as file:
            start = file.read(START)
        if not start:
            raise InputError("is empty, unpacked")
        name = identify(start, PurePosixPath(inner).suffix)
        if name == "_packed":
            raise InputError(f"holds another archive, {inner}; unpack it first")
        if name == "text":  # which needs no room on the disk, and meets its limits as it comes
            with io.TextIOWrapper(members[inner](), _encoding(start), "replace") as lines:
                recording = text.from_blocks(text._blocks(lines), path, request)
        else:
            with _folder(path) as folder:
                _unpack({each: members[each] for each in (inner, *beside)}, folder)
                recording = load(name, folder / PurePosixPath(inner).name, request)
    return replace(recording, name=PurePosixPath(inner).stem)


@contextmanager
def _members(path: Path) -> Iterator[_Members]:
    with path.open("rb") as file:
        compressor = _COMPRESSORS.get(file.read(2))
    if compressor:
        yield {path.stem: partial(import_module(compressor).open, path)}
    else:
        with zipfile.ZipFile(path) as archive:
            files = [member for member in archive.infolist() if not member.is_dir()]
            yield {m.filename.replace("\\", "/"): partial(archive.open, m) for m in files}


def _recording_among(names: list[str]) -> list[str]:
    """Return the one recording's file, and after a WFDB header the files that lie beside it."""
    if "mimetype" in names:
        raise InputError("is an OpenDocument file; save it as xlsx or CSV")
    # Hidden files are no recordings, and on Windows a colon would name another drive.
    files = {n: PurePosixPath(n) for n in names if not re.match(r"\.|.*:", PurePosixPath(n).name)}
    likely = [name for name, file in files.items() if not _NOT_RECORDINGS.fullmatch(file.name)]
    headers = [name for name in likely if name.lower().endswith(".hea")]
    known = [name for name in likely if files[name].suffix.lower() in {*FORMATS, *_ALSO}]
    found = headers or known or likely or names
    if len(found) != 1:
        raise InputError(f"holds {len(found)} files ({first_few(found, 3)}); unpack and name one")
    beside = [name for name in files if headers and files[name].parent == files[found[0]].parent]
    return list(dict.fromkeys(found + beside))


@contextmanager
def _folder(archive: Path) -> Iterator[Path]:
    """Yield a temporary folder, whose files are named in messages as parts of `archive`."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:

        class Inside(type(Path())):  # type: ignore[misc]
            def __format__(self, _: str) -> str:
                return str(self).replace(folder, str(archive))

        yield Inside(folder)


def _unpack(members: _Members, folder: Path) -> None:
    """Write the files, counting their bytes, since the sizes that an archive states may lie."""
    room, total = shutil.disk_usage(folder).free // 2, 0
    for name, opener in members.items():
        with opener() as packed, (folder / PurePosixPath(name).name).open("wb") as file:
            while chunk := packed.read(1 << 20):
                total += len(chunk)
                if total > MAX_BYTES:
                    raise InputError(f"is larger than the limit of {MAX_BYTES >> 30} GiB, unpacked")
                if total > room:
                    raise InputError("would fill the disk of temporary files; unpack it elsewhere")
                file.write(chunk)
