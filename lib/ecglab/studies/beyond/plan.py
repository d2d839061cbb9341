"""The jobs of the study of the trained methods."""

from ecglab.io import recording_files
from ecglab.report.plan import Job, Request

_PARTS = 4  # the ambulatory records are dealt out to this many jobs


def patient_jobs(request: Request) -> list[Job]:
    """Return the jobs that fill each patient's gap by every method, and keep `beyond_scores`."""
    return request.patient_jobs("40_fill_patient", seconds=9)


def jobs(request: Request) -> list[Job]:
    """Fill each patient's gap, measure the trade-offs, then try the ambulatory records."""
    earlier = [*patient_jobs(request), *request.patient_jobs("41_trade_offs", seconds=8)]
    source = request.source
    if not request.recording and (source.simulated or source.has("mitdb")):
        records = [] if source.simulated else source.records("mitdb")
        parts = min(_PARTS, len(records)) or 1
        for part in range(parts):
            files = [
                f for r in records[part::parts] for f in recording_files(r.with_suffix(".hea"))
            ]
            settings = {"part": part, "parts": parts}
            earlier.append(Job(f"ambulatory-{part}", "42_ambulatory", settings, (), files, 25))
    return [*earlier, Job("deck", "49_beyond_deck", needs=[job.name for job in earlier], seconds=8)]
