"""The parameters of the notebook that this kernel is running."""

from contextlib import suppress
from typing import Any

from IPython.core.getipython import get_ipython

from ecglab.report.plan import assignments


def current_parameters() -> dict[str, Any]:
    """Return the present values of a gathering notebook's parameters; nothing outside one.

    A kernel is not told a cell's tags, nor which file it is running, and that file may have unsaved
    edits. So the parameters cell is known by what it sets: `data` and `results`.
    """
    shell = get_ipython()
    variables = shell.user_ns if shell else {}
    names: set[str] = set()
    for cell in variables.get("_ih", ()):  # the cells that have been run
        with suppress(SyntaxError):
            if {"data", "results"} <= (assigned := assignments(cell).keys()):
                names |= assigned
    return {name: variables[name] for name in sorted(names) if name in variables}
