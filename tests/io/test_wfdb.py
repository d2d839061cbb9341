"""WFDB records and annotations, checked against the `wfdb` package."""

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ecglab import InputError, Recording, read, write
from ecglab.io import (
    Annotations,
    find_recordings,
    read_annotations,
    recording_files,
    write_annotations,
)
from ecglab.io.formats import wfdb_record

COUNTS = np.random.default_rng(0).integers(-127, 128, (301, 3))
SIGNALS = (COUNTS - 5) / 200


def record(folder, name="r", fmt="16", counts=COUNTS, leads=("V", "II", "ABP")):
    k = len(leads)
    scale = {"fmt": [fmt] * k, "adc_gain": [200] * k, "baseline": [5] * k}
    wfdb.wrsamp(name, 360, ["mV"] * k, list(leads), d_signal=counts, write_dir=folder, **scale)
    return folder / name


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("fmt", "bits"), [("16", 16), ("212", 12), ("24", 24), ("32", 32), ("80", 8), ("516", 16)]
)
def test_formats_over_their_whole_range(tmp_path, monkeypatch, fmt, bits):
    monkeypatch.setattr(wfdb_record, "BLOCK", 50)
    top = 1 << (bits - 1)
    counts = np.random.default_rng(1).integers(1 - top, top, (301, 3))
    counts[[0, 7], 1] = -top, top - 1
    expected = np.where(counts == -top, np.nan, (counts - 5) / 200)
    recording = read(record(tmp_path, fmt=fmt, counts=counts))
    assert_array_equal(recording.signals, expected)
    assert (recording.fs, recording.gains, recording.baselines) == (360, (200,) * 3, (5,) * 3)


@pytest.mark.parametrize(
    ("fmt", "data"), [(61, COUNTS.astype(">i2")), (160, (COUNTS + 32768).astype("<u2"))]
)
def test_formats_that_wfdb_only_reads(tmp_path, fmt, data):
    data.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 3 360\n" + f"r.dat {fmt} 200(5)\n" * 3)
    assert_array_equal(read(tmp_path / "r").signals, SIGNALS)


def test_skew_and_several_samples_per_frame(tmp_path):
    COUNTS.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 100 301\nr.dat 16x2 200(5)\nr.dat 16:3 200(5)\n")
    fast, slow = wfdb.rdrecord(tmp_path / "r", smooth_frames=False).e_p_signal
    recording = read(tmp_path / "r")
    assert recording.fs == 200
    assert_array_equal(recording[0], fast)
    assert_array_equal(read(tmp_path / "r", leads=[1])[0][:590:2], slow[:295])
    wfdb.wrann("r", "atr", np.array([10]), ["N"], write_dir=tmp_path)
    assert read_annotations(tmp_path / "r").samples.tolist() == [20]


@pytest.mark.parametrize("name", ["r", "m"])
@pytest.mark.parametrize("leads", [[0], [1], None])
def test_labels_point_at_the_same_event_whichever_leads_are_read(tmp_path, name, leads):
    counts = np.zeros((301, 3), "<i2")
    counts[40, :2] = 200
    counts.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 100 301\nr.dat 16 200\nr.dat 16x2 200\n")
    (tmp_path / "m.hea").write_text("m/2 2 100 602\nr 301\nr 301\n")
    wfdb.wrann(name, "atr", np.array([40]), ["N"], write_dir=tmp_path)
    recording, (label,) = (
        read(tmp_path / name, leads=leads),
        read_annotations(tmp_path / name).samples,
    )
    assert (recording[0].argmax(), label / recording.fs) == (label, 0.4)


def test_segments_are_joined_in_one_unit_and_by_name(tmp_path):
    record(tmp_path, "a"), record(tmp_path, "b", counts=COUNTS[:, ::-1], leads=["ABP", "II", "V"])
    second = tmp_path / "b.hea"
    second.write_text(second.read_text().replace("200(5)/mV", "0.2(5)/uV"))
    (tmp_path / "m.hea").write_text("m/2 3 360 602\na 301\nb 301\n")
    assert_allclose(read(tmp_path / "m").signals, np.vstack([SIGNALS, SIGNALS]))
    second.write_text(second.read_text().replace("/uV", "/NU"))
    with pytest.warns(UserWarning, match="II changes from mV to NU"):
        read(tmp_path / "m", leads=["II"])
    second.write_text(second.read_text().replace(" 360 ", " 250 "))
    with pytest.raises(InputError, match=r"b\.hea: changes the sampling rate"):
        read(tmp_path / "m")


