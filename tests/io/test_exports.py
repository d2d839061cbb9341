"""What recorders really write, and what in it is no sample. All signals are SIMULATED."""

import bz2
import gzip
import json
import lzma
import struct
import warnings
import wave
import zipfile
from contextlib import nullcontext
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

from ecglab import InputError, Recording, detect_beats, read
from ecglab.io import write
from ecglab.io.paths import find_recordings

pytestmark = pytest.mark.filterwarnings("error")

FOLDER = Path(__file__).with_name("exports")
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
WARNINGS = {
    "one_time_missing.csv": "time is missing in 1 row, from line 326",
    "arrival_clock.csv": "that column is ignored",
    "two_sources.csv": "11 of Heart Rate are left out",
    "counter_per_packet.txt": "60 samples lost in 1 dropout",
    "last_row_cut.txt": "line 1606 is cut short",
    "stuck_counter.h5": "stays at 65535",
    "padded.edf": "700 bytes follow",
}
COUNTS = np.random.default_rng(0).integers(-900, 900, (500, 2)).astype("<i2")
RECORDING = Recording(COUNTS / 200, 250, ["II", "V"], ["mV", "mV"])


@pytest.fixture
def export(tmp_path):
    with zipfile.ZipFile(FOLDER / "simulated.zip") as archive:
        yield lambda name: Path(archive.extract(name, tmp_path))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_export_is_understood_or_refused_by_name(export, name):
    path, expected = export(name), EXPECTED[name]
    if word := expected.get("refusal_names"):
        with pytest.raises(InputError, match=rf"{name}: .*{word}.*Recording\(array, fs\)"):
            read(path, 250)
        return
    with pytest.warns(match=WARNINGS[name]) if name in WARNINGS else nullcontext():
        recording = read(path, expected["fs"] if expected.get("needs_fs") else None)
    signal = recording[0 if "EXG" in recording.leads[0] else None]
    found = (
        recording.fs,
        len(signal),
        np.isnan(signal).sum(),
        len(detect_beats(signal, recording.fs)),
    )
    assert found == tuple(expected[key] for key in ("fs", "samples", "missing", "beats"))
    assert recording.leads == tuple(expected.get("leads", recording.leads))


