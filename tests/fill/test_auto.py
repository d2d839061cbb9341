import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from ecglab import InputError, q1, reconstruct
from ecglab.datasets.patients import read_patient
from ecglab.reconstruction import Model, fill, find_gaps, fit
from ecglab.reconstruction.auto import filling, fitting
from ecglab.reconstruction.auto._artefacts import ArtefactDetector
from ecglab.reconstruction.auto.experts import Predictions
from ecglab.simulate.cohort import three_leads

FS, START = 125, 6250
GAP = slice(START, None)


@pytest.fixture(scope="module")
def filled(leads, cut):
    return fill(cut(leads[0], (START, None)), leads[1], FS)


@pytest.mark.parametrize("method", ["auto", "neural"])
def test_a_nonlinear_target_is_rebuilt_better_than_by_rls(leads, cut, method):
    truth, inputs = leads
    target = cut(truth, (START, None))
    ours, rls = (reconstruct(target, inputs, FS, name) for name in (method, "rls"))
    assert 1 - q1(truth[GAP], ours[GAP]) < (1 - q1(truth[GAP], rls[GAP])) / 2
    assert np.array_equal(ours[:START], truth[:START]) and np.isnan(target[GAP]).all()


def test_the_result_depends_on_the_seed_and_not_on_threads(leads, cut, filled):
    target = cut(leads[0], (START, None))
    with threadpool_limits(2):
        assert np.array_equal(reconstruct(target, leads[1], FS), filled.values)
    assert not np.array_equal(reconstruct(target, leads[1], FS, seed=1), filled.values)


def test_units_and_offsets_do_not_matter(leads, cut, filled):
    target = cut(leads[0], (START, None)) * 1e-6
    scaled = reconstruct(target, leads[1] * [1e4, 1e-5] + [1e6, 0], FS)
    assert q1(filled.values[GAP], scaled[GAP] * 1e6) > 0.995


@pytest.mark.filterwarnings("ignore:the inputs cannot explain")
@pytest.mark.parametrize("later", [1e3, np.nan, "noise"])
@pytest.mark.parametrize("n", [2000, 2300, 5100])
def test_no_estimate_depends_on_later_inputs(leads, cut, n, later):
    target = cut(leads[0], (2000, 2600), (2700, 2701), (5000, 5400))
    changed = leads[1].copy()
    changed[n + 1 :] = changed[:n:-1] * 5 if later == "noise" else later
    a, b = (fill(target, inputs, FS, effort=0.1) for inputs in (leads[1], changed))
    assert np.allclose(a.values[: n + 1], b.values[: n + 1], rtol=0, atol=1e-12)
    assert np.allclose(a.margin()[: n + 1], b.margin()[: n + 1], rtol=0, atol=1e-12)
    assert not np.allclose(a.values[n + 1 :], b.values[n + 1 :])


def test_gaps_anywhere_are_filled_and_only_the_earliest_needs_hindsight(leads, cut):
    truth, inputs = leads
    spans = [(0, 400), (3000, 3500), (4000, 4001), (7000, 7500)]
    with pytest.warns(UserWarning, match="gap at 0 s, so the model for it learnt from later"):
        result = fill(cut(truth, *spans), inputs, FS)
    assert [(gap.start, gap.stop) for gap in result.gaps] == spans
    assert [gap.hindsight for gap in result.gaps] == [True, False, False, False]
    assert result.gaps[1].model is not result.gaps[0].model
    for span in spans[:2] + spans[3:]:
        assert q1(truth[slice(*span)], result.values[slice(*span)]) > 0.9
    assert abs(result.values[4000] - truth[4000]) < 0.2 * truth.std()


def test_the_band_and_the_expected_q1_match_a_known_noise_level(cut):
    rng = np.random.default_rng(0)
    x = rng.normal(size=15_000)
    truth = x + 0.5 * rng.normal(size=len(x))
    result = fill(cut(truth, (11_000, None)), x, FS)
    (gap,) = result.gaps
    assert gap.expected_q1 == pytest.approx(1 / 1.25, abs=0.03)
    assert gap.margin.mean() == pytest.approx(1.645 * 0.5, rel=0.08)
    assert 0.87 < np.mean(np.abs(truth - result.values)[11_000:] <= gap.margin) < 0.93


