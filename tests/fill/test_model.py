from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from ecglab import InputError, q1
from ecglab.reconstruction import Model, fill, fit
from ecglab.reconstruction.auto import network
from ecglab.reconstruction.auto.drift import Drift
from ecglab.reconstruction.auto.features import Features, beat_length

FS = 125


@pytest.fixture(scope="module")
def model(leads):
    return fit(leads[0][:5000], leads[1][:5000], FS)


@pytest.fixture(scope="module")
def damaged(leads, cut):
    inputs = leads[1][5000:].copy()
    inputs[1900:1910, 0], inputs[2000:2200, 1] = np.nan, 0.25
    inputs[1500:1800, 1] += np.sin(np.arange(300) / 4)  # from before the gap into it
    return inputs, cut(leads[0][5000:], (0, 5), (1700, 2300), (2310, 2311), (2400, None))


def test_a_saved_model_run_sample_by_sample_equals_the_batch(model, damaged, tmp_path):
    model.save(tmp_path / "model")
    stream = Model.load(tmp_path / "model").stream()
    samples = np.hstack([stream.push(x, y) for x, y in zip(*damaged, strict=True)])
    assert np.allclose(samples, model.predict(*damaged), rtol=0, atol=1e-9)
    assert np.allclose(samples[0], fill(damaged[1], damaged[0], FS, model).values, 0, 1e-9)


@given(st.lists(st.integers(0, 2500), max_size=5))
def test_how_a_stream_is_split_does_not_matter(model, damaged, cuts):
    stream, parts = model.stream(), (np.split(signal, sorted(cuts)) for signal in damaged)
    pushed = np.hstack([stream.push(x, y) for x, y in zip(*parts, strict=True)])
    assert np.allclose(pushed, model.predict(*damaged), rtol=0, atol=1e-9)


def test_fit_then_predict_is_what_fill_does(model, leads, cut):
    target = cut(leads[0], (5000, None))
    assert np.allclose(model.predict(leads[1], target).values, fill(target, leads[1], FS).values)


def test_the_band_widens_when_the_inputs_are_lost(model, leads, cut):
    whole, blind = (model.predict(x) for x in (leads[1], cut(leads[1], (6000, None))))
    assert np.mean((blind.upper - blind.lower)[7000:]) > 3 * np.mean(whole.upper - whole.lower)


def test_a_model_refuses_what_it_was_not_fitted_for(model, damaged):
    with pytest.raises(InputError, match="takes 2 input"):
        model.stream().push([1.0, 2.0, 3.0])
    with pytest.raises(InputError, match="fitted at 125 Hz"):
        fill(damaged[1], damaged[0], 250, model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 5}, "newer"),
        ({"format": "other"}, "damaged"),
        ({"model.mean": np.nan}, "damaged"),
        ({"model.experts.linear": np.zeros(3)}, "damaged"),
        ({"model.experts.features.edges": np.array([0, 10**6, 3])}, "damaged"),
        ({"model.experts._detector.templates": np.zeros((2, 0, 18))}, "damaged"),
        ({"model.experts._detector.templates": np.zeros(3)}, "damaged"),
        ({"model.experts._detector.limits": np.ones((2, 5))}, "damaged"),
        ({"model.experts._detector.fs": 250.0}, "damaged"),
        ({"model._activity.rests": np.ones(3)}, "damaged"),
        ({"model._activity.slowness": np.array([1, 1e9])}, "damaged"),
        ({"model.experts._backups": 1}, "damaged"),
        ({"model.fs": np.array([print], dtype=object)}, "damaged"),
    ],
)
def test_an_altered_model_file_is_refused(model, tmp_path, change, message):
    path = tmp_path / "model.npz"
    model.save(path)
    with np.load(path) as arrays:
        content = dict(arrays) | change
    np.savez(path, **content)
    with pytest.raises(InputError, match=rf"model\.npz: .*{message}"):
        Model.load(path)


@pytest.mark.parametrize("size", [0, 10, 50_000])
def test_a_truncated_model_file_is_refused(model, tmp_path, size):
    path = tmp_path / "model.npz"
    model.save(path)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match="damaged"):
        Model.load(path)


def test_features_are_plain_means_over_their_windows():
    x = np.random.default_rng(0).normal(size=(3000, 1))
    features = Features.fit(x, np.array([0]), FS, memory=8)
    standard, edges = (x[:, 0] - x.mean()) / features.scales[0], features.edges
    expected = [standard[2501 - edges[j + 1] : 2501 - a].mean() for j, a in enumerate(edges[:-1])]
    assert np.allclose(features.at(features.standardise(x), np.array([2500]))[0], expected)


def test_envelopes_are_the_extremes_of_the_last_beat():
    x = np.random.default_rng(0).normal(size=(3000, 1))
    features = replace(Features.fit(x, np.array([0]), FS, memory=8), beat=90)
    standard, edges = features.standardise(x), features._wide
    row = features.at(standard, np.array([2500]))[0, features.plain :].reshape(3, -1)
    beats = np.array([standard[n - 89 : n + 1, 0] for n in 2500 - np.arange(edges[-1])])
    envelopes = np.array([beats.max(1), -beats.min(1), 4 * np.abs(beats[:, -1] - beats[:, -2])])
    assert np.allclose(row[:, 3], envelopes[:, edges[3] : edges[4]].mean(1) - envelopes.mean(1))


