import json
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from pptx import Presentation
from pypdf import PdfReader

from ecglab import Recording
from ecglab.datasets.cohort import load_patient
from ecglab.datasets.patients import read_patient
from ecglab.datasets.source import Source
from ecglab.io import write
from ecglab.plot.style import to_svg
from ecglab.reconstruction import Problem, recommended, validate
from ecglab.reconstruction.registry import make_filter
from ecglab.report.plan import find_notebook
from ecglab.report.slides.deck import Deck
from ecglab.report.tables import to_markdown
from ecglab.simulate.cohort import three_leads
from ecglab.studies import Run, published
from ecglab.studies.reconstruction import figures, findings, sweep_findings, sweeps, tables
from ecglab.studies.reconstruction.setting import Setting

REPORTS = Path(__file__).parents[2] / "reports"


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


def test_the_sweeps_shortcut_equals_the_kalman_filter(notebook, patient):
    grid = {"N": [7], "process_noise": [0.0], "measurement_noise": [3.0], "delta": [20.0]}
    found = notebook("10_sweep", patient, gaps=1, **FEW | {"kalman_grid": grid})
    filtered = validate(
        found.x, found.X, found.spans, "kalman", 7, process_noise=0, measurement_noise=3, delta=20
    )
    assert found.swept.query("method == 'kalman'")["Q1"].item() == pytest.approx(filtered[0, 0])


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


def test_the_recommended_setting_is_the_one_that_the_report_chose():
    manifest = REPORTS / "manifests/beyond_rls.json"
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


# Sentences that must be true of any results.


@pytest.mark.parametrize(
    ("adam", "title", "body"),
    [
        ([0.8] * 7, "0.900 for RLS and 0.800 for Adam", "Adam trails RLS (rank test, p = 0.016)"),
        ([1] * 7, "is 1.000 for Adam, 0.950 for Kalman", "Adam beats RLS"),
        ([0.8, 1] * 3, "0.900 for Adam", "Adam is not clearly different from RLS"),
        ([0.9] * 7, "0.900 for Adam", "Adam differs from RLS by +0.000 in Q1"),
        ([0.2], "0.200 for Adam", "Adam differs from RLS by -0.700 in Q1"),
        ([1, np.nan], "and none for Adam (diverged)", "Adam diverges for patient p1"),
    ],
)
def test_part_b_gives_the_order_and_only_what_the_rank_test_shows(adam, title, body):
    found = scores(rls=[0.9] * len(adam), adam=adam, kalman=[0.95] * len(adam))
    finding = findings.part_b(found, pd.Series([], dtype=float))
    assert title in finding.title and body in finding.body


@pytest.mark.parametrize("rls", [[np.nan], [0.9, np.nan]])
def test_an_rls_that_diverged_is_called_so_and_given_no_score(rls):
    others = dict.fromkeys(["adam", "kalman", "best_linear", "auto"], [0.8] * len(rls))
    found = scores(rls=rls, **others)
    theirs = pd.Series(0.9, found["patient"].unique())
    swept = pd.DataFrame([{"patient": "p0", **Setting("rls", 1, 1).row(), "Q1": 0.9}])
    for words in [
        findings.answers(found, pd.DataFrame()),
        " ".join(findings.part_a(found, theirs, swept)),
        " ".join(findings.part_b(found, theirs)),
        " ".join(findings.conclusions(found, theirs)),
    ]:
        assert f"diverges for patient p{len(rls) - 1}" in words and "nan" not in words


def test_patients_who_tie_for_the_lowest_score_are_all_named():
    found = scores(rls=[0, 0.9, 0], adam=[0] * 3, kalman=[0] * 3)
    assert "Q1 = 0.0000, on patients p0 and p2" in findings.answers(found, pd.DataFrame())


def test_the_jump_names_the_largest_change_even_if_it_is_a_fall():
    table = pd.DataFrame({"patient": ["a", "b"], "Q1 before": 0.8, "Q1 after": [0.81, 0.5]})
    words = sweep_findings.jump(table.assign(**{"from M": 95, "to M": 127}))
    assert "patient b: from 0.800 to 0.500" in words


def test_the_learning_curves_are_measured_and_say_what_they_leave_out():
    rows = [("p0", "rls", step, 5 * step + 5, 0.5 if step < 3 else 0.1) for step in range(20)]
    curves = pd.DataFrame(rows, columns=["patient", "method", "step", "time", "error"])
    body = findings.convergence(curves, scores(rls=[0.9], adam=[np.nan]).assign(seconds=1)).body
    assert "first 15 s" in body and "variance is 0.500 for RLS" in body
    assert "ratio is 0.100 for RLS" in body and "Adam diverged for patient" in body


