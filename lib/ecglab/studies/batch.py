"""Building the report: plan the studies that have their recordings, and run them."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecglab._arguments import as_list
from ecglab._paths import as_path
from ecglab.datasets.source import project_folder
from ecglab.errors import InputError, MissingDataError
from ecglab.report.batch import Outcome, failures, run_plans
from ecglab.report.plan import Request, declared_parameters, find_notebook
from ecglab.report.runner import RESERVED, Runner, make_tasks
from ecglab.studies._as_published import as_published
from ecglab.studies._suitability import Planner
from ecglab.studies.catalog import _default_studies, jobs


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
    on_published: Callable[[str, Path], None] | None = None,
) -> Outcome:
    """Bring the report in `out` up to date.

    Parameters
    ----------
    request : Request
    out : Path
        Receives `slides/`, `tables/`, `figures/`, `notebooks/`, `manifests/`, and in `runs/`
        the results of every job.
    only : sequence of str
        The studies to run. By default, all but validation that the recordings suit, after a
        summary if they are the user's own.
    workers : int, optional
        Notebooks at a time; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler whose workers see the same folders.
    on_published : callable, optional
        Called with a study's name and report folder as soon as its deck is there.

    Returns
    -------
    Outcome
        A study that lost some patients is published too, but in `out/incomplete` if it would
        otherwise replace an earlier report. An earlier report that was made from other recordings,
        patients or parameters is put aside in `out/earlier`.
    """
    plans, skipped = {}, {}
    planner = Planner(request)
    for study in as_list(only or _default_studies(request)):
        try:
            *earlier, deck = planner.jobs(study)
            plans[study] = [*earlier, replace(deck, _as_published=as_published(study, request))]
        except MissingDataError as error:
            if only:
                raise
            skipped[study] = str(error)
    if not plans:
        raise InputError(next(iter(skipped.values())))
    outcome = run_plans(plans, Runner(request, workers, scheduler), as_path(out), on_published)
    return replace(outcome, skipped=skipped | planner.notes)


def shared_parameters(study: str, request: Request, own: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a notebook's `own` parameters that change a notebook it gathers from."""
    shared = {}
    for notebook in dict.fromkeys(job.notebook for job in jobs(study, request)[:-1]):
        for name, default in declared_parameters(find_notebook(notebook)).items():
            # A default is not handed on: it would overrule a setting that the study chooses.
            settable = name in own and name not in (*RESERVED, "recording", "fs")
            if settable and (value := _plain(name, own[name])) != default:
                shared[name] = value
    return shared


def _plain(name: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda array: array.tolist()))
    except (AttributeError, TypeError):
        raise InputError(
            f"{name} is handed to other notebooks, so it must be a number, text or a list of them"
        ) from None


def prepare(study: str, request: Request) -> list[Path]:
    """Bring all of a study but its deck up to date, and return the folders of its results."""
    plans = {study: Planner(request).jobs(study)}
    *tasks, deck = make_tasks(plans, default_out(request) / "runs")[study]
    Runner(request).run(tasks)
    gathered = deck.gathers()
    if gathered is None:
        raise InputError(failures(tasks)[0])
    return [task.folder for task in gathered]
