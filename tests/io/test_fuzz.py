"""Damaged files give a recording or one clear line. ECGLAB_FUZZ sets the number of trials."""

import gzip
import os
import pickle
import random
import struct
import zipfile

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat, wavfile

from ecglab import InputError, Recording, read
from ecglab.io import Annotations, read_annotations, write, write_annotations

TRIALS = int(os.environ.get("ECGLAB_FUZZ", "60"))
SIGNALS = np.random.default_rng(0).integers(-400, 400, (40, 2)) / 200
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t ,;.:\"'#-/(~x0"),
    *(b"nan", b"1e999", b"9" * 30, b"\n\n", b"sep=", b"-1", "²٣".encode(), b"\xff\xff\xff\x7f"),
]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    recording = Recording(SIGNALS, 20, ["II", "V"], ["mV", "mV"])
    labels = Annotations([3, 9, 5000], ["+", "N", "["], ["(VT", "", ""])
    frame = pd.DataFrame(SIGNALS, pd.date_range("2024", periods=40, freq="4ms"), ["II", "V"])
    for name in ("a.csv", "r.hea", "s.hea"):
        write(folder / name, recording)
    write_annotations(folder / "r.atr", labels, 20)
    write_annotations(folder / "a.atr.csv", labels, 20)
    (folder / "m.hea").write_text("m/3 2 20 90\ns 40\n~ 10\ns 40\n")
    (folder / "aligned.txt").write_text("fs = 250\n" + frame.reset_index(drop=True).to_string())
    frame.to_csv(folder / "dated.csv", sep=";", decimal=",")
    frame.to_excel(folder / "a.xlsx")
    np.savetxt(folder / "one.csv", SIGNALS[:, 0], "%g")
    np.savetxt(folder / "row.csv", SIGNALS[:, :1].T, "%g", ",")
    np.savez(folder / "a.npz", x=SIGNALS, fs=20)
    np.save(folder / "a.npy", SIGNALS)
    savemat(folder / "v4.mat", {"x": SIGNALS, "fs": 20}, format="4")
    write(folder / "v5.mat", recording)
    edfio.Edf([edfio.EdfSignal(SIGNALS[:, 0], 20)]).write(folder / "a.edf")
    leads = {0: {"name": "i", "data": SIGNALS[:, 0]}, 1: {"name": "ii", "data": [1, 2.5]}}
    (folder / "a.p").write_bytes(pickle.dumps(leads))
    wavfile.write(folder / "a.wav", 20, (200 * SIGNALS).astype("i2"))
    holter = struct.pack("<8s6x3i130x13h24x12h42xh", b"ISHNE1.0", 40, 522, 522, 2, *range(24), 20)
    (folder / "a.ecg").write_bytes(holter.ljust(522) + (200 * SIGNALS).astype("<i2").tobytes())
    ends = {"datastart": [[1], [41]], "dataend": [[40], [80]], "samplerate": [[20], [20]]}
    savemat(folder / "labchart.mat", {"data": SIGNALS.T.ravel(), "titles": ["a", "b"], **ends})
    (folder / "a.csv.gz").write_bytes(gzip.compress((folder / "a.csv").read_bytes(), 0, mtime=0))
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.npy"), (folder / "a.npy").read_bytes())
    return folder


def damage(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = int(rng.random() ** 2 * len(content))  # headers, at the start, matter most
        piece = rng.choice([*PIECES, rng.randbytes(1), b"", content[at // 2 : at]])
        content[at : at + rng.choice([0, len(piece), len(piece), 5])] = piece
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    [
        *("a.csv", "aligned.txt", "dated.csv", "one.csv", "row.csv", "a.xlsx", "r.hea", "m.hea"),
        *("a.npz", "a.npy", "v4.mat", "v5.mat", "a.edf", "a.p", "r.atr", "a.atr.csv"),
        *("a.wav", "a.ecg", "labchart.mat", "a.csv.gz", "a.zip"),
    ],
)
def test_damage_never_gives_a_traceback(originals, name):
    path, rng = originals / name, random.Random(name)
    content, refused = path.read_bytes(), 0
    load = read_annotations if ".atr" in name else lambda path: read(path, default_fs=20)
    assert len(load(path))
    try:
        for _ in range(TRIALS):
            path.write_bytes(damage(content, rng))
            try:
                load(path)
            except InputError as error:
                assert str(error).startswith(str(originals)) and "\n" not in str(error)
                refused += 1
    finally:
        path.write_bytes(content)
    assert refused
