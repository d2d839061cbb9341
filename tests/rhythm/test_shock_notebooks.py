"""The notebooks of the shock study, run here: exercises, named cases and things to try."""

import json
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import ecglab
from ecglab.errors import InputError, MissingDataError
from ecglab.io import Annotations, write_annotations
from ecglab.report.plan import find_notebook
from ecglab.rhythm.labels import OTHER, VT
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock import cohort, exemplars

FOUR = {name: cache(load) for name, load in list(cohort.simulated_loaders().items())[:4]}
THIRD = 'features["crossings"] = np.diff(windows > 0).sum(axis=1)'
ADD_THIRD = "return pd.DataFrame(features)", f"{THIRD}; return pd.DataFrame(features)"


@pytest.fixture(autouse=True)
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


def solution(name, old="", new=""):
    """Return one of the functions that the student writes, with an edit."""
    cells = json.loads(find_notebook("30_shock_features").read_bytes())["cells"]
    sources = ("".join(cell["source"]) for cell in cells)
    code = "\n".join(source for source in sources if "### BEGIN SOLUTION" in source)
    assert old in code
    exec(code.replace(old, new), functions := {"np": np})
    return functions[name]


CROSS = "np.flatnonzero(height[:-1] * height[1:] < 0) + 1"
NORM = "np.linalg.norm(training - point, axis=1)"
SHARE = "known[nearest(point, training, k)].mean()"


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("densest_half", "argmin", "argmax", "differs"),
        ("densest_half", "// 2 + 1\n", "// 2\n", "returns 20 numbers, and the library 21"),
        ("densest_half", "widths.argmin", "widths[:-1].argmin", "the last run"),
        ("densest_half", "widths.argmin()", "list(widths).index(min(widths))", "agrees"),
        ("smooth", " / (sigma * np.sqrt(2 * np.pi))", "", "does not divide"),
        ("smooth", "(2 * sigma**2)", "sigma**2", "lacks the 2"),
        ("smooth", ', "same"', "", "full convolution"),
        ("smooth", '"same"', '"valid"', "returns 152 numbers, and the library 200"),
        ("smooth", "f, gaussian,", "f, gaussian / gaussian.sum(),", "agrees"),
        ("crossings", "< 0)", "<= 0)", "a crossing twice"),
        ("crossings", CROSS, "np.flatnonzero(np.diff(np.sign(height))) + 1", "a crossing twice"),
        ("crossings", CROSS, "abs(np.diff(np.sign(height))).sum()", "each crossing twice"),
        ("crossings", CROSS, f"np.union1d({CROSS} - 1, {CROSS})", "each crossing twice"),
        ("crossings", CROSS, "np.sum(height[:-1] * height[1:] < 0)", "the number of"),
        ("crossings", "< 0) + 1", "< 0)", "add 1"),
        ("crossings", CROSS, "np.where(np.diff(np.sign(height)))[0]", "add 1"),
        ("crossings", "height[:-1] * height[1:] < 0", "np.diff(f > Y)", "below"),
        ("crossings", "height[:-1] * height[1:] < 0", "np.diff(np.signbit(height))", "above"),
        ("crossings", "height[:-1] * height[1:] < 0", "(f[:-1] < Y) & (f[1:] > Y)", "upward"),
        ("crossings", "height[:-1] * height[1:] < 0", "np.diff(np.sign(height)) < 0", "downward"),
        ("crossings", "f - Y", "f", "not of Y"),
        (
            "crossings",
            "height[:-1] * height[1:] < 0",
            "abs(np.diff(np.sign(height))) == 2",
            "agrees",
        ),
        ("nearest", "argsort(distances)", "argsort(-distances)", "farthest"),
        ("nearest", "[:k]", "[-k:]", "farthest"),
        ("nearest", "[:k]", "[1 : k + 1]", "skips the nearest"),
        ("nearest", "[:k]", "[: k + 1]", "returns 10 numbers, and the library 9"),
        ("nearest", "[:k]", "[: k - 1]", "returns 8 numbers, and the library 9"),
        ("nearest", "argsort", "sort", "the distances"),
        ("nearest", "np.argsort(distances)", "training[np.argsort(distances)]", "shape (9, 3)"),
        ("nearest", NORM, "((point - training) ** 2).sum(axis=1)", "agrees"),
        ("vote", ".mean()", ".sum()", "divide by k"),
        ("vote", ".mean()", ".mean() > 0.5", "majority"),
        ("vote", SHARE, "sum(known[i] for i in nearest(point, training, k)) / k", "agrees"),
    ],
)
def test_a_check_names_the_mistake(verdict, name, old, new, words):
    assert words in verdict(solution(name, old, new))


