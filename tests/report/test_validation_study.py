import shutil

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


@pytest.mark.parametrize(("worst", "warned"), [(0.1, True), (0.98, False)])
def test_auto_is_set_against_the_strongest_filter(worst, warned):
    q1 = {"kalman": 0.9, "best_linear": 0.8, "auto": [0.99, 0.99, worst]}
    scores = pd.DataFrame({"patient": list("abc")} | q1).melt("patient", None, "method", "Q1")
    title, body = findings.lead_ii(scores)
    assert "0.900 with Kalman" in title and ("Kalman has the higher mean" in body) == warned
    assert tables.lead_ii(scores).at["Kalman", "auto ahead"] == 3 - warned


def test_no_alarm_in_ten_hours_is_bounded_by_the_rule_of_three():
    records = pd.DataFrame({"database": "d", "record": ["a", "b"], "false alarms": 0, "hours": 5.0})
    assert tables.alarms(records).loc[0, ["an hour", "95% to"]].tolist() == [0, 0.3]


@pytest.mark.parametrize(
    ("q1", "without", "said"),
    [(0.0, 0.95, "explain the one"), (0.0, 0.1, "do not explain"), (0.9, 0.9, "No gap fails")],
)
def test_artefacts_are_blamed_only_if_leaving_them_out_helps(q1, without, said):
    assert said in findings.worst(pd.DataFrame({"Q1": [q1], "Q1 without them": without})).title


@pytest.mark.parametrize(("aligned", "shifted"), [(100, True), (60, False)])
def test_an_offset_is_blamed_only_if_removing_it_helps(aligned, shifted):
    counts = {"true": 100, "reported": 100, "matched": [100, 60], "aligned": [100, aligned]}
    where = {
        "record": "r",
        "within (ms)": [150, 75],
        "offset (ms)": 80,
        "height at annotation": 0.1,
    }
    records = pd.DataFrame(where | counts)
    assert ("another point" in findings.beats(tables.beats(records), records).body) == shifted


def test_the_study_runs_on_a_little_of_each_database(real, tmp_path):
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
    assert "another point of the complex" in " ".join(words.split())
    slides = Presentation(out / "slides/validation.pptx").slides
    notes = [slide.notes_slide.notes_text_frame.text for slide in slides]
    assert all(notes) and any("RLS has N = 31, M = 127" in note for note in notes)
