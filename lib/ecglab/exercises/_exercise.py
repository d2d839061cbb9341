"""A small problem for a student's function, with its answer and the usual wrong answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecglab.words import counted


@dataclass(frozen=True)
class Exercise:
    """One call of the function, on SIMULATED or made-up numbers.

    Attributes
    ----------
    arguments : tuple
        What the function is called with.
    answer : array_like
        What the library gives.
    mistakes : mapping
        What each usual mistake gives instead, by words that follow the function's name.
    """

    arguments: tuple[Any, ...]
    answer: Any
    mistakes: Mapping[str, Any]

    def fault(self, result: Any) -> str | None:
        """Return what is wrong with a result, as words that follow the function's name."""
        if result is None:
            return "returns nothing; end it with `return`"
        try:
            found, wanted = np.asarray(result, dtype=float), np.asarray(self.answer, dtype=float)
        except (TypeError, ValueError):
            return f"returns a {type(result).__name__}, which is not one array of numbers"
        if _same(found, wanted):
            return None
        for words, wrong in self.mistakes.items():
            if _same(found, np.asarray(wrong, dtype=float)):
                return words
        if found.ndim == wanted.ndim == 1 and found.size != wanted.size:
            return f"returns {counted(found.size, 'number')}, and the library {wanted.size}"
        if found.shape != wanted.shape:
            return f"returns an array of shape {found.shape}, where the library's is {wanted.shape}"
        if not np.isfinite(found).all():
            return "returns values that are not finite; look for a division by zero"
        if wanted.size == 1:
            return f"returns {found.item():.4g}, and the library {wanted.item():.4g}"
        return f"differs from the library by up to {np.max(abs(found - wanted)):.3g}"

    def can_go_on(self, result: Any) -> bool:
        """Return whether later cells can use a wrong result: it is the same kind as the answer."""
        try:
            found = np.asarray(result)
        except ValueError:  # parts of unequal length
            return False
        numbers = found.dtype.kind in "iuf" and found.ndim == np.ndim(self.answer)
        return numbers and bool(found.ndim or np.isfinite(found))


def _same(found: np.ndarray, wanted: np.ndarray) -> bool:
    # Loose enough for another order of the same sums, and far tighter than any of the mistakes.
    return found.shape == wanted.shape and np.allclose(found, wanted, 1e-6, 1e-9, equal_nan=True)
