"""The jobs of the reconstruction study."""

from ecglab.report.plan import Job, Request

CHOICE = "settings"


def choice_jobs(request: Request) -> list[Job]:
    """Sweep each patient, then choose one setting for all."""
    sweeps = request.patient_jobs("10_sweep", seconds=10)
    return [
        *sweeps,
        Job(CHOICE, "11_choose_settings", needs=[job.name for job in sweeps], seconds=8),
    ]


def fill_jobs(request: Request) -> list[Job]:
    """Return the jobs that fill each patient's gap by every method, and keep `beyond_scores`."""
    return request.patient_jobs("40_fill_patient", [CHOICE], seconds=9)


def jobs(request: Request) -> list[Job]:
    """Choose the settings, then score them on each patient's gap."""
    part_a = request.patient_jobs("12_part_a_rls", [CHOICE], seconds=2)
    part_b = request.patient_jobs("13_part_b_adam_kalman", [CHOICE], seconds=2)
    earlier = [*choice_jobs(request), *part_a, *part_b, *fill_jobs(request)]
    deck = Job("deck", "19_reconstruction_deck", needs=[job.name for job in earlier], seconds=12)
    return [*earlier, deck]
