"""The notebooks of the shock study, and what its deck says."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import ecglab
from ecglab.io import Annotations, write_annotations
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock import cohort, findings, signal_findings, tables
from ecglab.studies.shock.validation import KNN, TREES

FOUR = {name: cache(load) for name, load in list(cohort.simulated_loaders().items())[:4]}


@pytest.fixture
def said(monkeypatch):
    """What the notebooks say. They draw nothing, and learn from four simulated people."""
    words = []
    monkeypatch.setattr("ecglab.studies.Run._draw", lambda *_: "")
    monkeypatch.setattr("ecglab.studies.Run._display", lambda _, out, **__: words.append(out))
    monkeypatch.setattr(cohort, "simulated_loaders", lambda: FOUR)
    return lambda: " ".join(out["text/plain"] for out in words)


def save(path, script, annotated=False):
    leads, spans = simulate_rhythms(script, 250)
    ecglab.write(path, ecglab.Recording(leads[:, 0], 250, ["I"], ["mV"]))
    if annotated:
        starts, notes = [start for start, *_ in spans], [f"({name}" for *_, name in spans]
        marks = Annotations(np.array(starts), ["+"] * len(spans), notes)
        write_annotations(path.with_suffix(".atr"), marks, 250)
    return path


def test_the_readers_crossings_are_counted_only_with_the_switch(notebook, said):
    run = partial(notebook, "30_shock_features", until="rates")
    every_second = "< 0) + 1", "< 0)[::2] + 1"
    library, own = run().rates, run(own_code=True, edit=every_second).rates
    np.testing.assert_allclose(own, library / 2, rtol=0.1)
    with pytest.raises(AssertionError):
        run(edit=every_second)


def test_the_suggested_third_feature_votes_and_is_ranked(notebook, said, tmp_path):
    record = save(tmp_path / "a.hea", [("N", 20), ("VF", 20)], annotated=True)
    end = "return pd.DataFrame(features)"
    third = end, f'features["crossings"] = np.diff(windows > 0).sum(axis=1); {end}'
    two = notebook("30_shock_features", until="votes")
    three = notebook("30_shock_features", recording=record, own_code=True, edit=third)
    assert (two.training.shape[1], three.training.shape[1]) == (2, 3)
    assert not np.array_equal(two.votes, three.votes)
    assert three.yours["feature"].tolist() == ["log kurtosis", "log median slope", "crossings"]
    assert three.yours["ROC area"][1] == 1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the median of no beats
@pytest.mark.parametrize("flat", [False, True])
def test_a_watch_strip_is_not_shown_as_shockable(notebook, said, tmp_path, flat):
    record = save(tmp_path / "watch.csv", [("N", 30)])
    if flat:
        ecglab.write(record, ecglab.Recording(np.zeros(7500), 250, ["I"], ["mV"]))
    folders = [tmp_path / name for name in ("30", "31", "32")]
    notebook("30_shock_features", recording=record, out=folders[0])
    notebook("31_shock_validation", recording=record, out=folders[1], results=folders[:1])
    notebook("32_beat_labels", recording=record, out=folders[2])
    before = len(said())
    notebook("39_shock_deck", recording=record, results=folders)
    deck = said()[before:]
    assert "No shockable rhythm was found." in deck
    assert "1 record of 30 s." in deck
    assert ("30 s could not be read" in deck) == flat
    for wrong in ("are the shockable rhythms", "the the", "0 shockable", "Each person", "nan"):
        assert f" {wrong}" not in deck


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ([15], "1 shockable interval, lasting 5 s"),
        ([15, 412], "2 shockable intervals, lasting 407 s in all"),
    ],
)
def test_intervals_are_counted_in_plain_words(ends, words):
    timeline = pd.DataFrame({"kind": "detected", "start": 10, "end": ends})
    assert signal_findings.detection("a", timeline).title.endswith(words)


@pytest.mark.parametrize(
    ("trees", "words"),
    [(80, "trees find more than k-NN"), (40, "k-NN finds more"), (60, "are level")],
)
def test_methods_are_compared_at_equal_specificity_not_equal_thresholds(trees, words):
    def sweep(method, thresholds, found):
        rows = {"threshold": thresholds, "other detected": [20, 1], "VF detected": [100, found]}
        alike = {"method": method, "other": 1000, "VF": 100, "VT": 0, "VT detected": 0}
        return [pd.DataFrame(rows | alike | {"patient": patient}) for patient in "abc"]

    both = pd.concat([*sweep(KNN, [0.1, 0.5], 60), *sweep(TREES, [0.5, 0.9], trees)])
    table = tables.equal_specificity(both)
    rows = table[table["figure"] == "sensitivity"].set_index("specificity")
    assert rows.loc[0.999, [KNN, TREES]].tolist() == pytest.approx([0.6, trees / 100])
    assert rows.at[0.99, KNN] == pytest.approx(0.6 + 0.4 * 9 / 19)
    assert rows.loc[0.999, ["low", "high"]].tolist() == pytest.approx([trees / 100 - 0.6] * 2)
    assert words in findings.equal_specificity(table).title
