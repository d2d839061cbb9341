"""The whole batch: plan the studies, run what is out of date, publish the decks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecglab.errors import InputError, MissingDataError
from ecglab.io.datasets import project_folder
from ecglab.report import plan
from ecglab.report.manifest import input_digests, manifest_path, publish
from ecglab.report.plan import STUDIES, Request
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


def default_out(request: Request) -> Path:
    """Return the report folder, which keeps simulated and own recordings apart from the rest."""
    reports = project_folder() / "reports"
    if request.recording:
        return reports / "recordings" / request.recording.stem
    return reports / "simulated" if request.source.simulated else reports


def build(
    request: Request,
    out: Path,
    only: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Bring the report in `out` up to date.

    Parameters
    ----------
    request : Request
    out : Path
        Receives `slides/`, `tables/`, `figures/`, `manifests/`, and the notebooks in `runs/`.
    only : sequence of str
        The studies to run. By default, all for which there are recordings.
    workers : int, optional
        Notebooks at a time; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler whose workers see the same folders.

    Returns
    -------
    Outcome
        A study that lost some patients is published too, but in `out/incomplete` if it would
        otherwise replace an earlier report.
    """
    outcome, plans = Outcome(), {}
    for study in only or STUDIES:
        try:
            plans[study] = plan.jobs(study, request)
        except MissingDataError as error:
            if only:
                raise
            outcome.skipped[study] = str(error)
    if not plans:
        raise InputError(next(iter(outcome.skipped.values())))
    studies = make_tasks(plans, out.resolve() / "runs")
    everything = list(dict.fromkeys(task for tasks in studies.values() for task in tasks))
    runner = Runner(request, workers, scheduler)
    runner.run(everything)
    for study, tasks in studies.items():
        if tasks[-1].record:
            spare = any(task.cause for task in tasks) and manifest_path(out, study).exists()
            outcome.published[study] = folder = out / "incomplete" if spare else out
            publish(tasks, request, folder, input_digests(tasks, request, runner.digest))
    outcome.failures, outcome.executed = _failures(everything), runner.executed
    return outcome


def prepare(study: str, request: Request) -> list[Path]:
    """Bring all of a study but its deck up to date, and return the folders of its results."""
    plans = {study: plan.jobs(study, request)}
    *tasks, deck = make_tasks(plans, default_out(request) / "runs")[study]
    Runner(request).run(tasks)
    gathered = deck.gathers()
    if gathered is None:
        raise InputError(_failures(tasks)[0])
    return [task.folder for task in gathered]


def _failures(tasks: list[Task]) -> list[str]:
    """Return one line for each patient and cause, naming the notebooks that it stopped."""
    stopped: dict[tuple[str | None, str], dict[str, None]] = {}
    for task in tasks:
        if task.cause:
            stopped.setdefault((task.job.patient, task.cause), {})[task.notebook.stem] = None
    return [
        f"{', '.join(notebooks)} failed{f' for patient {patient}' if patient else ''}: {cause}"
        for (patient, cause), notebooks in stopped.items()
    ]
