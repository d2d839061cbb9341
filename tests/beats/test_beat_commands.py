import io
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from ecglab import read
from ecglab.io import Recording, read_annotations, write
from ecglab.simulate import synthesize

STEPS = [1, 2, 3, 4, 5, 4, 3, 4, 5, 3, 1, 2, 3]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A folder with one record: pressure, and an ECG with a beat at 0.4 s and every 0.8 s on."""
    monkeypatch.chdir(tmp_path)
    lead = synthesize(10, 75, fs=250)[0][100:]
    write("rec.hea", Recording(np.c_[lead * 0, lead], 250, ["ABP", "II"], ["mmHg", "mV"]))
    leads = {0: {"name": "i", "data": STEPS}, 1: {"name": "ii", "data": [0] * 12 + [9]}}
    (tmp_path / "two.p").write_bytes(pickle.dumps(leads))
    write("empty.mat", Recording(np.full(9, np.nan), 250))
    (tmp_path / "rec.notes").write_text("mine")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_threshold_writes_one_line_beside_the_input_and_prints_nothing(ecglab_command, folder):
    assert ecglab_command("threshold", "two.p", "i", "--threshold", 2) == (0, "", "")
    assert (folder / "two.csv").read_text() == "2,12\n"
    assert ecglab_command("threshold", "two.p", "II") == (0, "", "")
    assert (folder / "two.csv").read_text() == "12\n"
    assert ecglab_command("threshold", "rec", "ii") == (0, "", "")
    assert (folder / "rec.csv").read_text().count(",") == 11


@pytest.mark.parametrize("given", ["two.csv", "two.p"])
def test_threshold_spares_a_recording_that_has_the_outputs_name(ecglab_command, folder, given):
    table = "i\n" + "\n".join(map(str, STEPS))
    (folder / "two.csv").write_text(table)
    status, _, message = ecglab_command("threshold", given, "i", "--threshold", 2)
    assert (status, (folder / "two.csv").read_text()) == (0, table)
    assert "two.threshold.csv" in message
    assert (folder / "two.threshold.csv").read_text() == "2,12\n"


def test_threshold_refuses_a_pickle_that_would_run_code(ecglab_command, folder):
    (folder / "code.p").write_bytes(b"cos\nmkdir\n(Vmade\ntR.")
    assert ecglab_command("threshold", "code.p", "i")[0] == 2
    assert not (folder / "made").exists()


def test_beats_prints_times_intervals_and_rates(ecglab_command):
    status, table, summary = ecglab_command("beats", "rec.dat")
    assert (status, summary) == (0, "12 beats in lead II, median 75 a minute\n")
    assert table.splitlines()[:3] == [
        "sample,time_s,rr_ms,heart_rate_bpm",
        "100,0.4,,",
        "300,1.2,800.0,75.0",
    ]


def test_beats_writes_annotations_that_wfdb_reads_and_a_plot(ecglab_command, folder):
    assert ecglab_command("beats", "rec", "-o", "rec.qrs", "--plot", "rec.png")[:2] == (0, "")
    assert wfdb.rdann("rec", "qrs").sample.tolist() == list(range(100, 2400, 200))
    assert (folder / "rec.png").read_bytes().startswith(b"\x89PNG")


def test_beats_follow_a_tables_own_sample_numbers(ecglab_command):
    write("cut.csv", Recording(read("rec")["II"], 250, numbering=range(5000, 7400)))
    assert ecglab_command("beats", "cut.csv")[1].splitlines()[1] == "5100,0.4,,"
    assert ecglab_command("beats", "cut.csv", "-o", "cut.atr.csv")[0] == 0
    assert read_annotations("cut.csv").samples.tolist() == list(range(100, 2400, 200))


@pytest.mark.parametrize("command", ["beats rec", "simulate"])
def test_a_closed_pipe_does_not_cost_the_plot(folder, command):
    reading, writing = os.pipe()
    os.close(reading)
    words = [sys.executable, "-u", "-m", "ecglab", *command.split(), "--plot", "p.svg"]
    status = subprocess.run(words, stdout=writing, check=False).returncode
    os.close(writing)
    assert status == 0
    assert (folder / "p.svg").is_file()


def test_a_flat_lead_gives_an_empty_table_and_still_a_plot(ecglab_command, folder):
    status, table, summary = ecglab_command("beats", "rec", "--lead", "abp", "--plot", "flat.svg")
    assert (status, table.count("\n"), summary) == (0, 1, "0 beats in lead ABP\n")
    assert (folder / "flat.svg").is_file()


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (np.sin(np.arange(5000) / 200), "no beats in lead ECG, though it is not flat"),
        (synthesize(0.3, fs=500)[0], "only 0.3 s"),
        (synthesize(40, 60, fs=100)[0][::2], "about 600 times a minute"),
    ],
)
def test_too_few_beats_get_their_likely_cause(ecglab_command, signal, cause):
    write("odd.csv", Recording(signal, 500, "ECG"))
    status, _, message = ecglab_command("beats", "odd.csv")
    assert (status, cause in message) == (0, True)


def test_simulate_prints_a_labelled_seeded_signal(ecglab_command):
    words = "simulate", "--seconds", 20, "--rate", 90, "--noise", "white", "mains=3", "--snr", 6
    first, same, other = (ecglab_command(*words, "--seed", seed)[1] for seed in (1, 1, 2))
    assert first == same != other
    assert first.startswith("# SIMULATED\ntime [s],ECG [mV]\n")
    noisy, clean = (
        np.loadtxt(io.StringIO(first), delimiter=",", skiprows=2)[:, 1],
        synthesize(20, 90)[0],
    )
    assert 10 * np.log10(clean.var() / (noisy - clean).var()) == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize("name", ["s.csv", "s.mat", "s.hea"])
def test_beats_finds_what_simulate_made_from_a_recording(ecglab_command, name):
    words = "--recording", "rec", "--rate", 60, 120, "--harmonics", 40, "--fs", 360
    assert ecglab_command("simulate", *words, "-o", name, "--beats", "true.csv")[0] == 0
    table = ecglab_command("beats", name)[1]
    assert table.startswith("# SIMULATED")
    true, found = (
        np.loadtxt(each, delimiter=",", skiprows=2, usecols=1)
        for each in ("true.csv", io.StringIO(table))
    )
    np.testing.assert_allclose(found[found > 0.1][:14], true[1:], atol=0.005)


def test_simulate_repeats_a_period_and_adds_to_a_recording(ecglab_command):
    period = np.exp(-((np.arange(401) - 100) ** 2) / 50)
    np.savetxt("period.txt", period)
    assert ecglab_command("simulate", "--period", "period.txt", "-o", "p.csv")[0] == 0
    np.testing.assert_allclose(read("p.csv")[0][:802], np.tile(period, 2), atol=1e-9)
    assert ecglab_command("simulate", "--add-to", "rec", "--snr", 0, "-o", "n.mat")[0] == 0
    noisy, clean = read("n.mat"), read("rec")
    assert noisy.simulated
    assert (noisy["II"] - clean["II"]).var() == pytest.approx(clean["II"].var(), rel=0.1)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("threshold two.p v9", "i, ii"),
        ("threshold two.p i -o two.p", "not overwritten"),
        ("threshold absent.p i", "absent.p"),
        ("threshold empty.mat", "every sample"),
        ("beats rec -o rec.notes", "not overwritten"),
        ("beats two.p", "rate"),
        ("beats rec --fs 5", "rec: the sampling rate"),
        ("beats rec -o rec.dat", "rec.dat"),
        ("beats rec -o out.csv --plot out.doc", "out.doc"),
        ("beats rec -o rec.hea/out.csv --plot out.svg", "cannot be written"),
        ("beats rec --plot out.png --plot-start 99", "--plot-start"),
        ("simulate --noise white", "--snr"),
        ("simulate --noise pink --snr 0", "choose white"),
        ("simulate --noise white=much --snr 0", "share of white"),
        ("simulate --seconds 0", "too short"),
        ("simulate --period rec", "--recording"),
        ("simulate --recording rec --lead abp", "rec: the recording has no whole"),
        ("simulate --recording rec -o rec.hea", "not overwritten"),
        ("simulate --add-to rec --snr 0 --rate 60", "--rate"),
        ("simulate -o a.csv --beats a.csv", "different"),
        ("simulate -o rec.hea/a.csv --beats b.csv", "cannot be written"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(ecglab_command, folder, command, cause):
    before = contents(folder)
    status, output, message = ecglab_command(*command.split())
    assert (status, output, message.count("\n")) == (2, "", 1)
    assert cause in message
    assert contents(folder) == before
