"""The notebook that this kernel is running: its parameters and its figures."""

from contextlib import suppress
from typing import Any

from IPython.core.getipython import get_ipython

from ecglab.plot import style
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


def stamp_figures(simulated: bool) -> None:
    """Start or stop marking as simulated each pyplot figure that a cell leaves to be shown."""
    if shell := get_ipython():
        after_cell = shell.events.callbacks["post_execute"]
        if _stamp_open_figures in after_cell:
            after_cell.remove(_stamp_open_figures)
        if simulated:
            after_cell.insert(0, _stamp_open_figures)  # ahead of the one that draws them


def _stamp_open_figures() -> None:
    from matplotlib import pyplot

    for number in pyplot.get_fignums():
        style.stamp(pyplot.figure(number))
