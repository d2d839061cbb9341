"""A compiled reader of rows of plain numbers, for tables long enough to repay importing Numba.

Every row's width and clock are checked, which left PyArrow and Polars no faster than pandas, and
NumPy several times slower. Whatever this reader does not know, it declines, and NumPy takes it.
"""

from collections.abc import Sequence

import numpy as np

from ecglab.arrays import Floats
from ecglab.jit import njit

_LINE, _SPACE, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b"\n %+-0e"
_MAX_DIGITS = 19  # that 64 bits hold
_POWERS = np.array([float(10**k) for k in range(23)])  # all those that a float holds exactly
_ONE, _TEN = np.uint64(1), np.uint64(10)  # unsigned positions spare a check for negative ones


def scan(
    block: str, delimiter: str, decimal: str, width: int, columns: Sequence[int]
) -> Floats | None:
    """Return these distinct columns of whole lines, shape (n, k), or None if any row is unusual."""
    text = np.frombuffer(block.encode(errors="replace"), np.uint8)
    places = np.full(width, -1)
    places[list(columns)] = range(len(columns))
    values = np.empty((len(columns), len(text) // (width + 1) + 1))  # room for the shortest rows
    rows = _scan(text, ord(delimiter), ord(decimal), places, values)
    return values[:, :rows].T if rows else None


@njit(cache=True, error_model="numpy")
def _scan(
    text: np.ndarray, delimiter: int, decimal: int, places: np.ndarray, values: Floats
) -> int:
    """Fill `values` and return the rows, or 0. `text` ends in a line feed, where all loops stop."""
    at = np.uint64(0)
    for row in range(values.shape[1]):
        if np.int64(at) == len(text):
            return row
        row_start = at
        for column in range(len(places)):
            while text[at] == _SPACE:
                at += _ONE
            start = at
            if places[column] < 0:
                while text[at] != delimiter and (text[at] > _PERCENT or text[at] == _SPACE):
                    at += _ONE  # up to a quote or a comment, too
            elif text[at] == delimiter or text[at] == _LINE:
                values[places[column], row] = np.nan
            else:
                negative = text[at] == _MINUS
                at += np.uint64(negative)
                first, whole, exponent = at, np.uint64(0), 0
                while _digit(text[at]) < _TEN:
                    whole, at = whole * _TEN + _digit(text[at]), at + _ONE
                digits = np.int64(at - first)
                if text[at] == decimal:
                    at += _ONE
                    while _digit(text[at]) < _TEN:
                        whole, at = whole * _TEN + _digit(text[at]), at + _ONE
                        exponent -= 1
                    digits -= exponent
                if digits == 0:
                    return 0
                while digits > _MAX_DIGITS:  # which only zeros in front may exceed
                    if text[first] > _ZERO:
                        return 0
                    digits, first = digits - (text[first] == _ZERO), first + _ONE
                mark = np.int64(at)
                if text[at] | 32 == _E and mark + 4 < len(text):
                    sign, tens, ones = text[mark + 1], text[mark + 2], text[mark + 3]
                    exponent += _exponent(sign, tens ^ _ZERO, ones ^ _ZERO)
                    at += np.uint64(4)
                if not -len(_POWERS) < exponent <= 0:
                    return 0
                value = _divide(whole, _POWERS[-exponent]) if exponent else float(whole)
                values[places[column], row] = -value if negative else value
            if text[at] != (delimiter if column + 1 < len(places) else _LINE):
                return 0
            if at == start and delimiter == _SPACE:  # only position tells which cell is empty
                return 0
            at += _ONE
        if np.int64(at - row_start) <= len(places):  # an empty row
            return 0
    return 0


@njit(cache=True)
def _digit(character: int) -> np.uint64:
    """Return the value of a digit, and 10 or more for any other character."""
    return np.uint64(character ^ _ZERO)


@njit(cache=True)
def _exponent(sign: int, tens: int, ones: int) -> int:
    """Return the exponent that a sign and two digits spell, or else one that is too large."""
    if tens > 9 or ones > 9 or (sign != _PLUS and sign != _MINUS):
        return 1 << 30
    return 10 * tens + ones if sign == _PLUS else -10 * tens - ones


@njit(cache=True, error_model="numpy")
def _divide(whole: np.uint64, power: float) -> float:
    """Return the float nearest to `whole / power`, though `whole` may have more than 53 bits."""
    if whole < np.uint64(1 << 53):
        return np.int64(whole) / power
    low = whole & np.uint64(0x7FF)
    high = float(whole - low)
    quotient = high / power
    # Dekker's product gives the remainder exactly.
    (a, b), (c, d), product = _halves(quotient), _halves(power), quotient * power
    error = ((a * c - product) + a * d + b * c) + b * d
    return quotient + ((high - product) - error + float(low)) / power


@njit(cache=True)
def _halves(value: float) -> tuple[float, float]:
    scaled = value * (2**27 + 1)
    upper = scaled - (scaled - value)
    return upper, value - upper
