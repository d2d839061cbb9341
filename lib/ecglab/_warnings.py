"""Giving warnings at the user's own line, and silencing them in one thread only."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


def warn(message: str) -> None:
    """Warn at the line that called ecglab. Python shows a warning only once for each line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("ecglab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


class _OwnThread:
    """Stands for the pattern of a warning filter, and matches all that one thread says."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, _: str) -> bool:
        return self.thread == threading.get_ident()


@contextmanager
def quiet(module: Any = None) -> Iterator[None]:
    """Ignore this thread's warnings, or those from modules that match the compiled `module`.

    `warnings.catch_warnings` puts back the filters that it found, which may be another thread's.
    """
    pattern, filters = _OwnThread(), warnings.filters
    entry = "ignore", pattern, Warning, module, 0
    filters.insert(0, entry)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        pattern.thread = None  # another thread may have copied the list meanwhile
        with suppress(ValueError):
            filters.remove(entry)  # type: ignore[attr-defined]
