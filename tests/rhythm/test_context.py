"""Episodes through artefact, isolated strips, and unreadable stretches."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import InputError, Recording, detect_shock, write
from ecglab.datasets.records import Record, read_noise, read_record
from ecglab.datasets.source import Source
from ecglab.rhythm import ShockModel, shock_votes, unreadable_stretches
from ecglab.rhythm.detector import apply_model
from ecglab.rhythm.features import measure
from ecglab.rhythm.intervals import SWITCH_COST, join, shockable_seconds
from ecglab.rhythm.scoring import window_detected
from ecglab.rhythm.training import fit
from ecglab.simulate import interference
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock import plan, strips
from ecglab.studies.shock.neighbours import nearest_windows

# The shockable and the obscured share of a second's neighbours.
VF, DOUBTFUL, BEATS, ARTEFACT = (1, 0), (0.2, 0), (0, 0), (0.02, 0.8)


@pytest.fixture(scope="module")
def record():
    leads, spans = simulate_rhythms([("N", 40), ("VF", 40), ("N", 20)], 250)
    return Record(Recording(leads, 250, name="a"), None, spans, "a")


@pytest.mark.parametrize(
    "script",
    [
        [(BEATS, 20, 0), (VF, 10, 1), (ARTEFACT, 60, 1), (VF, 5, 1), (BEATS, 20, 0)],
        [(BEATS, 20, 0), (VF, 10, 1), (ARTEFACT, 60, 1)],
        [(VF, 10, 1), (ARTEFACT, 30, 1), (BEATS, 10, 0), (ARTEFACT, 30, 0)],
        [(VF, 10, 1), (ARTEFACT, 5, 0), (BEATS, 10, 0)],
        [(VF, 10, 1), (DOUBTFUL, 60, 0)],
        [(VF, 10, 1), ((np.nan, np.nan), 10, 0)],
        [(ARTEFACT, 30, 0), (VF, 10, 1), (BEATS, 20, 0)],
        [(ARTEFACT, 30, 0), (VF, 3, 1), (ARTEFACT, 30, 0)],
        [(VF, 2, 0), (BEATS, 14, 0)],
        [(DOUBTFUL, 9, 1)],
        [(DOUBTFUL, 60, 0)],
        [(BEATS, 3, 0)],
        [(ARTEFACT, 9, 0)],
        [(BEATS, 4, 0), (VF, 60, 1)],
    ],
)
def test_which_seconds_are_shockable(script):
    shares, seconds, expected = zip(*script, strict=True)
    votes, obscured = np.repeat(np.array(shares, float), seconds, axis=0).T[:, :, None]
    chosen = shockable_seconds(votes, np.array([0.4]), obscured)
    assert chosen.ravel().tolist() == np.repeat(expected, seconds).tolist()


@given(st.integers(0, 9999), st.integers(1, 9))
def test_joining_with_a_cost_at_the_ends_is_the_best_of_all_paths(seed, length):
    gains = np.random.default_rng(seed).normal(0, 7, (length, 2))
    paths = np.array(list(itertools.product([0, 1], repeat=length)))
    edges = np.abs(np.diff(paths, prepend=0, append=0)).sum(axis=1, keepdims=True)
    best = paths[np.argmax(paths @ gains - SWITCH_COST * edges, axis=0)]
    assert join(gains, SWITCH_COST).T.tolist() == best.tolist()


def test_unreadable_stretches_are_the_lost_and_the_buried():
    lead = simulate_rhythms([("N", 100), ("VF", 20), ("N", 20)], 250)[0][:, 0]
    assert unreadable_stretches(lead, 250).shape == (0, 2)
    lead[2500:5000], lead[7500:10_000] = np.nan, 3.0
    motion = interference("motion", 5000, 250)
    lead[15_000:20_000] += 10 * motion / motion.std()
    expected = np.array([[10, 20], [30, 40], [60, 80]])
    assert unreadable_stretches(lead, 250) / 250 == pytest.approx(expected, abs=5)


@pytest.mark.parametrize("seconds", [10, 30, 90])
def test_an_episode_is_not_carried_into_asystole(seconds):
    lead = simulate_rhythms([("N", 30), ("VF", 30), ("ASYS", seconds)], 250)[0][:, 0]
    assert detect_shock(lead, 250) / 250 == pytest.approx(np.array([[30, 60]]), abs=2)


def test_strips_are_scored_as_the_detector_would_score_them(record):
    first = strips.first_windows(record.truth)
    alone = (record.signal[1000 * at :][:2250] for at in first)
    expected = [window_detected(detect_shock(x, 250), 2250, 250).sum() for x in alone]
    reading = apply_model(ShockModel.shipped(), strips.measure(record))
    assert list(strips.detected(reading)) == expected
    assert set(expected) == {0, 2}


def test_neighbours_are_drawn_again_or_only_named(record):
    model, lead = fit([record.case()]), record.measured()
    found = nearest_windows(model, lead, 60, {"a": lambda: record})
    assert [(each.record, each.label, each.samples.shape) for each in found] == [
        ("a", "shockable", (400,))
    ] * 3
    assert all(not (each.seconds < 40 or each.seconds > 80) for each in found)
    leads = simulate_rhythms([("N", 100)], 250)[0]
    namesake = replace(record, recording=Recording(leads, 250, name="a"))
    for records in ({}, {"a": lambda: namesake}):
        named = nearest_windows(model, lead, 60, records)
        assert [(each.source, each.samples) for each in named] == [(n.source, None) for n in found]


@pytest.mark.parametrize("k", [5, 61, 400])
def test_the_windows_that_are_not_searched_get_the_shares_of_a_search(record, k):
    model, features = ShockModel.shipped(), measure(record.draw().windows)
    assert model._among_beats(model.metric(features), k).any() == (k <= 61)
    searched = np.column_stack([model.shockable, model.obscured])[model.neighbours(features, k)]
    assert model.shares(features, [k])[:, 0] == pytest.approx(searched.mean(axis=1))


def test_single_precision_measures_the_same(record):
    windows = record.draw().windows[:200]
    assert np.mean(np.abs(measure(windows) - measure(windows, np.float64)) < 1e-3) > 0.999


@pytest.mark.parametrize(("release", "version"), [("1.0", 1), ("1.1", 2)])
def test_an_older_model_votes_the_same_once_saved_again(record, tmp_path, release, version):
    old = ShockModel.load(Path(__file__).parents[1] / "release" / release / "shock_model.npz")
    old.save(tmp_path / "new.npz")
    new = ShockModel.load(tmp_path / "new.npz")
    with np.load(tmp_path / "new.npz") as stored:
        assert (stored["format"], new.obscured is None) == (version, version == 1)
    votes = [shock_votes(record.signal, 250, model) for model in (old, new)]
    np.testing.assert_array_equal(*votes)


def test_real_noise_adds_only_obscured_windows(record, tmp_path):
    write(tmp_path / "n.csv", Recording(interference("motion", 10_000, 250), 250))
    plain, noisy = record.draw(), replace(record, noise=read_noise([tmp_path / "n.csv"])).draw()
    assert noisy.shockable.sum() == plain.shockable.sum()
    assert (
        noisy.obscured.sum() - plain.obscured.sum() == len(noisy.windows) - len(plain.windows) > 0
    )
    write(tmp_path / "brief.csv", Recording(np.zeros(500), 250))
    with pytest.raises(InputError, match=r"brief\.csv.*30 s"):
        read_noise([tmp_path / "brief.csv"])


def test_the_noise_of_the_stress_test_is_not_trained_on(tmp_path):
    assert plan.left_out(Source(tmp_path)) == ["cudb", "noise", "nstdb"]
    (tmp_path / "noise").mkdir()
    for name in ("bw", "em", "ma"):
        (tmp_path / "noise" / f"{name}.hea").touch()
    assert [path.name for path in plan.noise_records(Source(tmp_path))] == ["bw", "ma"]


def test_the_windows_of_cudb_are_those_of_its_scoring_rule(real):
    truths = [read_record(path).truth for path in real("cudb").glob("*.hea")]
    assert np.bincount(np.concatenate(truths))[:3].tolist() == [3026, 0, 813]


def test_the_command_says_what_is_unreadable(tmp_path, ecglab_command):
    lead = simulate_rhythms([("N", 60)], 250)[0][:, 0]
    lead[5000:7500] = 0
    write(tmp_path / "a.csv", Recording(lead, 250))
    status, output, error = ecglab_command("--shock", tmp_path / "a.csv")
    assert (status, output, error.count("\n")) == (0, "", 1)
    assert "a.csv: 10 s of 60 s are unreadable" in error