def test_the_worked_examples(prose):
    words = prose("30_shock_features")
    half = solution("densest_half")(np.array([0, 4, 5, 6, 9])).tolist()
    assert f"That of (0, 4, 5, 6, 9) is {tuple(half)}" in words
    first, second = solution("crossings")(np.array([3, 2, -1, 1]), 0)
    assert f"(3, 2, −1, 1) crosses 0 at the positions {first} and {second}," in words


def test_wrong_crossings_stop_the_notebook_unless_they_are_the_readers_own(notebook, capsys):
    twice = CROSS, f"np.union1d({CROSS} - 1, {CROSS})"
    with pytest.raises(InputError, match="each crossing twice"):
        notebook("30_shock_features", until="rates", edit=twice)
    run = notebook("30_shock_features", until="rates", edit=twice, own_code=True)
    library = exemplars.crossing_rates(run.stretches).set_index("σ (ms)")
    np.testing.assert_allclose(run.rates.loc[16:], 2 * library.loc[16:], rtol=0.05)
    assert "The crossings in this figure: from the library" in capsys.readouterr().out


def test_only_the_exercise_goes_on_without_shockable_recordings(
    notebook, said, tmp_path, capsys, ecglab_command
):
    (tmp_path / "patients").mkdir()
    save(tmp_path / "patients" / "1.hea", [("N", 5)])
    with pytest.raises(MissingDataError, match="fetch vfdb"):
        notebook("30_shock_features", until="entries", data=tmp_path)
    assert notebook("30_shock_features", until="run", data=tmp_path, own_code=True).run.simulated
    assert "ecglab fetch vfdb mitdb" in capsys.readouterr().out
    assert "SIMULATED data" in said()

    words = "--only", "shock_knn", "--data", tmp_path, "--out", tmp_path / "out"
    status, _, error = ecglab_command("report", *words, "-p", "own_code", True)
    assert (status, "fetch vfdb" in error) == (2, True)


def test_the_readers_third_feature_votes_and_is_ranked(notebook, said, tmp_path):
    record = save(tmp_path / "a.hea", [("N", 20), ("VF", 20)], annotated=True)
    run = notebook("30_shock_features", recording=record, own_code=True, edit=ADD_THIRD)
    assert run.training.shape[1] == 3
    assert run.yours["feature"].tolist() == ["log kurtosis", "log median slope", "crossings"]
    assert run.yours["ROC area"][1] == 1
    np.testing.assert_allclose(run.shares["by vote() above"], run.shares["by the library"])
    assert "public records" not in said()


def test_the_named_cases_and_things_to_try_of_the_features(notebook, prose, real, monkeypatch):
    def run(until, edit=("", "")):
        return notebook("30_shock_features", until=until, edit=edit, data=real("mitdb").parent)

    real("vfdb")
    words, usual = prose("30_shock_features"), run("matches")
    mode, mean = (f"−{-usual.estimates[name]:.2f} mV" for name in ("mode", "mean"))
    assert f"its mode at {mode} and its mean at {mean}" in words
    busiest = usual.rates.idxmax(axis=1)
    assert f"the {busiest[2]} example crosses most often, and at 32 ms {busiest[32]} does" in words
    assert f"of {usual.sensitivity:.0%} and a specificity of {usual.specificity:.0%}" in words
    assert (
        "is {steady:.2f} for steady beats and {fibrillation:.2f}".format(**usual.matches) in words
    )
    assert f"repeats its shape too, at {usual.matches['tachycardia']:.2f}" in words

    monkeypatch.setattr(exemplars, "candidates", lambda _: usual.candidates)
    one = run("votes", ("k = 31", "k = 1"))
    assert f"Specificity falls from {usual.specificity:.0%} to {one.specificity:.0%}" in words
    mixed = run("votes", ('pd.factorize(windows["person"])[0]', "np.arange(len(windows))"))
    assert f"Specificity rises to {mixed.specificity:.0%}" in words
    three = run("votes", ADD_THIRD)
    assert THIRD in words
    assert three.sensitivity > usual.sensitivity + 0.01
    assert three.specificity > usual.specificity + 0.01


