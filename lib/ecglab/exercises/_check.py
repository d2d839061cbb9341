"""Comparing a function from a notebook with the library's."""

import traceback
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from ecglab.errors import InputError
from ecglab.exercises import _beats, _filters, _rhythm
from ecglab.exercises._exercise import Exercise

_EXERCISES = _filters.EXERCISES | _beats.EXERCISES | _rhythm.EXERCISES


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
        If the function is unwritten, fails, returns the wrong kind of thing, or differs without
        `own_code`.

    Examples
    --------
    >>> check(lambda x: x)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ecglab.errors.InputError: there is no check for `<lambda>`, only for ...
    """
    name = getattr(function, "__name__", repr(function))
    if name not in _EXERCISES:
        raise InputError(f"there is no check for `{name}`, only for {', '.join(_EXERCISES)}")
    for exercise in _EXERCISES[name]():
        result = _call(function, exercise)
        if (fault := exercise.fault(result)) is None:
            continue
        if not exercise.can_go_on(result):
            raise InputError(f"`{name}` {fault}")
        if not own_code:
            raise InputError(f"`{name}` {fault}. To go on with it as it is, set own_code = True")
        print(f"CHECK FAILED: `{name}` {fault}.")
        return
    print(f"`{name}` agrees with the library.")


def _call(function: Callable[..., Any], exercise: Exercise) -> Any:
    try:
        with np.errstate(all="ignore"):  # a wrong update overflows, and the verdict says so
            return function(*deepcopy(exercise.arguments))
    except NotImplementedError as error:
        unwritten = traceback.extract_tb(error.__traceback__)[-1].name
        raise InputError(f"write `{unwritten}` first") from None
    except Exception as error:  # a student's code can fail in any way
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.name == function.__name__]
        where = f" at `{own[-1].line}`" if own and own[-1].line else ""
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"`{function.__name__}` stops{where} with {cause}") from None
