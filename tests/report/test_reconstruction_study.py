import ast
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from pptx import Presentation
from pypdf import PdfReader

from ecglab import Recording, q1, reconstruct
from ecglab.datasets.cohort import load_patient
from ecglab.datasets.patients import read_patient
from ecglab.datasets.source import Source
from ecglab.io import write
from ecglab.reconstruction import recommended, validate
from ecglab.report.slides.deck import Deck
from ecglab.report.tables import to_markdown
from ecglab.simulate.cohort import three_leads
from ecglab.studies import published
from ecglab.studies.reconstruction import findings, sweep_findings, sweeps, tables
from ecglab.studies.reconstruction.setting import Setting


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "short.csv"
    write(path, Recording(three_leads(1, seconds=40), 125, ["II", "V", "aVR"], simulated=True))
    return read_patient(path)


def scores(**q1_by_method):
    rows = [(f"p{k}", m, q, q) for m, values in q1_by_method.items() for k, q in enumerate(values)]
    return pd.DataFrame(rows, columns=["patient", "method", "Q1", "Q2"]).assign(N=3, M=5)


FEW = {
    "rls_grid": {"N": [1, 7], "M": [1, 7], "forgetting": [0.999, 1.0]},
    "adam_grid": {"N": [7], "alpha": [1e-4, 1e-3]},
    "kalman_grid": {"N": [7], "process_noise": [0.0, 1e-6]},
    "linear_grid": {"N": [7], "forgetting": [0.999], "window": [15.0, None], "constant": [True]},
}
SMALL = dict.fromkeys(["N", "adam_N", "kalman_N"], 3) | dict.fromkeys(
    ["M", "adam_M", "kalman_M"], 5
)
LEAKS = {
    "the inputs' means": (
        "case.inputs[: case.gap.start]",
        "case.inputs[: case.gap.start] * (1 + case.inputs.mean())",
    ),
    "scoring on the gap": (
        "spans = sweeps.gaps_of(case, gaps)",
        "x, X, spans = case.truth, case.inputs, np.array([[case.gap.start, case.gap.stop]])",
    ),
}


def sweep_and_choose(notebook, patient, folder, edit=("", ""), **grids):
    """Return all that notebooks 10 and 11 score, and what they choose."""
    first = notebook("10_sweep", patient, edit=edit, gaps=1, out=folder, **grids)
    second = notebook("11_choose_settings", patient, gaps=1, results=[folder])
    return pd.concat([first.swept, second.added]), second.chosen


@pytest.mark.parametrize("leak", [None, *LEAKS])
def test_the_sweep_never_sees_the_gap(notebook, patient, tmp_path, leak):
    inputs, truth = patient.inputs.copy(), patient.truth.copy()
    inputs[patient.gap], truth[patient.gap] = inputs[patient.gap][::-1] + 1, -truth[patient.gap]
    blind, edit = replace(patient, inputs=inputs, truth=truth), LEAKS.get(leak, ("", ""))
    seen, unseen = (
        sweep_and_choose(notebook, each, tmp_path, edit, **FEW)[0] for each in (patient, blind)
    )
    assert seen.equals(unseen) == (leak is None)


def test_the_choice_is_the_smallest_of_the_best_and_never_one_that_diverged():
    results = {7: [0.90, 0.90], 15: [0.9595, 0.9595], 31: [0.97, 0.95], 63: [0.99, np.nan]}
    rows = [
        {"patient": str(k), "sweep": "grid", **Setting(method, order, order).row(), "Q1": q}
        for method in ("rls", "adam", "kalman")
        for order, values in results.items()
        for k, q in enumerate(values)
    ]
    assert sweeps.choose(pd.DataFrame(rows))["adam"] == Setting("adam", 15, 15)


def test_the_notebooks_fit_equals_the_public_function(notebook, patient):
    part_b = notebook("13_part_b_adam_kalman", patient, **SMALL)
    assert part_b.table["method"].tolist() == ["rls", "adam", "kalman"]
    for setting, score in zip(part_b.settings, part_b.table["Q1"], strict=True):
        filled = reconstruct(patient.target, patient.inputs, 125, **setting)
        assert score == pytest.approx(q1(patient.truth[patient.gap], filled[patient.gap]))
    part_a = notebook("12_part_a_rls", patient, N=3, M=5)
    assert part_a.scores["Q1"] == pytest.approx(part_b.table["Q1"][0])


def test_divergence_reaches_the_table_and_the_sentence(notebook, patient, capsys):
    wild = SMALL | {"adam_N": 15, "adam_M": 15, "alpha": 10, "beta1": 0.9}
    table = notebook("13_part_b_adam_kalman", patient, **wild).table
    assert "Adam diverged" in capsys.readouterr().out
    assert tables.quality(table, ["adam"])["Adam Q1"].tolist() == ["diverged"] * 2