@pytest.mark.parametrize(
    "lines",
    [
        "r 2 360 301\nr.dat 16 200(5)/mV 16 0 Lead II\nr.dat 16 100/mV V 5\n",
        "r 1 360\nr.dat 310 200/mV 10 0 0 0 0 II\n",
        "r 1 360\nr.dat 311 200/mV 10 0 0 0 0 II\n",
        "r 1 360\nr.dat 8 200/mV 10 0 0 0 0 II\n",
    ],
)
def test_short_headers_that_wfdb_reads(tmp_path, lines):
    COUNTS[:, :2].astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(lines)
    ours, theirs = read(tmp_path / "r"), wfdb.rdrecord(tmp_path / "r")
    assert_array_equal(ours.signals, theirs.p_signal)
    assert list(ours.leads) == theirs.sig_name


def test_a_signal_without_samples_is_missing_throughout(tmp_path):
    COUNTS[:, 0].astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 2 360\n~ 0 200 12 0 0 0 0 II\nr.dat 16 200(5) 12 0 0 0 0 V\n"
    )
    assert_array_equal(read(tmp_path / "r").signals.T, [np.full(301, np.nan), SIGNALS[:, 0]])


@pytest.mark.parametrize("unit", ["a.u.", "°C", "l/(min)"])
def test_any_unit_comes_back_and_leaves_the_name_whole_for_wfdb(tmp_path, unit):
    write(tmp_path / "r.hea", Recording(SIGNALS[:, 0], 360, "Pleth", unit))
    assert wfdb.rdheader(tmp_path / "r").sig_name == ["Pleth"]
    assert read(tmp_path / "r").units == (unit,)


def test_labels_that_a_file_defines_itself(tmp_path):
    own = [(42, "z", "dizzy"), (43, "y", "cough")]
    wfdb.wrann("r", "atr", np.array([5, 9, 20]), [*"zNy"], custom_labels=own, write_dir=tmp_path)
    assert read_annotations(record(tmp_path)).symbols == ("z", "N", "y")


def test_any_of_its_names_opens_a_record(tmp_path):
    folder = tmp_path / "Données d'été"
    folder.mkdir()
    record(folder)
    wfdb.wrann("r", "qrs", np.array([10]), ["N"], write_dir=folder)
    for name in ("r", "r.hea", "r.dat", "r.qrs", "."):
        assert_array_equal(read(folder / name).signals, SIGNALS)
    assert read_annotations(folder / "r.qrs").samples.tolist() == [10]
    (folder / "r.hea").rename(folder / "my copy.HEA")
    (folder / "r.dat").rename(folder / "my copy.dat")
    assert_array_equal(read(folder / "my copy", leads=[None]).signals, SIGNALS[:, 1:2])


def test_wfdb2mat_output(tmp_path):
    savemat(tmp_path / "rm.mat", {"val": COUNTS.T.astype(np.int16)}, format="4")
    lines = [f"set-a/rm.mat 16+24 200(5)/mV 12 0 0 0 0 ECG {lead}" for lead in ("V", "II", "AVR")]
    (tmp_path / "rm.hea").write_text("\r\n".join(["set-a/rm 3 125 301", *lines, "#Creator"]))
    assert_array_equal(read(tmp_path / "rm.mat")["aVR"], SIGNALS[:, 2])
    assert find_recordings(tmp_path) == [tmp_path / "rm.hea"]


def test_segments_with_a_fixed_layout(tmp_path):
    record(tmp_path, "a"), record(tmp_path, "b", "212")
    (tmp_path / "m.hea").write_text("m/2 3 360 602\na 301\nb 301\n")
    assert_array_equal(read(tmp_path / "m").signals, np.vstack([SIGNALS, SIGNALS]))
    assert find_recordings(tmp_path) == [tmp_path / "m.hea"]
    assert len(recording_files(tmp_path / "m")) == 5


def test_segments_with_gaps_and_changing_signals(tmp_path):
    record(tmp_path, "a", counts=COUNTS[:, :2], leads=["V", "II"])
    record(tmp_path, "b", counts=COUNTS[:, 2:], leads=["II"])
    lines = [f"~ 0 200/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V")]
    (tmp_path / "m_layout.hea").write_text("".join(["m_layout 2 360 0\n", *lines]))
    (tmp_path / "m.hea").write_text("m/4 2 360 652\nm_layout 0\na 301\n~ 50\nb 301\n")
    assert_array_equal(read(tmp_path / "m").signals, wfdb.rdrecord(tmp_path / "m").p_signal)


def test_faults_are_named(tmp_path):
    path = record(tmp_path)
    header, data = tmp_path / "r.hea", tmp_path / "r.dat"
    lines, content = header.read_text(), data.read_bytes()
    data.write_bytes(b"\x77" + content[1:])
    with pytest.warns(UserWarning, match="signal 0 fails its checksum"):
        read(path)
    data.write_bytes(content[:600])
    with pytest.raises(InputError, match=r"r\.hea: r\.dat is truncated: it has 100 of 301"):
        read(path)
    data.unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(path)
    header.write_text(lines.replace("200(5)", "many", 1))
    with pytest.raises(InputError, match=r"r\.hea: line 2"):
        read(path)
    header.write_text(lines.splitlines()[0])
    with pytest.raises(InputError, match="describes 0 of 3 signals"):
        read(path)


