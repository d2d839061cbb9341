import csv
import itertools
import re
import subprocess
import sys

import numpy as np
import pytest
from pptx import Presentation
from pypdf import PdfReader

from ecglab.io import Recording, write
from ecglab.rhythm import ShockModel
from ecglab.simulate.rhythms import simulate_rhythms

SCRIPT = [("N", 20), ("VF", 20), ("N", 20), ("VT", 12), ("N", 12)]


def save(path, script=SCRIPT, fs=360, seed=0, first=0, header=True):
    """Write ID.csv and ID.atr.csv. The third column is fibrillation, which must be ignored."""
    leads, spans = simulate_rhythms(script, fs, seed)
    decoy = np.sin(2 * np.pi * 5 * np.arange(len(leads)) / fs)
    rows = np.column_stack([first + np.arange(len(leads)), 200 * leads[:, 0] + 1024, 200 * decoy])
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows.round(), "%d", ",", header="'sample #','MLII','V5'" * header, comments="")
    lines = ["Time,Sample #,Type,Sub,Chan,Num,Aux"] * header + [
        f"{at // fs // 60}:{at / fs % 60:06.3f},{first + at},+,0,0,0,({name}{')' * header}"
        for at, _, name in spans
    ]
    path.with_suffix(".atr.csv").write_text("\n".join(lines) + "\n")
    return path


def numbers(output):
    return np.array([[int(word) for word in line.split(" ")] for line in output.splitlines()])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("récords here")
    save(folder / "1.csv")
    save(folder / "slow" / "2.csv", fs=250, seed=1, first=1000, header=False)
    return folder


def test_crossings_in_any_order_follow_the_first_column(tmp_path, ecglab_command):
    file = tmp_path / "1.csv"
    file.write_text("10,-3,7\n11,4,0\n12,5,9\n13,-2,1\n14,-1,5\n")
    for words in itertools.permutations(["--zc", "--sigma=0", "--zero=-1.5", file]):
        assert ecglab_command(*words) == (0, "11\n13\n14\n", "")
    assert ecglab_command("--zc", "--sigma=2.5", "--zero=100", file) == (0, "", "")


def test_baseline(tmp_path, folder, ecglab_command):
    status, output, _ = ecglab_command(save(tmp_path / "n.csv", [("N", 30)]), "--baseline")
    value, valid = output.splitlines()
    assert (status, float(value), valid) == (0, pytest.approx(1024, abs=4), "1")
    assert ecglab_command("--baseline", folder / "1.csv")[1].splitlines()[1] == "0"


def test_shock(tmp_path, folder, ecglab_command):
    true = np.array([[20, 40], [60, 72]])
    assert numbers(ecglab_command("--shock", folder / "1.csv")[1]) / 360 == pytest.approx(
        true, abs=1.5
    )
    output = ecglab_command("--freq=250", folder / "slow" / "2.csv", "--shock")[1]
    assert (numbers(output) - 1000) / 250 == pytest.approx(true, abs=1.5)
    assert ecglab_command("--shock", "--fs=360", save(tmp_path / "n.csv", [("N", 30)])) == (
        0,
        "",
        "",
    )
    assert "360 Hz is assumed" in ecglab_command("--shock", tmp_path / "n.csv")[2]


def test_brief_runs_can_be_left_out(tmp_path, ecglab_command):
    file = save(tmp_path / "1.csv", [("N", 30), ("VT", 1.5), ("N", 30), ("VF", 20), ("N", 10)])
    for words, starts in ([], [30, 61.5]), (["--shortest=4"], [61.5]), (["--windows-only"], [61.5]):
        found = numbers(ecglab_command("--shock", "--fs=360", *words, file)[1])
        assert found[:, 0] / 360 == pytest.approx(starts, abs=1.5)
    assert "--shortest has no effect" in ecglab_command("--zc", "--shortest=4", file)[2]


@pytest.mark.parametrize("name", ["own.hea", "own.mat", "own.csv"])
def test_other_formats_bring_their_rate_and_their_ecg_lead(tmp_path, ecglab_command, name):
    lead = simulate_rhythms(SCRIPT[:3], 125)[0][:, 0]
    write(
        tmp_path / name, Recording(np.column_stack([np.ones(len(lead)), lead]), 125, ["ABP", "V"])
    )
    output = ecglab_command("--shock", tmp_path / name)[1]
    assert numbers(output) / 125 == pytest.approx(np.array([[20, 40]]), abs=1.5)
    assert ecglab_command("--shock", tmp_path / name, "--lead=ABP")[1] == ""


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--zc", "--sigma=-1"], "--sigma"), (["--zc", "--zero=nan"], "--zero"),
     (["--zc", "--shock"], "not allowed"), (["--shock", "--freq=0"], "rate"),
     (["--shock", "--freq=5"], "1.csv"), (["--shock", "--model=none.npz"], "none.npz"),
     (["--baseline", "--lead=V9"], "MLII"), (["--shock", "--shortest=-1"], "--shortest"),
     (["--shock", "--lead=all"], "'ecglab beats'")],
)  # fmt: skip
def test_bad_input_gets_one_line(folder, ecglab_command, words, cause):
    status, output, error = ecglab_command(*words, folder / "1.csv")
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert cause in error


