"""Numba's compiler, with a word to the user the first time that it has work to do."""

import sys
from typing import Any

from numba import njit
from numba.core import event

from ecglab.words import COMPILING

__all__ = ["njit"]


class _Notice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        # Numba sends no event for a function that it finds in its cache.
        ours = started.data["dispatcher"].py_func.__module__.startswith("ecglab.")
        if ours and not self.given:
            self.given = True
            print(COMPILING, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
