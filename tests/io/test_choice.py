"""One rule chooses the ECG lead, for a loaded recording, a read of one lead and every command."""

import numpy as np
import pytest

from ecglab import InputError, Recording, read, write
from ecglab.io.reader import read_leads
from ecglab.simulate import synthesize
from ecglab.simulate.rhythms import simulate_rhythms

K = np.arange(2500)
ECG = synthesize(10, 72, fs=250)[0]
NOISE = np.random.default_rng(0).normal(size=len(K))
DECOYS = {
    "constant": K * 0.0,
    "missing": K * np.nan,
    "digital": (K % 200 < 5) * 1.0,
    "counter": K % 16,
    "time": K / 250,
    "breathing": np.sin(K / 160) + NOISE / 100,
    "pulse wave": np.sin(K / 33) + 0.4 * np.sin(K / 16.5),
    "noise": NOISE,
    "mains": np.sin(K * 0.4 * np.pi) + NOISE / 10,
}


@pytest.mark.parametrize("decoy", DECOYS)
@pytest.mark.parametrize("rhythm", ["N", "VT", "VF"])
def test_without_names_the_signal_decides_aloud(decoy, rhythm):
    lead = simulate_rhythms([(rhythm, 10)], 250)[0][:, 0]
    recording = Recording(np.column_stack([DECOYS[decoy], lead]), 250, ["A1", "A2"])
    with pytest.warns(UserWarning, match="no lead is named as an ECG; lead A2 is taken"):
        assert recording.ecg_lead() == "A2"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", [".csv", ".hea", ".mat"])
@pytest.mark.parametrize(
    ("signals", "taken"),
    [
        ({"V5": ECG, "MLII": -ECG}, "MLII"),
        ({"II": K * 0, "V": ECG}, "V"),
        ({"II": K * 0, "ABP": ECG}, "II"),
        ({"a": DECOYS["breathing"], "b": NOISE, "c": ECG, "d": -ECG}, "c"),
    ],
)
def test_every_way_takes_the_same_lead(tmp_path, ecglab_command, suffix, signals, taken):
    path = tmp_path / f"a{suffix}"
    write(path, Recording(np.column_stack([*signals.values()]), 250, list(signals)))
    assert read(path).ecg_lead() == taken
    assert read(path, leads=[None]).leads == (taken,)
    assert read(path, leads=[None, 0]).leads[0] == taken
    for command in ("beats", "--zc"):
        assert ecglab_command(command, path)[1] == ecglab_command(command, path, "--lead", taken)[1]


@pytest.mark.parametrize("name", ["ECG {}", "ECG{}", "Lead_{}"])
def test_a_number_is_a_position_before_it_is_part_of_a_name(name):
    recording = Recording(np.zeros((9, 2)), 250, [name.format(1), name.format(2)])
    with pytest.warns(UserWarning, match="lead 1 is .*2', counting from 0; for .*1'"):
        assert recording.index("1") == 1
    assert [recording.index(lead) for lead in ("0", 0, 1, "2", "ecg 1")] == [0, 0, 1, 1, 0]
    with pytest.raises(InputError, match="no lead '-1'"):
        recording.index("-1")


def test_a_number_that_is_a_whole_name_finds_that_lead():
    assert Recording(np.zeros((9, 2)), 250, ["1", "2"]).index("1") == 0


@pytest.mark.parametrize("command", ["beats", "--zc", "--baseline", "threshold", "simulate"])
def test_commands_say_which_of_two_leads_they_used(tmp_path, ecglab_command, command):
    path = tmp_path / "a.mat"
    write(path, Recording(np.column_stack([ECG, -ECG]), 250, ["ECG 1", "ECG 2"]))
    start = [command, "--recording", path] if command == "simulate" else [command, path]
    flag = [] if command == "threshold" else ["--lead"]
    for words, used in ([], "ECG 1"), ([*flag, "0"], "ECG 1"), ([*flag, "1"], "ECG 2"):
        status, _, error = ecglab_command(*start, *words)
        assert (status, f"lead {used}" in error) == (0, True)
    assert "using" not in ecglab_command(*start, *flag, "ECG 2")[2]


def test_annotated_records_are_scored_on_their_first_signal(tmp_path):
    write(tmp_path / "114.hea", Recording(np.column_stack([ECG, -ECG]), 250, ["V5", "MLII"]))
    assert read_leads(tmp_path / "114.hea", most=2).leads == ("V5", "MLII")


def test_an_indexed_table_of_two_leads_has_its_ecg_first(tmp_path):
    rows = np.column_stack([K, ECG, -ECG])
    np.savetxt(tmp_path / "114.csv", rows, "%g", ",", header="sample,V5,MLII", comments="")
    assert read(tmp_path / "114.csv", 360).ecg_lead() == "V5"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_monitor_signals_without_their_names(real):
    for path in sorted(real("bidmc").glob("*Signals.csv"))[:3]:
        named = read(path)
        taken = named.leads[Recording(named.signals, named.fs).index(None)]
        assert taken in ("I", "II", "III", "V", "AVR", "MCL")
