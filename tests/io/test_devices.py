"""The exports of devices, all SIMULATED, and the same in other locales, versions and channels."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecglab import InputError, read
from ecglab.simulate import synthesize

FOLDER = Path(__file__).with_name("devices")
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
ECG = synthesize(4, 72, fs=250)[0].round(3)
BREATH = np.sin(np.arange(1000) / 160).round(3)
DROPOUTS = {"shimmer_consensys.csv": 20}  # 20 ms at 1024 Hz, which `EXPECTED` does not count


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_each_export_is_understood(name, ecglab_command):
    path, expected = FOLDER / name, EXPECTED[name]
    fs = expected["fs"] if expected.get("needs_fs") else None
    recording, flags = read(path, fs), ["--fs", fs] if fs else []
    lead = expected["column"] or "signal 0"
    assert (recording.fs, recording.ecg_lead()) == (expected["fs"], lead)
    assert len(recording) == expected["samples"] + DROPOUTS.get(name, 0)
    assert recording.units[recording.index(lead)] == expected["unit"]
    assert_allclose(recording[None][:3], expected["first_three"], atol=1e-5)
    assert_array_equal(read(path, fs, leads=[None])[0], recording[lead])

    if expected["beats"] and name != "mouse_600bpm.csv":
        summary = ecglab_command("beats", path, *flags)[2]
        assert re.search(rf"\b{expected['beats']} beats? in (SIMULATED )?lead {lead}", summary)
    status, intervals, _ = ecglab_command("--shock", path, *flags)
    found = [int(word) for word in intervals.split()]
    assert (status, found) == (0, pytest.approx(expected.get("shockable", []), abs=2000))
    assert re.search(rf"(?m)^ECG lead +{lead}", ecglab_command("info", path)[1])


@pytest.mark.parametrize(
    ("name", "missing", "note"),
    [
        ("arduino_lead_off.txt", range(800, 1000), "200 lines marked lead-off, from line 801"),
        ("movesense_dropout.csv", range(1040, 1075), "35 samples lost in 1 dropout"),
        ("labchart_two_blocks.txt", [800], "2 blocks that are not continuous"),
    ],
)
def test_breaks_are_missing_samples_with_one_warning(name, missing, note):
    with pytest.warns(UserWarning, match=note) as caught:
        signal = read(FOLDER / name, default_fs=200)[None]
    assert (len(caught), np.flatnonzero(np.isnan(signal)).tolist()) == (1, list(missing))


def test_info(ecglab_command):
    status, output, _ = ecglab_command("info", FOLDER / "movesense_dropout.csv")
    assert (status, output.splitlines()[1:]) == (
        0,
        [
            "format    table of text",
            "rate      200 Hz, from the times",
            "length    2,200 samples, 11.00 s",
            "ECG lead  Sample",
            "",
            "lead    unit  sensor  range         gaps",
            "Sample  -     -       -330 to 1803  35 samples missing in 1 gap: 1040-1074",
        ],
    )
    arduino = FOLDER / "arduino_lead_off.txt"
    assert "not stated; give it with --fs" in ecglab_command("info", arduino)[1]
    assert "200 Hz, given" in ecglab_command("info", arduino, "--fs", 200)[1]


def rows(form, comma=False):
    """Fill in `form` for each sample: index k, time t or ns, counter n, ECG x and breathing b."""
    samples = enumerate(zip(ECG, BREATH, strict=True))
    text = "".join(
        form.format(k=k, t=k / 250, n=k % 16, ns=6 * 10**17 + k * 4_000_000, x=x, b=b) + "\n"
        for k, (x, b) in samples
    )
    return text.replace(".", ",") if comma else text


def opensignals(*devices):
    header = {f"00:0{k}": {"sampling rate": 250, **device} for k, device in enumerate(devices)}
    return f"# OpenSignals Text File Format. Version 1\n# {json.dumps(header)}\n# EndOfHeader\n"


LABCHART = "Interval=\t4 ms\nChannelTitle=\tAtmung\tEKG\nRange=\t10,000 V\t2,000 mV\n"
BIOPAC = (
    "a.acq\nRecording on: 2020-01-01\n4 msec/sample\n2 channels\nRSP\nVolts\nECG (.5 - 35 Hz)\nmV\n"
)
# The content, and the name and unit of its ECG.
OTHERS = {
    "Apple in French": (
        "Nom,X\nVersion,2\nFréquence d’échantillonnage,250,0 hertz\n\n\nDérivation,Dérivation I\n"
        "Unité,µV\n\n" + rows('"{x}"', comma=True).replace("-", "−"),
        "Dérivation I",
        "µV",
    ),
    "Apple in Japanese": (
        "名前,X\n生年月日,1990/01/01\nサンプルレート,250ヘルツ\n\nリード,リードI\n単位,µV\n\n"
        + rows("{x}"),
        "リードI",
        "µV",
    ),
    "Apple from a spreadsheet": (
        "Name;X\nMessrate;250 Hertz\n;\nAbleitung;I\nEinheit;µV\n;\n" + rows("{x};", comma=True),
        "I",
        "µV",
    ),
    "Arduino with times": ("Ready\n" + rows("10:00:{t:06.3f} -> {x}"), "signal 0", ""),
    "Arduino with labels": (rows("10:00:{t:06.3f} -> resp:{b},ecg:{x}"), "ecg", ""),
    "BIOPAC with times": (
        BIOPAC + "min,CH1,CH40,\n,1000 samples,1000 samples,\n" + rows("{t:.1f},{b},{x},"),
        "ECG (.5 - 35 Hz)",
        "mV",
    ),
    "BIOPAC without headings": (BIOPAC + rows("{b}\t{x}", comma=True), "ECG (.5 - 35 Hz)", "mV"),
    "BioSPPy with two signals": (
        "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Labels:= Resp\tECG\n# Units:= mV\n"
        + rows("{b}\t{x}"),
        "ECG",
        "mV",
    ),
    "LabChart in German": (LABCHART + rows("{t}\t{b}\t{x}", comma=True), "EKG", "mV"),
    "LabChart without times": (LABCHART + rows("{b}\t{x}"), "EKG", "mV"),
    "LabChart with dates": (LABCHART + rows("1/1/2020\t{t}\t{b}\t{x}"), "EKG", "mV"),
    "OpenBCI 4": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n"
        + rows("{k}, {b}, {x}, 0.0, 0.0, 0.0, 10:00:00.000, 1577872800000", comma=True),
        "EXG Channel 1",
        "",
    ),
    "OpenSignals with two devices": (
        opensignals(
            {"position": 1, "column": ["nSeq", "DI", "CH2"], "sensor": ["ECG"]},
            {"position": 0, "column": ["nSeq", "DI", "CH1"], "sensor": ["EMG"]},
        )
        + rows("{n}\t0\t{x}1\t{n}\t0\t{x}\t"),
        "CH2",
        "",
    ),
    "OpenSignals without sensors": (
        opensignals({"column": ["nSeq", "I1", "A1", "A2"], "sensor": ["RAW", "RAW"]})
        + rows("{n}\t{b:.0f}\t{b}\t{x}\t"),
        "A2",
        "",
    ),
    "PhysioZoo with two channels": (
        "---\nMammal:  dog\nFs:      250\n\nChannels:\n\n  - type: oxygen saturation\n    name: a\n"
        "\n  - type: electrography\n    name: Data\n    unit: mV\n---\n\n" + rows("{b} {x}"),
        "Data",
        "mV",
    ),
    "Polar Sensor Logger": (
        "Phone timestamp;sensor timestamp [ns];timestamp [s];ecg [uV]\n"
        + rows("2020-01-01T10:00:0{t:.0f}.000;{ns};{t};{x}"),
        "ecg",
        "uV",
    ),
    "Shimmer with Unix times": (
        '"sep=,"\nS_TimestampSync_Unix_CAL,S_ECG_EMG_Status1_CAL,S_ECG_LL-RA_24BIT_CAL,\n'
        "ms,no_units,mV,\n"
        + "".join(f"{1.5e12 + 4 * k:.13E},128,{x},\n" for k, x in enumerate(ECG)),
        "S_ECG_LL-RA_24BIT_CAL",
        "mV",
    ),
}


@pytest.mark.filterwarnings("error", "ignore:.*no lead is named")
@pytest.mark.parametrize("name", OTHERS)
def test_other_locales_versions_and_channels(tmp_path, name):
    content, lead, unit = OTHERS[name]
    (tmp_path / "a.txt").write_text(content, encoding="utf-8")
    recording = read(tmp_path / "a.txt", leads=[None])
    assert (recording.fs, recording.leads, recording.units) == (250, (lead,), (unit,))
    assert_array_equal(recording[0], ECG)


@pytest.mark.parametrize("mark", [";", "\t", ", "])
def test_a_watch_export_split_at_its_decimal_commas_is_refused(tmp_path, mark):
    content = (FOLDER / "apple_de.csv").read_text(encoding="utf-8")
    (tmp_path / "a.csv").write_text(content.replace(",", mark), encoding="utf-8")
    with pytest.raises(InputError, match="split at their decimal commas"):
        read(tmp_path / "a.csv")


def test_blocks_that_differ_are_refused(tmp_path):
    block = LABCHART + rows("{b}\t{x}")
    (tmp_path / "a.txt").write_text(block + block.replace("4 ms", "2 ms"))
    with pytest.raises(InputError, match="changes its channels or its rate"):
        read(tmp_path / "a.txt")
