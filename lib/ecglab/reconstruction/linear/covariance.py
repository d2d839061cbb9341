"""The recursion behind both RLS and the Kalman filter.

For each sample, with measurement variance r and process noise q::

    P += qI;  g = Ph;  s = r + hᵀg;  θ += g e / s;  P -= uuᵀ  with  u = g / √s

RLS divides P by λ at each step. Multiplying r by λ instead gives the same θ and leaves P alone.
Writing the update as uuᵀ keeps P symmetric to the last bit, which its stability depends on.
"""

import numpy as np

from ecglab.arrays import Floats, as_number
from ecglab.errors import DivergenceError
from ecglab.jit import njit
from ecglab.reconstruction.linear.adaptive import AdaptiveFilter, prior_misfit
from ecglab.reconstruction.linear.lanes import WIDTH, load, spread, store, total

_BLOCK = 4  # samples that share one pass over P
_MAX_GROWTH = 100.0  # of P through forgetting, between two checks for wind-up
_MAX_TRACE = 1e11  # of P, in units of the inputs; float64 then still resolves its small part


class CovarianceFilter(AdaptiveFilter):
    """An adaptive filter that also tracks P, the uncertainty of its coefficients."""

    def __init__(self, taps: int, delta: float, forgetting: float, q: float, r: float) -> None:
        super().__init__(taps)
        self.delta = delta = as_number(delta, "delta", 0, strict=True)
        self.forgetting, self.process_noise, self.measurement_noise = forgetting, q, r
        # Rows are padded to whole lanes; the padding stays zero.
        width = -(-self.taps // WIDTH) * WIDTH
        # A spare lane keeps the rows of P from all falling in the same few cache sets.
        self._p = _aligned_zeros(self.taps, width | WIDTH)
        self._work = _aligned_zeros(3 * _BLOCK + 1, width)
        np.fill_diagonal(self._p, 1 / delta)
        self._peak = np.full(self.taps, 1e-4 * delta * r)

    @property
    def covariance(self) -> Floats:
        """A copy of P, shape (taps, taps)."""
        return self._p[:, : self.taps].copy()

    def misfit(self, inputs: float, target: float, samples: int) -> str:
        """Say which parameter does not suit signals of these variances; "" if all do."""
        q, r = self.process_noise, self.measurement_noise
        if prior_misfit(self.delta * r, self.forgetting, inputs, samples):
            return "delta is too large" if r == 1 else "measurement_noise × delta is too large"
        # The filter remembers about √(r / (q × variance)) samples.
        return "process_noise is too large" if q * inputs * self.taps**2 > r else ""

    def _adapt(self, rows: Floats, target: Floats, errors: Floats) -> None:
        noise, stride = (self.forgetting, self.process_noise, self.measurement_noise), 1 << 30
        if self.forgetting < 1:
            stride = max(1, int(np.log(_MAX_GROWTH) / -np.log(self.forgetting)))
        for start in range(0, len(rows), stride):
            part = slice(start, start + stride)
            if _scaled_trace(self._p, rows[part], self._peak) > _MAX_TRACE * self.measurement_noise:
                self._limit_windup()
            state = self._p, self.coefficients, self._work
            _recurse(*state, rows[part], target[part], errors[part], *noise)

    def _limit_windup(self) -> None:
        """Cap P in the directions that flat or duplicated inputs leave unobserved."""
        if not (np.isfinite(self._peak).all() and np.isfinite(self._p).all()):
            raise DivergenceError(f"{type(self).__name__} diverged: its matrix P overflowed")
        scale = np.outer(np.sqrt(self._peak), np.sqrt(self._peak)) / self.measurement_noise
        values, vectors = np.linalg.eigh(self.covariance * scale)
        capped = np.minimum(np.abs(values), _MAX_TRACE / _MAX_GROWTH / self.taps)
        p = (vectors * capped) @ vectors.T / scale
        self._p[:, : self.taps] = (p + p.T) / 2


def _aligned_zeros(rows: int, columns: int) -> Floats:
    """Return zeros that start on a cache line, so that no load straddles two."""
    buffer = np.zeros(rows * columns + WIDTH)
    start = -buffer.ctypes.data // 8 % WIDTH
    return buffer[start : start + rows * columns].reshape(rows, columns)


@njit(cache=True, nogil=True, fastmath=True)
def _scaled_trace(p: Floats, rows: Floats, peak: Floats) -> float:
    """Raise `peak` to each tap's largest square, and return the trace of P in those units."""
    for n in range(len(rows)):
        for i in range(len(peak)):
            peak[i] = max(peak[i], rows[n, i] * rows[n, i])
    trace = 0.0
    for i in range(len(peak)):
        trace += abs(p[i, i]) * peak[i]
    return trace


@njit(inline="always")
def _dot(a: Floats, i: int, b: Floats, k: int) -> float:
    product = spread(0.0)
    for j in range(0, a.shape[1], WIDTH):
        product = product + load(a, i, j) * load(b, k, j)
    return total(product)


@njit(inline="always")
def _add(a: Floats, i: int, factor: float, b: Floats, k: int) -> None:
    for j in range(0, a.shape[1], WIDTH):
        store(a, i, j, load(a, i, j) + spread(factor) * load(b, k, j))


@njit(inline="always")
def _pass(p: Floats, u: Floats, h: Floats, g: Floats) -> None:
    """Subtract the last block's four uuᵀ from P, and form the next block's four g = Ph."""
    for j in range(0, len(p), WIDTH):
        u0, u1, u2, u3 = load(u, 0, j), load(u, 1, j), load(u, 2, j), load(u, 3, j)
        g0 = g1 = g2 = g3 = spread(0.0)
        for i in range(len(p)):
            v = load(p, i, j) - spread(u[0, i]) * u0 - spread(u[1, i]) * u1
            v = v - spread(u[2, i]) * u2 - spread(u[3, i]) * u3
            store(p, i, j, v)
            g0, g1 = g0 + spread(h[0, i]) * v, g1 + spread(h[1, i]) * v
            g2, g3 = g2 + spread(h[2, i]) * v, g3 + spread(h[3, i]) * v
        store(g, 0, j, g0)
        store(g, 1, j, g1)
        store(g, 2, j, g2)
        store(g, 3, j, g3)


@njit(cache=True, nogil=True, error_model="numpy")
def _recurse(
    p: Floats,
    coefficients: Floats,
    work: Floats,
    rows: Floats,
    target: Floats,
    errors: Floats,
    forgetting: float,
    q: float,
    r: float,
) -> None:
    taps, whole, weight = len(p), len(p) // WIDTH * WIDTH, 1.0
    h, g, u = work[:_BLOCK], work[_BLOCK : 2 * _BLOCK], work[2 * _BLOCK : 3 * _BLOCK]
    theta = work[3 * _BLOCK :]
    u[:] = 0.0
    for i in range(taps):
        theta[0, i] = coefficients[i]
    # The last block is empty: its pass only applies the previous block's update to P.
    for start in range(0, len(rows) + _BLOCK, _BLOCK):
        count = max(0, min(_BLOCK, len(rows) - start))
        for b in range(count):
            for j in range(0, whole, WIDTH):
                store(h, b, j, load(rows, start + b, j))
            for i in range(whole, taps):
                h[b, i] = rows[start + b, i]
        _pass(p, u, h, g)
        for b in range(count):
            # Bring g up to date with the samples of this block that P has not yet seen.
            if q:
                _add(g, b, (b + 1) * q, h, b)
            for a in range(b):
                _add(g, b, -_dot(u, a, h, b), u, a)
            weight *= forgetting
            s = r * weight + _dot(g, b, h, b)
            errors[start + b] = e = target[start + b] - _dot(theta, 0, h, b)
            _add(theta, 0, e / s, g, b)
            root = spread(1 / np.sqrt(s))
            for j in range(0, u.shape[1], WIDTH):
                store(u, b, j, root * load(g, b, j))
        if count < _BLOCK:
            u[count:] = 0.0
        if q:
            for i in range(taps):
                p[i, i] += count * q
    for i in range(taps):
        coefficients[i] = theta[0, i]
        for j in range(taps):
            p[i, j] *= 1 / weight