def test_shock_loads_nothing_slow(folder):
    code = (
        "import sys; from ecglab.cli import main; main(sys.argv[1:]);"
        "slow = {'pandas', 'scipy.signal', 'sklearn', 'matplotlib'};"
        "sys.exit(str(slow & {*sys.modules}))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "--shock", folder / "1.csv"], capture_output=True, text=True
    )
    assert done.stderr.splitlines()[-1] == "set()"


def test_score_takes_each_rate_from_the_annotations(folder, ecglab_command):
    status, output, _ = ecglab_command("score", folder)
    rows = {row["record"]: row for row in csv.DictReader(output.splitlines())}
    assert (status, list(rows)) == (0, ["1", "2", "all"])
    assert [rows["2"][name] for name in ("VF", "VT", "other")] == ["5", "3", "13"]
    assert [rows["all"][name] for name in ("sensitivity", "specificity", "episodes found")] == [
        "1.0",
        "1.0",
        "4",
    ]


def test_a_model_learns_what_its_own_folder_says(tmp_path, folder, ecglab_command):
    # Here normal rhythm is annotated as fibrillation, which the shipped model would never say.
    for seed in range(2):
        notes = save(tmp_path / "odd" / f"{seed}.csv", [("N", 200)], seed=seed).with_suffix(
            ".atr.csv"
        )
        notes.write_text(notes.read_text().replace("(N", "(VF"))
    assert ecglab_command("train", tmp_path / "odd", "-o", tmp_path / "odd.npz")[:2] == (0, "")
    output = ecglab_command("--shock", folder / "1.csv", "--model", tmp_path / "odd.npz")[1]
    assert numbers(output)[0, 0] == 0


def test_one_record_is_enough_to_train(tmp_path, folder, ecglab_command):
    assert ecglab_command("train", folder / "slow", "-o", tmp_path / "m.npz")[0] == 0
    assert ShockModel.load(tmp_path / "m.npz").threshold == 0.5
    output = ecglab_command("score", folder / "1.csv", "--model", tmp_path / "m.npz")[1]
    total = list(csv.DictReader(output.splitlines()))[-1]
    assert (total["VF sensitivity"], total["specificity"]) == ("1.0", "1.0")


def test_failed_training_keeps_the_old_model(tmp_path, ecglab_command):
    model = tmp_path / "m.npz"
    model.write_text("old")
    (tmp_path / "empty").mkdir()
    record = save(tmp_path / "calm" / "1.csv", [("N", 20)])
    for source, output, cause in [
        ("calm", model, "no record has a shockable"),
        ("empty", model, "no record with annotations"),
        ("absent", model, "no such"),
        ("calm", record, ".npz"),
    ]:
        status, _, error = ecglab_command("train", tmp_path / source, "-o", output)
        assert (status, cause in error, model.read_text()) == (2, True, "old")


@pytest.mark.slow
def test_the_deck_of_a_users_recording(tmp_path, ecglab_command):
    record = save(tmp_path / "é x" / "=a_$#1$.csv")
    words = ["-p", "own_code", True]
    words += ["--only", "shock_knn", "--data", "simulated", "--out", tmp_path / "out"]
    status, _, error = ecglab_command("report", *words, "--workers", 1, "-p", "recording", record)
    assert status == 0, error
    pages = PdfReader(tmp_path / "out" / "slides" / "shock_knn.pdf").pages
    slides = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert "each second of record =a_$#1$." in slides
    assert re.search(r"finds 2 shockable intervals, lasting 3\d s in all\.", slides)
    assert "It misses none of 8 shockable windows" in slides
    assert "log kurtosis" in (tmp_path / "out" / "tables" / "shock_own_features.csv").read_text()
    talk = Presentation(tmp_path / "out" / "slides" / "shock_knn.pptx").slides
    appendix = [page.extract_text().startswith("Appendix") for page in pages].index(True)
    assert appendix > 5
    assert all(slide.notes_slide.notes_text_frame.text for slide in list(talk)[:appendix])