@pytest.mark.parametrize("period", [50, 90, 150])
def test_the_envelopes_span_one_beat(period):
    spikes = (np.arange(9000) % period == 0)[:, None] * 1.0
    assert beat_length(spikes, FS) == round(1.1 * period)


def test_training_and_the_frozen_network_compute_the_same_layers():
    rng = np.random.default_rng(0)
    x, layer = rng.normal(0, 2, (500, 4)), rng.normal(size=(4, 6))
    frozen = network.Network(np.array([-99, 99]), np.eye(4), (layer,), np.eye(10)[:, :6])
    assert np.allclose(network._forward(frozen.whiten(x), [layer])[0][-1], frozen(x), 0, 3e-4)


def test_a_few_weighted_rows_stand_for_a_fading_memory():
    rows, weights = network.recent_rows(60_000, 9000.0)
    ages = np.arange(60_000, 0, -1)
    exact = np.average(ages, weights=np.exp(-ages / 9000))
    assert len(rows) <= 6000 and np.average(ages[rows], weights=weights) == pytest.approx(
        exact, 0.01
    )


@pytest.fixture(scope="module")
def ventilated():
    """A SIMULATED steady breath that its input hardly shows, and the model of its first minute."""
    breath = np.sin(np.arange(10_000) / 37) ** 3
    inputs = 0.01 * breath[:, None] + np.random.default_rng(0).normal(size=(10_000, 1))
    return breath, inputs, fit(breath[:7500], inputs[:7500], FS, effort=0.2)


def test_a_steady_breath_is_continued_in_a_stream_as_in_the_batch(ventilated, cut, tmp_path):
    breath, inputs, model = ventilated
    inputs, target = cut(inputs, (7700, 7720)), cut(breath, (7500, 8400), (8500, 8600))
    batch = model.predict(inputs, target)
    assert q1(breath[7500:8400], batch.values[7500:8400]) > 0.9
    model.save(tmp_path / "model")
    stream = Model.load(tmp_path / "model").stream()
    parts = (np.array_split(signal, 77) for signal in (inputs, target))
    pushed = np.hstack([stream.push(x, y) for x, y in zip(*parts, strict=True)])
    assert np.allclose(pushed, batch, rtol=0, atol=1e-9)


def test_with_no_cycle_to_repeat_the_band_is_wider(ventilated, cut):
    breath, inputs, model = ventilated
    seen, blind = model.predict(inputs, cut(breath, (7500, None))), model.predict(inputs)
    seen, blind = ((e.upper - e.lower)[7600:8400].mean() for e in (seen, blind))
    assert blind > 2 * seen


def test_an_irregular_target_is_not_repeated():
    slow = lfilter([1], [1, -0.99], np.random.default_rng(0).normal(size=7500))
    assert fit(slow, np.roll(slow, -3), FS, effort=0.1).repetition.span == 0


def test_imputed_features_equal_their_regression_on_the_others(model):
    experts = model.experts
    covariance = np.linalg.inv(experts.precision)
    row = np.random.default_rng(0).normal(size=len(covariance))
    absent = np.arange(len(row)) % 3 == 0
    weights = np.linalg.solve(covariance[~absent][:, ~absent], covariance[~absent][:, absent])
    features = np.where(absent, np.nan, row)[None]
    experts._impute(features)
    assert np.allclose(features[0, absent], row[~absent] @ weights, atol=1e-6)


def test_the_gradients_equal_finite_differences(monkeypatch):
    monkeypatch.setattr(network, "HUBER", np.inf)
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(network.BATCH, 4)), rng.normal(size=(network.BATCH, 1))
    trainer = network.Trainer(x, y[:, 0], FS, np.eye(4), network.Recipe(1, 0.3, 0), 10, rng)
    weights = trainer._weights = [rng.normal(0, 0.3, w.shape) for w in trainer._weights]

    def loss():
        hidden = white = trainer._white
        for layer in weights[:-2]:
            z = hidden @ layer
            hidden = np.column_stack([(z / (1 + np.exp(-2 * z)))[:, :-1], np.ones(len(z))])
        a, b = (hidden @ weights[-2] + white @ weights[-1] - y).reshape(2, -1)
        return np.mean((a - b) ** 2 + 0.3 * (a + b) ** 2) / 8

    for matrix, gradient in zip(weights, trainer._gradients(trainer._white, y), strict=True):
        step, before = 1e-7 * rng.normal(size=matrix.shape), loss()
        matrix += step
        usual = 1e-7 * np.linalg.norm(gradient)  # a step may by chance run along a contour
        assert loss() - before == pytest.approx(np.sum(gradient * step), abs=1e-3 * usual)


def test_drift_forecasts_a_first_order_process_as_theory_does():
    decay = np.exp(-1 / (0.5 * FS))
    noise = np.random.default_rng(0).normal(0, np.sqrt(1 - decay**2), 300_000)
    drift = Drift.fit(np.split(lfilter([1], [1, -decay], noise), 80), FS)
    ahead = np.array([1, 30, 60, 2000])
    mean, variance = drift.forecast(drift.start(np.array([2.0])), ahead)
    assert np.allclose(mean, 2 * decay**ahead, atol=0.15)
    assert np.allclose(variance, 1 - decay ** (2 * ahead), rtol=0.15)
