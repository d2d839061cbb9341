import shutil

import numpy as np
import pandas as pd
import pytest
from pptx import Presentation
from pypdf import PdfReader

from ecglab import InputError
from ecglab.datasets import download
from ecglab.datasets.source import Source
from ecglab.report.plan import Request
from ecglab.studies.batch import build
from ecglab.studies.catalog import DEFAULT_STUDIES, data_sets
from ecglab.studies.validation import findings, plan, tables

# What only the published deck says. test_validation_words.py holds each against its tables.
VERDICTS = [
    "so it holds on average",
    "Artefacts in the inputs explain the one gap with a Q1 below 0.5",
    "marked at another point of the complex",
    "One gap with an artefact can decide a mean",
    "and not by these means",
    "Compare beat detectors at ±150 ms",
]


def test_the_default_report_downloads_only_the_small_new_sets():
    needed = set(data_sets(DEFAULT_STUDIES))
    assert {"cudb", "noise"} <= needed and not {"qtdb", "bidmc", "bidmc_even"} & needed


def test_without_its_recordings_it_says_how_to_get_them(ecglab_command, tmp_path):
    words = ["report", "--only", "validation", "--data", "simulated", "--out", tmp_path]
    status, _, err = ecglab_command(*words)
    assert status == 2 and "ecglab fetch bidmc_even bidmc qtdb" in err


@pytest.mark.parametrize(
    ("present", "asked", "scored"),
    [
        (["bidmc", "bidmc_even"], None, "bidmc_even"),
        (["bidmc", "bidmc_even"], "bidmc", "bidmc"),
        (["bidmc"], None, "bidmc"),
        (["bidmc_even"], None, "bidmc_even"),
    ],
)
def test_the_held_out_gaps_are_scored_if_they_are_there(tmp_path, present, asked, scored):
    for name in present:
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.csv").write_text("II\n1\n")
    jobs = plan.jobs(Request(Source(tmp_path), parameters={"database": asked}))
    for job in jobs[:-1]:
        read = scored if job.notebook.startswith("50") else "bidmc"
        assert {file.parent.name for file in job.files} == {read}
    assert jobs[-2].notebook.startswith("50")


@pytest.mark.parametrize(("asked", "said"), [("odd", "must be"), ("bidmc_even", "ecglab fetch")])
def test_a_wrong_or_absent_database_is_refused(tmp_path, asked, said):
    with pytest.raises(InputError, match=said):
        plan.icu_database(Source(tmp_path), asked)


def test_fetch_knows_the_even_recordings():
    names = [path.name for path in download._digests("bidmc_even")]
    assert len(names) == 21 and all(int(name.split("_")[1]) % 2 == 0 for name in names)
    even, odd = (download.MIRRORS[name][0] for name in ("bidmc_even", "bidmc"))
    assert even.format(set="bidmc_even", file="a") == odd.format(set="bidmc", file="a")


def test_two_recordings_of_one_person_count_once():
    names = ["bidmc_07_Signals", "bidmc_09_Signals", "bidmc_11_Signals"]
    scores = pd.DataFrame({"patient": names, "method": "auto", "Q1": [0.2, 0.4, 0.9]})
    assert tables.by_person(scores)["auto"].tolist() == pytest.approx([0.3, 0.9])


def lead_ii_scores(**q1):
    return pd.DataFrame({"patient": list("abc")} | q1).melt("patient", None, "method", "Q1")


def test_auto_is_set_against_the_strongest_filter():
    scores = lead_ii_scores(kalman=0.9, best_linear=0.8, auto=[0.99, 0.99, 0.12])
    title, body = findings.lead_ii(scores)
    assert "0.900 with Kalman" in title and "0.900, against auto's 0.700" in body
    assert tables.lead_ii(scores).at["Kalman", "auto ahead"] == 2 and "diverged" not in body


