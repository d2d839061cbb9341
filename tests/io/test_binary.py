"""MAT, NumPy, pickle and EDF files, written by their own libraries."""

import os
import pickle
import subprocess
import sys
from collections import OrderedDict

import edfio
import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ecglab import InputError, read

pytestmark = pytest.mark.filterwarnings("error")

SIGNALS = np.random.default_rng(0).normal(size=(500, 2))
II, V = SIGNALS.T
TIMES = np.arange(500) / 250
NAMES = np.array(["II", "V"], dtype=object)


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize(
    "variables",
    [
        {"anything": SIGNALS, "fs": 250},
        {"anything": SIGNALS.T, "Fs": 250.0, "peaks": np.array([3, 90, 200])},
        {"II": II[:, None], "V": V[None], "sampling_rate": 250},
        {"t": TIMES, "II": II, "V": V},
        {"data": np.column_stack([TIMES, SIGNALS])},
        {"t": TIMES, "x": SIGNALS, "rate": 72},
        {"t": TIMES * 1000, "x": SIGNALS, "fs": 250, "freq": 50},
        {"x": SIGNALS, "rate": 250},
    ],
)
def test_mat_layouts(tmp_path, variables, version):
    savemat(tmp_path / "a.mat", variables, format=version)
    recording = read(tmp_path / "a.mat")
    assert_array_equal(recording.signals, SIGNALS)
    assert recording.fs == 250


def test_a_rate_that_may_be_something_else(tmp_path):
    savemat(tmp_path / "a.mat", {"t": TIMES, "x": II, "notch": {"freq": 50}})
    assert read(tmp_path / "a.mat").fs == 250
    np.savez(tmp_path / "a.npz", x=II, rate=72)
    with pytest.warns(UserWarning, match="72 is taken as the sampling rate"):
        read(tmp_path / "a.npz")


def test_mat_structure_with_names(tmp_path):
    record = {"data": SIGNALS.T, "Fs": 250, "labels": NAMES, "units": "mV"}
    savemat(tmp_path / "a.MAT", {"ecg": record}, do_compression=True, appendmat=False)
    recording = read(tmp_path / "a.MAT", leads=["v"])
    assert_array_equal(recording[0], V)
    assert (recording.fs, recording.leads, recording.units) == (250, ("V",), ("mV",))


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4"])
def test_mat_types_and_a_matrix_of_names(tmp_path, kind):
    counts = (abs(SIGNALS) * 20).astype(kind)
    savemat(tmp_path / "a.mat", {"x": counts, "leads": ["II", "aVR"], "z": 1j, "none": []})
    recording = read(tmp_path / "a.mat", 1)
    assert_array_equal(recording.signals, counts)
    assert recording.leads == ("II", "aVR")


def test_a_mat_file_with_an_unknown_type_does_not_crash_python(tmp_path):
    savemat(tmp_path / "a.mat", {"x": II})
    content = bytearray((tmp_path / "a.mat").read_bytes())
    content[content.index(II.tobytes()) - 8] = 14
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "a.mat", 1)


def test_mat_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["ecg"], file["Fs"] = SIGNALS.T, [[250.0]]
        cells = []
        for name in NAMES:
            cell = file.create_dataset(f"#refs#/{name}", data=[[ord(c)] for c in name], dtype="u2")
            cell.attrs["MATLAB_class"] = np.bytes_("char")
            cells.append([cell.ref])
        file.create_dataset("leads", data=cells, dtype=h5py.ref_dtype)
        file["elsewhere"] = h5py.ExternalLink("other.mat", "/ecg")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = read(tmp_path / "a.mat")
    assert_array_equal(recording.signals, SIGNALS)
    assert (recording.fs, recording.leads) == (250, ("II", "V"))


def test_a_huge_array_is_refused_before_it_is_read(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("ecg", shape=(2, 10**10), dtype="f8", chunks=True)
    with pytest.raises(InputError, match="the limit is 4,000,000,000"):
        read(tmp_path / "a.mat", 250)


def test_shorter_signals_are_left_out_aloud(tmp_path):
    savemat(tmp_path / "a.mat", {"II": II[:400], "V": V})
    with pytest.warns(UserWarning, match="II left out"):
        assert read(tmp_path / "a.mat", 250).leads == ("V",)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"x": II}, "has no sampling rate"),
        ({"x": II, "fs": 250, "Fs": 360}, "states the rates 250 and 360 Hz"),
        ({"x": II, "notch": {"freq": 50}}, "has no sampling rate"),
        ({"x": II, "t": TIMES, "fs": 360}, "states 360 Hz, but its times give 250"),
        ({"x": np.ones((9, 500, 2)), "y": np.ones(9), "fs": 250}, r"x has shape \(9, 500, 2\)"),
        ({"x": II * 1j, "y": np.ones(9), "fs": 250}, "x is complex"),
        ({"x": II, "fs": -1}, "the sampling rate must be above 0"),
        ({"x": II * 1j, "y": np.ones((3, 3, 3))}, "holds no vector or matrix"),
        ({"x": II, "t": TIMES + (TIMES > 1)}, "t, row 252: the time goes from 1 to 2.004"),
    ],
)
def test_mat_faults(tmp_path, variables, message):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(InputError, match=rf"a\.mat: {message}"):
        read(tmp_path / "a.mat")


