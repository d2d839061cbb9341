"""Q1 that others have published for the eight patients, and whether a patient is one of them."""

import pandas as pd

from ecglab.datasets.catalog import DIGESTS
from ecglab.datasets.patients import Patient
from ecglab.datasets.source import Source
from ecglab.report.store import digest

_PATIENTS = "12345678"


def _by_patient(*scores: float) -> dict[str, float]:
    return dict(zip(_PATIENTS, scores, strict=True))


# github.com/Siggeaxe/Reconstruction-of-ECG-Signals: RLS at N = M = 99 and λ = 1; Adam at
# N = M = 14 with its defaults.
RLS = _by_patient(0.97124, 0.99519, 0.99361, 0.88209, 0.87335, 0.96125, 0.97053, 0.98798)
ADAM = _by_patient(0.94283, 0.97996, 0.97011, 0.73159, 0.91537, 0.91183, 0.96923, 0.98379)
# The best of any method for each patient in that report, dikioth/ECG-reconstruction and
# EliasEricsson94/ML_learning_project. Some were tuned on the gap itself.
BEST = _by_patient(0.9874, 0.9954, 0.9979, 0.9292, 0.9612, 0.9675, 0.9714, 0.9938)


def applies(source: Source, patient: Patient) -> bool:
    """Return whether `patient` is the very problem that the figures were published for."""
    posed = (patient.target_lead, *patient.input_leads) == ("II", "V", "aVR")
    if patient.simulated or not posed or not source.has("patients"):
        return False
    if patient.name not in source.patient_names():
        return False
    pinned = DIGESTS.read_text(encoding="ascii")
    files = source.patient_files(patient.name)
    return bool(files) and all(
        f"{digest(file)}  patients/ECG_{patient.name}/" in pinned for file in files
    )


def table(source: Source, patient: Patient) -> pd.DataFrame:
    """Return the published Q1 of `patient` as one row, or no row if none applies."""
    name = patient.name
    rows = [(name, RLS[name], ADAM[name], BEST[name])] if applies(source, patient) else []
    return pd.DataFrame(rows, columns=["patient", "rls", "adam", "best"])


def for_all(published: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Return gathered rows of `table` by patient, or none unless they cover every patient."""
    complete = len(published) == scores["patient"].nunique()
    return published.set_index("patient")[: None if complete else 0]
