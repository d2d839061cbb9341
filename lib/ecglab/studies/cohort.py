"""The patients of the reconstruction experiments: real, simulated, or the user's own."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecglab.errors import InputError
from ecglab.io import Recording
from ecglab.io.datasets import Source
from ecglab.io.patients import GAP_SECONDS, Patient, read_patient

_SIMULATED_FS = 125


def load_patient(
    source: Source,
    patient: object,
    recording: str | os.PathLike[str] | None = None,
    fs: float | None = None,
    target: str | None = None,
    inputs: Sequence[str] | None = None,
) -> Patient:
    """Return `patient` from `source`, or else the user's `recording`.

    `fs`, `target` and `inputs` are as for `ecglab.io.patients.read_patient`. A patient of None
    is the first.
    """
    if recording:
        return read_patient(recording, fs, target, inputs)
    name = source.patient_names()[0] if patient is None else source.check_patient(patient)
    if not source.simulated:
        return replace(read_patient(source.patient_path(name), fs, target, inputs), name=name)
    from ecglab.simulate.cohort import LEADS, three_leads

    leads = Recording(three_leads(int(name), fs=_SIMULATED_FS), _SIMULATED_FS, LEADS)
    lost = leads.index(target or LEADS[0])
    named = inputs.split(",") if isinstance(inputs, str) else inputs
    kept = [leads.index(lead) for lead in named or LEADS if named or lead != LEADS[lost]]
    if lost in kept:
        raise InputError(f"lead {LEADS[lost]} cannot be both the target and an input")
    gap = slice(len(leads) - GAP_SECONDS * _SIMULATED_FS, len(leads))
    known = leads[lost].copy()
    known[gap] = np.nan
    signals, names = leads.signals[:, kept], tuple(LEADS[k] for k in kept)
    return Patient(
        name, leads.fs, known, signals, leads[lost], gap, LEADS[lost], names, simulated=True
    )