def test_numpy_files(tmp_path):
    np.save(tmp_path / "rows.npy", SIGNALS.T)
    np.save(tmp_path / "index.npy", np.column_stack([np.arange(500), SIGNALS]))
    np.save(tmp_path / "fields.npy", np.rec.fromarrays([TIMES, II, V], names="time,II,V"))
    np.savez_compressed(tmp_path / "named.npz", ecg=SIGNALS, fs=250, leads=["II", "V"])
    for name in ("rows.npy", "index.npy", "fields.npy", "named.npz"):
        assert_array_equal(read(tmp_path / name, default_fs=1).signals, SIGNALS)
    for name in ("fields.npy", "named.npz"):
        assert (read(tmp_path / name).fs, read(tmp_path / name).leads) == (250, ("II", "V"))


def test_infinite_samples_are_missing(tmp_path):
    np.save(tmp_path / "a.npy", [1, np.inf, 3])
    assert_array_equal(read(tmp_path / "a.npy", 1)[0], [1, np.nan, 3])


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("form", [np.ndarray.tolist, list, np.copy, lambda x: x.astype(">f8")])
def test_plain_pickles(tmp_path, protocol, form):
    leads = OrderedDict({0: {"name": "i", "data": form(II)}, 1: {"name": "ii", "data": form(V)}})
    (tmp_path / "a.p").write_bytes(pickle.dumps(leads, protocol))
    recording = read(tmp_path / "a.p", 1000)
    assert_array_equal(recording.signals, SIGNALS)
    assert recording.leads == ("i", "ii")


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_code_in_a_file_is_refused_and_not_run(tmp_path):
    trap = Trap(tmp_path / "ran")
    (tmp_path / "a.p").write_bytes(pickle.dumps({0: {"name": "i", "data": trap}}))
    (tmp_path / "b.p").write_bytes(pickle.dumps(np.array([trap])))
    np.save(tmp_path / "c.npy", np.array([trap]))
    for name in ("a.p", "b.p", "c.npy"):
        with pytest.raises(InputError, match=r"run code|not plain data"):
            read(tmp_path / name, 1)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "content", [{0: {"name": "i"}}, {0: {"name": "i", "data": ["a"]}}, "i", {}]
)
def test_pickles_of_something_else(tmp_path, content):
    (tmp_path / "a.p").write_bytes(pickle.dumps(content))
    with pytest.raises(InputError, match=r"a\.p: "):
        read(tmp_path / "a.p", 1)


@pytest.fixture
def edf(tmp_path):
    signals = [
        edfio.EdfSignal(np.arange(50.0), 25, label="Resp"),
        edfio.EdfSignal(II, 250, label="ECG II", physical_dimension="mV"),
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write(tmp_path / "a.edf")
    return tmp_path / "a.edf"


def test_edf_agrees_with_edfio_and_takes_the_highest_rate(edf):
    recording = read(edf)
    assert (recording.fs, recording.leads, recording.units[1]) == (250, ("Resp", "ECG II"), "mV")
    assert_allclose(recording["II"], edfio.read_edf(edf).signals[1].data, atol=1e-12)
    assert_allclose(recording["resp"][:491], np.arange(491) / 10, atol=1e-3)
    assert read(edf, leads=["resp"]).fs == 25


def test_bdf(tmp_path):
    edfio.Bdf([edfio.BdfSignal(II, 250, label="ECG")]).write(tmp_path / "a.bdf")
    assert_allclose(read(tmp_path / "a.bdf")[0], II, atol=1e-6)


def test_edf_faults(edf):
    content = edf.read_bytes()
    edf.write_bytes(content[:-10])
    with pytest.raises(InputError, match="truncated: it has 1 of 2 data records"):
        read(edf)
    edf.write_bytes(content.replace(b"EDF+C   ", b"EDF+D v2").replace(b"+1\x14\x14", b"+7\x14\x14"))
    with pytest.raises(InputError, match="discontinuous"):
        read(edf)


def test_content_outranks_the_suffix(tmp_path, edf):
    savemat(tmp_path / "a.mat", {"x": II, "fs": 250})
    assert_array_equal(read((tmp_path / "a.mat").rename(tmp_path / "a.csv"))[0], II)
    assert read(edf.rename(tmp_path / "a.rec")).fs == 250


def test_a_table_loads_no_other_formats_library(tmp_path):
    (tmp_path / "a.csv").write_text("1\n2\n")
    code = "import sys, ecglab; ecglab.read(sys.argv[1], 1); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True)
    assert not {"scipy", "pandas", "wfdb", "h5py", "edfio", "openpyxl"} & set(loaded.split())
