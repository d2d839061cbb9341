"""The jobs of the study of the trained methods."""

from ecglab.io import recording_files
from ecglab.report.plan import Job, Request
from ecglab.studies.reconstruction.plan import CHOICE, choice_jobs, fill_jobs

_PARTS = 4  # the ambulatory records are dealt out to this many jobs


def jobs(request: Request) -> list[Job]:
    """Choose the linear rival, fill each gap, and try trade-offs and ambulatory records."""
    earlier = [*choice_jobs(request), *fill_jobs(request)]
    for notebook in ("12_part_a_rls", "13_part_b_adam_kalman"):  # the deck quotes their scores
        earlier += request.patient_jobs(notebook, [CHOICE], seconds=2)
    earlier += request.patient_jobs("41_trade_offs", [CHOICE], seconds=3)
    source = request.source
    if not request.recording and (source.simulated or source.has("mitdb")):
        records = [] if source.simulated else source.records("mitdb")
        parts = min(_PARTS, len(records)) or 1
        for part in range(parts):
            files = [
                f for r in records[part::parts] for f in recording_files(r.with_suffix(".hea"))
            ]
            settings = {"part": part, "parts": parts}
            earlier.append(
                Job(f"ambulatory-{part}", "42_ambulatory", settings, [CHOICE], files, 25)
            )
    return [*earlier, Job("deck", "49_beyond_deck", needs=[job.name for job in earlier], seconds=8)]
