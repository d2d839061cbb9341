"""Putting a report aside before one that answers another request takes its place."""

import shutil
from collections.abc import Callable
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from ecglab.report.manifest import listed_files, manifest_path, read_manifest


def same_request(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Return whether two manifests have the same patients, parameters and recordings."""
    return _request(one) == _request(other)


def _request(manifest: dict[str, Any]) -> tuple[Any, ...]:
    asked = manifest["request"]
    # Where the files lie is no part of it, and WFDB headers differ between copies in line ends.
    recordings = sorted(
        (PurePosixPath(name).name, "" if name.endswith(".hea") else digest)
        for name, digest in manifest["inputs"].items()
    )
    choice = set(asked["patients"]), bool(asked["recording"]), asked["parameters"]
    return manifest["simulated"], choice, recordings


def unused_folder(out: Path) -> Path:
    """Return the first of `out/earlier/1`, `out/earlier/2`, ... that holds no file."""
    folders = (out / "earlier" / str(number) for number in count(1))
    return next(folder for folder in folders if not any(map(Path.is_file, folder.rglob("*"))))


def put_aside(study: str, out: Path, aside: Path, draft_of: Callable[[Path], Path]) -> None:
    """Draft copies of a study's files and manifest, from the report folder `out` into `aside`."""
    manifest = manifest_path(out, study)
    for file in [*listed_files(out, read_manifest(manifest)).values(), manifest]:
        shutil.copy2(file, draft_of(aside / file.relative_to(out)))
