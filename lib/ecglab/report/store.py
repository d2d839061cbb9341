"""Finished jobs on disk, and whether they are still up to date.

A job's folder appears only when it is whole. Its record holds a key over the notebook, its
parameters, its data files and the jobs it gathers from, and a digest of each library file and each
module of the user's that its kernel loaded.
"""

import hashlib
import json
import os
import platform
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ecglab import __version__
from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.report._own_modules import loaded_files
from ecglab.report.plan import PACKAGE

NOTES = "notes.json"  # written by the notebook
RECORD = "job.json"  # written by the runner
_AS_PUBLISHED = "as_published"  # an empty file, which the runner puts there for the notebook
LIBRARY = "library.json"  # written by a cell that the runner adds
_OWN = "own.json"  # likewise

_PACKAGES = (
    *("numpy", "scipy", "numba", "pandas", "matplotlib", "scikit-learn", "wfdb"),
    *("papermill", "nbconvert", "pypandoc_binary", "typst"),
)


def read_json(path: Path) -> Any:
    """Return the content of a JSON file."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def write_json(path: Path, content: Any) -> None:
    """Write a JSON file whole or not at all."""
    spelt = json.dumps(content, indent=1, ensure_ascii=False, default=lambda value: value.tolist())
    with replacing(path) as draft:
        draft.write_text(spelt + "\n", encoding="utf-8", newline="\n")


def digest(path: Path) -> str:
    """Return the SHA-256 of a file, or "missing"."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "missing"


def fingerprint(*parts: Any) -> str:
    """Return a digest of plain data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    """Return the versions of what the results depend on."""
    own = {"ecglab": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _PACKAGES}


def note_library(out: str) -> None:
    """List the library files that this process has loaded, with the data files beside them."""
    modules = [module for name, module in sys.modules.items() if name.split(".")[0] == "ecglab"]
    files = {
        Path(vars(module)["__file__"]) for module in modules if getattr(module, "__file__", None)
    }
    for folder in {file.parent for file in files}:
        files |= {path for path in folder.glob("[!.]*") if path.is_file() and path.suffix != ".py"}
    write_json(Path(out) / LIBRARY, sorted(file.relative_to(PACKAGE).as_posix() for file in files))
    write_json(Path(out) / _OWN, loaded_files())


def _own_digests(folder: Path, started: float) -> dict[str, str]:
    """Return the digests of the user's modules that a job loaded; "" if edited while it ran."""
    files = [Path(name) for name in read_json(folder / _OWN)]
    (folder / _OWN).unlink()
    return {str(f): digest(f) if f.stat().st_mtime < started else "" for f in files if f.is_file()}


def library_digests() -> dict[str, str]:
    """Return the digest of each file of the library, by its path in the package."""
    digests = {}
    for folder, folders, files in os.walk(PACKAGE):
        folders[:] = [name for name in folders if name not in ("__pycache__", "notebooks")]
        for path in (Path(folder, name) for name in files):
            digests[path.relative_to(PACKAGE).as_posix()] = digest(path)
    return digests


def current_record(folder: Path, key: str, library: dict[str, str]) -> dict[str, Any] | None:
    """Return the record of the job in `folder`, or None if the job must run again."""
    try:
        record = read_json(folder / RECORD)
        fresh = (
            record["key"] == key
            and all(library.get(name) == was for name, was in record["library"].items())
            and all(digest(Path(name)) == was for name, was in record["own"].items())
            and all(digest(folder / name) == was for name, was in record["outputs"].items())
        )
    except (InputError, KeyError):
        return None
    return record if fresh else None
