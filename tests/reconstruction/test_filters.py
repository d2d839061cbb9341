"""The compiled filters against textbook loops and the normal equations."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from ecglab import RLS, Adam, DivergenceError, InputError, Kalman
from ecglab.reconstruction import LeastSquares, Regressors

orders = st.lists(st.integers(0, 11), min_size=1, max_size=3)
seeds = st.integers(0, 999)


def problem(orders, n=203, seed=0):
    """Return regressors, the same as a matrix built the slow way, and a target."""
    rng = np.random.default_rng(seed)
    x = lfilter([1], [1, -0.8], rng.normal(size=(n, len(orders))), axis=0)
    rows = matrix(x, orders)
    return Regressors(x, orders), rows, rows @ rng.normal(size=rows.shape[1]) + rng.normal(size=n)


def matrix(x, orders):
    delayed = [
        np.r_[np.zeros(i), x[: len(x) - i, k]] for k, o in enumerate(orders) for i in range(o + 1)
    ]
    return np.column_stack(delayed)


def weighted_solution(rows, target, forgetting, delta):
    n, taps = rows.shape
    roots = np.sqrt(forgetting ** np.arange(n - 1, -1, -1.0))
    stacked = np.vstack([rows * roots[:, None], np.sqrt(delta * forgetting**n) * np.eye(taps)])
    return np.linalg.lstsq(stacked, np.r_[target * roots, np.zeros(taps)])[0]


def test_the_regressor_holds_present_and_past_samples():
    x = np.column_stack([np.arange(200.0), 1000 + np.arange(200.0)])
    assert Regressors(x, (1, 2)).rows(100, 101).tolist() == [[100, 99, 1100, 1099, 1098]]


@pytest.mark.parametrize("kind", [RLS, LeastSquares])
@given(orders, st.floats(0.95, 1), st.floats(1e-3, 10), seeds)
def test_least_squares_solution_is_reached_across_gaps(kind, orders, forgetting, delta, seed):
    regressors, rows, target = problem(orders, seed=seed)
    target[50 : 50 + seed % 30] = np.nan
    known = ~np.isnan(target)
    learner = kind(regressors.taps, forgetting, delta)
    learner.learn(regressors, target, 0, 101)
    learner.learn(regressors, target, 101, len(target))
    expected = weighted_solution(rows[known], target[known], forgetting, delta)
    assert_allclose(learner.coefficients, expected, atol=1e-7)


@given(orders, seeds)
def test_rls_errors_and_path_are_those_of_each_prefix(orders, seed):
    regressors, rows, target = problem(orders, 60, seed)
    errors, samples, path = RLS(regressors.taps, 0.98, 0.5).trace(regressors, target, every=7)
    solutions = [weighted_solution(rows[:n], target[:n], 0.98, 0.5) for n in range(61)]
    assert_allclose(errors, target - np.einsum("ij,ij->i", rows, solutions[:-1]), atol=1e-8)
    assert_allclose(path, [solutions[n] for n in samples], atol=1e-8)


@given(orders, st.sampled_from([0, 1e-6, 1e-2]), st.floats(1e-2, 10), seeds)
def test_kalman_follows_the_textbook(orders, q, r, seed):
    regressors, rows, target = problem(orders, seed=seed)
    theta, p = np.zeros(regressors.taps), np.eye(regressors.taps) / 2
    for h, x in zip(rows, target, strict=True):
        p = p + q * np.eye(len(p))
        gain = p @ h / (r + h @ p @ h)
        theta, p = theta + gain * (x - h @ theta), p - np.outer(gain, h @ p)
    kalman = Kalman(regressors.taps, q, r, delta=2)
    kalman.learn(regressors, target, 0, len(target))
    assert_allclose(kalman.coefficients, theta, atol=1e-7)
    assert_allclose(kalman.covariance, p, atol=1e-9)


def test_kalman_without_process_noise_is_rls_without_forgetting():
    regressors, _, target = problem([4, 9])
    kalman, rls = Kalman(15, 0, 1, 0.1), RLS(15, 1, 0.1)
    assert_allclose(kalman.trace(regressors, target).path, rls.trace(regressors, target).path)


@given(orders, seeds)
def test_adam_follows_the_paper(orders, seed):
    regressors, rows, target = problem(orders, seed=seed)
    theta = m = v = np.zeros(regressors.taps)
    for n, (h, x) in enumerate(zip(rows, target, strict=True), 1):
        gradient = -(x - h @ theta) * h
        m, v = 0.9 * m + 0.1 * gradient, 0.999 * v + 0.001 * gradient**2
        theta = theta - 0.001 * m / (1 - 0.9**n) / (np.sqrt(v / (1 - 0.999**n)) + 1e-8)
    assert_allclose(Adam(regressors.taps).trace(regressors, target).path[-1], theta, atol=1e-10)


def test_adam_with_no_momentum_and_a_huge_epsilon_is_lms():
    regressors, rows, target = problem([2, 3])
    theta = np.zeros(7)
    for h, x in zip(rows, target, strict=True):
        theta += 0.01 * (x - h @ theta) * h
    adam = Adam(7, alpha=0.01 * 1e12, beta1=0, epsilon=1e12)
    assert_allclose(adam.trace(regressors, target).path[-1], theta, atol=1e-8)


@pytest.mark.parametrize("kind", [RLS, Adam, Kalman])
def test_sample_by_sample_equals_batch(kind):
    regressors, rows, target = problem([5, 6])
    target[20] = np.nan
    single, batch = kind(13), kind(13)
    errors = [single.update(h, x) for h, x in zip(rows, target, strict=True)]
    assert_allclose(errors, batch.learn(regressors, target, 0, len(target)), atol=1e-9)
    assert single.predict(rows[3]) == pytest.approx(rows[3] @ batch.coefficients)


@pytest.mark.parametrize("forgetting", [0.95, 0.99, 0.999, 1.0])
@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3])
@pytest.mark.parametrize("trouble", ["zero", "constant", "duplicate", "one flat", "zero at start"])
def test_rls_recovers_after_minutes_of_useless_inputs(forgetting, scale, trouble):
    rng = np.random.default_rng(1)
    x = scale * lfilter([1], [1, -0.9], rng.normal(size=(50_000, 2)), axis=0)
    bad = x[0 if trouble == "zero at start" else 2000 : 30_000]
    if trouble == "duplicate":
        bad[:, 1] = bad[:, 0]
    else:
        bad[:, trouble == "one flat" :] = scale * (trouble in ("constant", "one flat"))
    rows = matrix(x, [7, 7])
    target = rows @ rng.normal(size=16) + 0.01 * scale * rng.normal(size=len(x))
    rls = RLS(16, forgetting, 0.01 * scale**2)
    errors = rls.learn(Regressors(x, 7), target, 0, len(x))
    assert np.isfinite(errors).all()
    assert errors[31_000:].std() < 0.02 * scale
    assert errors[10_000:30_000].std() < 0.02 * scale
    expected = weighted_solution(rows, target, forgetting, 0.01 * scale**2)
    assert_allclose(rls.coefficients, expected, atol=1e-6)
    assert np.array_equal(rls.covariance, rls.covariance.T)


def test_divergence_is_an_error():
    regressors, _, target = problem([7, 7], n=5000)
    with pytest.raises(DivergenceError, match="lower alpha"):
        Adam(16, alpha=50).learn(regressors, target, 0, 5000)
    with pytest.raises(DivergenceError, match="lower alpha"):
        Adam(16, alpha=50).trace(regressors, target, every=10)
    with pytest.raises(DivergenceError, match="RLS diverged"):
        RLS(2).update([1e200, 1e200], 1.0)


@pytest.mark.parametrize("kind", [RLS, Adam, LeastSquares])
def test_memory_does_not_grow_with_samples_times_taps(kind):
    x = np.random.default_rng(0).normal(size=(40_000, 1))
    regressors, target = Regressors(x, 99), x[:, 0].copy()
    kind(100).learn(regressors, target, 0, 10)
    tracemalloc.start()
    kind(100).learn(regressors, target, 0, len(x))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * x.nbytes


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: RLS(4, forgetting=1.5), "forgetting must be above 0 and at most 1"),
        (lambda: RLS(4, delta=0), "delta must be above 0"),
        (lambda: RLS(10**6), "taps must be"),
        (lambda: Adam(4, beta2=1), "below 1"),
        (lambda: Kalman(4, process_noise="much"), "process_noise must be a number"),
        (lambda: RLS(4).update([1, 2], 0), "2 values for 4 taps"),
    ],
)
def test_bad_parameters_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
