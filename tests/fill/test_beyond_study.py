from io import BytesIO

import numpy as np
import pandas as pd
import papermill
import pytest
from pptx import Presentation
from pypdf import PdfReader
from scipy.stats import ttest_rel

from ecglab.datasets.patients import Patient
from ecglab.io import Recording, write
from ecglab.reconstruction.registry import titles
from ecglab.report._notes import MARK
from ecglab.report.kernels import Kernel
from ecglab.report.plan import find_notebook
from ecglab.report.slides.deck import Deck
from ecglab.report.tables import to_markdown
from ecglab.simulate.cohort import three_leads
from ecglab.studies.beyond import ambulatory, findings, tables, tradeoffs
from ecglab.studies.beyond.spectra import spectra
from ecglab.studies.tables import paired_interval

# What only the published deck says. test_beyond_words.py holds each against the published tables.
VERDICTS = [
    "it is a little narrow",
    "a quarter of the filter",
    "One patient can decide these means",
    "less than half of the linear",
    "In any one gap it may hold less than 90%",
    "On a small device, use a linear filter",
    "RLS is worth its time only",
    "does not show that a relation is nonlinear",
]


def scores(auto):
    rows = [
        (f"p{k}", method, q1 if method == "auto" else 0.5)
        for k, q1 in enumerate(auto)
        for method in [*titles(), "best_linear"]
    ]
    return pd.DataFrame(rows, columns=["patient", "method", "Q1"])


def test_the_ceiling_is_the_share_of_variance_that_is_linear_in_the_inputs():
    x, other, noise = np.random.default_rng(0).normal(size=(3, 200_000))
    truth = np.roll(x, 3) + other + noise
    patient = Patient("", 125, truth, np.c_[x, other, x], truth, slice(199_000, 200_000))
    assert spectra(patient).ceiling == pytest.approx(2 / 3, abs=0.01)


def test_rounding_noise_is_a_twelfth_of_the_squared_step():
    values = np.random.default_rng(0).uniform(-1, 1, 100_000)
    rounded = tradeoffs.quantise(values, 6)
    assert len(np.unique(rounded)) == 63
    assert np.var(rounded - values) == pytest.approx(1 / 31**2 / 12, rel=0.02)


def test_the_paired_interval_equals_scipys():
    a, b = np.random.default_rng(0).normal(size=(2, 48))
    assert np.allclose(paired_interval(a - b), ttest_rel(a, b).confidence_interval())


@pytest.mark.parametrize(("names", "lost"), [(["V5", "MLII"], 1), (["V5", "V2"], 0)])
def test_the_ambulatory_target_is_mlii_or_else_the_first_signal(names, lost):
    record = Recording(np.random.default_rng(0).normal(size=(2000, 2)), 10, names)
    patient = ambulatory.pose(record, minutes=2)
    assert np.array_equal(patient.truth, record[lost][:1200])
    assert np.array_equal(patient.inputs[:, 0], record[1 - lost][:1200])
    assert np.flatnonzero(np.isnan(patient.target)).tolist() == list(range(900, 1200))


@pytest.mark.parametrize(
    ("auto", "words"),
    [
        ([0.51] * 7 + [0.99], "beats"),  # one outlier would hide this from Student's test
        ([0.1] * 8, "trails"),
        ([0.9, 0.4] * 4, "is not clearly different from"),
    ],
)
def test_the_headline_follows_the_results(auto, words):
    published = pd.DataFrame({"patient": [f"p{k}" for k in range(8)], "best": 0.95})
    body = findings.quality(tables.quality(scores(auto), published)).body
    assert f"Auto {words} best linear" in body and "students' course reports" in body
    assert "in view while auto was designed" in body.partition(MARK)[0]


def test_a_filter_that_passes_the_rival_is_named():
    rows = scores([0.9, 0.9])
    rows.loc[rows["method"] == "kalman", "Q1"] = 0.8
    body = findings.quality(tables.quality(rows, pd.DataFrame())).body
    assert "Kalman has a higher mean" in body and "in view" not in body


