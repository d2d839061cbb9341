"""The exercises of notebooks 12 and 13."""

from collections.abc import Callable

from ecglab.exercises._exercise import Exercise

EXERCISES: dict[str, Callable[[], list[Exercise]]] = {}
