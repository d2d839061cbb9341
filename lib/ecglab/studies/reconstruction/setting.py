"""A linear method with all its parameters, and how the report writes them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from ecglab.reconstruction.methods import at_rate
from ecglab.reconstruction.registry import Method, defaults, method_name
from ecglab.words import number

SYMBOLS = {
    "N": "N",
    "M": "M",
    "forgetting": "λ",
    "delta": "δ",
    "alpha": "α",
    "beta1": "β₁",
    "beta2": "β₂",
    "epsilon": "ε",
    "process_noise": "q",
    "measurement_noise": "r",
    "window": "window (s)",
}


_OPTIONS = {"window": (None, math.inf), "constant": (False,)}


def symbol(name: str) -> str:
    """Return how the report writes a parameter: "λ" for "forgetting"."""
    return SYMBOLS.get(name, name)


@dataclass(frozen=True, init=False)
class Setting:
    """A method, its orders N and M, and its parameters, which default as in `reconstruct`."""

    method: str
    N: int
    M: int
    items: tuple[tuple[str, float], ...]

    def __init__(self, method: Method, N: int, M: int, **parameters: Any) -> None:
        method = method_name(method)
        items = {k: v for k, v in defaults(method).items() if k != "orders"} | parameters
        # One spelling of "all the known signal" and "no constant", so that equal settings are
        # equal.
        items = {k: v for k, v in items.items() if k not in _OPTIONS or v not in _OPTIONS[k]}
        self.__dict__.update(method=method, N=N, M=M, items=tuple(items.items()))

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        """Return the setting in a table's row."""
        parameters = {}
        for name, default in (defaults(row["method"]) | {"window": 0.0, "constant": False}).items():
            if name in row and row[name] is not None and row[name] == row[name]:
                # A column with empty cells has turned whole numbers into floats.
                whole = isinstance(default, int) and row[name] % 1 == 0
                parameters[name] = type(default)(row[name]) if whole else row[name]
        return cls(row["method"], int(row["N"]), int(row["M"]), **parameters)

    @property
    def parameters(self) -> dict[str, Any]:
        """The keyword arguments of the filter."""
        return dict(self.items)

    def row(self) -> dict[str, Any]:
        """Return the setting as a table's row."""
        return {"method": self.method, "N": self.N, "M": self.M, **self.parameters}

    def value(self, name: str) -> Any:
        """Return one parameter; with no window it is infinite, and with no constant 0."""
        return ({"window": math.inf, "constant": 0} | self.row())[name]

    def but(self, **changes: Any) -> Self:
        """Return a copy with some values changed."""
        return type(self)(**self.row() | changes)

    def orders(self, inputs: int) -> tuple[int, ...]:
        """Return N for the first of `inputs` signals, and M for each further one."""
        return (self.N, *[self.M] * (inputs - 1))

    def at_rate(self, fs: float) -> Self:
        """Return a least-squares setting for 125 Hz as it is used at `fs` Hz."""
        return type(self)(**at_rate(self.row(), fs))

    def notebook_parameters(self) -> dict[str, Any]:
        """Return the values by the names that the notebooks' `parameters` cells use."""
        prefixed = () if self.method == "rls" else ("N", "M", "delta")
        values = {"N": self.N, "M": self.M, **self.parameters}
        return {f"{self.method}_{k}" if k in prefixed else k: v for k, v in values.items()}

    def __str__(self) -> str:
        return spelt([("N", self.N), ("M", self.M), *self.items])


def spelt(values: Iterable[tuple[str, Any]]) -> str:
    """Write parameters as "λ = 0.999, the last 30 s, a constant"."""
    words = {"window": "the last {} s", "constant": "a constant"}
    return ", ".join(words.get(k, f"{symbol(k)} = {{}}").format(number(v)) for k, v in values)
