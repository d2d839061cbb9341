"""A limit of one thread on BLAS, which any number of Python threads may hold at once."""

import threading
from functools import cached_property

from threadpoolctl import LibController, OpenBLASController, ThreadpoolController


def _release() -> None:
    """Let any thread set OpenBLAS's limit. Newer threadpoolctl obeys only the one that last did."""
    if hasattr(OpenBLASController, "clear_controlling_thread"):
        OpenBLASController.clear_controlling_thread(force=True)


class _SharedLimit:
    """The limit is the whole process's, so the last to leave restores what the first one found."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0

    @cached_property
    def _libraries(self) -> list[LibController]:
        return list(ThreadpoolController().select(user_api="blas").lib_controllers)

    def __enter__(self) -> None:
        with self._lock:
            _release()
            if not self._holders:
                self._found = [library.num_threads for library in self._libraries]
            for library in self._libraries:  # by every holder, as MKL's limit is per thread
                library.set_num_threads(1)
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                _release()
                for library, threads in zip(self._libraries, self._found, strict=True):
                    library.set_num_threads(threads)
                _release()


BLAS_LIMIT = _SharedLimit()
