"""The named cases and "Things to try" of notebooks 40 to 42, and the verdicts of deck 49."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

TABLES = Path(__file__).parents[2] / "reports" / "tables"


def published(name, index_col=0):
    return pd.read_csv(TABLES / f"beyond_{name}.csv", index_col=index_col)


def q1(patient, method):
    return published("quality").at[str(patient), method]


@pytest.fixture
def on_patients(notebook, real):
    return partial(notebook, data=real("patients").parent)


@pytest.fixture
def one_record(notebook, real, monkeypatch):
    monkeypatch.setattr("ecglab.plot.style.to_svg", lambda figure: "")  # drawing is slow
    return partial(notebook, "42_ambulatory", data=real("mitdb").parent, parts=48, skip=())


@pytest.mark.parametrize(
    ("words", "patient", "ahead", "behind"),
    [
        ("patient 1 is of the first kind", 1, "neural", "best linear"),
        ("`patient = 5`. The best linear filter does better than auto", 5, "best linear", "auto"),
        (
            "`patient = 4`. Auto has a clear lead over the best linear filter",
            4,
            "auto",
            "best linear",
        ),
    ],
)
def test_the_patients_that_40_names(prose, words, patient, ahead, behind):
    high, low = q1(patient, ahead), q1(patient, behind)
    assert high > low and f"{words}: {high:.3f} against {low:.3f}" in prose("40_fill_patient")


def test_what_40_says_of_all_eight_patients(prose):
    words = prose("40_fill_patient")
    assert (published("beats")[["true", "found", "within 150 ms"]] == 300).all(axis=None)
    assert "every method keeps all 300 beats" in words
    gaps = published("gaps")
    short, long = gaps.loc[[0.05, 30], "auto Q1"]
    assert f"{short:.3f} in gaps of 0.05 s, and {long:.3f} in gaps of 30 s" in words
    assert gaps["best linear Q1"].nunique() == 1
    bits = published("bits", [0, 1]).loc["both"]
    assert (bits.loc[8:] >= bits.loc[16] - 0.001).all(axis=None) and "8 bits are enough" in words


def test_patient_5_has_a_stale_offset(on_patients, prose, monkeypatch):
    monkeypatch.setattr("ecglab.plot.style.to_svg", lambda figure: "")
    quick = '{"seed": seed}', '{"effort": 0.01}'  # the networks play no part in this
    run = on_patients("40_fill_patient", until="changes", edit=quick, skip=(), patient=5)
    plain, window, constant = run.changes.values()
    words = f"from {plain:.3f} to {window:.3f} with the window, and to {constant:.3f} with the"
    assert words in prose("40_fill_patient") and constant - plain > 0.9 * (window - plain)


def test_another_seed_changes_little(on_patients, prose):
    only_auto = '("neural", "auto")', '("auto",)'
    run = on_patients("40_fill_patient", until="scores", edit=only_auto, seed=1)
    assert abs(run.scores["Q1"].iloc[-1] - q1(1, "auto")) < 0.001
    assert "`seed = 1`. Auto's Q1 moves by less than 0.001" in prose("40_fill_patient")


def test_the_default_case_of_41(on_patients, prose, monkeypatch):
    monkeypatch.setattr("ecglab.plot.style.to_svg", lambda figure: "")
    run, words = on_patients("41_trade_offs", until="training", skip=()), prose("41_trade_offs")
    assert run.orders["apart"].max() < 1e-6 and "1e-6 or less" in words
    linear = q1(1, "best linear")
    assert f"ceiling is {run.ceiling:.3f}" in words and f"passes it with {linear:.3f}" in words
    assert run.quick["Q1"] > max(q1(1, "auto") - 0.005, linear) and "within 0.005" in words
    by_length = run.training.pivot(index="known", columns="method", values="Q1")
    (level,) = by_length.loc[[30, 120], "best_linear"].round(3).unique()
    assert f"{level} with both 30 s and 120 s" in words
    assert by_length["auto"].is_monotonic_increasing


def test_more_coefficients_cost_rls_much_and_gain_little(on_patients, prose):
    few, many = on_patients("41_trade_offs", until="orders", tried_orders=[63, 255]).orders.iloc
    assert many["RLS seconds"] > 4 * few["RLS seconds"]
    assert 0 < many["RLS Q1"] - few["RLS Q1"] < 0.001
    assert "`tried_orders = [63, 255]`" in prose("41_trade_offs")


def test_the_ceiling_falls_without_avr(on_patients, prose):
    run = on_patients("41_trade_offs", until="ceiling", inputs=["V"], tried_orders=[])
    both = published("ceiling").at["1", "linear ceiling"]
    assert f"falls from {both:.3f} to {run.ceiling:.3f}" in prose("41_trade_offs")


def test_an_artefact_in_the_known_signal_puts_auto_behind_on_patient_5(on_patients, prose):
    run = on_patients("41_trade_offs", patient=5, tried_orders=[], known_seconds=[30, 120])
    short, long = -np.diff(run.training["Q1"])[::2]
    assert short < 0.01 < long and "within 0.01 of the linear filter" in prose("41_trade_offs")


def test_what_42_says_of_all_records(prose):
    records, words = published("ambulatory"), prose("42_ambulatory")
    linear, auto = records[["best linear Q1", "auto Q1"]].mean()
    assert auto < q1("mean", "best linear") - 0.2
    ahead = f"{(records['gain'] > 0).sum()} of the {len(records)} records"
    assert f"{ahead}, and mean Q1 is {auto:.2f} against {linear:.2f}" in words
    lowest = records["auto Q1"].idxmin()
    assert f"record {lowest}. It has auto's lowest Q1, {records['auto Q1'].min():.2f}" in words


@pytest.mark.parametrize(
    ("part", "name", "low", "high"), [(8, "108", 0.7, 0.8), (28, "207", 0, 0.25)]
)
def test_the_share_of_the_error_that_is_wander(one_record, prose, part, name, low, high):
    run = one_record(part=part)
    assert run.name == name and low < run.share < high
    assert f"record {name}" in prose("42_ambulatory")


def test_the_gain_is_smaller_after_one_minute(one_record, prose):
    assert one_record(minutes=1, until="table").table.at["100", "gain"] < 0.08
    gain = published("ambulatory").at[100, "gain"]
    assert f"falls from {gain:.2f} to under 0.08" in prose("42_ambulatory")


def test_the_published_band_is_a_little_narrow():
    assert 0.85 < published("forecast").at["all", "coverage"] < 0.88
    assert published("q")["coverage"].min() < 0.9


def test_the_published_shares_of_the_filters_error():
    table = published("quality")
    share = (1 - table["auto"]) / (1 - table["best linear"])
    shown = (table["auto"] - table["best linear"]).abs().idxmax()
    assert share[shown] == pytest.approx(0.25, abs=0.03) and share["mean"] < 0.5


def test_the_published_costs_bear_out_the_advice():
    costs, orders = published("costs"), published("orders")
    assert costs["Q1"].idxmax() == "auto"
    assert costs.at["best linear", "kB"] < costs.at["auto", "kB"] / 100
    assert orders["RLS Q1"].tolist() == pytest.approx(orders["direct Q1"].tolist())
    assert orders["RLS seconds"].iloc[-1] > 2 * orders["direct seconds"].iloc[-1]


def test_the_published_linear_filter_passes_a_ceiling():
    table = published("ceiling").drop("mean")
    assert (table["best linear Q1"] > table["linear ceiling"]).any()
