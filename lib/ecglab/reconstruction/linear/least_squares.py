"""Direct least squares: the answer that RLS reaches by recursion."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, as_number, as_signal, runs
from ecglab.errors import DivergenceError, InputError
from ecglab.jit import njit
from ecglab.reconstruction.linear.adaptive import LinearFilter, prior_misfit
from ecglab.reconstruction.linear.regressors import Regressors
from ecglab.reconstruction.linear.rls import DELTA, FORGETTING


class LeastSquares(LinearFilter):
    """The normal equations (Φ + λⁿδI) θ = z, with Φ = Σ λⁿ⁻ⁱ h[i]h[i]ᵀ and z = Σ λⁿ⁻ⁱ h[i]x[i].

    Successive regressors are shifts of each other, so Φ costs O(samples × taps), not
    O(samples × taps²). It holds the equations of every lower order too: see `solve`.

    Parameters
    ----------
    taps, forgetting, delta
        As for `RLS`.
    """

    def __init__(self, taps: int, forgetting: float = FORGETTING, delta: float = DELTA) -> None:
        self.forgetting = as_number(forgetting, "forgetting", 0, 1, strict=True)
        self.taps, self.delta = taps, as_number(delta, "delta", 0, strict=True)
        self._gram, self._cross = np.eye(taps) * self.delta, np.zeros(taps)

    @property
    def coefficients(self) -> Floats:
        """The solution θ, shape (taps,)."""
        return self.solve(np.arange(len(self._cross)))

    def misfit(self, inputs: float, target: float, samples: int) -> str:
        """Say which parameter does not suit signals of these variances; "" if all do."""
        return (
            "delta is too large"
            if prior_misfit(self.delta, self.forgetting, inputs, samples)
            else ""
        )

    def solve_nested(self, columns: Indices, sizes: Sequence[int]) -> Floats:
        """Return what `solve` gives for the first few `columns`, one row (taps,) for each size.

        A leading block's Cholesky factor is the factor's leading block, so one serves all.
        """
        from scipy.linalg import LinAlgError, cholesky, solve_triangular

        solutions = np.zeros((len(sizes), self.taps))
        try:
            upper = cholesky(self._equations(columns).T, overwrite_a=True, check_finite=False)
        except LinAlgError:  # rounding has made it indefinite
            for row, size in zip(solutions, sizes, strict=True):
                row[columns[:size]] = self.solve(columns[:size])
            return solutions
        half = solve_triangular(upper, self._cross[columns], "T", check_finite=False)
        halves = half[:, None] * (np.arange(len(columns))[:, None] < sizes)
        solutions[:, columns] = solve_triangular(upper, halves, check_finite=False).T
        return solutions

    def _equations(self, columns: Indices) -> Floats:
        gram = self._gram.take(columns, 0).take(columns, 1)
        # Once δ is forgotten, flat or duplicated inputs would leave Φ singular.
        np.fill_diagonal(gram, gram.diagonal() * (1 + 1e-13) + 1e-200)
        return gram

    def solve(self, columns: Indices) -> Floats:
        """Return the coefficients of the model that uses only the taps in `columns`."""
        solution: Floats = np.linalg.solve(self._equations(columns), self._cross[columns]).astype(
            float
        )
        if not np.isfinite(solution).all():
            raise DivergenceError("least squares diverged: its coefficients overflowed")
        return solution

    def learn(self, regressors: Regressors, target: ArrayLike, start: int, stop: int) -> None:
        """Add samples `start` to `stop` of `target` (n,), skipping those that are NaN."""
        if not isinstance(regressors, Regressors) or regressors.taps != self.taps:
            raise InputError(f"least squares learns from Regressors of its own {self.taps} taps")
        target = as_signal(target, "target")
        for first, last in (start + runs(np.isfinite(target[start:stop]))).tolist():
            weights = self.forgetting ** np.arange(last - first - 1, -1, -1.0)
            weights[weights < 1e-150] = 0  # subnormal products are slow
            decay = weights[0] * self.forgetting
            self._gram *= decay
            self._gram += self._shifted_gram(regressors, weights, first, last)
            self._cross *= decay
            self._cross += _correlate(regressors, weights * target[first:last], first, last)

    def _shifted_gram(
        self, regressors: Regressors, weights: Floats, start: int, stop: int
    ) -> Floats:
        gram = np.empty_like(self._gram)
        oldest = np.cumsum(np.add(regressors.orders, 1)) - 1
        for column, tap in enumerate(oldest):
            delayed = regressors.history(column, start, stop)[: stop - start]
            gram[tap] = gram[:, tap] = _correlate(regressors, weights * delayed, start, stop)
        entering, leaving = regressors.rows(stop - 1, stop)[0], regressors.rows(start - 1, start)[0]
        change = np.outer(entering, entering)
        change -= weights[0] * self.forgetting * np.outer(leaving, leaving)
        _fill_diagonals(gram, change, np.isin(np.arange(len(gram)), oldest), self.forgetting)
        return gram


def _correlate(regressors: Regressors, signal: Floats, start: int, stop: int) -> Floats:
    """Return Σ h[n] signal[n − start], shape (taps,)."""
    histories = (regressors.history(k, start, stop) for k in range(len(regressors.orders)))
    return np.concatenate([np.correlate(history, signal)[::-1] for history in histories])


@njit(cache=True, nogil=True)
def _fill_diagonals(gram: Floats, change: Floats, known: Mask, forgetting: float) -> None:
    """One lag less on both taps is the same sum one sample later: it differs only at its ends."""
    for i in range(len(gram) - 2, -1, -1):
        for j in range(len(gram) - 1):
            if not (known[i] or known[j]):
                gram[i, j] = forgetting * gram[i + 1, j + 1] + change[i, j]
