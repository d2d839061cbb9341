"""The studies of the report: their plans, experiments, figures and findings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecglab.studies.run import Run

__all__ = ["Run"]


def __getattr__(name: str) -> Any:
    # A batch with nothing to do should not wait for pandas and IPython.
    if name == "Run":
        return import_module("ecglab.studies.run").Run
    raise AttributeError(f"module 'ecglab.studies' has no attribute {name!r}")
