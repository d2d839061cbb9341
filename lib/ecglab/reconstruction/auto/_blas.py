"""A limit of one thread on BLAS, which any number of Python threads may hold at once."""

import threading
from functools import cached_property

from threadpoolctl import OpenBLASController, ThreadpoolController


def _release() -> None:
    """Let any thread set OpenBLAS's limit. Newer threadpoolctl obeys only the one that last did."""
    if hasattr(OpenBLASController, "clear_controlling_thread"):
        OpenBLASController.clear_controlling_thread(force=True)


class _SharedLimit:
    """The limit is the whole process's, so the last to leave restores what the first one found."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0

    @cached_property
    def _controller(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            _release()
            limit = self._controller.limit(limits=1, user_api="blas")  # MKL's is per thread
            if not self._holders:
                self._first = limit
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                _release()
                self._first.restore_original_limits()
                _release()


BLAS_LIMIT = _SharedLimit()