@pytest.mark.parametrize("kind", ["noise", "flat", "missing"])
def test_inputs_that_explain_nothing_draw_a_warning_and_give_the_level(leads, cut, kind):
    truth = leads[0]
    noise = np.random.default_rng(0).normal(size=len(truth))
    inputs = noise * {"noise": 1, "flat": 0, "missing": np.nan}[kind]
    with pytest.warns(UserWarning, match="cannot explain the target in the gap at 50 s"):
        result = fill(cut(truth, (START, None)), inputs, FS)
    assert result.gaps[0].expected_q1 < 0.1
    assert q1(truth[GAP], result.values[GAP], clip=False) > -0.1


def test_breathing_is_found_in_the_height_of_the_beats(cut):
    rng = np.random.default_rng(0)
    n = np.arange(15_000)
    breath = np.sin(np.cumsum(np.repeat(rng.uniform(0.006, 0.014, 30), 500)))
    spikes = np.isin(n, np.cumsum(rng.integers(70, 80, 220))) * (1 + 0.2 * breath)
    ecg = np.convolve(spikes, [-1, 2, -1], "same") + rng.normal(0, 0.01, len(n))
    values = reconstruct(cut(breath, (13_000, None)), ecg, FS, effort=0.3)
    assert q1(breath[13_000:], values[13_000:]) > 0.8


def test_a_constant_target_is_continued_exactly(leads, cut):
    result = fill(cut(np.full(7500, 0.1), (START, None)), leads[1], FS, effort=0.1)
    assert (result.values == 0.1).all() and result.gaps[0].expected_q1 == 1


def test_far_outside_the_training_range_the_guard_matches_rls(cut):
    inputs = three_leads(1, seconds=60)[:, 1:]
    inputs[GAP, 0] += 4 * np.sin(np.arange(1250) / 60)
    truth = inputs @ [0.6, -1.0] + np.random.default_rng(0).normal(0, 0.01, 7500)
    target = cut(truth, (START, None))
    model = fit(target, inputs, FS)  # its detector would take the wander for artefact
    model = replace(model, experts=replace(model.experts, _detector=ArtefactDetector()))
    auto, rls = model.predict(inputs, target).values, reconstruct(target, inputs, FS, "rls")
    assert q1(truth[GAP], auto[GAP]) > q1(truth[GAP], rls[GAP]) - 0.002


@pytest.mark.parametrize("column", [0, 1])
def test_a_huge_artefact_in_the_training_signal_does_little_harm(leads, cut, filled, column):
    signals = np.column_stack(leads)
    signals[2000:2050, column] += 100 * np.random.default_rng(0).normal(size=50)
    values = reconstruct(cut(signals[:, 0], (START, None)), signals[:, 1:], FS)
    assert q1(leads[0][GAP], values[GAP]) > q1(leads[0][GAP], filled.values[GAP]) - 0.03


@pytest.mark.parametrize("fault", ["patchy", "late", "corrupt"])
def test_poor_inputs_are_still_used(leads, cut, fault):
    inputs = leads[1].copy()
    if fault == "patchy":
        inputs[np.random.default_rng(0).random(inputs.shape) < 0.3] = np.nan
    elif fault == "late":
        inputs[: START - 500] = np.nan
    else:
        inputs[3000] = 1e9
    assert q1(leads[0][GAP], reconstruct(cut(leads[0], (START, None)), inputs, FS)[GAP]) > 0.8


@pytest.mark.parametrize("value", [np.nan, 0.0])
@pytest.mark.parametrize(
    "span", [(0, None), (1000, 3000), (5000, None), (6400, None), (6500, 6520)]
)
def test_a_broken_input_leaves_the_others_to_do_the_work(cut, span, value):
    signals = three_leads(2, seconds=70)
    truth, inputs = signals[:, 0], signals[:, [1, 2, 2]]
    inputs[:, 2] += np.random.default_rng(0).normal(0, 0.01, len(truth))
    inputs[slice(*span), 1] = value
    values = reconstruct(cut(truth, (START, None)), inputs, FS, effort=0.7)
    assert q1(truth[GAP], values[GAP]) > 0.9


