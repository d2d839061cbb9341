"""A compiled reader of rows of plain numbers, for tables long enough to repay importing Numba.

It checks every row's width and reads the clocks too in less time than pandas, PyArrow or Polars
take to read one column. Whatever it does not know, it declines.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

from ecglab.arrays import Floats

_LINE, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\n "#%+-0e'
_POWERS = np.array([float(10**k) for k in range(23)])  # all those that a float holds exactly
_TEN = np.uint64(10)


def scan(
    block: str, delimiter: str, decimal: str, width: int, columns: Sequence[int]
) -> Floats | None:
    """Return these distinct columns of whole lines, shape (n, k), or None if any row is unusual."""
    text = np.frombuffer(block.encode(errors="replace"), np.uint8)
    places = np.full(width, -1)
    places[list(columns)] = range(len(columns))
    values = np.empty((len(columns), np.count_nonzero(text == _LINE)))
    return values.T if _scan(text, ord(delimiter), ord(decimal), places, values) else None


@njit(cache=True, error_model="numpy")
def _scan(
    text: np.ndarray, delimiter: int, decimal: int, places: np.ndarray, values: Floats
) -> bool:
    """Fill `values`; `text` ends in a line feed, at which every inner loop stops."""
    at, one = np.uint64(0), np.uint64(1)  # unsigned, which spares a check for negative indices
    for row in range(values.shape[1]):
        start = at
        for column in range(len(places)):
            while text[at] == _SPACE:
                at += one
            if delimiter == _SPACE and text[at] == _LINE:  # only position tells which is empty
                return False
            if places[column] < 0:
                while text[at] != delimiter and text[at] != _LINE:
                    if text[at] <= _PERCENT and text[at] != _SPACE:  # a quote or a comment
                        return False
                    at += one
            elif text[at] == delimiter or text[at] == _LINE:
                values[places[column], row] = np.nan
            else:
                negative = text[at] == _MINUS
                at += np.uint64(negative)
                whole, digits, point, exponent = np.uint64(0), 0, -1, 0
                while True:
                    if _ZERO <= text[at] <= _ZERO + 9:
                        whole = whole * _TEN + np.uint64(text[at] - _ZERO)
                        digits += 1
                    elif text[at] == decimal and point < 0:
                        point = digits
                    else:
                        break
                    at += one
                if not 0 < digits <= 19 and not _fits(text, at, digits):
                    return False
                if text[at] | 32 == _E:
                    at, exponent = _exponent(text, at + one)
                if point >= 0:
                    exponent -= digits - point
                if not -len(_POWERS) < exponent <= 0:
                    return False
                value = _divide(whole, _POWERS[-exponent]) if exponent else float(whole)
                values[places[column], row] = -value if negative else value
            if text[at] != (delimiter if column + 1 < len(places) else _LINE):
                return False
            at += one
        if at - start <= len(places):  # an empty row
            return False
    return True


@njit(cache=True)
def _fits(text: np.ndarray, end: np.uint64, digits: int) -> bool:
    """Whether a long number that ends before `end` has at most 19 digits after its first zeros."""
    start = int(end) - digits - 1
    return digits > 0 and not np.any(text[max(start, 0) : int(end) - 19] > _ZERO)


@njit(cache=True)
def _exponent(text: np.ndarray, start: np.uint64) -> tuple[np.uint64, int]:
    """Read a sign and two digits; return where they end and their value, or else one too large."""
    at = int(start)
    if at + 3 < len(text) and (text[at] == _PLUS or text[at] == _MINUS):
        tens, ones = int(text[at + 1]) - _ZERO, int(text[at + 2]) - _ZERO
        if 0 <= tens <= 9 and 0 <= ones <= 9:
            size = 10 * tens + ones
            return np.uint64(at + 3), -size if text[at] == _MINUS else size
    return np.uint64(at), 999


@njit(cache=True, error_model="numpy")
def _divide(whole: np.uint64, power: float) -> float:
    """Return the float nearest to `whole / power`, though `whole` may have more than 53 bits."""
    if whole < np.uint64(1 << 53):
        return float(whole) / power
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
