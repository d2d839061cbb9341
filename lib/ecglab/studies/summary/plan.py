"""The jobs of the summary."""

import re
from dataclasses import replace

from ecglab.report.plan import Job, Request
from ecglab.report.runner import _folder_name

__all__ = ["jobs"]


def jobs(request: Request) -> list[Job]:
    """Summarise the recording, or each one of a folder and then all in a table."""
    if request.recording:
        return [Job("deck", "01_summary")]
    each = [
        replace(job, _slides=f"summary-{_file_name(str(job.patient))}")
        for job in request.patient_jobs("01_summary")
    ]
    return [*each, Job("deck", "02_summary_of_a_folder", needs=[job.name for job in each])]


def _file_name(name: str) -> str:
    return name if re.fullmatch(r"[\w -]{1,60}", name) else _folder_name(name)