def test_grids_may_leave_out_m_and_the_window_and_may_diverge(notebook, patient, tmp_path):
    grids = {
        "rls_grid": {"N": [1, 7]},
        "adam_grid": {"N": [15], "alpha": [10.0]},
        "linear_grid": {"N": [3], "window": [None], "constant": [False]},
    }
    swept, chosen = sweep_and_choose(notebook, patient, tmp_path, **FEW | grids)
    assert sweeps.curve(swept, "window", "least_squares").index.tolist() == [np.inf]
    assert "Runs diverge at α = 10." in sweep_findings.adam(swept).body
    assert sweeps.choose(swept[swept["sweep"] == "grid"]) == chosen
    assert ">nan<" not in to_svg(figures.order_map(swept))
    for describe in (sweep_findings.orders, sweep_findings.adam, sweep_findings.window):
        assert "nan" not in " ".join(describe(swept))


def deck_cell(words):
    """Return the code of the deck's one cell that has `words`, which may span lines of a string."""
    cells = json.loads(find_notebook("19_reconstruction_deck").read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    (found,) = (each for each in code if words in re.sub(r'"\n *f?"', "", each))
    return found


def test_with_a_short_filter_the_deck_gives_patient_4s_numbers_and_no_cause(
    notebook, real, tmp_path, capsys
):
    setting = {"N": 7, "M": 7, "forgetting": 0.99}
    notebook("12_part_a_rls", patient=4, data=real("patients").parent, out=tmp_path, **setting)
    run = Run("reconstruction", data=real("patients").parent, results=[tmp_path])
    used = tables.used_settings(run.gather("part_a"))
    known = {"run": run, "diagnoses": run.gather("diagnosis"), "used": used}
    capsys.readouterr()
    exec(deck_cell("findings.hard_patients"), known | {"findings": findings, "tables": tables})
    slide = capsys.readouterr().out
    assert "RLS has Q1 = 0.6375. The best variant, *7 past + 4 future*, has Q1 = 0.8725." in slide
    assert re.search(r"\| 4 +\| +0\.638 \| +0\.873 \|", slide)
    assert not re.search("matters|history|offset", slide)


# The named cases and the things to try of notebooks 10 and 11.

ONLY_RLS = {name: {"N": [0]} for name in ("adam_grid", "kalman_grid", "linear_grid")}


@pytest.fixture(scope="module")
def eight(notebook, real, tmp_path_factory):
    """Notebook 10's default grid of RLS on each patient, and that of Adam on the first."""
    folder, data, swept = tmp_path_factory.mktemp("eight"), real("patients").parent, {}
    for k in range(1, 9):
        grids = {name: grid for name, grid in ONLY_RLS.items() if (k, name) != (1, "adam_grid")}
        swept[k] = notebook("10_sweep", patient=k, data=data, out=folder / str(k), **grids).swept
    return SimpleNamespace(swept=swept, options={"data": data, "results": sorted(folder.iterdir())})


def committed(name, index="patient"):
    return pd.read_csv(REPORTS / f"tables/reconstruction_{name}.csv", index_col=index)


def committed_curve(method, symbol):
    """Return the published validation Q1 over one parameter, with NaN for "diverged"."""
    rows = committed("sweep", "value").query("method == @method and parameter == @symbol")
    q1 = rows.filter(regex="mean|patient").apply(pd.to_numeric, errors="coerce")
    return q1.rename(index=float)


def test_notebook_10_on_patient_1(eight, prose):
    words, q1 = prose("10_sweep"), tables.order_map(eight.swept[1]).stack()
    n, m = q1.idxmax()
    assert f"from {q1[0, 0]:.3f} at N = M = 0 to {q1.max():.3f} at N = {n}, M = {m}." in words
    assert f"The longest filter has {q1.iloc[-1]:.3f}," in words
    lam, alpha = (sweeps.curve(eight.swept[1], name)["1"] for name in ("forgetting", "alpha"))
    assert f"peak at λ = {lam.idxmax():g}, and another at α = {alpha.idxmax():g}." in words
    assert all(curve.max() > curve.iloc[[0, -1]].max() for curve in (lam, alpha))


def test_notebook_10_on_patients_4_and_5(eight, prose):
    words, q1 = prose("10_sweep"), tables.order_map(eight.swept[4]).loc[31]
    assert f"from {q1[95]:.2f} at M = 95 to {q1[127]:.2f} at M = 127" in words
    q1 = sweeps.curve(eight.swept[5], "forgetting")["5"]
    assert f"{q1.max():.2f} at λ = {q1.idxmax()}, and only {q1[0.9999]:.2f} at λ = 0.9999" in words


def test_notebook_10_overfits_with_a_short_memory(notebook, real, prose):
    words = prose("10_sweep")
    grid = json.loads(re.search("`rls_grid = (.*?)`", words)[1])
    swept = notebook("10_sweep", data=real("patients").parent, rls_grid=grid, **ONLY_RLS).swept
    q1 = tables.order_map(swept).stack()
    assert f"pin down {sum(q1.index[-1]) + 2} coefficients" in words
    assert f"from {q1.iloc[0]:.2f} with the shortest filter to {q1.iloc[-1]:.2f} with" in words


def test_notebook_11_and_its_things_to_try(notebook, eight, prose):
    def run(**change):
        return notebook("11_choose_settings", until="close", **eight.options, **change)

    words, usual = prose("11_choose_settings"), run()
    assert f"{usual.close} of the {len(usual.of_rls)} are." in words
    loose = run(near=0.01).chosen["rls"]
    assert f"`near = 0.01`. RLS then takes N = {loose.N}, M = {loose.M}:" in words
    line, added = 'swept = run.gather("sweep")', re.search("add `(.*?)`", words)[1]
    six = run(edit=(line, f"{line}\n{added}"))
    lam, usual_lam = (each.chosen["rls"].value("forgetting") for each in (six, usual))
    assert f"λ = {lam} in place of {usual_lam}." in words


def test_notebook_11_on_the_published_run(prose):
    words, four = prose("11_choose_settings"), committed("jump").loc[4]
    assert all(f"Every δ gives {q1:.3f}," in words for q1 in committed_curve("RLS", "δ")["mean"])
    assert f"at its default of {committed_curve('Adam', 'β₂')['mean'].idxmax()}." in words
    assert (
        f"from {four['Q1 before']:.2f} to {four['Q1 after']:.2f}. It is halfway at"
        f" M = {four['halfway at M']:.0f}, and its beats are"
        f" {four['beat interval (samples)']:.0f} samples apart."
    ) in words


# What the deck says only of the published run, against that run's tables.


def test_patient_4_needs_the_previous_beat():
    assert deck_cell("The jump from M = 95 to 127 is mostly that of patient 4")
    assert deck_cell("Patient 4 needs a long history, and patient 5 has a stale offset.")
    jump = committed("jump")
    four, gains = jump.loc[4], jump["Q1 after"] - jump["Q1 before"]
    assert (four["from M"], four["to M"]) == (95, 127) and gains[4] > gains.abs().sum() / 2
    assert 0.85 < four["halfway at M"] / four["beat interval (samples)"] < 1
    four = committed("diagnosis").loc[4]
    assert four["N = M = 7"] + 0.1 < four["7 past + 4 future"] < four["RLS Q1"]
    by_order = committed("order_map", "N")
    assert by_order.max(axis=None) > by_order.iloc[0, 0] + 0.05


def test_patient_5_has_a_stale_offset():
    assert deck_cell("Learning only from recent rows does not help")
    diagnosis = committed("diagnosis")
    assert set(diagnosis["RLS Q1"].nsmallest(2).index) == {4, 5}
    five = diagnosis.loc[5]
    assert five["recent rows"] < five["RLS Q1"] < min(five["recent means"], five["constant"]) - 0.02


def test_an_artefact_throws_adam_off_on_patient_5():
    assert deck_cell("An artefact in training throws Adam off on patient 5")
    tests = committed("adam")
    loss = tests["RLS Q1"] - tests["Adam Q1"]
    won_back = (tests.loc[5] - tests.loc[5, "Adam Q1"]) / loss[5]
    assert loss.idxmax() == 5 and won_back["its neighbour skipped"] <= 0
    assert won_back["wildest stretch skipped"] > won_back["recent means"] > 0.5


def test_each_filter_does_best_at_its_chosen_rate():
    chosen = committed("settings", "method")["other parameters"]
    assert deck_cell("RLS does best with a memory") and deck_cell("Kalman filter does best at")
    lam, q = committed_curve("RLS", "λ"), committed_curve("Kalman", "q")
    assert f"λ = {lam['mean'].idxmax():g}," in chosen["RLS"]
    assert f"q = {q['mean'].idxmax():g}," in chosen["Kalman"]

    assert deck_cell("Patient 5 decides this: no other gains much from forgetting")
    others = lam.drop(columns=["mean", "patient 5"])
    assert (others.max() - others.loc[1]).max() < 0.01
    assert others.mean(axis=1).idxmax() > lam["mean"].idxmax()

    assert deck_cell("Adam's default step is too large") and deck_cell("a large one overshoots")
    alpha = committed_curve("Adam", "α")["mean"]
    assert alpha.iloc[0] < alpha.max() - 0.1 and np.isnan(alpha[sweeps.base("adam").value("alpha")])


def test_the_expectations_about_the_gap_held():
    q1 = committed("q").drop("mean")[["RLS Q1", "Kalman Q1", "Adam Q1"]]
    assert deck_cell("it is above 0.9 for every patient") and q1["RLS Q1"].min() > 0.9

    assert deck_cell("Both expectations held")
    adam, kalman = (committed("paired", "difference").loc[f"{m} − RLS"] for m in ("Adam", "Kalman"))
    assert adam["mean"] < 0 and adam["Wilcoxon p"] < 0.05 < kalman["Wilcoxon p"]
    assert abs(kalman["mean"]) < 0.01

    assert deck_cell("Patient 5, where the filters differ most: RLS errs least, Adam most")
    assert q1.apply(np.ptp, axis=1).idxmax() == "5" and q1.loc["5"].is_monotonic_decreasing

    assert deck_cell("the patient matters more than the filter")
    assert np.ptp(q1["RLS Q1"]) > 2 * np.ptp(q1.mean())


def test_the_guidelines_follow_from_validation_and_cost():
    assert deck_cell("RLS is nearly as good as Kalman, at less cost")
    q1 = committed("settings", "method")["validation Q1"]
    seconds = committed("cost", "method")["seconds"]
    assert q1["Adam"] < q1["RLS"] and abs(q1["RLS"] - q1["Kalman"]) < 0.005
    assert 2 * seconds["Adam"] < seconds["RLS"] < seconds["Kalman"]


def test_rls_and_kalman_learn_far_faster_than_adam_in_a_narrow_valley(real):
    assert deck_cell("RLS and Kalman learn far faster than Adam")
    jobs = json.loads((REPORTS / "manifests/reconstruction.json").read_bytes())["jobs"]
    used = next(job["parameters"] for job in jobs if "alpha" in job["parameters"])
    filters = {
        "rls": ([used["N"], used["M"]], ["forgetting"]),
        "adam": ([used["adam_N"], used["adam_M"]], ["alpha", "beta1"]),
        "kalman": ([used["kalman_N"], used["kalman_M"]], ["process_noise"]),
    }
    errors, source = {method: [] for method in filters}, Source(real("patients").parent)
    for k in range(1, 9):
        case = load_patient(source, k)
        for method, (orders, names) in filters.items():
            problem = Problem(case.target, case.inputs, orders, stop=case.gap.start)
            H, x = problem.regressors.rows(0, 2000), problem.target[:2000]  # the first 16 s
            learner = make_filter(method, problem.taps, **{name: used[name] for name in names})
            errors[method].append(np.mean(learner.trace(H, x).errors[1000:] ** 2) / x.var())
        assert np.linalg.cond(H.T @ H) > 1000
    assert np.median(errors["adam"]) > 5 * max(np.median(errors[m]) for m in ("rls", "kalman"))


ROUTES = {
    "A": ["is lost", "is modelled", "RLS solves", "Patient", "RLS explains", "alidation", "atient"],
    "B": ["is lost", "Adam follows", "random walk", "Part B", "Adam", "learn|settle", "filter"],
}


def check_routes(report):
    slides = Presentation(report / "slides/reconstruction.pptx").slides
    answers = " ".join(
        PdfReader(report / "slides/reconstruction.pdf").pages[1].extract_text().split()
    )
    assert len(slides) == 23
    for part, titles in ROUTES.items():
        numbers = re.search(rf"Part {part} is slides ([\d, ]+)", answers)[1]
        for number, title in zip(numbers.split(","), titles, strict=True):
            assert re.search(title, slides[int(number) - 1].shapes.title.text)


def words_of(slides):
    frames = [shape.text_frame for each in slides for shape in each.shapes if shape.has_text_frame]
    frames += [each.notes_slide.notes_text_frame for each in slides]
    return " ".join(frame.text for frame in frames)


def test_the_routes_hold_in_the_published_deck():
    check_routes(REPORTS)


@pytest.mark.slow
def test_offline_with_no_data_the_report_is_made_and_marked(ecglab_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGLAB_DATA", raising=False)
    grids = [word for name, grid in FEW.items() for word in ("-p", name, repr(grid))]
    status, out, err = ecglab_command(
        "report", "--only", "reconstruction", "--patients", "2", *grids
    )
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
    check_routes(report)
    assert not re.search("(?i)expected|previous beat|guidelines|matters more", words_of(slides))
