"""Inputs that go quiet or change in size, and hearts that pause. SIMULATED, unless `real`."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from ecglab import q1, read, reconstruct
from ecglab.datasets.patients import hold_out, read_patient
from ecglab.reconstruction import Model, fill, fit, recommended
from ecglab.reconstruction._activity import NO_ACTIVITY, Activity, judge_gaps
from ecglab.simulate.cohort import three_leads

FS, START, OFF = 125, 7500, 8125
GAP = slice(START, None)
QUIET, RESIZED = ["quiet", "hum", "drift"], [0.3, 2.5]


@pytest.fixture(scope="module")
def heart(cut):
    """The truth, the target with its last 30 s missing, two inputs, and their model."""
    signals = three_leads(2, seconds=90)
    truth, inputs = signals[:, 0], signals[:, 1:]
    target = cut(truth, (START, None))
    return truth, target, inputs, fit(target, inputs, FS, effort=0.5)


def fail(inputs, columns, fault, start=OFF, fs=FS):
    """From `start` on, scale the inputs by a number, or put what is named in their place."""
    inputs = inputs.copy()
    for k in columns:
        part, median, scale = inputs[start:, k], np.median(inputs[:, k]), inputs[:, k].std()
        if isinstance(fault, str):
            noise = np.random.default_rng(k).normal(0, 0.02 * (fault != "flat"), len(part))
            hertz = {"hum": 50, "drift": 0.3}.get(fault, 0)
            part[:] = median + scale * (
                noise + np.sin(2 * np.pi * hertz / fs * np.arange(len(part)))
            )
        else:
            part[:] = median + fault * (part - median)
    return inputs


def pulses(fs, beats, seconds=60):
    """Two ECG leads 30 ms apart, a pulse wave 0.3 s later and a breath, from times of `beats`."""
    time = np.arange(seconds * fs)[:, None] / fs
    shapes = (0, 0.012), (0.03, 0.02), (0.3, 0.09)
    signals = [np.exp(-0.5 * ((time - beats - lag) / width) ** 2).sum(1) for lag, width in shapes]
    signals = np.column_stack([*signals, np.sin(1.5 * time)])
    return signals + np.random.default_rng(0).normal(0, 0.002, signals.shape)


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("fault", QUIET + RESIZED)
def test_a_failed_input_costs_little_more_than_a_flat_one_and_is_named(heart, fault, column):
    truth, target, inputs, model = heart
    filled, flat = (fill(target, fail(inputs, [column], f), FS, model) for f in (fault, "flat"))
    score = q1(truth[GAP], filled.values[GAP])
    assert score > q1(truth[GAP], flat.values[GAP]) - 0.05
    assert filled.gaps[0].expected_q1 == pytest.approx(score, abs=0.1)
    assert {stretch.input for stretch in filled.set_aside} == {column}
    assert filled.set_aside[-1].start < OFF + 3 * FS and filled.set_aside[-1].stop == len(truth)


@pytest.mark.parametrize("start", [START - 10 * FS, OFF])
def test_a_model_without_the_quiet_input_takes_over(heart, start):
    _, target, inputs, _ = heart
    filled = fill(target, fail(inputs, [1], "quiet", start), FS, effort=0.1)
    alone = fit(target[:START], inputs[:START], FS, effort=0.1, columns=[0]).predict(inputs, target)
    np.testing.assert_allclose(filled.values[-2000:], alone.values[-2000:], atol=1e-3)
    assert filled.set_aside[-1].input == 1 and filled.set_aside[-1].stop == len(target)


@pytest.mark.parametrize("fault", QUIET)
def test_with_every_input_quiet_the_forecast_holds_and_it_warns(heart, fault):
    truth, target, inputs, model = heart
    with pytest.warns(UserWarning, match="cannot explain"):
        filled = fill(target, fail(inputs, [0, 1], fault), FS, model)
    assert filled.gaps[0].expected_q1 == pytest.approx(q1(truth[GAP], filled.values[GAP]), abs=0.15)
    assert np.mean((np.abs(filled.values - truth) <= filled.margin())[GAP]) >= 0.85


@pytest.mark.parametrize("fault", QUIET + RESIZED)
def test_a_linear_filter_hands_over_to_the_sound_input(heart, fault):
    _, target, inputs, _ = heart
    with pytest.warns(UserWarning, match=r"input 1 is quiet or changed in size .* first at 6[5-7]"):
        values = reconstruct(target, fail(inputs, [1], fault), FS, "least_squares")
    alone = reconstruct(target, inputs[:, 0], FS, "least_squares")
    np.testing.assert_allclose(values[OFF + 3 * FS :], alone[OFF + 3 * FS :], atol=1e-6)


def test_a_linear_filter_warns_of_its_only_input_and_still_follows_it(heart):
    _, _, inputs, _ = heart
    lead = fail(inputs, [0], 0.3)[:, 0]
    target = np.where(np.arange(len(lead)) < START, 2 * lead, np.nan)
    with pytest.warns(UserWarning, match="input 0 is quiet or shrunk .* follows it"):
        np.testing.assert_allclose(reconstruct(target, lead, FS, "rls", N=0), 2 * lead, atol=1e-3)


@pytest.mark.parametrize("fs", [100, 125, 360, 1000])
@pytest.mark.parametrize("column", range(4))
def test_any_kind_of_input_is_judged_at_any_rate(fs, column):
    signals = fail(pulses(fs, np.arange(0.5, 40, 0.8), 40), [column], "quiet", 25 * fs, fs)
    failed, _ = Activity.fit(signals[: 20 * fs], fs).judge(signals)
    assert failed[32 * fs :, column].all() and failed.sum() == failed[25 * fs :, column].sum()


@pytest.mark.parametrize("pause", [1.6, 2.5, 3.5])
def test_a_pause_fails_no_input_though_its_end_reaches_some_first(pause):
    signals = pulses(FS, np.r_[np.arange(0, 40.1, 0.8), np.arange(40 + pause, 60, 0.8)])
    assert not Activity.fit(signals[: 30 * FS], FS).judge(signals)[0].any()


@pytest.mark.parametrize("gain", [0.2, 3])
def test_one_odd_beat_fails_no_input(gain):
    signals = pulses(FS, np.arange(0, 60, 0.8))
    signals[40 * FS - 20 : 40 * FS + 20, 0] *= gain
    assert not np.any(Activity.fit(signals[: 30 * FS], FS).judge(signals))


def test_a_lasting_change_of_size_becomes_the_usual_size():
    signals = fail(pulses(FS, np.arange(0, 120, 0.8), 120), [0], 0.35, 40 * FS)
    missing = np.isin(np.arange(len(signals)) // (10 * FS), [4, 11])
    failed, _ = judge_gaps(missing, signals, FS)
    assert failed[43 * FS : 50 * FS, 0].all() and not failed[110 * FS :].any()


def test_a_pause_is_drawn_with_no_beat_in_it_and_the_next_beat_is_not_lost(heart):
    truth, target, inputs, model = heart
    signals = np.column_stack([truth, inputs])
    calm = np.convolve(np.abs(np.diff(signals, axis=0)).sum(axis=1), np.ones(15), "same")
    n = OFF + calm[OFF : OFF + FS].argmin()
    rest = signals[n] + np.random.default_rng(0).normal(0, 0.02, (5 * FS, 3)) * signals.std(axis=0)
    signals = np.vstack([signals[:n], rest, signals[n : -5 * FS]])
    values = fill(target, signals[:, 1:], FS, model).values
    assert np.ptp(values[n : n + 5 * FS]) < 0.2 * np.ptp(truth[n - FS : n])
    after = slice(n + 5 * FS, n + 6 * FS)
    assert q1(signals[after, 0], values[after]) > 0.85


def test_a_saved_stream_in_pieces_equals_the_batch(heart, tmp_path):
    _, target, inputs, model = heart
    inputs = fail(fail(inputs, [1], 0.3), [0], "quiet", OFF + 15 * FS)
    model.save(tmp_path / "model")
    stream, batch = Model.load(tmp_path / "model").stream(), model.predict(inputs, target)
    cuts = np.sort(np.random.default_rng(0).integers(START, len(target), 150))
    parts = zip(np.split(inputs, cuts), np.split(target, cuts), strict=True)
    np.testing.assert_allclose(np.hstack([stream.push(*part) for part in parts]), batch, atol=1e-8)


def test_a_model_of_version_3_loads_and_acts_as_it_did(heart, tmp_path):
    _, target, inputs, model = heart
    detector = replace(model.experts._detector, caution=())
    experts = replace(model.experts, _detector=detector, _rls_offset=0.0)
    old = replace(model, experts=experts, _activity=NO_ACTIVITY)
    model.save(tmp_path / "model.npz")
    with np.load(tmp_path / "model.npz") as arrays:
        kept = {key: arrays[key] for key in arrays if not re.search("_act|caut|_off|_surp", key)}
    np.savez(tmp_path / "model.npz", **kept | {"version": 3})
    pickled = pickle.loads(pickle.dumps(old))
    del vars(pickled)["_activity"], vars(pickled.experts._detector)["caution"]
    del vars(pickled.experts)["_rls_offset"], vars(pickled)["_surprise"]
    inputs = fail(inputs, [1], "drift")
    for loaded in (Model.load(tmp_path / "model.npz"), pickled):
        np.testing.assert_allclose(loaded.predict(inputs, target), old.predict(inputs, target))


@pytest.mark.parametrize("seconds", [10, 30])
def test_with_little_known_an_ectopic_beat_and_shared_wander_are_drawn(heart, cut, seconds):
    inputs = heart[2][START - seconds * FS :]
    time, gap = np.arange(len(inputs)) / FS - seconds, slice(seconds * FS, None)
    beat = np.exp(-0.5 * ((time - 8) / 0.05) ** 2) - np.exp(-0.5 * ((time - 8.25) / 0.07) ** 2)
    inputs = inputs + np.outer(beat, [-4, 7] * inputs.std(axis=0))
    inputs[:, 1] += 1.5 * inputs[:, 1].std() * np.exp(-(((time - 18) / 1.5) ** 2))
    truth = inputs @ [0.1, -1.0]
    values = fill(cut(truth, (gap.start, None)), inputs, FS, effort=0.5).values
    assert q1(truth[gap], values[gap]) > 0.98


@pytest.mark.parametrize("seconds", [10, 30])
def test_a_real_ectopic_beat_is_drawn_with_little_known(real, seconds):
    case = read_patient(real("patients") / "ECG_5")
    last = slice(case.gap.start - seconds * FS, None)
    auto, linear = (
        q1(case.truth[case.gap], reconstruct(case.target[last], case.inputs[last], FS, **s)[-3750:])
        for s in ({}, recommended(FS))
    )
    assert auto > linear - 0.015


def test_the_real_pauses_of_a_sick_sinus_node_are_drawn(real):
    case = hold_out(read(real("mitdb") / "232").between(390, 480))
    filled = fill(case.target, case.inputs, case.fs, effort=0.5)
    truth, values = (
        np.ptp(x[case.gap].reshape(-1, 360), axis=1) for x in (case.truth, filled.values)
    )
    paused = truth < 0.25 * truth.max()
    assert paused.any() and (values[paused] < 0.25 * truth.max()).all()
    assert (values[truth > 0.6 * truth.max()] > 0.4 * truth.max()).all()
