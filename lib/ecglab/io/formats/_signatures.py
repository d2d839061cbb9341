"""Telling a file's format by its first bytes, which outrank its suffix: people change that."""

from __future__ import annotations

import re

from ecglab.errors import InputError
from ecglab.io.formats.encoding import _encoding
from ecglab.io.paths import FORMATS

START = 1 << 16  # bytes that are looked at

# The module in `formats` for each start.
_READ = {
    rb".{128}DICM": "dicom",
    rb"MATLAB (5\.0|7\.3)|\x89HDF": "mat",
    rb"\x93NUMPY": "npy",
    rb"\xffBIOSEMI": "edf",
    rb"(RIFF|RIFX|RF64)....WAVE": "_wav",
    rb"ISHNE1\.0": "_ishne",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "_packed",
}
_NO_RECORDINGS = {
    rb"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file; save it as xlsx or CSV",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the file with 'git lfs pull'",
    rb"\0\x05\x16\x07": "is macOS's note on the file of that name without '._', not a recording",
    rb"\0\0\0\x01Bud1": "is macOS's note on its folder, not a recording",
    rb"%PDF": "is a PDF document, not a recording",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1\xdb]": "is a picture, not a recording",
    rb"(?i:\s*<(!doctype )?html)": "is a web page, not a recording; download the file itself",
    rb".{257}ustar|7z\xbc\xaf|Rar!\x1a": "is a tar, 7z or RAR archive; unpack it first",
}
# Formats that are not read: how they start, their suffixes, and what reads them in Python.
_OTHERS = {
    "XML": (rb"\s*<([?!]|[\w:.-]+(\s+[\w:.-]+\s*=|>\s*<|>.*</))", "", "xml.etree"),
    "JSON": (rb'\s*(\{\s*"|\[\s*([\[{"]|([-+.\deE]+|NaN|null)\s*,))', "", "json.load"),
    "Parquet": (rb"PAR1[\0-\x1f]", "", "pandas.read_parquet"),
    "SCP-ECG": (rb".{16}SCPECG", ".scp", "BioSig"),
    "BrainVision": (rb"Brain ?Vision .{0,40}(Header|Marker) File", "", "mne.io.read_raw"),
    "the data of a BrainVision or other EEG recording": (b"", ".eeg", "mne.io.read_raw"),
    "EEGLAB": (b"", ".fdt", "mne.io.read_raw on the .set file"),
    "XDF": (rb"XDF:", "", "pyxdf"),
    "LabChart's own format": (b"", ".adicht", "adi-reader"),
}


def identify(start: bytes, suffix: str) -> str:
    """Return the module in `formats` for a file that starts so, or refuse it by name."""
    for pattern, name in _READ.items():
        if re.match(pattern, start, re.DOTALL):
            return name
    for pattern, cause in _NO_RECORDINGS.items():
        if re.match(pattern, start, re.DOTALL):
            raise InputError(cause)
    named = FORMATS.get(suffix.lower(), "text")
    text = start.decode(_encoding(start), "replace").encode()
    for name, (pattern, usual, reader) in _OTHERS.items():
        marked = pattern and any(re.match(pattern, each, re.DOTALL) for each in (start, text))
        if marked or (usual and usual == suffix.lower() and b"\0" in text):
            raise not_read(name, reader)
    if named in ("text", "edf") and re.match(rb"0 {7}[^\r\n]{248}", start):
        return "edf"
    return "_packed" if named == "text" and start.startswith(b"PK\x03\x04") else named


def not_read(name: str, reader: str) -> InputError:
    """Return the refusal of a format, which says how else to get its samples in."""
    return InputError(
        f"is {name}, which ecglab does not read; export it as CSV or EDF, or load the samples "
        f"with {reader} and call ecglab.Recording(array, fs)"
    )