@pytest.mark.parametrize(
    ("adam", "kalman", "title"),
    [
        ([0.8] * 7, [0.8, 0.95] * 3 + [1], "Adam loses to RLS on 7 of 7 patients, and Kalman on 3"),
        ([1] * 7, [1] * 7, "Adam loses to RLS on none of 7 patients, and Kalman on none"),
        ([1, np.nan], [0.8, 1], "Adam diverges for patient p1, and Kalman loses to RLS on 1 of 2"),
        ([0.8], [1], "Adam scores below RLS, and Kalman scores above RLS"),
    ],
)
def test_part_b_counts_the_patients_and_claims_only_what_the_rank_test_shows(adam, kalman, title):
    found = scores(rls=[0.9] * len(adam), adam=adam, kalman=kalman)
    finding = findings.part_b(found, pd.Series([], dtype=float))
    assert title in finding.title and "RLS (N = 3, M = 5, λ = 0.9999)" in finding.body
    assert ("Adam trails it" in finding.body) == (adam == [0.8] * 7)


@pytest.mark.parametrize(
    ("name", "edit", "changed"),
    [
        ("12_part_a_rls", ("theta += g * e / s", "theta += 1e-3 * g * e / s"), ["rls"]),
        ("13_part_b_adam_kalman", ("return theta", "return theta / 2"), ["adam", "kalman"]),
    ],
)
def test_one_switch_runs_the_readers_own_functions(notebook, patient, name, edit, changed):
    def run(**options):
        if name == "12_part_a_rls":
            found = notebook(name, patient, "scores", N=3, M=5, **options)
            return pd.Series({"rls": found.scores["Q1"]})
        return notebook(name, patient, "table", **SMALL, **options).table.set_index("method")["Q1"]

    library = run(edit=edit)
    assert np.allclose(run(own_code=True), library)
    assert library.index[abs(run(own_code=True, edit=edit) - library) > 0.01].tolist() == changed


def test_the_sweeps_shortcut_equals_the_kalman_filter(notebook, patient):
    grid = {"N": [7], "process_noise": [0.0], "measurement_noise": [3.0], "delta": [20.0]}
    found = notebook("10_sweep", patient, gaps=1, **FEW | {"kalman_grid": grid})
    filtered = validate(
        found.x, found.X, found.spans, "kalman", 7, process_noise=0, measurement_noise=3, delta=20
    )
    assert found.swept.query("method == 'kalman'")["Q1"].item() == pytest.approx(filtered[0, 0])


def test_a_perfectly_linear_patient_gets_no_excuse(notebook, patient):
    truth = patient.inputs @ [2.0, -1.0]
    linear = replace(patient, truth=truth, target=np.where(np.isnan(patient.target), np.nan, truth))
    diagnosis = pd.DataFrame([{"patient": "1"} | notebook("12_part_a_rls", linear, N=3, M=3).tests])
    assert "is rebuilt almost exactly" in findings.hard_patients(diagnosis).title


@pytest.mark.parametrize(
    ("change", "claim"),
    [
        ({"recent": 0.95, "recent rows": 0.8, "recent means": 0.95}, "has a stale offset"),
        ({"recent": 0.95, "recent rows": 0.95, "recent means": 0.82}, "changes over time"),
        ({"recent": 0.95}, "changes over time"),
        ({"clean": 0.95}, "misled by a few training seconds"),
        ({"short": 0.5}, "needs a long history"),
        ({}, "not explained by these tests"),
    ],
)
def test_each_explanation_needs_its_test(change, claim):
    row = {"patient": "1", "Q1": 0.8, "recent": 0.8, "clean": 0.8, "short": 0.8} | change
    assert claim in findings.hard_patients(pd.DataFrame([row])).title


@pytest.mark.parametrize(
    ("mended_by", "claim"),
    [
        (["wildest stretch skipped"], "An artefact"),
        (["wildest stretch skipped", "its neighbour skipped"], "unexplained"),
        (["recent means"], "A stale offset"),
        (["frozen 5 s earlier"], "An unlucky moment"),
        (["Adam Q1"], "not far behind"),
    ],
)
def test_each_explanation_of_adams_loss_needs_its_test(mended_by, claim):
    tests = [
        "wildest stretch skipped",
        "its neighbour skipped",
        "recent means",
        "frozen 5 s earlier",
    ]
    row = dict.fromkeys(["Adam Q1", *tests], 0.7) | dict.fromkeys(["RLS Q1", *mended_by], 0.9)
    assert claim in findings.adam_loss(pd.DataFrame([row | {"patient": "1"}])).title


