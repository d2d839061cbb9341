"""Notebooks 23 and 40 need the same model of each patient, so a batch trains it only once."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ecglab.datasets.patients import Patient
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.reconstruction import Filled, Model, fit
from ecglab.report import store


def share(
    filled: Filled, patient: Patient, options: Mapping[str, Any], out: StrPath | None
) -> None:
    """Save in `out` the model with which auto, given `options`, has filled the patient's gap."""
    if out and len(filled.gaps) == 1:  # a later gap may be served by an earlier one's model
        filled.gaps[0].model.save(Path(out) / _file_name(patient, options))


def shared_or_fitted(patient: Patient, options: Mapping[str, Any], out: StrPath | None) -> Model:
    """Return auto's model: from a job beside `out` that has shared it, or else fitted now."""
    if out:
        for path in Path(out).glob(f"../../40_fill_patient/*/{_file_name(patient, options)}"):
            with suppress(InputError):  # that job may be just replacing its folder
                return Model.load(path)
    return fit(patient.target, patient.inputs, patient.fs, **options)


def _file_name(patient: Patient, options: Mapping[str, Any]) -> str:
    """Name a model after all that it depends on, so that a stale one is never found."""
    signals = hashlib.sha256(patient.target.tobytes() + patient.inputs.tobytes()).hexdigest()
    key = store.fingerprint(signals, patient.fs, options, store.library_digests(), store.versions())
    return f"model-{key[:16]}.npz"
