import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from ecglab import q1, read
from ecglab.io import Recording, write
from ecglab.io.challenge import challenge_target
from ecglab.simulate.cohort import three_leads

QUICK = "--effort", 0.5


def rows(out):
    return list(csv.DictReader(line for line in io.StringIO(out) if line[0] != "#"))


@pytest.fixture
def whole(leads):
    signals = np.column_stack(leads).round(3)
    return Recording(signals, 125, ["II", "=V $", "aVR"], ["mV"] * 3, simulated=True)


@pytest.fixture
def file(whole, tmp_path):
    signals = whole.signals.copy()
    signals[5000:5500, 0], signals[7000:, 0] = np.nan, 0.0
    write(tmp_path / "in.csv", replace(whole, signals=signals))
    return tmp_path / "in.csv"


@pytest.fixture
def challenge():
    """A SIMULATED record in ADC counts, with a dead signal and a target; and the true counts."""
    counts = np.round(three_leads(5, seconds=80)[:, [1, 1, 0, 2]] * 200 + 1000)
    truth = counts[-3750:, 2].copy()
    counts[-5000:, 0] = counts[-3750:, 2] = 0
    names, scale = ["CVP", "V", "ABP", "AVR"], {"gains": [20.5] * 4, "baselines": [307] * 4}
    return Recording((counts - 307) / 20.5, 125, names, simulated=True, **scale), truth


@pytest.mark.parametrize("name", ["out.csv", "out.mat", "out.hea"])
def test_known_samples_are_kept_and_filled_ones_marked(ecglab_command, file, whole, name):
    status, out, _ = ecglab_command("fill", file, "-o", file.with_name(name), *QUICK)
    assert status == 0 and out.startswith("# SIMULATED")
    assert [(row["start_s"], row["end_s"]) for row in rows(out)] == [
        ("40.0", "44.0"),
        ("56.0", "60.0"),
    ]
    result = read(file.with_name(name))
    marked = result["II filled"] == 1
    assert np.flatnonzero(marked).tolist() == [*range(5000, 5500), *range(7000, 7500)]
    assert np.array_equal(result.signals[~marked, :3], whole.signals[~marked])
    assert q1(whole[0][marked], result["II"][marked]) > 0.9
    assert (result["II lower"] < result["II upper"]).tolist() == marked.tolist()


@pytest.mark.parametrize(
    "gap", [["--gap", "50:"], ["--gap=-10:"], ["--gap", "6250:7500", "--samples"]]
)
def test_a_gap_cut_from_good_signal_is_scored(ecglab_command, whole, tmp_path, gap):
    write(tmp_path / "in.mat", whole)
    (row,) = rows(ecglab_command("fill", tmp_path / "in.mat", "--method", "rls", *gap)[1])
    assert (row["signal"], row["start_s"], row["end_s"]) == ("II", "50.0", "60.0")
    assert 0.5 < float(row["Q1"]) < 1


def test_a_saved_model_finds_its_leads_by_name(ecglab_command, file):
    model, other, plot = (file.with_name(name) for name in ("model.npz", "other.csv", "plot.svg"))
    first = ecglab_command("fill", file, "--save-model", model, "--plot", plot, *QUICK)[1]
    recording = read(file)
    write(
        other, replace(recording, signals=recording.signals[:, ::-1], leads=recording.leads[::-1])
    )
    assert rows(ecglab_command("fill", other, "--model", model)[1])[-1] == rows(first)[-1]
    assert "SIMULATED" in plot.read_text()
    write(other, replace(recording, units=["uV"] * 3))
    assert "is in uV, but the model takes mV" in ecglab_command("fill", other, "--model", model)[2]


def test_a_challenge_record_is_answered_and_scored(ecglab_command, challenge, tmp_path):
    recording, truth = challenge
    write(tmp_path / "a99.hea", recording)
    np.savetxt(tmp_path / "a99.missing", truth, "%d")
    files = "--answer", tmp_path / "a99.reconstruction", "--score", tmp_path / "a99.missing"
    (row,) = rows(ecglab_command("fill", tmp_path / "a99.hea", *files)[1])
    answer = [int(line) for line in files[1].read_text().splitlines()]
    assert row["signal"] == "ABP" and len(answer) == 3750
    assert (
        float(row["Q1"]) == pytest.approx(q1(truth, answer), abs=1e-3) and q1(truth, answer) > 0.9
    )


