"""Calls that once gave a wrong answer with no warning, and the options for a changing signal."""

from contextlib import nullcontext

import numpy as np
import pytest

import ecglab
from ecglab import InputError, q1, reconstruct
from ecglab.datasets.patients import read_patient
from ecglab.reconstruction import fit, recommended
from ecglab.reconstruction.sweep import order_map, validate, validation_gaps
from ecglab.simulate.cohort import three_leads

pytestmark = pytest.mark.filterwarnings("error")
GAP = slice(-500, None)


@pytest.fixture(scope="module")
def leads():
    return three_leads(1, seconds=80)


def hidden(truth):
    return np.r_[truth[:-500], np.full(500, np.nan)]


@pytest.mark.parametrize("method", ["rls", "least_squares", "kalman", "adam"])
@pytest.mark.parametrize("lost", ["target", "input"])
def test_the_means_are_those_of_the_samples_learnt_from(method, lost):
    x = np.random.default_rng(0).normal(size=20_000)
    x[:8000] += 5
    target, inputs = hidden(2 * x), x.copy()
    (target if lost == "target" else inputs)[:8000] = np.nan
    with pytest.warns(match="so early") if lost == "target" else nullcontext():
        assert q1(2 * x[GAP], reconstruct(target, inputs, 125, method, N=2)[GAP]) > 0.999


def test_so_are_those_of_the_rls_within_auto():
    x = np.random.default_rng(0).normal(size=6000)
    x[:3000] += 5
    model = fit(np.where(np.arange(6000) < 3000, np.nan, 2 * x), x, 125, effort=0.05)
    assert model.mean == pytest.approx(2 * model.experts.features.means[0])


@pytest.mark.parametrize("method", ["rls", "kalman", "auto"])
def test_the_target_among_the_inputs_is_left_out(leads, method):
    target, options = hidden(leads[:, 0]), {"effort": 0.1} if method == "auto" else {}
    with pytest.warns(UserWarning, match="input 0 is the target itself, and is left out"):
        filled = reconstruct(
            target, np.column_stack([target, leads[:, 1:]]), 125, method, **options
        )
    alone = reconstruct(target, leads[:, 1:], 125, method, **options)
    assert q1(leads[GAP, 0], filled[GAP]) == pytest.approx(q1(leads[GAP, 0], alone[GAP]), abs=1e-3)


def test_other_slips_are_named(leads):
    target, inputs = hidden(leads[:, 0]), leads[:, 1:]
    with pytest.warns(UserWarning, match="gives the answer away"):
        reconstruct(target, leads, 125, "rls")
    with pytest.warns(UserWarning, match="input 0 is missing in every gap"):
        reconstruct(target, np.column_stack([3 * target, inputs]), 125, "rls")
    for method in ("rls", "auto"):
        with pytest.warns(UserWarning, match="no gap .* swapped"):
            reconstruct(inputs[:, 0], target, 125, method)
    with pytest.warns(UserWarning, match="not a sampling rate"):
        ecglab.threshold_beats(leads[:, 0], 360)
    for call in (
        lambda: reconstruct(inputs, target, 125),
        lambda: reconstruct(target, 125, inputs),
        lambda: ecglab.detect_beats(125, target),
        lambda: ecglab.detect_shock(125, target),
    ):
        with pytest.raises(InputError, match="swapped"):
            call()


@pytest.mark.parametrize(
    ("method", "scale", "cause"),
    [
        ("kalman", 1e-3, "measurement_noise"),
        ("kalman", 1e3, "process_noise"),
        ("rls", 1e-3, "delta"),
        ("least_squares", 1e-3, "delta"),
        ("adam", 1e-3, "epsilon"),
    ],
)
def test_settings_that_do_not_fit_the_unit_draw_a_warning(leads, method, scale, cause):
    reconstruct(hidden(leads[:, 0]), leads[:, 1:], 125, method)
    with pytest.warns(UserWarning, match=cause):
        reconstruct(scale * hidden(leads[:, 0]), scale * leads[:, 1:], 125, method)


@pytest.mark.parametrize("method", ["rls", "least_squares"])
def test_a_window_and_a_constant_equal_weighted_least_squares(leads, method):
    n = np.arange(len(leads) - 1500, len(leads))
    x = leads - leads[n[:1000]].mean(axis=0)
    rows = np.column_stack([x[n, 1], x[n - 1, 1], x[n, 2], np.ones(len(n))])
    root = 0.99 ** (np.arange(999, -1, -1) / 2)
    theta = np.linalg.lstsq(rows[:1000] * root[:, None], x[n[:1000], 0] * root)[0]
    options = {"N": 1, "M": 0, "forgetting": 0.99, "delta": 1e-6, "window": 8, "constant": True}
    filled = reconstruct(hidden(leads[:, 0]), leads[:, 1:], 125, method, **options)
    assert filled[GAP] == pytest.approx(rows[1000:] @ theta + leads[n[:1000], 0].mean(), abs=1e-7)


def test_a_windowed_estimate_ignores_later_and_older_samples(leads):
    target, changed = leads[:, 0].copy(), leads[:, 1:].copy()
    target[6000:6200] = target[GAP] = np.nan
    changed[:4900] += 7
    changed[6100:] += 7
    before, after = (
        reconstruct(target, x, 125, "rls", N=3, window=8) for x in (leads[:, 1:], changed)
    )
    assert np.array_equal(before[:6100], after[:6100])


@pytest.mark.parametrize("options", [{}, {"window": 10}, {"window": 10, "constant": True}])
def test_the_order_map_equals_one_filter_at_a_time(leads, options):
    problem, grid = (
        (leads[:, 0], leads[:, 1:], validation_gaps(10_000, 500, 2)),
        [(5, 2), (0, 2), (3, 7)],
    )
    each = [validate(*problem, "rls", orders, fs=125, **options) for orders in grid]
    assert order_map(*problem, grid, fs=125, **options) == pytest.approx(np.array(each), abs=1e-7)


def test_the_recommended_setting_keeps_its_memory_in_seconds():
    slow, fast = recommended(125), recommended(360)
    assert fast["forgetting"] ** 360 == pytest.approx(slow["forgetting"] ** 125)
    assert fast["M"] == round(slow["M"] * 360 / 125) and fast["window"] == slow["window"]


@pytest.mark.parametrize(
    ("options", "mean"),
    [({}, 0.9590), ({"forgetting": 0.999, "constant": True}, 0.9765), ({"window": 30}, 0.9776)],
)
def test_the_reference_figures_on_the_eight_patients(real, options, mean):
    scores = []
    for k in range(1, 9):
        p = read_patient(real("patients") / f"ECG_{k}")
        filled = reconstruct(p.target, p.inputs, p.fs, "least_squares", N=63, M=127, **options)
        scores.append(q1(p.truth[p.gap], filled[p.gap]))
    assert np.mean(scores) == pytest.approx(mean, abs=2e-4)
