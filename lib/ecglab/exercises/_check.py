"""Comparing a function from a notebook with the library's."""

import inspect
import traceback
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from ecglab.errors import InputError
from ecglab.exercises import _beats, _filters, _rhythm

# `_rls` sets the exercises for a notebook's `rls`, and so on.
_EXERCISES = {
    each.__name__.removeprefix("_"): each
    for each in (*_filters.EXERCISES, *_beats.EXERCISES, *_rhythm.EXERCISES)
}


def check(function: Callable[..., Any], own_code: bool = False) -> None:
    """Compare a notebook's function with the library's, and say in one line what is wrong.

    Parameters
    ----------
    function : callable
        One of the functions that the notebooks write out, such as `rls`. It is known by its name,
        and tried on a small SIMULATED problem.
    own_code : bool
        Whether the function may differ. A difference is then printed, and stops nothing.

    Raises
    ------
    InputError
        If the function is unwritten, fails, changes its arguments, returns the wrong kind of
        thing, or differs without `own_code`.

    Examples
    --------
    >>> check(lambda x: x)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ecglab.errors.InputError: there is no check for `<lambda>`, only for ...
    """
    name = getattr(function, "__name__", repr(function))
    if name not in _EXERCISES:
        raise InputError(f"there is no check for `{name}`, only for {', '.join(_EXERCISES)}")
    fault, can_go_on = _first_fault(function)
    if fault is None:
        print(f"`{name}` agrees with the library.")
    elif not can_go_on:
        raise InputError(f"`{name}` {fault}")
    elif own_code:
        print(f"CHECK FAILED: `{name}` {fault}.")
    else:
        raise InputError(f"`{name}` {fault}. To go on with it as it is, set own_code = True")


def _first_fault(function: Callable[..., Any]) -> tuple[str | None, bool]:
    """Return what is wrong with a function, if anything, and whether later cells can use it."""
    for exercise in _EXERCISES[function.__name__]():
        arguments = deepcopy(exercise.arguments)
        result = _call(function, arguments)
        if not all(map(np.array_equal, arguments, exercise.arguments)):
            return "changes an array that it is given, as `-=` does; work on a copy", False
        if fault := exercise.fault(result):
            return _fault_of_a_part(function) or fault, exercise.can_go_on(result)
    return None, True


def _fault_of_a_part(function: Callable[..., Any]) -> str | None:
    """Name a wrong function that this one calls, since its own code may then be right."""
    for name, part in inspect.getclosurevars(function).globals.items():
        exercised = name in _EXERCISES and getattr(part, "__name__", None) == name
        if exercised and part is not function and _first_fault(part)[0]:
            return f"uses `{name}`, which differs from the library; mend that first"
    return None


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        with np.errstate(all="ignore"):  # a wrong update overflows, and the verdict says so
            return function(*arguments)
    except NotImplementedError as error:
        unwritten = traceback.extract_tb(error.__traceback__)[-1].name
        raise InputError(f"write `{unwritten}` first") from None
    except Exception as error:  # a student's code can fail in any way
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.name == function.__name__]
        where = f" at `{own[-1].line}`" if own and own[-1].line else ""
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"`{function.__name__}` stops{where} with {cause}") from None
