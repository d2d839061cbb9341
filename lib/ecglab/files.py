"""Writing files so that a failed run leaves nothing half-written."""

import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ecglab._paths import as_path
from ecglab.errors import InputError

StrPath = str | os.PathLike[str]
PICTURES = ("png", "svg", "pdf", "jpg", "jpeg")


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only if the block succeeds."""
    path = as_path(path)
    with _draft_of(path) as draft:
        yield draft
        draft.replace(path)


@contextmanager
def replacing_together() -> Iterator[Callable[[Path], Path]]:
    """Yield a function that gives a path its draft. At the end all are replaced, or none is.

    Windows refuses to replace a file that is open in another program. The files that had been
    replaced by then are put back.
    """
    drafts: dict[Path, Path] = {}
    with ExitStack() as temporary, ExitStack() as undo:

        def draft_of(path: Path) -> Path:
            drafts[path] = temporary.enter_context(_draft_of(path))
            return drafts[path]

        yield draft_of
        for path, draft in drafts.items():
            backup = temporary.enter_context(_draft_of(path))
            if path.exists():
                shutil.copy2(path, backup)
            draft.replace(path)
            undo.callback(backup.replace, path) if backup.exists() else undo.callback(path.unlink)
        undo.pop_all()


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """Yield an unused name beside `path`, remove that file afterwards, and explain any failure."""
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        in_use = isinstance(error, PermissionError) and sys.platform == "win32"
        hint = "; is it open in another program?" if in_use else ""
        raise InputError(f"{path}: cannot be written: {error.strerror or error}{hint}") from None


def picture_format(path: StrPath) -> str:
    """Return the format that the suffix of a plot's name asks for."""
    if (kind := Path(path).suffix[1:].lower()) not in PICTURES:
        raise InputError(f"{path}: end the plot's name in .png, .svg, .pdf or .jpg")
    return kind
