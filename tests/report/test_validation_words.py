"""The named cases and "Things to try" of notebooks 50 to 52, and the verdicts of deck 59.

What is said of the held-out recordings is checked in the published tables. No test reads them.
"""

import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import ecglab

TABLES = Path(__file__).parents[2] / "reports" / "tables"


def published(name):
    return pd.read_csv(TABLES / f"validation_{name}.csv", index_col=0)


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr("ecglab.plot.style.to_svg", lambda figure: "")  # it is slow


@pytest.fixture
def first_recording(notebook, real):
    data = real("bidmc").parent
    return partial(notebook, "50_validate_gaps", data=data, database="bidmc", parts=27)


@pytest.fixture
def qtdb(real, tmp_path):
    """`qtdb("sel308")` is a data folder with only those records."""

    def folder(*names):
        (tmp_path / "qtdb").mkdir()
        for file in (file for name in names for file in real("qtdb").glob(f"{name}.*")):
            shutil.copyfile(file, tmp_path / "qtdb" / file.name)
        return tmp_path

    return folder


def test_one_published_gap_decides_the_mean(prose):
    q1, words = published("recordings"), prose("50_validate_gaps")
    median, mean = q1.median(), q1.mean()
    assert (median.idxmax(), mean.idxmax()) == ("auto", "kalman")
    assert f"highest median, {median['auto']:.3f}" in words
    assert f"{mean['kalman']:.3f} against auto's {mean['auto']:.3f}" in words
    assert q1.drop(q1["auto"].idxmin()).mean().idxmax() == "auto"


def test_disturbed_inputs_explain_the_one_published_failure(prose):
    q1, words = published("recordings")["auto"], prose("50_validate_gaps")
    assert q1.index[q1 < 0.5].tolist() == ["bidmc_10_Signals"] and "recording 10" in words
    low, _, seconds, share, calm = published("worst").loc["bidmc_10_Signals"]
    assert share > 0.9 and calm > 0.8
    assert f"Its {seconds:.0f} disturbed seconds hold {share:.0%} of the error" in words
    assert f"Q1 goes from {low:.2f} to {calm:.2f}" in words


def test_the_published_order_of_the_signals(prose):
    q1 = published("kinds")["Q1"].drop("all")
    assert (q1.idxmax(), q1.idxmin()) == ("ECG", "RESP")
    words = f"first with {q1.max():.2f}, and breathing last with {q1.min():.2f}"
    assert words in prose("50_validate_gaps")


def test_the_published_forecast_holds_on_average_and_beats_the_means():
    gaps = published("gaps").query("method == 'auto'")
    miss = gaps["expected Q1"] - gaps["Q1"]
    assert abs(miss.mean()) < 0.03 and 0.88 < gaps["coverage"].mean() < 0.92
    means = gaps.groupby("kind")["Q1"].transform("mean")
    assert miss.abs().mean() < (means - gaps["Q1"]).abs().mean()


def test_a_short_adam_and_the_chest_lead(first_recording, notebook, prose, monkeypatch):
    monkeypatch.setattr(ecglab, "fill", partial(ecglab.fill, effort=0.01))  # auto plays no part
    chest = "rows = []\nfor rec in", 'kinds, rows = {"V": "ECG V"}, []\nfor rec in'
    run = first_recording(adam={"N": 15}, edit=chest)
    q1, case = run.q1.iloc[0], run.hold_out(run.rec.select(["II", "V", "aVR"]))
    default = notebook("50_validate_gaps", until="adam").adam
    (usual,) = run.linear_rows(case, {"adam": {"method": "adam", **default}})
    assert f"falls from {usual['Q1']:.3f} to {q1['adam']:.3f}" in prose("50_validate_gaps")
    assert f"with a Q1 of {run.table.at['ECG V', '127 taps Q1']:.3f}" in prose("50_validate_gaps")


def test_the_pulse_wave_from_breathing_alone(first_recording, prose):
    read = 'run.read(path, ["PLETH", "RESP"])'
    pulse = first_recording(edit=("run.read(path)", read)).table.loc["PLETH"]
    words = prose("50_validate_gaps")
    assert read in words and f"scores {pulse['127 taps Q1']:.2f} on the pulse wave" in words
    assert pulse["Q1"] > 0.9


def test_removing_the_offsets_restores_the_published_f1(prose):
    table = published("beats")
    found, aligned = table.loc[75, ["ecglab F1", "ecglab F1, offsets removed"]]
    assert f"from {found:.4f} to {aligned:.4f}" in prose("51_validate_beats")
    assert table.at[150, "ecglab F1"] - aligned < (aligned - found) / 10


def test_the_annotations_of_sele0133_lie_beside_the_complex(notebook, qtdb, prose):
    run = notebook(
        "51_validate_beats", until="records", data=qtdb("sele0133"), tolerances=[150, 25]
    )
    row = run.records.iloc[-1]
    assert f"about {round(row['offset (ms)'], -1):.0f} ms before" in prose("51_validate_beats")
    assert row["height at annotation"] < 0.2
    assert row["matched"] == 0 and row["aligned"] > 0.8 * row["true"]
    assert "over 80% are matched again" in prose("51_validate_beats")


def test_the_misses_move_with_the_lead(notebook, qtdb, prose):
    run = notebook("51_validate_beats", until="records", data=qtdb("sele0133", "sele0116"), lead=1)
    rows = run.records[run.records["within (ms)"] == 75].set_index("record")
    missed = rows["true"] - rows["matched"]
    assert missed["sele0133"] == 0 and missed["sele0116"] > 500
    assert "`sele0116` has over 500" in prose("51_validate_beats")


def test_the_published_false_alarms(prose):
    table = published("alarms")
    hours, limit = table.loc["qtdb", ["hours", "95% to"]]
    words = f"the {hours:.1f} hours of `qtdb` cannot rule out a rate of {limit:.2f} an hour"
    assert not table["false alarms"].any() and words in prose("52_validate_shock")


@pytest.mark.parametrize("lead", [0, 1])
def test_the_alarm_in_sele0121_is_true_in_both_leads(notebook, qtdb, lead):
    data = qtdb("sele0121")
    run = notebook("52_validate_shock", data=data, edit=('"qtdb": 0', f'"qtdb": {lead}'))
    ((rec, _, stop),) = run.alarms
    marks = ecglab.read_annotations(data / "qtdb" / "sele0121.hea")
    rhythms = [
        note
        for n, note in zip(marks.samples, marks.notes, strict=True)
        if note and n < stop * rec.fs
    ]
    assert run.count == 0 and rhythms[-1] == "(VT"


def test_a_lower_threshold_raises_false_alarms_in_the_windows(notebook, qtdb, prose, monkeypatch):
    change = "detector = dataclasses.replace(detector, threshold=0.1)"
    edit = "leads = {", f"import dataclasses\n{change}\nleads = {{"
    folder = qtdb("sel308", "sele0409")
    run = notebook("52_validate_shock", until="records", data=folder, edit=edit)
    words = prose("52_validate_shock")
    assert change in words and f"from {run.ShockModel.shipped().threshold}:" in words
    assert run.records["false alarms"].tolist() == [0, 0] and "`windows_only=True` too" in words
    monkeypatch.setattr(ecglab, "detect_shock", partial(ecglab.detect_shock, windows_only=True))
    run = notebook("52_validate_shock", until="records", data=folder, edit=edit)
    assert (run.records["false alarms"] > 0).tolist() == [True, True]
