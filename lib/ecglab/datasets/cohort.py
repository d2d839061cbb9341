"""The patients of the reconstruction experiments: real, simulated, or the user's own."""

from collections.abc import Sequence
from dataclasses import replace

from ecglab.datasets.patients import Patient, choose_leads, hold_out, read_patient
from ecglab.datasets.source import Source
from ecglab.files import StrPath
from ecglab.io import Recording
from ecglab.simulate.cohort import LEADS, three_leads


def load_patient(
    source: Source,
    patient: object,
    recording: StrPath | None = None,
    fs: float | None = None,
    target: str | None = None,
    inputs: Sequence[str] | None = None,
) -> Patient:
    """Return `patient` from `source`, or else the user's `recording`.

    `fs`, `target` and `inputs` are as for `read_patient`. A patient of None
    is the first.
    """
    if recording:
        return read_patient(recording, fs, target, inputs)
    name = source.patient_names()[0] if patient is None else source.check_patient(patient)
    if not source.simulated:
        return replace(read_patient(source.patient_path(name), fs, target, inputs), name=name)
    leads = simulated_recording(name)
    return hold_out(leads.select(choose_leads(leads.leads, target, inputs)))


def simulated_recording(name: str, seconds: float = 600, fs: float = 125) -> Recording:
    """Return leads II, V and aVR, in mV, of the SIMULATED patient with this number."""
    signals = three_leads(int(name), seconds, fs)
    return Recording(signals, fs, LEADS, ["mV"] * len(LEADS), name, simulated=True)


def example() -> Recording:
    """Return 30 s of leads II, V and aVR of a SIMULATED patient, at 250 Hz."""
    return replace(simulated_recording("1", 30, 250), name="example")
