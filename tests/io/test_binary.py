"""MAT, NumPy, pickle and EDF files, written by their own libraries."""

import os
import pickle
import struct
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
        ({"x": II, "t": TIMES - (TIMES > 1)}, "t, row 252: the time goes from 1 to 0.004"),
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


def test_edf_opens_without_an_unusable_channel(edf):
    content = bytearray(edf.read_bytes())
    top = 256 + 3 * 128  # the first of three signals' digital maximum
    content[top : top + 8] = b"-32768  "
    edf.write_bytes(content)
    with pytest.warns(UserWarning, match="signal 'Resp' left out"):
        assert read(edf).leads == ("ECG II",)


def test_a_jump_in_a_time_vector_is_missing_samples(tmp_path):
    np.savez(tmp_path / "a.npz", t=np.delete(TIMES, [7, 8]), x=np.delete(II, [7, 8]))
    with pytest.warns(UserWarning, match="2 samples lost in 1 dropout, the first before t, row 8"):
        assert_array_equal(read(tmp_path / "a.npz")[0], [*II[:7], np.nan, np.nan, *II[9:]])


def test_hdf5_attributes_give_the_rate_and_units(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/II"], file["run/V"] = II, V
        file["run"].attrs["sampling_rate"] = 250
        file["run/II"].attrs["units"], file["run/V"].attrs["units"] = "mV", np.bytes_("uV")
    recording = read(tmp_path / "a.h5")
    assert_array_equal(recording.signals, SIGNALS)
    assert (recording.fs, recording.units, recording.format) == (250, ("mV", "uV"), "HDF5")


def test_dicom_gives_the_rhythm_strip_in_physical_units(tmp_path):
    pydicom = pytest.importorskip("pydicom")

    def item(**fields):
        made = pydicom.Dataset()
        made.update(fields)
        return made

    def group(counts):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity=1.25,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead II")
        ]
        made = item(ChannelDefinitionSequence=channels, SamplingFrequency=500)
        made.update({"NumberOfWaveformChannels": 2, "NumberOfWaveformSamples": len(counts)})
        made.update({"WaveformBitsAllocated": 16, "WaveformSampleInterpretation": "SS"})
        made.WaveformData = counts.tobytes()
        return made

    counts = (SIGNALS * 100).astype("<i2")
    content = item(WaveformSequence=[group(counts[:50]), group(counts)])
    content.save_as(tmp_path / "a.dcm", implicit_vr=True, little_endian=True)
    recording = read(tmp_path / "a.dcm")
    assert_array_equal(recording.signals, 1.25 * counts)
    assert (recording.fs, recording.leads, recording.units) == (500, ("I", "II"), ("uV", "uV"))


@pytest.mark.parametrize("length", [500, 501])
def test_acq_channels_at_two_rates(tmp_path, length):
    """Revision 42 has a header, one per channel, types, samples, markers and a journal."""
    pytest.importorskip("bioread")
    counts = (SIGNALS * 100).astype("<i2")
    content = struct.pack("<hiihhhd", 0, 42, 2976, 2, 0, 0, 4.0).ljust(2976, b"\0")
    for name, unit, divider in ((b"ECG", b"mV", 1), (b"RSP", b"Volts", 2)):
        fields = 256, 0, name, unit, length // divider, 0.5, 1.0
        content += struct.pack("<ih40s22x20sidd", *fields).ljust(250, b"\0")
        content += struct.pack("<h4x", divider)
    content += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    content += np.column_stack([counts[::2], counts[1::2, 0]]).tobytes()
    content += bytes(2 * (length - 500))  # one more of the fast channel
    content += bytes(8) + b"\x44\x33\x22\x11" + bytes(200)
    (tmp_path / "a.acq").write_bytes(content)
    recording = read(tmp_path / "a.acq")
    assert (recording.fs, recording.leads, recording.units[0]) == (250, ("ECG", "RSP"), "mV")
    assert_array_equal(recording.signals[:500:2], counts[::2] / 2 + 1)
    assert len(recording) == length and not np.isnan(recording.signals).any()
    (tmp_path / "a.acq").write_bytes(content[:100])
    with pytest.raises(InputError, match="not an AcqKnowledge file"):
        read(tmp_path / "a.acq")


@pytest.mark.parametrize(("name", "package"), [("a.acq", "bioread"), ("a.dcm", "pydicom")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    for module in ("acq", "dicom"):
        monkeypatch.delitem(sys.modules, f"ecglab.io.formats.{module}", raising=False)
    (tmp_path / name).write_bytes(b"data")
    with pytest.raises(InputError, match=f"pip install {package}"):
        read(tmp_path / name)


def test_content_outranks_the_suffix(tmp_path, edf):
    savemat(tmp_path / "a.mat", {"x": II, "fs": 250})
    assert_array_equal(read((tmp_path / "a.mat").rename(tmp_path / "a.csv"))[0], II)
    assert read(edf.rename(tmp_path / "a.rec")).fs == 250


def test_a_table_loads_no_other_formats_library(tmp_path):
    (tmp_path / "a.csv").write_text("1\n2\n")
    code = "import sys, ecglab; ecglab.read(sys.argv[1], 1); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True)
    assert not {"numba", "scipy", "pandas", "wfdb", "h5py", "edfio", "openpyxl"} & set(
        loaded.split()
    )
