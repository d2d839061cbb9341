"""Paths as users type them."""

import os
from pathlib import Path


def as_path(path: str | os.PathLike[str]) -> Path:
    """Return a path in which a leading `~` is the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises on "~$book.xlsx")
