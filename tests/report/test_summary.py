"""The summary of one's own recording, and the studies that skip it. All data are SIMULATED."""

from dataclasses import replace

import numpy as np
import pytest

import ecglab
from ecglab.datasets.source import Source
from ecglab.errors import MissingDataError
from ecglab.report.plan import Request
from ecglab.studies._suitability import Planner
from ecglab.studies.catalog import DEFAULT_STUDIES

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
            "no signal is an ECG",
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
