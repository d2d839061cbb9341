"""What the shock study measures, and the claims that its notebooks make of the published run."""

import re
from pathlib import Path

import pandas as pd
import pytest

from ecglab.report.plan import find_notebook
from ecglab.studies.shock import findings, signal_findings, tables
from ecglab.studies.shock.validation import ELSEWHERE, KNN, RULE, TREES

REPORT = Path(__file__).parents[2] / "reports"
RATES = ["VF sensitivity", "sensitivity", "specificity"]


def published(name, *index):
    return pd.read_csv(REPORT / "tables" / f"shock_{name}.csv", index_col=list(index) or None)


def deck_says(*claims):
    code = find_notebook("39_shock_deck").read_text(encoding="utf-8")
    return all(claim in code for claim in claims)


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


def test_methods_are_compared_at_equal_specificity_not_equal_thresholds():
    def sweep(method, thresholds, found):
        rows = {"threshold": thresholds, "other detected": [20, 1], "VF detected": [100, found]}
        alike = {"method": method, "other": 1000, "VF": 100, "VT": 0, "VT detected": 0}
        return [pd.DataFrame(rows | alike | {"patient": patient}) for patient in "abc"]

    both = pd.concat([*sweep(KNN, [0.1, 0.5], 60), *sweep(TREES, [0.5, 0.9], 80)])
    table = tables.equal_specificity(both)
    rows = table[table["figure"] == "sensitivity"].set_index("specificity")
    assert rows.loc[0.999, [KNN, TREES]].tolist() == pytest.approx([0.6, 0.8])
    assert rows.at[0.99, KNN] == pytest.approx(0.6 + 0.4 * 9 / 19)
    assert rows.loc[0.999, ["low", "high"]].tolist() == pytest.approx([0.2] * 2)
    assert findings.equal_specificity(table).title.endswith("trees find 80% and k-NN 60%")


def test_rhythms_that_tie_for_the_lowest_share_are_all_named():
    table = pd.DataFrame({"rhythm": ["normal", "nodal", "paced"], "share right": [0.5, 1, 0.5]})
    assert findings.by_rhythm(table).title.endswith("50.0%, in normal and paced")


def test_the_other_leads_are_not_given_the_first_ones_specificity():
    tests = ["folds by patient", "second lead", "SIMULATED other monitor", ELSEWHERE]
    table = pd.DataFrame({"test": tests, "specificity": [0.5, 0.9, 0.8, 0.4]})
    assert "0.800 at worst" in findings.transfer(table).title


def test_the_published_features(prose):
    words = prose("30_shock_features")
    windows = published("records_used")[["other", "VT", "VF"]].sum()
    assert f"{1 - windows['other'] / windows.sum():.0%} of the scored windows" in words
    area = published("features", "feature")["ROC area"]
    assert f"feature is the {area.idxmax()}, with an area of {area.max():.3f}" in words
    assert f"The crossing rate has {area['crossing rate']:.3f}" in words
    assert published("baselines").query("holds == 1")["example"].tolist() == ["steady"]
    assert "the baseline holds for the steady example alone" in words


def test_the_published_resting_lead_crosses_mostly_by_noise():
    rates = published("crossing_rates", "σ (ms)")["steady"]
    assert rates[0] > 5 * rates[16]
    assert deck_says("every flicker of noise")


def test_the_published_choice_of_k(prose):
    costs = published("settings")
    curves = costs.pivot_table("cost", "fold", "k")
    assert curves.drop(columns=1).lt(curves[1], axis=0).all(axis=None)
    (k,) = set(costs.query("chosen == 1")["k"])
    assert f"every curve does, and every fold chooses $k = {k}$" in prose("31_shock_validation")
    assert deck_says("Several neighbours do better than one")


def test_the_published_episodes_with_and_without_flutter(prose):
    words = prose("31_shock_validation")
    shown = (REPORT / "notebooks" / "31_shock_validation.ipynb").read_text(encoding="utf-8")
    row = re.search(r"\| mitdb +\| +(\d+) \| +(\d+) \| +(\d+) \|", shown)
    vt, by_windows, found = map(int, row.groups())
    every = published("runs", "database").loc["mitdb"].tolist()[:3]
    assert every == [vt + 6, by_windows + 6, found + 6]
    assert f"find {by_windows} of the {vt} episodes of VT, and with the runs {found} are" in words
    assert f"So {found} of {vt} and {found + 6} of {vt + 6} are the same result" in words


def test_the_published_limits_on_a_runs_evidence(prose):
    limits = published("run_limits", "least evidence")
    assert (limits[:-1].diff().dropna() < 0).all(axis=None)
    shipped, fair = limits.loc[["0.8", "chosen on the other folds"], "episodes found"]
    claim = f"The shipped limit finds {shipped}. A limit chosen on the other folds finds {fair},"
    assert claim in prose("31_shock_validation")