@pytest.mark.parametrize(
    ("edit", "spans"),
    [
        (("", ""), [[11, 24]]),
        (("join(gains", "join(10 * gains"), [[5, 6], [11, 17], [18, 24]]),
        (("= [0.9],", "= [0.9] * 5,"), [[15, 28]]),
        (("= [0.9],", "= [0.9] * 6,"), [[5, 29]]),
    ],
)
def test_what_the_made_up_votes_join_into(notebook, monkeypatch, edit, spans):
    monkeypatch.setattr("ecglab.studies.shock.subjects.gather", lambda _: [])
    assert notebook("31_shock_validation", until="spans", edit=edit).spans.tolist() == spans


@pytest.mark.parametrize(("rule", "detected"), [("shares >= 0.5", False), ("shares > 0", True)])
def test_a_brief_run_flags_its_window_only_if_any_cover_counts(
    notebook, monkeypatch, rule, detected
):
    lead = SimpleNamespace(length=800, fs=100)
    case = SimpleNamespace(truth=np.array([VT, OTHER]), database="a", role=cohort.OWN, lead=lead)
    trial = SimpleNamespace(subject=case, lead=lead, intervals=[(100, 200), (500, 600)])
    monkeypatch.setattr("ecglab.studies.shock.subjects.gather", lambda _: [case])
    monkeypatch.setattr("ecglab.studies.shock.validation.own_recording", lambda _: [trial])
    run = notebook("31_shock_validation", until="by_database", edit=("shares >= 0.5", rule))
    scores = run.by_database.loc["a", ["sensitivity", "specificity"]]
    assert scores.tolist() == [detected, not detected]


def test_the_named_cases_and_things_to_try_of_the_beat_labels(notebook, prose, real, monkeypatch):
    def scores(X, fold):
        says = np.zeros_like(y)
        for each in range(5):
            says[fold == each] = run.knn_says(X, y, fold == each)
        return np.array([says[y].mean(), y[says].mean()])

    run = notebook("32_beat_labels", data=real("mitdb").parent, edit=("max_iter=40", "max_iter=1"))
    words, y = prose("32_beat_labels"), run.y
    width, before = np.exp(run.medians.loc[True, ["width", "before"]])
    assert f"{width:.1f} times the usual width, and comes after {before:.0%}" in words
    found, inside = run.beats["label"] == "V", y & np.roll(y, 1) & np.roll(y, -1)
    assert f"{found[inside].mean():.0%} of those, and {found[y & ~inside].mean():.0%} of" in words

    assert np.flatnonzero(run.dips(run.made_up) > 4).tolist() == [10]
    assert run.made_up.argmin() == 27
    (dip, _, _), (ours, held_out, others) = run.early.to_numpy()
    assert f"finds {dip:.0%} of the `A` beats. ecglab finds {ours:.0%}, and {held_out:.0%}" in words
    assert f"calls about {round(others, -2):.0f} other beats early" in words
    jumping, matched, steady = run.jitter["RMSSD (ms)"]
    assert f"an RMSSD of {jumping:.0f} ms" in words
    assert steady < 1 < matched < jumping / 5
    fibrillation, sinus = run.irregular["ecglab.hrv"]
    assert f"{fibrillation:.0%} of the first kind and under 2% of the second" in words
    assert sinus < 0.02

    table = Path(__file__).parents[2] / "reports/tables/shock_beat_labels.csv"
    usual = pd.read_csv(table, index_col="method").loc["k-NN, five features"].to_numpy()[1:3]
    assert (
        scores(run.beats[["likeness", "height", "width"]].to_numpy(), run.fold)[0] < usual[0] - 0.05
    )
    assert (scores(run.X, np.arange(len(y)) % 5) > usual + 0.1).all()
    monkeypatch.setattr(run.vote, "__defaults__", (1,))
    assert scores(run.X, run.fold)[1] < usual[1] - 0.02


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
    unread = f"It looked at one lead. Of its 30 s, {30 if flat else 0} s could not be read."
    assert f"No shockable rhythm was found. {unread}" in deck
    assert "1 record of 30 s." in deck
    for wrong in ("are the shockable rhythms", "flicker", "0 shockable", "Each person", "nan"):
        assert f" {wrong}" not in deck