@pytest.mark.parametrize(
    ("name", "content", "word"),
    [
        ("a.txt", b"\xef\xbb\xbf\r\n<!-- 12 leads -->\n<ecg/>", "XML"),
        ("a.csv", b'<Resting version="2">\n1,2\n', "XML"),
        ("a.csv", b"[1.5, 2, 3]", "JSON"),
        ("a.json", '[\n  {"t": 0}]'.encode("utf-16"), "JSON"),
        ("a.parquet", b"PAR1\x15\x04", "Parquet"),
        ("a.ecg", bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG"),
        ("a.scp", bytes(range(99)), "SCP-ECG"),
        ("a.vmrk", b"BrainVision Data Exchange Marker File Version 1.0\n", "BrainVision"),
        ("a.eeg", COUNTS.tobytes(), "BrainVision"),
        ("a.fdt", RECORDING.signals.astype("f4").tobytes(), "EEGLAB"),
        ("a.edf", b"<!DOCTYPE html>\n<html>404", "web page"),
        ("a.json.gz", gzip.compress(b'{"ecg": [1]}'), "JSON"),
        ("a.tar.gz", gzip.compress(bytes(257) + b"ustar"), "tar"),
        ("a.csv.gz", gzip.compress(b""), "empty"),
        ("a.gz", gzip.compress(gzip.compress(b"1\n")), "another archive"),
        ("a.gz", gzip.compress(COUNTS.tobytes())[:-20], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_format(tmp_path, name, content, word):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{word}"):
        read(tmp_path / name, 250)


@pytest.mark.parametrize("title", ["<Header>", "[Data]", "<NA>", "PAR1 gain 3"])
def test_a_title_may_look_like_another_format(tmp_path, title):
    (tmp_path / "a.txt").write_text(f"{title}\nII,V\n1.5,2\n2.5,1\n")
    assert read(tmp_path / "a.txt", 250).signals.shape == (2, 2)


def zipped(path, files, folder="export/"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(folder + file.name, file.read_bytes())
            archive.writestr(f"__MACOSX/{folder}._{file.name}", b"\0\x05\x16\x07")
        archive.writestr("README.txt", "Recorded in 2024")
    return path


@pytest.mark.parametrize("suffix", ["csv", "mat", "xlsx"])
@pytest.mark.parametrize("packing", [gzip, bz2, lzma, zipfile])
def test_a_packed_file_is_read_as_the_file_is(tmp_path, suffix, packing):
    plain, packed = tmp_path / f"ecg.{suffix}", tmp_path / f"ecg.{suffix}.z"
    if suffix == "xlsx":
        pd.DataFrame(RECORDING.signals, RECORDING.time, ["II", "V"]).to_excel(plain)
    else:
        write(plain, RECORDING)
    if packing is zipfile:
        zipped(packed, [plain])
    else:
        packed.write_bytes(packing.compress(plain.read_bytes()))
    recording = read(packed, leads=["V"])
    assert_array_equal(recording[0], RECORDING["V"])
    assert (recording.fs, recording.name, recording.format) == (250, "ecg", read(plain).format)


@pytest.mark.parametrize("folder", ["", "../../", "/a/"])
def test_an_archive_may_hold_the_files_of_a_wfdb_record(tmp_path, folder):
    write(tmp_path / "r.hea", RECORDING)
    archive = zipped(tmp_path / "a.zip", list(tmp_path.iterdir()), folder)
    assert_allclose(read(archive).signals, RECORDING.signals)
    with pytest.raises(InputError, match=r"a\.zip.*r\.dat"):
        read(zipped(archive, [tmp_path / "r.hea"]))


def test_an_archive_of_two_recordings_is_refused(tmp_path):
    for name in ("a.csv", "b.mat"):
        write(tmp_path / name, RECORDING)
    with pytest.raises(InputError, match=r"holds 2 files \(export/a.csv, export/b.mat\)"):
        read(zipped(tmp_path / "a.zip", sorted(tmp_path.iterdir())))


@pytest.mark.parametrize(
    ("start", "limit", "cause"),
    [
        (b"1\n", "text.MAX_BYTES", "larger than the limit"),
        (b"\x93NUMPY", "_packed.MAX_BYTES", "larger than the limit"),
        (b"1", "text._MAX_LINE", "line longer than the limit"),
    ],
)
def test_limits_hold_while_unpacking(tmp_path, monkeypatch, start, limit, cause):
    monkeypatch.setattr(f"ecglab.io.formats.{limit}", 1 << 20)
    # The end is damaged, so a reader that came so far would give another cause.
    (tmp_path / "a.gz").write_bytes(gzip.compress(start * (1 << 22), 1)[:-20])
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.gz", 250)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_gives_fractions_of_full_scale(tmp_path, width):
    counts = COUNTS.astype(int) // 8 * 256 ** (width - 1)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, width, 1000, 0, "NONE", ""))
        stored = (counts + 128 * (width == 1)).astype("<i4")
        file.writeframes(stored.view("u1").reshape(-1, 4)[:, :width].tobytes())
    recording = read(tmp_path / "a.wav")
    assert_array_equal(recording.signals, COUNTS // 8 / 128)
    assert (recording.fs, recording.format) == (1000, "WAV")
    assert find_recordings(tmp_path) == [tmp_path / "a.wav"]


@pytest.mark.parametrize("stated", [0, 4000, 2**32 - 1])
def test_a_wav_whose_recorder_stopped_is_read_to_its_end(tmp_path, stated):
    wavfile.write(tmp_path / "a.wav", 500, RECORDING.signals.astype("f4"))
    head, _, data = (tmp_path / "a.wav").read_bytes().partition(b"data")
    (tmp_path / "a.wav").write_bytes(head + b"data" + struct.pack("<I", stated) + data[4:-3])
    with pytest.warns(UserWarning, match="states another length"):
        assert_allclose(read(tmp_path / "a.wav").signals, RECORDING.signals[:-1], 1e-6)


def test_a_wav_may_have_remarks_and_no_total_length(tmp_path):
    wavfile.write(tmp_path / "a.wav", 500, COUNTS)
    content = (tmp_path / "a.wav").read_bytes()
    remark = b"LIST\x0b\0\0\0INFOmy data\0"
    (tmp_path / "a.wav").write_bytes(b"RIFF\0\0\0\0" + content[8:36] + remark + content[36:])
    assert_array_equal(read(tmp_path / "a.wav").signals, COUNTS / 2**15)


@pytest.mark.parametrize("stated", [2000, 6000, 9000])
def test_ishne_whatever_length_it_states(export, stated):
    path = export("holter.ecg")
    content = bytearray(path.read_bytes())
    struct.pack_into("<h", content, 522, -32768)
    counts = np.frombuffer(content[522:], "<i2").reshape(-1, 3)
    struct.pack_into("<4i", content, 10, 7, stated, 522, 529)
    path.write_bytes(content[:522] + b"remarks" + content[522:])
    with pytest.warns(match="and holds 2,000") if stated == 9000 else nullcontext():
        recording = read(path, leads=["V1", "I"])
    counts = counts[:, [2, 0]]
    assert_allclose(recording.signals, np.where(counts == -32768, np.nan, counts * 0.005))
    assert (recording.units, recording.simulated) == (("mV", "mV"), True)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
@pytest.mark.parametrize("spare", [7, 4000])
def test_bytes_after_the_last_record_are_no_samples(tmp_path, kind, spare):
    signal = getattr(edfio, f"{kind}Signal")(RECORDING[0], 250)
    content = getattr(edfio, kind)([signal]).to_bytes()
    (tmp_path / "a.edf").write_bytes(content + bytes(spare))
    with pytest.warns(UserWarning, match=f"{spare:,} bytes follow"):
        assert_allclose(read(tmp_path / "a.edf")[0], RECORDING[0], atol=1e-3)


def test_labchart_blocks_rates_and_scales(tmp_path):
    ecg, slow = COUNTS[:, 0], COUNTS[::2, 1]
    variables = {
        "data": np.concatenate([ecg[:200], slow[:100], ecg[200:]]),
        "datastart": [[1, 301], [-1, -1], [201, -1]],
        "dataend": [[200, 600], [-1, -1], [300, -1]],
        "samplerate": [[250, 250], [0, 0], [125, 0]],
        "scaleunits": [[0.5, 0.5], [0, 0], [2, 0]],
        "scaleoffset": [[0, 0], [0, 0], [3, 0]],
        "titles": ["ECG", "Unused", "Pressure"],
        "unittext": ["mmHg", "V"],
        "unittextmap": [[2, 2], [-1, -1], [1, -1]],
    }
    savemat(tmp_path / "a.mat", variables)
    with pytest.warns(UserWarning, match="2 blocks"):
        recording = read(tmp_path / "a.mat")
    assert (recording.fs, recording.leads, recording.units) == (
        250,
        ("ECG", "Pressure"),
        ("V", "mmHg"),
    )
    assert_array_equal(recording[0], [*ecg[:200] / 2, np.nan, *ecg[201:] / 2])
    assert_array_equal(recording[1][::2], [*(slow[:100] + 3) * 2, *[np.nan] * 150])


@pytest.mark.parametrize("name", ["t", "times", "ticktimes_block1", "x"])
def test_a_time_vector_is_never_a_lead(tmp_path, name):
    savemat(tmp_path / "a.mat", {name: RECORDING.time, "y": RECORDING[0]})
    recording = read(tmp_path / "a.mat")
    assert (recording.fs, recording.leads) == (250, ("y",))
    savemat(tmp_path / "a.mat", {name: np.arange(501) / 250, "y": RECORDING[0], "fs": 250})
    assert read(tmp_path / "a.mat").leads == ("y",)


def test_a_time_vector_alone_is_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"times": RECORDING.time, "srate": 250})
    with pytest.raises(InputError, match="time vector times, but no signal"):
        read(tmp_path / "a.mat")


def test_dicom_in_either_byte_order(export):
    pydicom = pytest.importorskip("pydicom")
    path = export("padding.dcm")
    content, expected = pydicom.dcmread(path), read(path).signals
    group = content.WaveformSequence[0]
    for field in ("WaveformData", "WaveformPaddingValue"):
        group[field].value = np.frombuffer(group[field].value, "<i2").astype(">i2").tobytes()
    content.walk(lambda *_: None)  # which parses every element
    content.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRBigEndian
    pydicom.dcmwrite(path, content, implicit_vr=False, little_endian=False, force_encoding=True)
    assert_array_equal(read(path).signals, expected)


def test_a_padding_value_of_0_hides_no_sample(export):
    pydicom = pytest.importorskip("pydicom")
    content = pydicom.dcmread(path := export("padding.dcm"))
    content.WaveformSequence[0]["WaveformPaddingValue"].value = bytes(2)
    content.save_as(path)
    signals = read(path).signals
    assert np.any(signals == 0) and np.isfinite(signals).all()


def test_dicom_groups_at_another_rate_or_time(export):
    pydicom = pytest.importorskip("pydicom")
    path = export("two_groups.dcm")
    content, whole = pydicom.dcmread(path), read(path)
    chest = content.WaveformSequence[1]
    chest.WaveformData = np.frombuffer(chest.WaveformData, "<i2").reshape(-1, 2)[::2].tobytes()
    chest.NumberOfWaveformSamples, chest.SamplingFrequency = 750, 125
    content.save_as(path)
    assert_array_equal(read(path).signals[::2], whole.signals[::2])
    chest.MultiplexGroupTimeOffset = 6000
    content.save_as(path)
    with pytest.warns(UserWarning, match="left out, with V1, V5"):
        assert read(path).leads == ("II", "aVR")


@pytest.mark.parametrize(
    ("heading", "words"),
    [("lead", ["on", "off"]), ("source", ["strap", "strap"]), ("phase", ["ecg_rest", "ecg_run"])],
)
def test_remarks_beside_an_ecg_name_no_other_quantity(tmp_path, heading, words):
    table = {"time": RECORDING.time, "ECG": RECORDING[0], heading: np.repeat(words, 250)}
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
    assert_array_equal(read(tmp_path / "a.csv")["ECG"], RECORDING[0])


def test_the_quantity_is_found_among_other_columns_of_text(tmp_path):
    rows = [f"H10,{t},ECG,{x}\n" for t, x in zip(RECORDING.time, RECORDING[0], strict=True)]
    rows[7] = rows[7].lower()
    rows.insert(100, "H10,0.397,HR,70\n")
    (tmp_path / "a.csv").write_text("sensor,time,type,value\n" + "".join(rows))
    with pytest.warns(UserWarning, match="1 of HR"):
        assert_array_equal(read(tmp_path / "a.csv")[0], RECORDING[0])


@pytest.mark.parametrize("cell", ["[1, 2, 3, 4, 5, 6, 7, 8]", "|".join("123456789" * 9)])
def test_a_packet_in_each_cell_is_refused(tmp_path, cell):
    (tmp_path / "a.csv").write_text("hr;samples\n" + f"70;{cell}\n" * 50)
    with pytest.raises(InputError, match="'samples' holds a list"):
        read(tmp_path / "a.csv", 250)


def test_decimal_commas_between_two_flat_stretches(tmp_path):
    (tmp_path / "a.csv").write_text("0\n" * 1500 + "-0,25\n1,5\n" * 50 + "0\n" * 2500)
    assert read(tmp_path / "a.csv", 250)[0].sum() == 62.5


def test_a_minute_of_hum_with_one_knock_gets_a_warning(tmp_path, ecglab_command):
    time = np.arange(15_000) / 250
    hum = 345 + 10 * np.sin(2 * np.pi * 50 * time) + np.random.default_rng(0).normal(size=15_000)
    hum[7000:7008] += 150
    np.savetxt(tmp_path / "a.csv", hum.round())
    with warnings.catch_warnings(action="default"):
        status, _, told = ecglab_command("beats", tmp_path / "a.csv", "--fs", 250)
    assert status == 0 and "only 1 beat in 60 s" in told