@pytest.mark.parametrize(
    ("after", "beat", "claim"),
    [
        ([0.9, 0.8, 0.8], 119, "patient a, whose beats are 119 samples apart"),
        ([0.9, 0.8, 0.8], 80, "does not match"),
        ([0.9, 0.8, 0.8], np.nan, "does not match"),
        ([0.9, 0.9, 0.9], 119, "shared by several"),
        ([0.8, 0.8, 0.8], 119, "No step"),
    ],
)
def test_the_jump_is_put_down_to_the_previous_beat_only_if_it_comes_there(after, beat, claim):
    table = pd.DataFrame({"patient": list("abc"), "Q1 before": 0.8, "Q1 after": after}).assign(
        **{"from M": 95, "to M": 127, "halfway at M": 109, "beat interval (samples)": beat}
    )
    assert claim in sweep_findings.jump(table)


def test_each_sweep_passes_through_the_choice_and_peaks_there(notebook, patient, tmp_path):
    swept, chosen = sweep_and_choose(notebook, patient, tmp_path)
    assert sweeps.choose(swept) == chosen
    for method, setting in chosen.items():
        for name, values in sweeps.grid(method).items():
            curve = sweeps.curve(swept, name, method)[patient.name]
            assert curve.index.tolist() == list(values)
            assert curve[setting.value(name)] == pytest.approx(sweeps.validation_q1(swept, setting))
            if name in ("forgetting", "alpha", "beta1", "process_noise"):
                assert curve[setting.value(name)] > curve.max() - 1e-5


def test_patient_5_from_recent_data_only(notebook, real):
    patient = load_patient(Source(real("patients").parent), 5)
    tests = notebook("12_part_a_rls", patient, N=63, M=127, forgetting=0.9999).tests
    assert tests["recent"] == pytest.approx(0.9775, abs=5e-5)


def test_what_limits_patients_4_and_5(notebook, real):
    four, five = (load_patient(Source(real("patients").parent), k) for k in (4, 5))
    tests = pd.Series(notebook("12_part_a_rls", five).tests)
    found = tests[["Q1", "recent rows", "recent means", "constant"]].tolist()
    assert found == pytest.approx([0.9375, 0.9339, 0.9697, 0.9697], abs=5e-5)
    tests = notebook("12_part_a_rls", four).tests
    assert [tests["short"], tests["ahead"]] == pytest.approx([0.68, 0.89], abs=5e-3)
    tests = notebook("13_part_b_adam_kalman", five, kalman_N=1, kalman_M=1).tests
    assert findings.adam_loss(tests).title.startswith("An artefact")


def test_the_recommended_setting_is_the_one_that_the_report_chose():
    manifest = Path(__file__).parents[2] / "reports/manifests/beyond_rls.json"
    jobs = json.loads(manifest.read_text(encoding="utf-8"))["jobs"]
    (linear, *_) = (job["parameters"]["linear"] for job in jobs if "linear" in job["parameters"])
    assert Setting(**linear) == Setting(**recommended(125))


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


def test_no_slide_depends_on_the_data_so_the_routes_hold():
    def starts_a_slide(node):
        return isinstance(node, ast.Attribute) and ast.unparse(node) in ("run.finding", "run.title")

    deck = Path(__file__).parents[2] / "notebooks/19_reconstruction_deck.ipynb"
    cells = [c for c in json.loads(deck.read_bytes())["cells"] if c["cell_type"] == "code"]
    for cell in cells:
        body = ast.parse("".join(cell["source"])).body
        starts = [type(line) for line in body for node in ast.walk(line) if starts_a_slide(node)]
        slide = cell["metadata"].get("slideshow", {}).get("slide_type") == "slide"
        assert starts in ([[ast.With], [ast.Expr]] if slide else [[]])


ROUTES = {
    "A": [
        "is lost",
        "is modelled",
        "RLS solves",
        "RLS rebuilds",
        "RLS explains",
        "Past",
        "Patient",
    ],
    "B": ["is lost", "Adam follows", "random walk", "B: Adam", "Adam", "settle", "Guidelines"],
}


@pytest.mark.slow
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
    assert not any("course report" in page or " nan" in page for page in pages)
    files = [*(report / "tables").iterdir(), *(report / "figures").iterdir()]
    assert files and all("SIMULATED" in file.read_text(encoding="utf-8") for file in files)
    assert pd.read_csv(report / "tables/reconstruction_part_a.csv")["RLS Q1"].min() > 0.9
    assert json.loads((report / "manifests/reconstruction.json").read_text("utf-8"))["simulated"]
    slides = Presentation(report / "slides/reconstruction.pptx").slides
    assert all(each.has_notes_slide and each.notes_slide.notes_text_frame.text for each in slides)
    for part, titles in ROUTES.items():
        numbers = re.search(rf"Part {part} is slides ([\d, ]+)", " ".join(pages[1].split()))[1]
        for number, title in zip(numbers.split(","), titles, strict=True):
            assert title in slides[int(number) - 1].shapes.title.text
