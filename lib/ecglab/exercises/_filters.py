"""The exercises of notebooks 12 and 13."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import ecglab
from ecglab.arrays import Floats
from ecglab.exercises._exercise import Exercise


def _regressors() -> list[Exercise]:
    from ecglab.reconstruction import Regressors

    def exercise(X: Floats, mistakes: dict[str, Floats]) -> Exercise:
        orders = [2] + [3] * (X.shape[1] - 1)
        return Exercise((X, 2, 3), Regressors(X, orders).rows(0, len(X)), mistakes)

    def lagged(X: Floats, *lags: Iterable[int]) -> Floats:
        return np.column_stack([np.roll(X[:, k], lag) for k in (0, 1) for lag in lags[k]])

    X = np.random.default_rng(0).normal(size=(12, 3))
    # With zeros at both ends, a wrong lag gives one result however the ends are handled.
    padded = np.pad(X[:, :2], ((5, 5), (0, 0)))
    H = partial(lagged, padded)
    lags = {
        "has one lag too few: lags 0 to N are N + 1 columns": H(range(2), range(3)),
        "has one lag too few of the first input": H(range(2), range(4)),
        "has one lag too few of the second input": H(range(3), range(3)),
        "has one lag too few: it leaves out the present sample": H(range(1, 3), range(1, 4)),
        "has one lag too many: the last are N and M": H(range(4), range(5)),
        "has one lag too many of the first input": H(range(4), range(4)),
        "has one lag too many of the second input": H(range(3), range(5)),
        "starts at lag 1, where it should start at lag 0": H(range(1, 4), range(1, 5)),
        "takes future samples in place of past ones": H([0, -1, -2], [0, -1, -2, -3]),
        "puts the oldest sample first, not the newest": H([2, 1, 0], [3, 2, 1, 0]),
        "ends in a column of ones, which the library's lacks": np.column_stack(
            [H(range(3), range(4)), np.ones(len(padded))]
        ),
    }
    wrapped = lagged(X, range(3), range(4))
    return [
        exercise(padded, lags),
        exercise(X[:, :2], {"wraps around: samples before the start should be zero": wrapped}),
        exercise(X, {"leaves out every input after the second": exercise(X[:, :2], {}).answer}),
        exercise(X[:, :1], {}),
    ]


def _rls() -> list[Exercise]:
    H, x = _problem()
    forgetting, delta = 0.9, 0.5
    rls = partial(_recursion, H, x, start=1 / delta, r=forgetting, forgetting=forgetting)
    mistakes = _shared_mistakes(rls, delta) | {
        "leaves λ out of the update of P": rls(forgetting=1),
        "multiplies P by λ, where it should divide": rls(forgetting=1 / forgetting),
        "leaves λ out of s, which is λ + hᵀg": rls(r=0),  # P's scale then cancels, and its λ too
        "leaves λ out of s, and has 1 in its place": rls(r=1),
        "leaves λ out of both s and the update of P": rls(r=1, forgetting=1),
    }
    answer = _learnt(ecglab.RLS(H.shape[1], forgetting, delta))
    return [Exercise((H, x, forgetting, delta), answer, mistakes)]


def _kalman() -> list[Exercise]:
    H, x = _problem()
    q, r, delta = 0.05, 0.3, 0.5
    eye = np.eye(H.shape[1])
    kalman = partial(_recursion, H, x, start=1 / delta, r=r, noise=q * eye)
    mistakes = _shared_mistakes(kalman, delta) | {
        "adds no process noise to P": kalman(noise=0),
        "adds q to every element of P, not only to its diagonal": kalman(noise=q),
        "adds the process noise after the update, not before it": kalman(start=1 / delta - q),
        "leaves the measurement noise r out of s": kalman(r=0),
        "leaves s out of the update of P": kalman(shrink=lambda g, s: np.outer(g, g) / s**2),
    }
    answer = _learnt(ecglab.Kalman(H.shape[1], q, r, delta))
    return [Exercise((H, x, q, r, delta), answer, mistakes)]


def _adam() -> list[Exercise]:
    H, x = _problem()
    alpha, beta1, beta2, epsilon = 0.1, 0.8, 0.95, 0.01  # an ε so large that its place shows
    n = np.arange(1, len(x) + 1)
    bias1, bias2, none = 1 - beta1**n, 1 - beta2**n, np.ones(len(x))

    def adam(
        bias1: Floats = bias1,
        bias2: Floats = bias2,
        factor: float = 1,
        divisor: Callable[[Floats], Floats] = lambda v: np.sqrt(v) + epsilon,
    ) -> Floats:
        theta, m, v = np.zeros((3, H.shape[1]))
        for h, sample, b1, b2 in zip(H, x, bias1, bias2, strict=True):
            g = -factor * (sample - h @ theta) * h
            m, v = beta1 * m + (1 - beta1) * g, beta2 * v + (1 - beta2) * g**2
            theta = theta - alpha * m / b1 / divisor(v / b2)
        return np.asarray(theta)

    mistakes = {
        "has the sign of the update flipped": adam(factor=-1),
        "is not finite, as when n starts at 0 or v is negative": np.full(H.shape[1], np.nan),
        "has no bias correction": adam(none, none),
        "has no bias correction of m": adam(bias1=none),
        "has no bias correction of v": adam(bias2=none),
        "leaves the power n out of the bias correction": adam(bias1[0] * none, bias2[0] * none),
        "takes the gradient of e², not of ½e²": adam(factor=2),
        "has ε under the square root": adam(divisor=lambda v: np.sqrt(v + epsilon)),
        "leaves out the square root": adam(divisor=lambda v: v + epsilon),
    }
    answer = _learnt(ecglab.Adam(H.shape[1], alpha, beta1, beta2, epsilon))
    return [Exercise((H, x, alpha, beta1, beta2, epsilon), answer, mistakes)]


def _q1() -> list[Exercise]:
    x, estimate = _scored()
    mse = np.mean((x - estimate) ** 2)
    mistakes = {
        "sums the squared errors, where it should average them": 1 - len(x) * mse / x.var(),
        "divides by the variance of the estimate, not of the truth": 1 - mse / estimate.var(),
        "divides by n − 1 in the variance, and by n in the mse": 1 - mse / x.var(ddof=1),
    }
    return [Exercise((x, estimate), ecglab.q1(x, estimate), mistakes), _negative(ecglab.q1)]


def _q2() -> list[Exercise]:
    x, estimate = _scored()
    answer = ecglab.q2(x, estimate)
    mistakes = {
        "does not remove the means": x @ estimate / np.sqrt((x @ x) * (estimate @ estimate)),
        "divides by n − 1 in the covariance, but not below it": answer * len(x) / (len(x) - 1),
    }
    return [Exercise((x, estimate), answer, mistakes), _negative(ecglab.q2)]


def _negative(score: Callable[..., float]) -> Exercise:
    x, estimate = _scored()
    mistakes = {"does not turn a negative score into 0": score(x, -estimate, clip=False)}
    return Exercise((x, -estimate), score(x, -estimate), mistakes)


def _scored() -> tuple[Floats, Floats]:
    """Return a truth, and an estimate so close that no mistake's score is negative."""
    x, noise = np.random.default_rng(0).normal(1, 1, size=(2, 20))
    return x, x + 0.1 * noise


