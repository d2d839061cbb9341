"""Small pieces of English that messages, slides and files share."""

from collections.abc import Sequence
from numbers import Real

STAMP = "SIMULATED"
COMPILING = "Compiling ecglab for this machine. It takes some seconds, and later runs skip it."


def stamped(words: str, simulated: bool) -> str:
    """Return `words`, after the label SIMULATED if they speak of simulated data."""
    return f"{STAMP} {words}" if simulated else words


def plural(number: int, noun: str) -> str:
    """Return "record" for one, and else "records"."""
    return noun if number == 1 else f"{noun}s"


def counted(number: int, noun: str) -> str:
    """Return "1 record" or "2 records"."""
    return f"{number:,} {plural(number, noun)}"


def first_few(names: Sequence[str], most: int = 12) -> str:
    """Return up to `most` names with commas between, and "..." if there are more."""
    return ", ".join(names if len(names) <= most else [*names[:most], "..."])


def number(value: object) -> str:
    """Return a parameter's value in few characters.

    Examples
    --------
    >>> [number(value) for value in (0.99999, 1e-8, 3e-5, 127)]
    ['0.99999', '1e-8', '3e-5', '127']
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value == float("inf"):
        return "all"
    spelt = f"{value:g}" if isinstance(value, Real) else str(value)
    return spelt.replace("e-0", "e-").replace("e+0", "e")
