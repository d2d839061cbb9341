"""The notebook that this kernel is running: its parameters and its figures."""

import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
from IPython.core.getipython import get_ipython

from ecglab.plot import style
from ecglab.report.plan import assignments


def current_parameters() -> dict[str, Any]:
    """Return the present values of a gathering notebook's parameters; nothing outside one.

    A kernel is not told a cell's tags, nor which file it is running, and that file may have unsaved
    edits. So the parameters cell is known by what it sets: `data` and `results`.
    """
    variables = _variables()
    names: set[str] = set()
    for cell in variables.get("_ih", ()):  # the cells that have been run
        with suppress(SyntaxError):
            if {"data", "results"} <= (assigned := assignments(cell).keys()):
                names |= assigned
    return {name: variables[name] for name in sorted(names) if name in variables}


def _variables() -> dict[str, Any]:
    return shell.user_ns if (shell := get_ipython()) else {}


class _Watch:
    """Says so when a variable named in `names` is not in `used`, or has another value there."""

    def __init__(self, names: Collection[str], used: Mapping[str, Any]) -> None:
        self._seen = {name: repr(used[name]) if name in used else None for name in names}
        self()
        if shell := get_ipython():
            after_cell = shell.events.callbacks["post_execute"]
            after_cell[:] = [*(each for each in after_cell if not isinstance(each, _Watch)), self]

    def __call__(self) -> None:
        for name, value in _variables().items():
            if name in self._seen and not _is_result(value) and repr(value) != self._seen[name]:
                self._seen[name] = repr(value)
                advice = f"Put `{name} = ...` in the parameters cell, and run all cells again."
                if name == "patient":
                    advice = "They cover all patients; 'ecglab report --patients' chooses some."
                print(f"The gathered results do not use this {name}. {advice}", file=sys.stderr)


def _is_result(value: Any) -> bool:
    """Return whether it is a table or a list of tables, which may bear a parameter's name."""
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, pd.DataFrame) for item in items)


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
