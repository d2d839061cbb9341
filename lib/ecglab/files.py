"""Writing files so that a failed run leaves nothing half-written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecglab.errors import InputError

StrPath = str | os.PathLike[str]
PICTURES = ("png", "svg", "pdf", "jpg", "jpeg")


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only if the block succeeds."""
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def picture_format(path: StrPath) -> str:
    """Return the format that the suffix of a plot's name asks for."""
    if (kind := Path(path).suffix[1:].lower()) not in PICTURES:
        raise InputError(f"{path}: end the plot's name in .png, .svg, .pdf or .jpg")
    return kind