@pytest.mark.parametrize("adam", [[0.99, 0.99, np.nan], [np.nan] * 3])
def test_a_filter_that_diverges_is_named_and_is_no_rival(adam):
    scores = lead_ii_scores(adam=adam, best_linear=0.8, auto=0.9)
    title, body = findings.lead_ii(scores)
    assert title.endswith("with best linear") and "Adam diverged" in body
    assert tables.lead_ii(scores).at["Adam", "diverged"] == np.isnan(adam).sum()


def test_no_alarm_in_ten_hours_is_bounded_by_the_rule_of_three():
    records = pd.DataFrame({"database": "d", "record": ["a", "b"], "false alarms": 0, "hours": 5.0})
    assert tables.alarms(records).loc[0, ["an hour", "95% to"]].tolist() == [0, 0.3]


def test_a_gap_that_is_disturbed_throughout_has_no_second_score():
    table = pd.DataFrame([{"Q1": 0.1, "Q1 without them": np.nan}])
    assert "without" not in findings.worst(table).body


@pytest.mark.parametrize("tolerances", [[75], [150, 100, 75]])
def test_only_records_with_misses_are_named_at_any_number_of_tolerances(tolerances):
    counts = {"true": 100, "reported": 100, "matched": [100, 0], "aligned": 100}
    where = {"record": ["good", "bad"], "offset (ms)": [4, np.nan], "height at annotation": 0.1}
    each = pd.DataFrame(where | counts)
    records = pd.concat([each.assign(**{"within (ms)": ms}) for ms in tolerances])
    body = findings.beats(tables.beats(records), records).body
    assert body.startswith("At ±75 ms, 100% of the misses are in bad.") and "nan" not in body


@pytest.mark.parametrize("name", ["51_validate_beats", "52_validate_shock"])
def test_a_notebook_without_its_recordings_says_how_to_get_them(notebook, name):
    with pytest.raises(InputError, match="ecglab fetch qtdb"):
        notebook(name)


def test_the_study_runs_on_a_little_of_each_database(real, notebook, tmp_path, capsys):
    """A development recording stands in for the held-out ones, which no test may read."""
    for name in ("bidmc_even", "bidmc", "qtdb"):
        (tmp_path / name).mkdir()
    lines = (real("bidmc") / "bidmc_01_Signals.csv").read_text().splitlines(keepends=True)
    (tmp_path / "bidmc" / "bidmc_01_Signals.csv").write_text("".join(lines[: 1 + 70 * 125]))
    rows = [line.split(",") for line in [lines[0], *lines[-70 * 125 :]]]
    rows[-9][[name.strip() for name in rows[0]].index("RESP")] = "NaN"
    (tmp_path / "bidmc_even" / "bidmc_02_Signals.csv").write_text("".join(map(",".join, rows)))
    for file in real("qtdb").glob("sele0133.*"):
        shutil.copyfile(file, tmp_path / "qtdb" / file.name)
    out = tmp_path / "reports"
    assert build(Request(Source(tmp_path)), out, ["validation"]).failures == []
    lead_ii = pd.read_csv(out / "tables" / "validation_lead_ii.csv", index_col=0)
    assert lead_ii.at["auto", "median Q1"] > 0.9
    gaps = pd.read_csv(out / "tables" / "validation_gaps.csv")
    assert set(gaps["patient"]) == {"bidmc_02_Signals"} and set(gaps["kind"]) == {"ECG", "PLETH"}
    words = " ".join(page.extract_text() for page in PdfReader(out / "slides/validation.pdf").pages)
    words = " ".join(words.split())
    assert "100% of the misses are in sele0133" in words
    slides = Presentation(out / "slides/validation.pptx").slides
    notes = [slide.notes_slide.notes_text_frame.text for slide in slides]
    assert all(notes) and any("RLS has N = 31, M = 127" in note for note in notes)

    (tmp_path / "as_published").touch()
    capsys.readouterr()
    notebook("59_validation_deck", results=list(out.glob("runs/5[012]*/*")), out=tmp_path)
    published = capsys.readouterr().out
    assert all(verdict in published and verdict not in words + str(notes) for verdict in VERDICTS)
