from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from ecglab import InputError, Recording
from ecglab.datasets.people import person
from ecglab.datasets.records import Record
from ecglab.rhythm import ShockModel
from ecglab.rhythm.examples import RECORDED, SYNTHETIC, draw_windows
from ecglab.rhythm.features import NAMES
from ecglab.rhythm.metric_learning import learn_metric, neighbour_loss
from ecglab.rhythm.model import SHIPPED
from ecglab.rhythm.scoring import count_windows, rates, window_detected
from ecglab.rhythm.training import KS, TARGETS, THRESHOLDS, assign_folds, choose, selection_costs
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock import findings, tables
from ecglab.studies.shock.cohort import FOLDED, NOISY


@pytest.fixture(scope="module")
def case():
    leads, spans = simulate_rhythms([("N", 40), ("VF", 40), ("N", 20), ("VT", 20), ("N", 20)], 250)
    return Record(Recording(leads, 250, name="a"), None, spans, "a").case()


def test_gradient_of_the_neighbour_loss():
    rng = np.random.default_rng(0)
    points, labels, patients = rng.normal(size=(12, 2)), rng.random(12) < 0.5, np.arange(12) % 3
    numeric = approx_fprime(
        points.ravel(), lambda p: neighbour_loss(p.reshape(12, 2), labels, patients)[0]
    )
    assert neighbour_loss(points, labels, patients)[1].ravel() == pytest.approx(numeric, abs=1e-5)


def test_the_metric_finds_the_features_that_matter_and_ignores_rounding():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2400, 10)) * np.r_[1, 1, [100] * 8]
    labels, patients = x[:, 0] + x[:, 1] > 0, np.arange(2000) % 7
    metric = learn_metric(x[:2000], labels[:2000], patients)
    model = ShockModel(metric, metric(x[:2000]), labels[:2000], 15, 0.5)
    assert np.mean((model.vote(x[2000:]) > 0.5) == labels[2000:]) > 0.95
    again = learn_metric(x[:2000] + 1e-12 * rng.normal(size=(2000, 10)), labels[:2000], patients)
    assert again(x) == pytest.approx(metric(x), abs=1e-6)


def test_the_vote_is_that_of_the_nearest_points():
    model = ShockModel.shipped()
    features = model.metric.mean + model.metric.scale * np.random.default_rng(0).normal(
        size=(20, len(NAMES))
    )
    distances = np.linalg.norm(model.metric(features)[:, None] - model.points, axis=2)
    nearest = np.argsort(distances)[:, : model.k]
    assert model.vote(features) == pytest.approx(model.shockable[nearest].mean(axis=1))


def test_long_episodes_do_not_dominate_and_noise_is_not_learnt():
    def drawn(seconds):
        leads, spans = simulate_rhythms([("VF", seconds), ("N", 30), ("N", 30)], 100)
        return draw_windows(leads, 100, [*spans[:2], (*spans[2][:2], "NOISE")], 0)

    short, long = drawn(60), drawn(1500)
    assert long.shockable.sum() < 3 * short.shockable.sum()
    assert short.times[short.origin != SYNTHETIC].max() <= 88
    plain = short.origin == RECORDED
    assert (short.shockable[plain] == (short.times[plain] < 60)).all()


def test_folds_keep_a_patient_together():
    cases = [SimpleNamespace(patient=name) for name in "abbcdefa"]
    assert assign_folds(cases) == [0, 1, 1, 3, 4, 0, 1, 0]


def test_tuning_scores_what_the_detector_returns(case):
    votes = np.convolve(np.random.default_rng(0).random(143), np.ones(4) / 4, "valid")
    votes[-20:] = 0
    for threshold, cost in zip(
        THRESHOLDS, selection_costs([case], [votes[:, None]])[0], strict=True
    ):
        detected = window_detected(case.lead.intervals(votes, threshold), case.lead.length, 250)
        reached = rates(count_windows(case.truth, detected))
        errors = [(1 - reached[name]) / (1 - goal) for name, goal in TARGETS.items()]
        assert cost == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_among_settings_about_as_good_the_largest_k_and_its_lowest_threshold_win():
    costs = np.full((3, len(THRESHOLDS)), 2.0)
    costs[0, 2], costs[2, 0] = 1.0, 1.06
    costs[1, [3, 5, 8]] = 1.1, 1.08, 1.04
    assert choose(costs) == (1, THRESHOLDS[5])


LEAKS = {
    "learnt from": ("Neighbours(training)", "Neighbours(cases)"),
    "tuned on": (
        "selection_costs(training, inner_votes)",
        "selection_costs(cases, [inner_votes[0]] * len(cases))",
    ),
}


