"""The regressor h[n]: present and past samples of each input, side by side."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecglab._arguments import as_columns
from ecglab.arrays import Floats, Indices
from ecglab.errors import InputError
from ecglab.jit import njit

Orders = int | Sequence[int]
MAX_TAPS = 2048


def as_orders(orders: Orders, inputs: int) -> tuple[int, ...]:
    """Return one order for each of `inputs` signals; a single number serves them all."""
    given = np.asarray(orders)
    if given.dtype.kind not in "iu" or given.ndim > 1 or (given < 0).any():
        raise InputError(f"orders must be whole numbers, 0 or more, not {orders!r}")
    if given.ndim == 1 and len(given) != inputs:
        raise InputError(f"orders has {len(given)} values for {inputs} input signal(s)")
    each = tuple(int(order) for order in np.broadcast_to(given, inputs))
    if sum(each) + inputs > MAX_TAPS:
        raise InputError(f"orders {each} need more than the limit of {MAX_TAPS} coefficients")
    return each


class Regressors:
    """The vectors h[n] = (x₁[n], …, x₁[n−N], x₂[n], …, x₂[n−M], …), made on demand.

    Samples before the start are zero. Memory grows with samples × inputs, never with taps.

    Parameters
    ----------
    inputs : array_like, shape (n, k) or (n,)
        The input signals, with their means already removed.
    orders : int or sequence of k ints
        How many past samples of each input to use.

    Examples
    --------
    >>> Regressors(np.array([[1.0, 10.0], [2.0, 20.0]]), (0, 1)).rows(0, 2).tolist()
    [[1.0, 10.0, 0.0], [2.0, 20.0, 10.0]]
    """

    def __init__(self, inputs: ArrayLike, orders: Orders) -> None:
        inputs = as_columns(inputs, "inputs")
        inputs = inputs[:, None] if inputs.ndim == 1 else inputs
        self.orders = as_orders(orders, inputs.shape[1])
        self.taps = sum(self.orders) + len(self.orders)
        self._length = len(inputs)
        self._widths = np.array(self.orders) + 1
        # Stored newest first, so that each input's part of h[n] is one forward slice.
        self._reversed = np.zeros((inputs.shape[1], len(inputs) + self._widths.max()))
        self._reversed[:, : len(inputs)] = inputs[::-1].T

    def __len__(self) -> int:
        return self._length

    def rows(self, start: int, stop: int) -> Floats:
        """Return h[start], …, h[stop − 1] as an array of shape (stop − start, taps)."""
        if not -1 <= start <= stop <= len(self):
            raise IndexError(f"rows {start}:{stop} lie outside 0:{len(self)}")
        rows = np.empty((stop - start, self.taps))
        _gather(self._reversed, self._widths, len(self) - 1 - start, rows)
        return rows

    def history(self, column: int, start: int, stop: int) -> Floats:
        """Return all of one input that rows `start` to `stop` use, oldest sample first."""
        newest, oldest = len(self) - stop, len(self) - start + self.orders[column]
        return self._reversed[column, newest:oldest][::-1].copy()

    def apply(self, coefficients: Floats, start: int, stop: int) -> Floats:
        """Return h[n]ᵀθ for n from `start` to `stop`, with θ of shape (taps,)."""
        parts = np.split(coefficients, np.cumsum(self._widths)[:-1])
        output = np.zeros(stop - start)
        for column, part in enumerate(parts):
            output += np.convolve(self.history(column, start, stop), part, "valid")
        return output

    def columns(self, orders: Sequence[int]) -> Indices:
        """Return where the taps of a model with lower `orders` stand in h."""
        starts = np.cumsum(self._widths) - self._widths
        return np.concatenate([s + np.arange(o + 1) for s, o in zip(starts, orders, strict=True)])


@njit(cache=True, nogil=True)
def _gather(signals: Floats, widths: Indices, first: int, rows: Floats) -> None:
    offset = 0
    for column, width in enumerate(widths):
        for n in range(len(rows)):
            source, row = signals[column, first - n :], rows[n, offset:]
            for lag in range(width):
                row[lag] = source[lag]
        offset += width