@pytest.mark.parametrize(("fs", "seconds"), [(1, 900), (50, 60), (360, 8), (1000, 30)])
def test_any_sampling_rate_works(cut, fs, seconds):
    x = np.convolve(np.random.default_rng(0).normal(size=fs * seconds), np.hanning(9), "same")
    truth, start = np.roll(x, 2) + 80, len(x) * 4 // 5
    assert q1(truth[start:], reconstruct(cut(truth, (start, None)), x, fs)[start:]) > 0.97


def test_of_many_inputs_the_useful_one_is_kept():
    inputs = np.random.default_rng(0).normal(size=(2500, 30))
    columns = fit(inputs[:, 27], inputs, FS, effort=0.1).experts.features.columns
    assert 27 in columns and len(columns) == 12


@pytest.mark.filterwarnings("ignore:the inputs cannot explain")
def test_a_long_record_with_many_gaps_takes_few_fits_and_little_memory(leads, monkeypatch, filled):
    fits = []
    monkeypatch.setattr(filling, "fit", lambda *_, **__: fits.append(1) or filled.gaps[0].model)
    target, inputs = np.tile(leads[0], 360), np.tile(leads[1], (360, 1))  # six hours
    target[5000::20_000] = np.nan
    tracemalloc.start()
    result = fill(target, inputs, FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.gaps) == 135 and np.isfinite(result.values).all()
    assert 5 < len(fits) < 15 and peak < 3 * target.nbytes


@pytest.mark.parametrize("known", [0, 300])
def test_too_little_signal_says_how_much_is_needed(leads, cut, known):
    with pytest.raises(InputError, match=r"at least 5 s \(625 samples\)"):
        reconstruct(cut(leads[0], (known, None)), leads[1], FS)


@pytest.mark.parametrize("bad", [{"seed": -1}, {"seed": 0.5}, {"effort": 0}, {"orders": 3}])
def test_bad_settings_are_named_even_with_no_gap(leads, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        reconstruct(*leads, FS, **bad)


def test_a_whole_signal_comes_back_as_a_copy(leads):
    values = reconstruct(*leads, FS)
    assert np.array_equal(values, leads[0]) and not np.shares_memory(values, leads[0])


def test_a_signal_that_clips_on_every_breath_has_only_its_long_flat_run_for_a_gap():
    breath = np.sin(np.arange(30_000) / FS * 1.2).clip(-2, 0.7)  # rests for 1.3 s
    breath[20_000:22_000] = 5
    assert np.flatnonzero(find_gaps(breath, FS)).tolist() == list(range(20_000, 22_000))
    assert not find_gaps(breath, FS, flat=0).any()


def test_the_hardest_real_patient_beats_the_best_course_report(real):
    patient = read_patient(real("patients") / "ECG_4")
    values = reconstruct(patient.target, patient.inputs, patient.fs)
    assert q1(patient.truth[patient.gap], values[patient.gap]) > 0.9292


def test_no_trial_is_scored_with_weights_that_it_chose():
    """In each trial another expert is good and the rest err by 1, so no choice can carry over."""
    rng, trials = np.random.default_rng(0), []
    for good in range(3):
        estimates = rng.normal(size=(2000, 7)) * np.where(np.arange(7) == good, 0.3, 1)
        predictions = Predictions(estimates, np.zeros(2000), np.zeros(2000))
        trials.append(fitting._Trial(predictions, np.zeros(2000), 8, np.empty(0)))
    blend, _, _, errors, _ = fitting._calibrate(trials, True, False, FS)
    chosen = [blend(trial.predictions) for trial in trials]
    assert np.mean(np.square(errors)) > 1.2 * np.mean(np.square(chosen))


def test_the_forecast_for_a_slow_target_allows_for_surprises_even_when_stored(cut, tmp_path):
    rng = np.random.default_rng(0)
    pulse = np.convolve(rng.normal(size=6000), np.hanning(60), "same")
    target = cut(pulse, (5000, None))
    fit(target, pulse + rng.normal(0, 0.01, 6000), FS, effort=0.1).save(tmp_path / "model")
    (gap,) = fill(target, pulse, FS, Model.load(tmp_path / "model")).gaps
    assert gap.expected_q1 == pytest.approx(1 - fitting._SURPRISE, abs=0.005)