def test_the_published_usual_beats_cost_no_episode(prose):
    table = published("usual_beats", "figure")
    change = table.iloc[:, 1:].sub(table["without the rule"], axis=0)
    assert (change.loc["episodes found, all"] == 0).all()
    assert (change.loc["sensitivity, all"] > -0.005).all()
    gains = change["as shipped"].filter(like="specificity")
    false_share = 1 - table.loc["specificity, crossing rule", "without the rule"]
    assert gains.pop("specificity, crossing rule") > false_share / 2
    assert "remove most of the crossing rule's false detections" in prose("31_shock_validation")
    assert gains.idxmax() == "specificity, vfdb"
    assert "the gain is in `vfdb`. No episode is lost." in prose("31_shock_validation")


def test_the_published_matches_add_little(prose):
    full, ablated = published("matches", "model").to_numpy()
    assert full - ablated == pytest.approx([0.01, 0, 0], abs=0.005)
    assert "about 0.01 more of the shockable windows" in prose("31_shock_validation")


def test_the_published_rivals(prose):
    words, paired = prose("31_shock_validation"), published("paired", "difference")
    trees, rule = paired.loc[f"{KNN} − {TREES}"], paired.loc[f"{KNN} − {RULE}"]
    assert ((trees["low"] < 0) & (trees["high"] > 0) & (trees["value"].abs() < 0.01)).all()
    assert (rule["low"] > 0.1).all()
    assert deck_says("k-NN is level with boosted trees", "crossing rate alone is far behind")
    assert "differ clearly in none of the three figures" in words
    shares = published("goals", "rhythm")["share right"]
    assert shares.iloc[:2].tolist() == pytest.approx([0.97, 0.97], abs=0.006)
    assert "k-NN finds about 97% of each" in words


def test_the_published_trees_lead_only_at_high_specificity(prose):
    rows = published("equal_specificity", "figure", "specificity").loc["sensitivity"]
    gain, last = rows["trees − k-NN"], rows.loc[0.999]
    assert gain[:0.995].abs().max() < 0.01 < gain[0.997:].min()
    assert rows["low"].max() < 0.005
    assert deck_says("boosted trees find more than k-NN", "could be chance")
    claim = f"trees find {last[TREES]:.0%} and k-NN {last[KNN]:.0%}, but the interval of that"
    assert f"{claim} difference reaches down to {last['low']:z.2f}" in prose("31_shock_validation")


def test_the_published_transfer(prose):
    words, table = prose("31_shock_validation"), published("transfer", "test", "scored on")[RATES]
    folded, away = table.loc["folds by patient"], table.loc[ELSEWHERE]
    assert (folded - away).abs().max(axis=None) < 0.01
    assert "moves no figure by as much as 0.01" in words
    monitor = table.at[("SIMULATED other monitor", "vfdb"), "specificity"]
    assert f"falls from {folded.at['vfdb', 'specificity']:.2f} to {monitor:.2f}" in words

    weakest = folded["sensitivity"].idxmin()
    count = published("records_used", "database").loc[weakest, ["VT", "VF"]].sum()
    claim = f"lowest in `{weakest}`, at {folded['sensitivity'].min():.3f}"
    assert f"{claim}, but that rests on only {count:.0f} windows" in words
    assert away.at[away["sensitivity"].idxmin(), "VF sensitivity"] == 1
    assert deck_says(f"lowest on {away['sensitivity'].idxmin()}, where all that it misses is VT")


def test_the_published_hardest_rhythm():
    assert published("rhythms", "rhythm")["share right"].idxmin() == "asystole"
    assert findings.goals(published("goals")).title.endswith("in asystole")
    assert deck_says("The hardest rhythm is asystole", "Asystole is a flat line")


def test_the_published_beat_labels(prose):
    words, found = prose("32_beat_labels"), published("beat_labels", "method")["sensitivity"]
    five, full = found[["k-NN, five features", "ecglab"]]
    assert f"find {five:.0%} of the ventricular beats, and ecglab finds {full:.0%}" in words
    tuning, held_out = published("beat_labels_by_half")["sensitivity"]
    assert f"find {held_out:.0%} of the ventricular beats there, against {tuning:.0%}" in words

    pairs = published("beat_symbols", "symbol").stack()
    wrong = [(symbol in ("V", "E", "!")) != (label == "V") for symbol, label in pairs.index]
    assert "errors is a `{}` that is labelled `{}`".format(*pairs[wrong].idxmax()) in words

    every, rule, labels = published("beat_variability")["in the held-out half"]
    assert f"within 15% in {every:.0%} of the stretches" in words
    assert f"raises that to {rule:.0%}, and the labels raise it to {labels:.0%}" in words
