"""The summary of one's own recording, and the studies that skip it. All data are SIMULATED."""

import re
from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from pptx import Presentation
from pypdf import PdfReader

import ecglab
from ecglab.datasets.source import Source
from ecglab.errors import MissingDataError
from ecglab.report.plan import Request, find_notebook
from ecglab.report.publisher import Publisher
from ecglab.simulate import synthesize
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies._suitability import Planner
from ecglab.studies.catalog import DEFAULT_STUDIES, _default_studies

EXAMPLE = ecglab.example()
ONE_LEAD = EXAMPLE.select("II")
REBUILDING = {"reconstruction", "beyond_rls"}


def skipped(request):
    causes = {}
    for study in DEFAULT_STUDIES:
        try:
            Planner(request).jobs(study)
        except MissingDataError as error:
            causes[study] = str(error)
    return causes


def with_signal(recording, change):
    return replace(recording, signals=change(recording.signals))


@pytest.mark.filterwarnings("ignore:.*no lead is named")
@pytest.mark.parametrize(
    ("recording", "studies", "cause"),
    [
        (EXAMPLE, set(), ""),
        (ONE_LEAD, REBUILDING, "only one lead"),
        (EXAMPLE.between(0, 6), REBUILDING, "too short to learn from"),
        (with_signal(EXAMPLE, lambda x: x * [1, 0, 0]), REBUILDING, "flat"),
        (
            with_signal(EXAMPLE, lambda x: np.r_[x, x[:99] * [np.nan, 1, 1]]),
            REBUILDING,
            "missing samples",
        ),
        (
            replace(EXAMPLE, leads=["ABP", "PLETH", "RESP"]),
            {"noise_robustness", "shock_knn"},
            "other than an ECG",
        ),
        (ONE_LEAD.between(0, 2), set(DEFAULT_STUDIES), "shorter than 4 s"),
        (with_signal(ONE_LEAD, np.zeros_like), set(DEFAULT_STUDIES), "flat"),
        (
            with_signal(ONE_LEAD, lambda x: np.random.default_rng(0).normal(size=x.shape)),
            {*REBUILDING, "noise_robustness"},
            "three heartbeats",
        ),
    ],
)
def test_a_study_that_cannot_apply_says_why(tmp_path, recording, studies, cause):
    ecglab.write(tmp_path / "mine.csv", recording)
    causes = skipped(Request(Source(None), tmp_path / "mine.csv"))
    assert causes.keys() == studies and cause in " ".join(causes.values())


def test_a_folder_goes_on_without_its_one_lead_files_but_a_broken_one_stays_to_fail(tmp_path):
    ecglab.write(tmp_path / "watch.csv", ONE_LEAD)
    assert skipped(Request(Source(tmp_path))).keys() == {*REBUILDING, "shock_knn"}
    ecglab.write(tmp_path / "bed.csv", EXAMPLE)
    (tmp_path / "broken.mat").write_text("no recording")
    planner = Planner(Request(Source(tmp_path)))
    for study in (*REBUILDING, "noise_robustness"):
        jobs = planner.jobs(study)
        assert {job.patient for job in jobs} == {"bed", "broken", None}
        assert {name for job in jobs for name in job.needs} <= {job.name for job in jobs}
    assert planner.notes.keys() == {f"watch in {study}" for study in REBUILDING}


@pytest.mark.parametrize("words", [["--recording", "watch.csv"], ["--data", "."]])
def test_a_named_study_that_cannot_apply_gets_one_line(
    ecglab_command, tmp_path, monkeypatch, words
):
    monkeypatch.chdir(tmp_path)
    ecglab.write("watch.csv", ONE_LEAD)
    status, out, err = ecglab_command("report", "--only", "reconstruction", *words)
    assert (status, out) == (2, "")
    assert err == "ecglab: watch: only one lead, and rebuilding it needs a second\n"


