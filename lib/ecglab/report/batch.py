"""A batch: run what is out of date, publish the decks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ecglab.files import replacing_together
from ecglab.report.earlier import put_aside, same_request, unused_folder
from ecglab.report.manifest import (
    draft_study,
    input_digests,
    make_manifest,
    manifest_path,
    read_manifest,
)
from ecglab.report.plan import Job
from ecglab.report.runner import Runner, Task, make_tasks


@dataclass
class Outcome:
    """What a batch did."""

    published: dict[str, Path] = field(default_factory=dict)
    """The report folder of each study that has a deck."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The studies whose recordings are not there, each with the reason."""
    failures: list[str] = field(default_factory=list)
    """One line for each failure: notebook, patient and cause."""
    executed: int = 0
    """How many notebooks had to run."""
    put_aside: dict[str, Path] = field(default_factory=dict)
    """Where the earlier report of a study now is, if it was made from another request."""


def run_plans(plans: Mapping[str, list[Job]], runner: Runner, out: Path) -> Outcome:
    """Run what is out of date in each plan, and publish its last job as a deck of that name."""
    studies = make_tasks(plans, out.resolve() / "runs")
    everything = list(dict.fromkeys(task for tasks in studies.values() for task in tasks))
    runner.run(everything)
    outcome = Outcome(failures=failures(everything), executed=runner.executed)
    finished = {study: tasks for study, tasks in studies.items() if tasks[-1].record}
    aside = {folder: unused_folder(folder) for folder in (out, out / "incomplete")}
    request, outdated = runner.request, []
    with replacing_together() as draft_of:
        for study, tasks in finished.items():
            spare = any(task.cause for task in tasks) and manifest_path(out, study).exists()
            outcome.published[study] = folder = out / "incomplete" if spare else out
            manifest = make_manifest(tasks, request, input_digests(tasks, request, runner.digest))
            earlier = manifest_path(folder, study)
            if earlier.exists() and not same_request(read_manifest(earlier), manifest):
                put_aside(study, folder, aside[folder], draft_of)
                outcome.put_aside[study] = aside[folder]
            outdated += draft_study(tasks[-1], manifest, folder, draft_of)
    for file in outdated:
        file.unlink()
    return outcome


def failures(tasks: list[Task]) -> list[str]:
    """Return one line for each patient and cause, naming the notebooks that it stopped."""
    stopped: dict[tuple[str | None, str], dict[str, None]] = {}
    for task in tasks:
        if task.cause:
            stopped.setdefault((task.job.patient, task.cause), {})[task.notebook.stem] = None
    return [
        f"{', '.join(notebooks)} failed{f' for patient {patient}' if patient else ''}: {cause}"
        for (patient, cause), notebooks in stopped.items()
    ]