def test_the_challenge_target_is_not_the_signal_that_was_flat_for_longer(challenge):
    recording = challenge[0]
    recording.signals[-3753:, 2] = recording.signals[-1, 2]  # zero by chance just before the gap
    assert challenge_target(recording) == 2
    recording.signals[-4000:, 2] = recording.signals[-1, 2]
    assert challenge_target(recording) is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "in.csv"], "not overwritten"),
        (["--save-model", "in.csv"], "not overwritten"),
        (["-o", "x.csv", "--answer", "x.csv"], "two outputs"),
        (["-o", "x.xlsx"], "cannot write this format"),
        (["--plot", "x.gif"], ".png"),
        (["--gap", "5"], "START:END"),
        (["--gap", "a:b"], "must be a number"),
        (["--gap", "6250:7500"], "--samples"),
        (["--gap", "1:"], "at least 5 s"),
        (["--target", "ABP"], "aVR"),
        (["--target", "aVR"], "aVR has no gap"),
        (["--target", "II", "--inputs", "aVR,II"], "both the target and an input"),
        (["--answer", "x.txt"], "ADC"),
        (["--score", "in.csv"], "in.csv: holds 3 signals"),
        (["--model", "in.csv"], "not a model"),
        (["--model", "none.npz"], "none.npz: No such file"),
    ],
)
def test_bad_requests_get_one_line_and_write_nothing(
    ecglab_command, file, monkeypatch, words, message
):
    monkeypatch.chdir(file.parent)
    before = file.read_bytes()
    status, out, err = ecglab_command("fill", "in.csv", *words)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert list(file.parent.iterdir()) == [file] and file.read_bytes() == before


def test_gaps_in_two_signals_are_filled_one_after_the_other(ecglab_command, whole, tmp_path):
    whole.signals[5000:5500, 0] = whole.signals[6000:6500, 2] = np.nan
    first, second, third = (tmp_path / f"{name}.csv" for name in "abc")
    write(first, whole)
    assert "II, aVR all have gaps" in ecglab_command("fill", first)[2]
    ecglab_command("fill", first, "--target", "ii", "-o", second, *QUICK)
    assert (
        "of SIMULATED aVR from II, =V $." in ecglab_command("fill", second, "-o", third, *QUICK)[2]
    )
    assert np.isfinite(read(third).signals).all()


@pytest.mark.parametrize("lost", [np.nan, 0.0])
@pytest.mark.parametrize(("columns", "source"), [([1], "from aVR."), ([1, 2], "with no input")])
def test_only_inputs_that_were_there_are_named(
    ecglab_command, whole, tmp_path, lost, columns, source
):
    whole.signals[5000:6000, 0], whole.signals[5002:6000, columns] = np.nan, lost
    write(tmp_path / "in.csv", whole)
    err = ecglab_command("fill", tmp_path / "in.csv", "--target", "II", "--method", "rls")[2]
    assert f"Filled 8 s of SIMULATED II {source}" in err


@pytest.mark.parametrize("columns", [[0], [0, 1, 2]])
@pytest.mark.parametrize("words", [[], ["--target", "II"], ["--plot", "gap.png"]])
def test_a_file_with_no_gap_is_written_through(
    ecglab_command, whole, tmp_path, monkeypatch, columns, words
):
    monkeypatch.chdir(tmp_path)
    write("in.csv", whole.select(columns))
    status, out, err = ecglab_command("fill", "in.csv", "-o", "out.csv", *words)
    assert (status, rows(out), err.count("\n")) == (0, [], 1) and "has no gap" in err
    assert np.array_equal(read("out.csv").signals, whole.signals[:, columns])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.csv"]
    assert ecglab_command("fill", "in.csv", *words)[0] == 2


@pytest.mark.parametrize("words", [["fill", "--method", "rls"], ["beats"]])
def test_a_pdf_embeds_truetype_fonts(ecglab_command, file, words):
    assert ecglab_command(words[0], file, *words[1:], "--plot", file.with_name("a.pdf"))[0] == 0
    content = file.with_name("a.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content
