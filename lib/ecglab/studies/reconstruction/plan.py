"""The jobs of the reconstruction study."""

from ecglab.report.plan import Job, Request
from ecglab.studies.beyond import plan as beyond


def jobs(request: Request) -> list[Job]:
    """Sweep each patient, choose one setting for all, then score it on each patient's gap."""
    sweeps = request.patient_jobs("10_sweep", seconds=9)
    choice = Job("settings", "11_choose_settings", needs=[job.name for job in sweeps])
    part_a = request.patient_jobs("12_part_a_rls", [choice.name])
    part_b = request.patient_jobs("13_part_b_adam_kalman", [choice.name])
    earlier = [*sweeps, choice, *part_a, *part_b, *beyond.patient_jobs(request)]
    deck = Job("deck", "19_reconstruction_deck", needs=[job.name for job in earlier], seconds=12)
    return [*earlier, deck]
