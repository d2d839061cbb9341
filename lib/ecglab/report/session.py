"""The notebook that this kernel is running: its parameters and its figures."""

import ast
import builtins
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cache
from symtable import symtable
from typing import Any

from IPython.core.getipython import get_ipython

from ecglab.plot import style
from ecglab.report.plan import assignments

_CONSTANTS = {*dir(builtins), "np", "math"}  # what a value that is set by hand may be made of
_FILLED = re.compile(r"(\w+)(?:\.append\(|\.extend\(|\[.*\] = )")  # a list or a dictionary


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


def _set_by_hand(mid_cell: bool) -> dict[str, Any]:
    """Return the variables that any cell has set as one sets a parameter, such as `N = 7`."""
    variables = _variables()
    cells = variables.get("_ih", [])
    # The rest of a running cell has not yet used a name for something else.
    names = _names_set_by_hand(cells) | _names_set_by_hand(cells[:-1] if mid_cell else [])
    return {name: variables[name] for name in sorted(names) if name in variables}


def _names_set_by_hand(cells: Iterable[str]) -> set[str]:
    """Leave out a name that was last used for something else: a loop's variable, or a result."""
    names: set[str] = set()
    for cell in cells:
        for statement, written in _statements(cell):
            nodes = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            read = {node.id for node in nodes if isinstance(node.ctx, ast.Load)}
            plain = not isinstance(statement, ast.For | ast.FunctionDef | ast.ClassDef)
            names = names | written if plain and read <= names | _CONSTANTS else names - written
    return names


@cache
def _statements(cell: str) -> list[tuple[ast.stmt, set[str]]]:
    """Return a cell's statements, each with the notebook's variables that it writes."""
    found = []
    with suppress(SyntaxError):
        for statement in ast.parse(cell).body:
            code = ast.unparse(statement)
            symbols = symtable(code, "cell", "exec").get_symbols()
            assigned = {each.get_name() for each in symbols if each.is_assigned()}
            found.append((statement, assigned | set(_FILLED.findall(code))))
    return found


class _Watch:
    """Says so when a cell changes one of the parameters `names` from its value in `used`."""

    def __init__(self, names: Collection[str], used: Mapping[str, Any]) -> None:
        self._seen = {name: repr(used[name]) if name in used else None for name in names}
        self(mid_cell=True)
        if shell := get_ipython():
            after_cell = shell.events.callbacks["post_execute"]
            after_cell[:] = [*(each for each in after_cell if not isinstance(each, _Watch)), self]

    def __call__(self, mid_cell: bool = False) -> None:
        for name, value in (_set_by_hand(mid_cell) | current_parameters()).items():
            if name in self._seen and self._seen[name] != repr(value):
                self._seen[name] = repr(value)
                advice = "It counts once the cell with Run(...) has run after it."
                if name == "patient":
                    advice = "They cover all patients; 'ecglab report --patients' chooses some."
                print(f"The gathered results do not use this {name}. {advice}", file=sys.stderr)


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
