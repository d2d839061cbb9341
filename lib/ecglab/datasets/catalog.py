"""The public data sets, where they are published, and the digests of their files."""

from pathlib import Path

DATA_SETS = (
    *("patients", "mitdb", "vfdb", "nstdb", "ptbdb", "cudb", "noise", "qtdb"),
    *("bidmc", "bidmc_even"),
)
DIGESTS = Path(__file__).with_name("SHA256SUMS")
_PHYSIONET = "https://physionet.org/files/{set}/1.0.0/"
_GITHUB = "https://raw.githubusercontent.com/"
MIRRORS = {
    "mitdb": [_PHYSIONET + "{file}"],
    "vfdb": [_PHYSIONET + "{file}"],
    "nstdb": [_PHYSIONET + "{file}"],
    "cudb": [_PHYSIONET + "{file}"],
    "qtdb": [_PHYSIONET + "{file}"],
    "noise": [_PHYSIONET.format(set="nstdb") + "{file}"],
    "bidmc": [_PHYSIONET + "bidmc_csv/{file}"],
    "bidmc_even": [_PHYSIONET.format(set="bidmc") + "bidmc_csv/{file}"],
    "ptbdb": [_PHYSIONET + "patient001/{file}"],
    "patients": [
        _GITHUB + "Siggeaxe/Reconstruction-of-ECG-Signals/"
        "373d1ca517147687b46c5db60ecaf38832102c69/DATASET/{folder}/{file}",
        _GITHUB + "dikioth/ECG-reconstruction/"
        "5ab78ce1f7d17bda15833c0a7fbb67cd30aaa124/data/{folder}_{record}/{file}",
    ],
}
