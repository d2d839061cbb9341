"""The one table of methods, which `reconstruct`, the sweeps, figures and explorers all read."""

from typing import Any

from ecglab.errors import InputError
from ecglab.reconstruction.linear.adam import Adam
from ecglab.reconstruction.linear.adaptive import AdaptiveFilter
from ecglab.reconstruction.linear.kalman import Kalman
from ecglab.reconstruction.linear.least_squares import LeastSquares
from ecglab.reconstruction.linear.rls import RLS

Method = str | type[AdaptiveFilter]
FILTERS: dict[str, Any] = {
    "rls": RLS,
    "least_squares": LeastSquares,
    "adam": Adam,
    "kalman": Kalman,
}
TRAINED = ("neural", "auto")
METHODS = ("auto", "neural", *FILTERS)  # those that come with ecglab


def register(cls: type[AdaptiveFilter], name: str | None = None) -> type[AdaptiveFilter]:
    """Make a filter of your own a method like the others. This also works as a decorator.

    Parameters
    ----------
    cls : subclass of AdaptiveFilter
        Made as ``cls(taps, **parameters)``.
    name : str, optional
        By default the name of the class. It replaces an earlier filter of yours of that name.
    """
    if not (isinstance(cls, type) and issubclass(cls, AdaptiveFilter)):
        raise InputError(f"a method is a name or a subclass of AdaptiveFilter, not {cls!r}")
    if (name := _folded(name or cls.__name__)) in METHODS:
        raise InputError(f"{name} comes with ecglab; register yours under another name")
    FILTERS[name] = cls
    return cls


def method_name(method: Method) -> str:
    """Return the table's name for a method in any letter case. A new class is registered."""
    if not isinstance(method, str):
        if method not in FILTERS.values():
            register(method)
        return next(name for name, cls in FILTERS.items() if cls is method)
    for name in titles():
        if _folded(name) == _folded(method):
            return name
    raise InputError(f"unknown method {method!r}; choose one of {', '.join(titles())}")


def title(name: str) -> str:
    """Return how figures and tables write a method: "RLS" for "rls"."""
    spelt = FILTERS[name].__name__ if name in FILTERS else ""
    return spelt if spelt.lower() == name else name.replace("_", " ")


def titles() -> dict[str, str]:
    """Return the name and title of every method."""
    return {name: title(name) for name in (*FILTERS, *TRAINED)}


def adaptive_filters() -> dict[str, str]:
    """Return the name and title of each method that learns sample by sample."""
    return {name: title(name) for name, cls in FILTERS.items() if cls is not LeastSquares}


def filter_class(method: Method) -> Any:
    """Return the class of a linear method."""
    if isinstance(method, type) and issubclass(method, AdaptiveFilter | LeastSquares):
        return method
    if (name := method_name(method)) in TRAINED:
        raise InputError(f"{name} is not a linear filter; choose one of {', '.join(FILTERS)}")
    return FILTERS[name]


def defaults(method: Method) -> dict[str, Any]:
    """Return each parameter of a linear method with its default."""
    return {"orders": filter_class(method).orders} | filter_class(method).defaults()


def make_filter(method: Method, taps: int, **parameters: float) -> Any:
    """Return a new filter with `taps` coefficients."""
    cls, names = filter_class(method), ", ".join(defaults(method))
    for name in parameters.keys() - cls.defaults():
        called = method if isinstance(method, str) else cls.__name__
        raise InputError(f"{called} has no parameter {name!r}; it takes {names}")
    return cls(taps, **parameters)


def _folded(name: str) -> str:
    return name.lower().replace(" ", "_")
