"""`reconstruct` with the linear methods, the two scores, and the sweeps."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecglab import InputError, q1, q2, reconstruct
from ecglab.datasets.patients import read_patient
from ecglab.reconstruction.sweep import order_map, validate, validation_gaps
from ecglab.simulate.cohort import three_leads

LINEAR = ["rls", "least_squares", "adam", "kalman"]
# From the weighted normal equations and plain loops, computed apart from this library.
with Path(__file__).with_name("linear_filters.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.fixture(scope="module")
def leads():
    return three_leads(seed=3, seconds=80)


def without(signal, *gaps):
    target = signal.copy()
    for start, stop in gaps:
        target[start:stop] = np.nan
    return target


@pytest.mark.parametrize("patient", "12345678")
def test_real_patients_match_the_reference(real, patient):
    case = read_patient(real("patients") / f"ECG_{patient}")
    rows = [row for row in REFERENCE if row["patient"] == patient]
    assert len(rows) == 7
    for row in rows:
        parameters = {k: float(v) for k, v in (w.split("=") for w in row["parameters"].split())}
        parameters["orders"] = int(row["N"]), int(row["M"])
        for method in [row["method"], *["least_squares"] * (row["method"] == "rls")]:
            filled = reconstruct(case.target, case.inputs, case.fs, method, **parameters)
            pair = case.truth[case.gap], filled[case.gap]
            assert_allclose([q1(*pair), q2(*pair)], [float(row["Q1"]), float(row["Q2"])], atol=1e-5)


@pytest.mark.parametrize("method", ["rls", "least_squares", "kalman"])
def test_a_known_filter_is_found_and_carried_across_the_boundary(method):
    x = np.random.default_rng(0).normal(size=(20_000, 2)) + np.array([5, -3])
    truth = 7 + 2 * x[:, 0] - np.roll(x[:, 0], 1) + 0.5 * np.roll(x[:, 1], 2)
    filled = reconstruct(without(truth, (19_000, None)), x, 125, method, orders=(1, 2))
    assert_allclose(filled, truth, atol=5e-3)


@pytest.mark.parametrize("method", LINEAR)
@pytest.mark.parametrize("moment", [3100, 6100, 9900])
def test_estimates_use_no_future_input(leads, method, moment):
    target = without(leads[:, 0], (3000, 3200), (6000, 6500), (9500, None))
    changed = leads[:, 1:].copy()
    changed[moment:] += 0.1
    before, after = (reconstruct(target, x, 125, method, orders=5) for x in (leads[:, 1:], changed))
    assert_array_equal(before[:moment], after[:moment])
    assert before[moment] != after[moment]


@pytest.mark.parametrize("method", LINEAR)
def test_gaps_anywhere_are_filled_and_nothing_else_changes(leads, method):
    target = without(leads[:, 0], (0, 300), (5000, 5500), (9500, None))
    inputs = np.column_stack([without(leads[:, 1], (2000, 2400)), leads[:, 2], np.ones(len(leads))])
    given_target, lost = target.copy(), np.isnan(target)
    filled = reconstruct(target, inputs, 125, method, orders=(5, 3, 0))
    assert_array_equal(target, given_target)
    assert_array_equal(filled[~lost], target[~lost])
    assert q1(leads[lost, 0], filled[lost]) > 0.9


def test_a_constant_target_is_rebuilt_exactly(leads):
    truth = np.full(len(leads), 0.1)
    assert q1(truth, reconstruct(without(truth, (9000, None)), leads[:, 2], 125, "rls")) == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"method": "magic"}, "unknown method 'magic'"),
        ({"alpha": 0.1}, "rls has no parameter 'alpha'"),
        ({"orders": (1, 2, 3)}, "3 values for 2 input"),
        ({"orders": -1}, "0 or more"),
        ({"orders": 1.5}, "whole numbers"),
        ({"orders": 10**9}, "limit of 2048"),
        ({"orders": 60}, "at least 122 known samples"),
        ({"fs": 0}, "sampling rate"),
        ({"inputs": np.zeros((2, 200))}, "shape"),
    ],
)
def test_bad_arguments_are_named(changes, cause):
    target = without(np.arange(200.0), (100, None))
    arguments = {"target": target, "inputs": np.ones((200, 2)), "fs": 125, "method": "rls"}
    with pytest.raises(InputError, match=cause):
        reconstruct(**arguments | changes)


@given(st.integers(0, 999), st.floats(0.01, 0.5))
def test_scores_follow_their_definitions(seed, noise):
    truth, error = np.random.default_rng(seed).normal(size=(2, 100))
    estimate = truth + noise * error
    total = sum((truth - truth.mean()) ** 2)
    assert q1(truth, estimate) == pytest.approx(1 - sum((noise * error) ** 2) / total)
    assert q2(truth, 3 * estimate + 1) == pytest.approx(np.corrcoef(truth, estimate)[0, 1])


def test_scores_at_the_edges():
    assert (q1([1, -1], [-1, 1]), q2([1, -1], [-1, 1])) == (0, 0)
    assert q1([1, -1], [-1, 1], clip=False) == -3
    assert (q1([0.1] * 3, [0.1] * 3), q1([0.1] * 3, [0.1, 0.1, 0.2])) == (1, 0)
    assert q2([1, 2, 3], [2, 2, 2]) == 0
    with pytest.raises(InputError, match="estimate has missing"):
        q1([1, 2], [1, np.nan])


def test_the_order_map_equals_separate_fits(leads):
    grid, gaps = [(0, 0), (9, 2), (1, 12), (9, 12)], validation_gaps(9000, 1000, 3)
    scores = order_map(leads[:, 0], leads[:, 1:], gaps, grid, forgetting=0.999)
    for orders, row in zip(grid, scores, strict=True):
        settings = {"method": "rls", "orders": orders, "forgetting": 0.999}
        assert_allclose(row, validate(leads[:, 0], leads[:, 1:], gaps, **settings), atol=1e-8)
        filled = reconstruct(without(leads[:, 0], (6000, None)), leads[:, 1:], 125, **settings)
        assert row[0, 0] == pytest.approx(q1(leads[6000:7000, 0], filled[6000:7000]))


def test_a_diverged_setting_has_no_score(leads):
    gaps = validation_gaps(9000, 1000, 2)
    assert np.isnan(validate(leads[:, 0], leads[:, 1:], gaps, "adam", 15, alpha=10)).all()
