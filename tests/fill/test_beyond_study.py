import numpy as np
import pandas as pd
import pytest
from pptx import Presentation
from pypdf import PdfReader
from scipy.stats import ttest_rel

from ecglab.datasets.patients import Patient
from ecglab.io import Recording, write
from ecglab.reconstruction.registry import titles
from ecglab.report._notes import MARK
from ecglab.report.slides.deck import Deck
from ecglab.report.tables import to_markdown
from ecglab.simulate.cohort import three_leads
from ecglab.studies.beyond import ambulatory, findings, tables, tradeoffs
from ecglab.studies.beyond.spectra import spectra
from ecglab.studies.tables import paired_interval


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
    assert "Kalman does better" in body and "in view" not in body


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


@pytest.mark.parametrize(
    ("coverage", "words"),
    [(0.3, "too narrow"), (0.87, "a little narrow"), (0.89, "about right"), (0.999, "too wide")],
)
def test_the_band_is_judged_by_its_coverage(coverage, words):
    gaps = pd.DataFrame({"coverage": [coverage] * 2, "expected Q1": 0.9, "Q1": 0.9})
    assert words in findings.forecast(tables.forecast({"patients": gaps})).title


@pytest.mark.parametrize(("ceiling", "words"), [(0.4, "can pass"), (0.6, "stays below")])
def test_the_ceiling_is_no_cap_if_the_linear_filter_passes_it(ceiling, words):
    limits = pd.DataFrame({"patient": ["p0"], "linear ceiling": ceiling})
    assert words in findings.ceilings(tables.ceilings(limits, scores([0.9]))).title


def test_a_table_of_100_patients_fits_a_slide():
    from nbformat.v4 import new_markdown_cell, new_notebook

    table = tables.for_slide(tables.quality(scores(np.linspace(1, 0, 100)), pd.DataFrame()), "auto")
    assert table.index[[0, -1]].tolist() == ["p99", "mean of all 100"]
    notebook = new_notebook(cells=[new_markdown_cell(f"## All\n{to_markdown(table)}")])
    assert Deck(notebook, "all", False).pdf().startswith(b"%PDF")


def test_a_short_recording_of_ones_own_makes_a_whole_deck(ecglab_command, tmp_path):
    signals = three_leads(1, seconds=10, fs=250)[:, :2]
    write(tmp_path / "my_#1.csv", Recording(signals, 250, ["$a_1", "=b"], simulated=True))
    own = "-p", "recording", tmp_path / "my_#1.csv", "-p", "gaps", 1
    status, _, err = ecglab_command("report", "--only", "beyond", *own, "--out", tmp_path / "out")
    assert status == 0, err
    pages = [
        page.extract_text() for page in PdfReader(tmp_path / "out/slides/beyond_rls.pdf").pages
    ]
    assert len(pages) > 12 and all("SIMULATED" in page for page in pages)
    assert not any("course report" in page or " nan" in page for page in pages)
    assert not any("1 of 1 p" in page or "in view" in page for page in pages)
    slides = Presentation(tmp_path / "out/slides/beyond_rls.pptx").slides
    assert all(slide.notes_slide.notes_text_frame.text for slide in slides)


@pytest.mark.parametrize(
    ("auto", "title", "loss"),
    [
        ([0.8, 0.9], "with only 10 s of known signal", None),
        ([0.2, 0.8], "but not with 10 s", "with 10 s, auto loses on 2 of 2"),
        ([0.8, 0.2], "With all 120 s of known signal, auto is not ahead", "scores 0.200"),
    ],
)
def test_a_length_at_which_auto_trails_is_named(auto, title, loss):
    rows = pd.DataFrame({"patient": "p0", "known": [10, 120], "method": "auto", "Q1": auto})
    rows = pd.concat([rows, rows.assign(method="best_linear", Q1=0.5)])
    rows = pd.concat([rows, rows.assign(patient="p1")])
    assert title in findings.lengths(pd.DataFrame(), tables.mean_by(rows, "known")).title
    assert loss in findings.largest_loss(rows) if loss else findings.largest_loss(rows) == ""
