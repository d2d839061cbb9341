"""What the adaptive filters share. Each supplies only its update rule."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, as_floats, as_number, as_signal, brief_repr, runs
from ecglab.errors import DivergenceError, InputError
from ecglab.reconstruction.linear.regressors import MAX_TAPS, Regressors

ORDERS = 31
_CHUNK = 1 << 16  # regressor values made at a time: few enough to stay in the cache
_signature: Any = cache(inspect.signature)  # a sweep asks for it in every row


@brief_repr
class History(NamedTuple):
    """How a filter learnt."""

    errors: Floats
    """A-priori errors, shape (n,), NaN where the target is missing."""
    samples: Indices
    """How many samples had passed at each row of `path`, shape (m,)."""
    path: Floats
    """Coefficients, shape (m, taps)."""


class LinearFilter:
    """A filter made as ``Filter(taps, **parameters)``, which keeps each parameter by its name."""

    taps: int
    orders: ClassVar[int] = ORDERS
    """Past samples of each input that `reconstruct` gives it by default."""
    grid: ClassVar[dict[str, tuple[float, ...]]] = {}
    """The values of each parameter that a sweep tries."""

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return each parameter with its default."""
        _, *parameters = _signature(cls).parameters.values()
        return {each.name: each.default for each in parameters}

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter."""
        return {name: getattr(self, name) for name in self.defaults() if hasattr(self, name)}

    def misfit(self, inputs: float, target: float, samples: int) -> str:
        """Say which parameter does not suit signals of these variances; "" if all do."""
        return ""

    def __repr__(self) -> str:
        values = {"taps": self.taps} | self.parameters
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in values.items())})"


def prior_misfit(prior: float, forgetting: float, inputs: float, samples: int) -> bool:
    """Return whether a ridge `prior` still weighs 1% of the data, whose variance is `inputs`."""
    weight = samples if forgetting == 1 else (1 - forgetting**samples) / (1 - forgetting)
    return prior * forgetting**samples > 0.01 * weight * inputs


class AdaptiveFilter(LinearFilter, ABC):
    """A linear estimate h[n]ᵀθ whose coefficients θ start at zero and learn from each sample."""

    def __init__(self, taps: int) -> None:
        self.taps = int(as_number(taps, "taps", 1, MAX_TAPS))
        self.coefficients: Floats = np.zeros(self.taps)

    @abstractmethod
    def _adapt(self, rows: Floats, target: Floats, errors: Floats) -> None:
        """Update on each of `rows` (m, taps) and `target` (m,), and write the a-priori errors."""

    def predict(self, regressor: ArrayLike) -> Any:
        """Return the estimate for a regressor (taps,), or for each of rows (n, taps)."""
        rows = as_floats(regressor, "the regressor")
        if rows.ndim == 2 and rows.shape[1] == self.taps:
            return rows @ self.coefficients
        return float(self._row(rows) @ self.coefficients)

    def update(self, regressor: ArrayLike, target: float) -> float:
        """Learn from one sample.

        Parameters
        ----------
        regressor : array_like, shape (taps,)
            The vector h[n].
        target : float
            The true value at n. If it or the regressor is missing (NaN), nothing is learnt.

        Returns
        -------
        float
            The a-priori error: `target` less the estimate made before the update.
        """
        row, error = self._row(regressor), np.full(1, np.nan)
        if np.isfinite(target) and np.isfinite(row).all():
            self._adapt(row[None], np.array([target], float), error)
            self._check_finite()
        return float(error[0])

    def learn(
        self,
        regressors: Regressors | ArrayLike,
        target: ArrayLike,
        start: int = 0,
        stop: int | None = None,
    ) -> Floats:
        """Update on samples `start` to `stop`, and return their a-priori errors.

        `regressors` may be a matrix of rows (n, taps). Missing samples (NaN) of `target` (n,)
        are skipped.
        """
        whole = as_signal(target, "target")
        rows = self._row_maker(regressors, len(whole))
        target = whole[start:stop]
        errors = np.full(len(target), np.nan)
        step = max(_CHUNK // self.taps // 8 * 8, 256)
        for first, last in runs(np.isfinite(target)).tolist():
            for a in range(first, last, step):
                b = min(a + step, last)
                self._adapt(rows(start + a, start + b), target[a:b], errors[a:b])
        self._check_finite()
        self._check_errors(errors, whole[:stop])
        return errors

    def trace(
        self, regressors: Regressors | ArrayLike, target: ArrayLike, every: int = 100
    ) -> History:
        """Learn from all of `target` (n,), and note the coefficients after `every` samples."""
        target = as_signal(target, "target")
        if not isinstance(regressors, Regressors):
            regressors = as_floats(regressors, "the regressors")
        starts = np.arange(0, len(target), int(as_number(every, "every", 1)))
        stops = np.append(starts[1:], len(target))
        errors, path = np.empty(len(target)), np.empty((len(starts), self.taps))
        for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            errors[start:stop] = self.learn(regressors, target, int(start), int(stop))
            path[row] = self.coefficients
        self._check_errors(errors, target)
        return History(errors, stops, path)

    def _row_maker(self, regressors: Any, length: int) -> Callable[[int, int], Floats]:
        if isinstance(regressors, Regressors):
            if regressors.taps != self.taps:
                raise InputError(
                    f"the filter has {self.taps} taps, the regressors {regressors.taps}"
                )
            return regressors.rows
        matrix = as_floats(regressors, "the regressors")
        if matrix.shape != (length, self.taps):
            raise InputError(f"the rows must have shape {length, self.taps}, not {matrix.shape}")

        def rows(start: int, stop: int) -> Floats:
            if not np.isfinite(matrix[start:stop]).all():
                raise InputError("a row has missing values where the target is known")
            return np.ascontiguousarray(matrix[start:stop])

        return rows

    def _row(self, regressor: ArrayLike) -> Floats:
        row = as_signal(regressor, "the regressor")
        if len(row) != self.taps:
            raise InputError(f"the regressor has {len(row)} values for {self.taps} taps")
        return row

    def _check_errors(self, errors: Floats, target: Floats) -> None:
        """Raise if `errors` show divergence that has not yet overflowed."""

    def _check_finite(self) -> None:
        if not np.isfinite(self.coefficients).all():
            raise DivergenceError(f"{type(self).__name__} diverged: its coefficients overflowed")
