"""The exercises of notebook 30."""

from collections.abc import Callable

from ecglab.exercises._exercise import Exercise

EXERCISES: dict[str, Callable[[], list[Exercise]]] = {}