@pytest.fixture
def summarise(tmp_path, monkeypatch):
    """Run the notebook's cells here, without a kernel; return its row and each slide's text."""
    slides = []

    def display(self, bundle, new_slide=False, notes=False):
        words = bundle["text/plain"]
        if new_slide or words.startswith("# "):
            slides.append({"text": "", "notes": ""})
        if slides:
            slides[-1]["notes" if notes else "text"] += words + "\n"

    monkeypatch.setattr(Publisher, "_display", display)
    monkeypatch.setattr("ecglab.plot.style.to_svg", lambda figure: "")  # drawing is slow

    def run(recording, **parameters):
        if recording is not None:
            ecglab.write(tmp_path / "mine.mat", recording)
            parameters["recording"] = tmp_path / "mine.mat"
        names = {}
        for cell in nbformat.read(find_notebook("01_summary"), 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
                names |= parameters if "tags" in cell.metadata else {}
        assert all(slide["notes"] for slide in slides)
        assert "not a medical device" in slides[0]["text"]
        assert not re.search(r"\bnan\b|\b0 (beat|gap|shock|unread)|\b1 (beat|gap)s", str(slides))
        return names["row"].iloc[0], [slide["text"] for slide in slides]

    return run


def steady(seconds, rate=75):
    signal, _ = synthesize(seconds, rate, 250)
    return ecglab.Recording(signal, 250, ["ECG"], ["mV"], simulated=True)


def test_without_a_file_it_takes_the_example_and_any_of_its_leads(summarise):
    row, slides = summarise(None, lead="avr")
    assert (row["record"], row["lead"], len(slides)) == ("example", "aVR", 7)
    assert "No shockable rhythm was found" in slides[-1] and "cannot show" in slides[-1]


def test_the_things_to_try_on_the_example(notebook, prose):
    run = notebook("01_summary", until="counts", lead="V")
    assert "`rec.plot(20, 30)`" in prose("01_summary")
    assert run.rec.plot(20, 30).get_xlim() == pytest.approx((20, 30), abs=0.1)
    assert len(run.beats) == len(ecglab.detect_beats(EXAMPLE.select("V")))


def test_a_given_rate_and_an_unknown_unit(summarise):
    row, slides = summarise(replace(with_signal(steady(20), lambda x: 900 * x), units=[""]), fs=200)
    assert slides[0].startswith("# mine: 60 beats a minute on average")
    assert row["length (s)"] == 25 and row["RMSSD (ms)"] < 1
    assert "not to scale" in slides[1]


def test_a_gap_does_not_lower_the_rate(summarise):
    recording = steady(40)
    recording.signals[2500:5000] = np.nan
    row, slides = summarise(recording)
    assert row["mean rate (bpm)"] == pytest.approx(75, abs=0.1)
    assert row["gap (s)"] == 10 and row["unreadable (s)"] == pytest.approx(10, abs=1.5)
    assert "1 gap, lasting 10 s" in slides[-2] and "in the readable part" in slides[-1]
    assert f"“ECG”, and marked {row['unreadable (s)']:.0f} s of it as unreadable" in slides[-1]


def test_fibrillation_is_flagged_first_and_gives_no_beats(summarise):
    leads, _ = simulate_rhythms([("N", 30), ("VF", 20), ("N", 30)], fs=250)
    row, slides = summarise(ecglab.Recording(leads[:, 0], 250, ["II"], simulated=True))
    assert row["shockable (s)"] == pytest.approx(20, abs=3)
    assert row["beats"] == pytest.approx(row["mean rate (bpm)"], abs=4)  # of the other 60 s
    assert "1 shockable interval flagged" in slides[0] and "Only a clinician" in slides[-1]


@pytest.mark.parametrize("level", [0, np.nan])
def test_a_dead_lead_gives_no_reassurance(summarise, level):
    recording = steady(10)
    recording.signals[1:] = level
    row, slides = summarise(recording)
    assert "no heart rate" in slides[0] and "could not be judged" in slides[-1]
    assert row[["mean rate (bpm)", "shockable (s)"]].isna().all()


def test_a_rate_in_heavy_noise_is_doubted(summarise, monkeypatch):
    monkeypatch.setattr(ecglab, "label_beats", lambda _, at: np.resize([*"NNNQ"], len(at)), False)
    _, slides = summarise(steady(20))
    assert "perhaps 75 beats" in slides[0] and "unclear, and may be noise" in slides[2]


def test_a_few_beats_give_a_rate_but_no_variability(summarise):
    row, slides = summarise(steady(6))
    assert "75 beats a minute" in slides[0] and "too few normal beats" in slides[4]
    assert np.isnan(row["RMSSD (ms)"])


def test_a_report_skips_what_cannot_apply_and_succeeds(ecglab_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ecglab.write("cuff.csv", replace(ONE_LEAD, leads=["ABP"]))
    status, out, err = ecglab_command("report", "--recording", "cuff.csv")
    assert status == 0 and out.count("Slides:") == 1
    assert re.findall(r"Skipped (\w+): cuff: ", err) == DEFAULT_STUDIES
    (page,) = PdfReader("reports/recordings/cuff/slides/summary.pdf").pages
    assert "no ECG" in page.extract_text() and "SIMULATED" in page.extract_text()


def test_the_summary_comes_first_and_only_for_ones_own_recordings(tmp_path):
    ecglab.write(tmp_path / "watch.csv", ONE_LEAD)
    for request in Request(Source(tmp_path)), Request(Source(None), tmp_path / "watch.csv"):
        assert _default_studies(request) == ["summary", *DEFAULT_STUDIES]
    (tmp_path / "patients").mkdir()
    (tmp_path / "watch.csv").rename(tmp_path / "patients" / "watch.csv")
    for source in Source(tmp_path), Source(None):
        assert "summary" not in _default_studies(Request(source))


@pytest.mark.slow
def test_a_folder_gets_a_deck_for_each_and_a_table(ecglab_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (ward := tmp_path / "ward").mkdir()
    name = "$a$_#1.v2"
    ecglab.write(ward / f"{name}.csv", steady(10, 60))
    ecglab.write(ward / f"{name}.mat", steady(10, 90))
    (ward / "broken.edf").write_text("no recording")
    status, _, err = ecglab_command("report", "--data", ward, "--only", "summary")
    assert status == 1 and "failed for patient broken" in err
    table = pd.read_csv("reports/tables/summary.csv")
    assert table["record"].tolist() == [name, f"{name}-mat"]
    assert table["mean rate (bpm)"].round().tolist() == [60, 90]
    decks = [Presentation(path).slides for path in tmp_path.glob("reports/slides/summary-*.pptx")]
    assert sorted(slides[0].shapes.title.text for slides in decks) == [
        f"{name}-mat: 90 beats a minute on average",
        f"{name}: 60 beats a minute on average",
    ]
    assert all(slide.notes_slide.notes_text_frame.text for slides in decks for slide in slides)
    assert ecglab_command("verify", "--data", ward)[:2] == (
        0,
        "All 1 tables match their recomputation.\n",
    )
