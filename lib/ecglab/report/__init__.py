"""Running the notebooks, and turning their results into slides, tables and figures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecglab.report.markup import text

if TYPE_CHECKING:
    from ecglab.report.run import Run

__all__ = ["Run", "text"]


def __getattr__(name: str) -> Any:
    # A batch with nothing to do should not wait for pandas and IPython.
    if name == "Run":
        return import_module("ecglab.report.run").Run
    raise AttributeError(f"module 'ecglab.report' has no attribute {name!r}")