def _problem() -> tuple[Floats, Floats]:
    """Return H and x. With more samples than coefficients, some mistakes give only rounding."""
    numbers = np.random.default_rng(0).normal(size=(6, 9))
    numbers[0, 0] = 0  # the first error is then 0, however a loop starts it
    return numbers[:, 1:], numbers[:, 0]


def _learnt(learner: "ecglab.AdaptiveFilter") -> Floats:
    learner.learn(*_problem())
    return learner.coefficients


def _recursion(
    H: Floats,
    x: Floats,
    start: float,
    r: float,
    forgetting: float = 1,
    noise: Floats | float = 0,
    shrink: Callable[[Floats, float], Floats] = lambda g, s: np.outer(g, g) / s,
    error: str = "prior",
    sign: int = 1,
) -> Floats:
    """Run RLS or the Kalman filter, with a handle on each place where a student can slip."""
    theta, P, previous = np.zeros(H.shape[1]), start * np.eye(H.shape[1]), 0.0
    for h, sample in zip(H, x, strict=True):
        P = P + noise
        g = P @ h
        s, prior = r + h @ g, sample - h @ theta
        e = {"prior": prior, "posterior": prior * r / s, "previous": previous}[error]
        theta = theta + sign * g * e / s
        P, previous = (P - shrink(g, s)) / forgetting, sample - h @ theta
    return theta


def _shared_mistakes(run: Callable[..., Floats], delta: float) -> dict[str, Floats]:
    """Return the mistakes that RLS and the Kalman filter have in common."""
    return {
        "has the sign of the update of θ flipped": run(sign=-1),
        "has the sign of the update of P flipped": run(shrink=lambda g, s: -np.outer(g, g) / s),
        "uses the a-posteriori error, not the one before the update": run(error="posterior"),
        "uses the a-posteriori error of the previous sample": run(error="previous"),
        "starts P at δ I, not at I / δ": run(start=delta),
        "starts P at I, not at I / δ": run(start=1),
        "learns nothing; `return` may be inside the loop": run(sign=0),
        "takes an inner product where P needs np.outer": run(shrink=lambda g, s: g @ g / s),
        "multiplies element by element where P needs np.outer": run(shrink=lambda g, s: g * g / s),
    }


EXERCISES = (_regressors, _rls, _q1, _q2, _adam, _kalman)
