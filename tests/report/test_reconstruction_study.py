import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from pypdf import PdfReader

from ecglab import Recording, q1, reconstruct
from ecglab.datasets.cohort import load_patient
from ecglab.datasets.patients import read_patient
from ecglab.datasets.source import Source
from ecglab.io import write
from ecglab.report.slides.deck import Deck
from ecglab.report.tables import to_markdown
from ecglab.simulate.cohort import three_leads
from ecglab.studies import published
from ecglab.studies.reconstruction import experiments, findings, sweeps, tables
from ecglab.studies.reconstruction.setting import Setting


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "short.csv"
    write(path, Recording(three_leads(1, seconds=40), 125, ["II", "V", "aVR"], simulated=True))
    return read_patient(path)


def scores(**q1_by_method):
    rows = [(f"p{k}", m, q, q) for m, values in q1_by_method.items() for k, q in enumerate(values)]
    return pd.DataFrame(rows, columns=["patient", "method", "Q1", "Q2"])


def test_the_sweep_never_sees_the_gap(patient):
    inputs, truth = patient.inputs.copy(), patient.truth.copy()
    inputs[patient.gap], truth[patient.gap] = 1e6, -1e6
    blind = replace(patient, inputs=inputs, truth=truth)
    pd.testing.assert_frame_equal(sweeps.sweep(patient, 1), sweeps.sweep(blind, 1))


def test_the_choice_is_the_smallest_of_the_best_and_never_one_that_diverged():
    results = {7: [0.90, 0.90], 15: [0.9595, 0.9595], 31: [0.97, 0.95], 63: [0.99, np.nan]}
    rows = [
        {"patient": str(k), "sweep": "joint", **Setting(method, order, order).row(), "Q1": q}
        for method in sweeps.BASE
        for order, values in results.items()
        for k, q in enumerate(values)
    ]
    assert sweeps.choose(pd.DataFrame(rows))["adam"] == Setting("adam", 15, 15)


@pytest.mark.parametrize("method", ["rls", "adam", "kalman"])
def test_the_notebooks_fit_equals_the_public_function(patient, method):
    filled = reconstruct(patient.target, patient.inputs, 125, method, orders=(3, 5))
    expected = q1(patient.truth[patient.gap], filled[patient.gap])
    assert experiments.fit(patient, Setting(method, 3, 5)).scores[0] == pytest.approx(expected)


def test_divergence_reaches_the_table_and_the_sentence(patient):
    fit = experiments.fit(patient, Setting("adam", 15, 15, alpha=10))
    assert "diverged" in findings.one_fit(fit)
    assert (
        tables.quality(experiments.scores([fit]), ["adam"])["Adam Q1"].tolist() == ["diverged"] * 2
    )


def test_findings_follow_the_results():
    none = pd.Series([], dtype=float)
    title = findings.part_b(
        scores(rls=[0.9, 0.8], adam=[0.95, 0.85], kalman=[0.9, 0.8]), none
    ).title
    assert "Kalman matches RLS, and Adam is 0.050 ahead of RLS" in title
    title = findings.part_b(
        scores(rls=[0.9, 0.8], adam=[0.9, np.nan], kalman=[0.8, 0.7]), none
    ).title
    assert "Kalman is 0.100 behind RLS, and Adam diverges for patient p1" in title


def test_a_table_of_100_patients_fits_a_slide():
    values = np.linspace(0.99, 0, 100)
    short = tables.for_slide(tables.quality(scores(rls=values), ["rls"]))
    assert short["patient"].iloc[[0, -2, -1]].tolist() == ["p99", "p0", "mean"]
    notebook = new_notebook(cells=[new_markdown_cell(f"## All\n{to_markdown(short)}")])
    assert Deck(notebook, "all", False).pdf().startswith(b"%PDF")


def test_published_figures_apply_only_to_their_own_problem(real):
    source = Source(real("patients").parent)
    assert published.table(source, load_patient(source, 4))["rls"].tolist() == [0.88209]
    assert not published.applies(source, load_patient(source, 4, inputs=["aVR"]))
    assert not published.applies(Source(None), load_patient(Source(None), 4))


def test_offline_with_no_data_the_report_is_made_and_marked(ecglab_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGLAB_DATA", raising=False)
    status, out, err = ecglab_command("report", "--only", "reconstruction", "--patients", "2")
    assert status == 0, err
    assert "SIMULATED" in err and "SIMULATED" in out and "RLS Q1" in out
    assert [path.name for path in (tmp_path / "reports").iterdir()] == ["simulated"]
    report = tmp_path / "reports" / "simulated"
    pages = [page.extract_text() for page in PdfReader(report / "slides/reconstruction.pdf").pages]
    assert len(pages) > 15 and all("SIMULATED" in page for page in pages)
    assert not any("published" in page or " nan" in page for page in pages)
    files = [*(report / "tables").iterdir(), *(report / "figures").iterdir()]
    assert files and all("SIMULATED" in file.read_text(encoding="utf-8") for file in files)
    assert pd.read_csv(report / "tables/reconstruction_part_a.csv")["RLS Q1"].min() > 0.9
    assert json.loads((report / "manifests/reconstruction.json").read_text("utf-8"))["simulated"]
