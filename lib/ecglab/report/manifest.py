"""Publishing a finished study, with a manifest of how it was made."""

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ecglab.errors import InputError
from ecglab.files import replacing_together
from ecglab.report import store
from ecglab.report.plan import Request
from ecglab.report.runner import Task

FORMAT = 1  # of the manifest, and of the tables that it lists
_PUBLISHED = ("slides", "tables", "figures", "notebooks")


def manifest_path(out: Path, study: str) -> Path:
    """Return where the manifest of `study` lies in the report folder `out`."""
    return out / "manifests" / f"{study}.json"


def read_manifest(path: Path) -> dict[str, Any]:
    """Return a manifest, or say why it cannot be used."""
    manifest = store.read_json(path)
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise InputError(f"{path}: not an ecglab manifest")
    if manifest["format"] > FORMAT:
        raise InputError(f"{path}: format {manifest['format']} needs a newer ecglab")
    for key in {"simulated", "request", "inputs", "tables", "files"} - manifest.keys():
        raise InputError(f"{path}: the manifest lacks {key!r}")
    return manifest


def text_digest(path: Path) -> str:
    """Return the SHA-256 of a file, whichever line ends a checkout gave it."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def input_digests(
    tasks: list[Task], request: Request, digest: Callable[[Path], str] = store.digest
) -> dict[str, str]:
    """Return the digest of each data file that `tasks` read, by its path in the data folder."""
    files = sorted({*request.recording_files(), *(f for task in tasks for f in task.job.files)})
    root = request.source.folder
    return {
        (f.relative_to(root).as_posix() if root and f.is_relative_to(root) else f.name): digest(f)
        for f in files
    }


def listed_files(out: Path, manifest: dict[str, Any]) -> dict[str, Path]:
    """Return those files of the report folder `out` that `manifest` lists, by their names there."""
    present = (file for folder in _PUBLISHED for file in (out / folder).glob("*.*"))
    named = {file.relative_to(out).as_posix(): file for file in present}
    return {name: file for name, file in named.items() if name in manifest["files"]}


def make_manifest(tasks: list[Task], request: Request, inputs: dict[str, str]) -> dict[str, Any]:
    """Return the manifest of a study whose last task has finished."""
    deck = tasks[-1]
    assert deck.deck and deck.record
    notes = store.read_json(deck.folder / store.NOTES)
    return {
        "format": FORMAT,
        "study": deck.deck,
        "simulated": notes["simulated"],
        "request": {
            "patients": list(request.chosen),
            "recording": request.recording and str(request.recording),
            "parameters": dict(request.parameters),
        },
        "versions": store.versions(),
        "jobs": [_describe(task) for task in tasks],
        "inputs": inputs,
        "tables": notes["tables"],
        "files": {name: text_digest(file) for name, file in _published_files(tasks).items()},
    }


def publish(tasks: list[Task], request: Request, out: Path, inputs: dict[str, str]) -> None:
    """Copy the slides, tables and figures of a study's last task to `out`, with a manifest."""
    with replacing_together() as draft_of:
        outdated = draft_study(tasks, make_manifest(tasks, request, inputs), out, draft_of)
    for file in outdated:
        file.unlink()


def draft_study(
    tasks: list[Task], manifest: dict[str, Any], out: Path, draft_of: Callable[[Path], Path]
) -> list[Path]:
    """Write drafts of a study's files and manifest in `out`, and return the files they outdate."""
    path = manifest_path(out, manifest["study"])
    earlier = read_manifest(path) if path.exists() else {"files": {}}
    for name, file in _published_files(tasks).items():
        if store.digest(out / name) != store.digest(file):
            shutil.copyfile(file, draft_of(out / name))
    if earlier != manifest:
        store.write_json(draft_of(path), manifest)
    # What the earlier run made and this one did not would pass for current. Edited files stay.
    return [
        old
        for name, old in listed_files(out, earlier).items()
        if name not in manifest["files"] and earlier["files"][name] == text_digest(old)
    ]


def _published_files(tasks: list[Task]) -> dict[str, Path]:
    """Return what a deck made and the copies of its notebooks, by their names in a report."""
    deck = tasks[-1]
    assert deck.record
    made = [name for name in deck.record["outputs"] if name.split("/")[0] in _PUBLISHED]
    files = {name: deck.folder / name for name in made}
    for task in tasks[:-1]:
        if task.job._slides:
            made = (
                [n for n in task.record["outputs"] if n.startswith("slides/")]
                if task.record
                else []
            )
            files |= {name: task.folder / name for name in made}
            continue
        # A notebook that two studies need is published by the one it belongs to.
        finished = task.record and task.illustrated
        if finished and store.read_json(task.folder / store.NOTES).get("study") == deck.deck:
            name = f"notebooks/{task.notebook.name}"
            files[name] = task.folder / name
    return files


def _describe(task: Task) -> dict[str, Any]:
    parameters = {k: v for k, v in task.parameters.items() if k not in ("data", "out", "results")}
    described = {"name": task.job.name, "notebook": task.notebook.name, "parameters": parameters}
    return described if task.record else described | {"failed": task.cause}