def test_the_costs_are_those_of_the_chosen_filters():
    costs = {"seconds": 1.0, "operations": 64, "kB": 0.5, "inputs": 3}
    at_defaults = scores([0.9, 0.9]).assign(**costs)
    chosen = pd.DataFrame(
        {"patient": ["p0", "p1"], "method": "rls", "N": 3, "M": 7, "seconds": 2.0}
    )
    chosen = pd.concat([chosen.assign(Q1=0.8), chosen.assign(method="adam", Q1=[0.8, np.nan])])
    table = tables.cost_by_method(tables.with_filters(at_defaults, chosen), at_defaults[:0])
    assert table.loc["RLS"].tolist() == [0.8, 2.0, 4 + 8 + 8, 0.16]
    assert np.isnan(table.at["Adam", "Q1"])  # it diverged for one patient


@pytest.mark.parametrize(("ceiling", "count"), [(0.4, "1 gap"), (0.5, "0 gaps")])
def test_the_gaps_in_which_the_filter_passes_the_ceiling_are_counted(ceiling, count):
    limits = pd.DataFrame({"patient": ["p0"], "linear ceiling": ceiling})
    assert findings.ceilings(tables.ceilings(limits, scores([0.9]))).title.endswith(count)


def test_a_word_length_is_enough_only_if_every_longer_one_is():
    index = pd.MultiIndex.from_product([["both", "coefficients", "signals"], [6, 8, 10, 16]])
    q1 = {"auto Q1": [0.9, 0.5, 0.9, 0.9] * 3, "best linear Q1": 0.7}
    title = findings.quantisation(pd.DataFrame(q1, index)).title
    assert title == "10 bits are enough for auto, and 6 for the linear filter"


def test_a_table_of_100_patients_fits_a_slide():
    from nbformat.v4 import new_markdown_cell, new_notebook

    table = tables.for_slide(tables.quality(scores(np.linspace(1, 0, 100)), pd.DataFrame()), "auto")
    assert table.index[[0, -1]].tolist() == ["p99", "mean of all 100"]
    notebook = new_notebook(cells=[new_markdown_cell(f"## All\n{to_markdown(table)}")])
    assert Deck(notebook, "all", False).pdf().startswith(b"%PDF")


@pytest.mark.filterwarnings("ignore:.*no lead is named")
def test_a_short_recording_of_ones_own_makes_a_whole_deck(notebook, tmp_path, capsys, monkeypatch):
    signals = three_leads(1, seconds=10, fs=250)[:, :2]
    write(tmp_path / "my_#1.csv", Recording(signals, 250, ["$a_1", "=b"], simulated=True))
    own, results = {"recording": str(tmp_path / "my_#1.csv"), "data": "simulated"}, []
    for name in ("12_part_a_rls", "13_part_b_adam_kalman", "40_fill_patient", "41_trade_offs"):
        results.append(str(tmp_path / name))
        notebook(name, out=results[-1], **own)
    own |= {"results": results, "out": str(tmp_path)}
    executed = papermill.execute_notebook(
        find_notebook("49_beyond_deck"), None, own, kernel_manager_class=Kernel, progress_bar=False
    )
    deck = Deck(executed, "beyond", False)
    pages = [page.extract_text() for page in PdfReader(BytesIO(deck.pdf())).pages]
    assert len(pages) > 12 and all("SIMULATED" in page for page in pages)
    assert not any("course report" in page or " nan" in page for page in pages)
    assert not any("1 of 1 p" in page or "in view" in page for page in pages)
    slides = Presentation(BytesIO(deck.pptx())).slides
    assert all(slide.notes_slide.notes_text_frame.text for slide in slides)

    (tmp_path / "as_published").touch()
    monkeypatch.setattr("ecglab.plot.style.to_svg", lambda figure: "")  # drawing is slow
    capsys.readouterr()
    notebook("49_beyond_deck", **own)
    published, other = capsys.readouterr().out, str([c.get("outputs") for c in executed.cells])
    assert all(words in published and words not in other for words in VERDICTS)


def test_the_least_known_signal_and_the_largest_loss_are_named():
    rows = pd.DataFrame({"patient": "p0", "known": [120, 10], "method": "auto", "Q1": [0.8, 0.2]})
    rows = pd.concat([rows, rows.assign(method="best_linear", Q1=0.5)])
    rows = pd.concat([rows, rows.assign(patient="p1")])
    title = findings.lengths(pd.DataFrame(), tables.mean_by(rows, "known")).title
    assert title == "With 10 s to learn from, auto scores 0.200 and the linear filter 0.500"
    assert findings.largest_loss(rows).startswith("With 10 s, auto loses on 2 of 2 patients.")
    assert findings.largest_loss(rows[rows["known"] == 120]) == ""