@pytest.mark.parametrize("leak", [None, *LEAKS])
def test_a_fold_is_neither_learnt_from_nor_tuned_on(case, notebook, monkeypatch, leak):
    def validate(subjects):
        monkeypatch.setattr("ecglab.studies.shock.subjects.gather", lambda _: subjects)
        monkeypatch.setattr("ecglab.rhythm.training.Neighbours", learn)
        return notebook("31_shock_validation", until="knn", edit=LEAKS.get(leak, ("", ""))).knn

    def subject(name, patient, role=FOLDED, truth=case.truth):
        return replace(case, name=name, patient=patient, truth=truth, role=role)

    def learn(cases):
        # The vote spells out which patients were learnt from, and how they were labelled.
        code = sum(2 ** int(c.patient) * (1 + c.truth.sum() / 1e4) for c in cases) / 64
        # A second half that is always detected makes the costs depend on the labels.
        return lambda features: np.repeat(
            np.where(np.arange(len(features)) < len(features) / 2, code, 1)[:, None], len(KS), 1
        )

    subjects = [subject(str(i), str(i)) for i in range(5)] + [subject("noise", "3", NOISY)]
    found = validate(subjects)
    relabelled = validate([subject("0", "0", truth=0 * case.truth), *subjects[1:]])
    unseen = all(
        int(trial.votes[0] * 64) == 31 - 2 ** int(trial.subject.patient)
        for trial in found.trials(subjects)
    )
    assert (unseen and np.array_equal(relabelled.costs[0], found.costs[0])) == (leak is None)
    assert not np.array_equal(relabelled.costs[1], found.costs[1])


def test_the_bootstrap_resamples_patients_not_windows():
    counts = pd.DataFrame({"patient": list("abcd"), "VF detected": [0, 1000, 1000, 1000]})
    counts = counts.assign(**{name: 1000 for name in tables.COUNTS if name != "VF detected"})
    # Binomial(4, 3/4) is at most 1 with chance 0.051, and 0 with chance 0.004.
    assert tables.estimate(counts).loc["VF sensitivity"].tolist() == [0.75, 0.25, 1]


def test_the_shipped_model_is_small_and_real():
    assert SHIPPED.stat().st_size < 2_000_000
    assert not ShockModel.shipped().simulated


def test_a_simulated_model_cannot_replace_the_shipped_one(tmp_path, monkeypatch):
    model = replace(ShockModel.shipped(), simulated=True)
    monkeypatch.setattr("ecglab.rhythm.model.SHIPPED", tmp_path / "shipped.npz")
    with pytest.raises(InputError, match="SIMULATED"):
        model.save(tmp_path / "shipped.npz")
    assert not list(tmp_path.iterdir())


def test_a_saved_model_comes_back_the_same(tmp_path):
    ShockModel.shipped().save(tmp_path / "copy.npz")
    with np.load(tmp_path / "copy.npz") as copy, np.load(SHIPPED) as original:
        assert all(copy[name].tobytes() == original[name].tobytes() for name in original)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 4}, "upgrade"), ({"features": ["rate"]}, "train it again"), ({"k": 0}, "damaged"),
     ({"k": 10**9}, "damaged"), ({"threshold": np.nan}, "damaged"),
     ({"bias": np.ones(3)}, "damaged"), ({"obscured": [True]}, "damaged"),
     ({"origins": np.ones(20_000)}, "damaged"),
     ({"points": np.ones((5, 6))}, "damaged"), ({"shockable": np.array([{}])}, "damaged")],
)  # fmt: skip
def test_a_wrong_model_is_refused(tmp_path, change, message):
    with np.load(SHIPPED) as stored:
        np.savez(tmp_path / "wrong.npz", **(dict(stored) | change))
    with pytest.raises(InputError, match=f"wrong.npz.*{message}"):
        ShockModel.load(tmp_path / "wrong.npz")


@given(st.floats(0, 0.99), st.booleans())
def test_a_damaged_model_is_refused(tmp_path_factory, share, truncate):
    content = SHIPPED.read_bytes()
    at, path = int(share * len(content)), tmp_path_factory.getbasetemp() / "damaged.npz"
    path.write_bytes(
        content[:at] if truncate else content[:at] + b"\xff" * 200 + content[at + 200 :]
    )
    with pytest.raises(InputError, match="damaged"):
        ShockModel.load(path)


def test_look_alike_records_share_a_fold():
    names = "418 419 420 421 422 423 424 425 426 427 428 429 430 602 605".split()  # noqa: SIM905
    folds = assign_folds([SimpleNamespace(patient=person(name)) for name in names])
    assert folds == [0, 0, 2, 3, 3, 0, 1, 2, 3, 4, 0, 0, 0, 3, 2]


def test_the_goals_name_only_the_rhythms_that_miss_them():
    rows = {"rhythm": ["VF", "ASYS", "AFIB"], "shockable": [True, False, False], "patient": "a"}
    rhythms = pd.DataFrame(rows | {"windows": 100, "detected": [95, 20, 1]})
    table = tables.beside_goals(rhythms)
    assert table["share right"].tolist() == [0.95, 0.8, 0.99]
    assert findings.goals(table).title.endswith("in asystole")
    assert findings.goals(table[:1]).title.startswith("No rhythm")


def test_a_figure_that_one_patient_decides_gets_no_interval():
    counts = pd.DataFrame(0, range(4), tables.COUNTS).assign(patient=list("abcd"), other=10)
    counts.loc[0, ["VF", "VF detected", "other detected"]] = 30, 29, 5
    figures = tables.estimate(counts)
    assert tables.spelt(figures.loc["VF sensitivity"]) == "0.967"
    assert figures.at["specificity", "low"] < 35 / 40 < figures.at["specificity", "high"]