@pytest.mark.parametrize(
    ("folder", "name"), [("mitdb", "207"), ("vfdb", "418"), ("ptbdb", "s0010_re")]
)
def test_real_records_agree_with_wfdb(real, folder, name):
    path = real(folder) / name
    assert_allclose(read(path).signals, wfdb.rdrecord(path).p_signal, atol=1e-12)
    if folder != "ptbdb":
        ours, theirs = read_annotations(path), wfdb.rdann(str(path), "atr")
        assert_array_equal(ours.samples, theirs.sample)
        assert list(ours.symbols) == theirs.symbol
        assert list(ours.notes) == [note.rstrip("\0") for note in theirs.aux_note]


def test_every_symbol_and_long_steps(tmp_path):
    symbols = list('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
    samples = np.cumsum(np.arange(1, len(symbols) + 1) ** 4)
    notes = ["(VF\0" if symbol == "+" else "" for symbol in symbols]
    chan = np.arange(len(symbols)) % 3
    wfdb.wrann("r", "atr", samples, symbols, chan=chan, aux_note=notes, fs=360, write_dir=tmp_path)
    labels = read_annotations(record(tmp_path))
    assert_array_equal(labels.samples, samples)
    assert (list(labels.symbols), set(labels.notes)) == (symbols, {"", "(VF"})
    (tmp_path / "r.atr").write_bytes((tmp_path / "r.atr").read_bytes()[:-4])
    with pytest.raises(InputError, match=r"r\.atr: is truncated"):
        read_annotations(tmp_path / "r")


LABELS = """0:00.000,900,+,0,0,0,(N
0:00.010,950,N,0,0,0,
0:00.050,1018,",0,0,0,
0:00.214,1077,[,0,0,0
0:01.028,1370,+,0,0,0,(VT)
0:01.100,1396,],0,0,0,
"""


@pytest.mark.parametrize("heading", ["", "Time,Sample #,Type,Sub,Chan,Num,Aux\n"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "   "])
def test_annotation_tables_follow_the_records_numbering(tmp_path, heading, delimiter):
    (tmp_path / "7.csv").write_text("".join(f"{1000 + k},995,1011\n" for k in range(400)))
    (tmp_path / "7.atr.csv").write_text((heading + LABELS).replace(",", delimiter), "utf-16")
    for name in ("7.csv", "7.atr.csv", "7"):
        labels = read_annotations(tmp_path / name)
        assert labels.samples.tolist() == [0, 18, 77, 370, 396]
        assert ("".join(labels.symbols), labels.notes) == ('+"[+]', ("(N", "", "", "(VT", ""))
    assert find_recordings(tmp_path) == [tmp_path / "7.csv"]


def test_annotation_faults(tmp_path):
    with pytest.raises(InputError, match=r"no r\.atr or r\.atr\.csv"):
        read_annotations(record(tmp_path))
    (tmp_path / "r.atr.csv").write_text(LABELS + "0:02.0")
    with pytest.raises(InputError, match=r"r\.atr\.csv: line 7"):
        read_annotations(tmp_path / "r")


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("name", ["my beats.atr", "my beats.atr.csv"])
def test_annotations_round_trip(tmp_path, name, simulated):
    labels = Annotations([0, 0, 5, 90_000], ["+", "N", '"', "N"], ["(VT", "", "=1, or 2", ""])
    write_annotations(tmp_path / name, labels, 360, simulated=simulated)
    back = read_annotations(tmp_path / name)
    assert_array_equal(back.samples, labels.samples)
    assert (back.symbols, back.notes) == (labels.symbols, labels.notes)
    assert (b"SIMULATED" in (tmp_path / name).read_bytes()) == simulated


def test_written_annotations_open_in_wfdb(tmp_path):
    labels = Annotations([0, 1023, 2047, 30_000_000], list("N+VN"), ["", "(VT", "", ""])
    write_annotations(tmp_path / "r.qrs", labels, 360, simulated=True)
    theirs = wfdb.rdann(str(tmp_path / "r"), "qrs")
    assert_array_equal(theirs.sample, labels.samples)
    assert (theirs.fs, theirs.symbol, theirs.aux_note) == (360, list("N+VN"), ["", "(VT", "", ""])


def test_no_annotations_round_trip(tmp_path):
    write_annotations(tmp_path / "r.atr", Annotations([], []), 360)
    assert (
        len(read_annotations(tmp_path / "r"))
        == len(wfdb.rdann(str(tmp_path / "r"), "atr").sample)
        == 0
    )
