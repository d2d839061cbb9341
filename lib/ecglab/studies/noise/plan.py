"""The jobs of the noise study."""

from dataclasses import replace
from pathlib import Path

from ecglab.datasets.patients import read_patient
from ecglab.errors import InputError
from ecglab.report.plan import Job, Request

_SHORTEST = 2000  # known samples; the filters cannot learn from fewer


def jobs(request: Request) -> list[Job]:
    """Sweep the detectors, score them on annotated records, and sweep each reconstruction."""
    earlier = [
        Job("beat-sweep", "20_beat_sweep", files=_files(request, "mitdb"), seconds=20),
        Job(
            "beat-records",
            "21_beat_records",
            files=_files(request, "mitdb", "nstdb", "ptbdb"),
            seconds=8,
        ),
    ]
    if _can_reconstruct(request):
        earlier += request.patient_jobs("22_reconstruction_in_noise", seconds=6)
        noise = request.source.files("noise") if request.source.has("noise") else ()
        for job in request.patient_jobs("23_artefact_in_the_inputs", seconds=6):
            earlier.append(replace(job, files=(*job.files, *noise)))
    needs = [job.name for job in earlier]
    return [*earlier, Job("deck", "29_noise_deck", needs=needs, files=earlier[0].files, seconds=12)]


def _files(request: Request, *names: str) -> tuple[Path, ...]:
    """List the files of those data sets that are there; the patients stand in for mitdb."""
    source = request.source
    if request.recording:
        return ()
    names = names if source.has("mitdb") else (*names, "patients")
    return tuple(file for name in names if source.has(name) for file in source.files(name))


def _can_reconstruct(request: Request) -> bool:
    """One lead, or a short strip, still makes a deck about its beats."""
    if request.recording is None:
        return request.source.simulated or request.source.has("patients")
    try:
        chosen = (request.parameters.get(name) for name in ("fs", "target", "inputs"))
        return read_patient(request.recording, *chosen).gap.start >= _SHORTEST
    except InputError:
        return False
