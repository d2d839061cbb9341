"""A batch: run what is out of date, publish the decks."""

from collections.abc import Callable, Mapping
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
    """The studies, or recordings in a study, that were not run, each with the reason."""
    failures: list[str] = field(default_factory=list)
    """One line for each failure: notebook, patient and cause."""
    executed: int = 0
    """How many notebooks had to run."""
    put_aside: dict[str, Path] = field(default_factory=dict)
    """Where the earlier report of a study now is, if it was made from another request."""
    warnings: list[str] = field(default_factory=list)
    """One line for each thing that a deck leaves out."""


def run_plans(
    plans: Mapping[str, list[Job]],
    runner: Runner,
    out: Path,
    on_published: Callable[[str, Path], None] | None = None,
) -> Outcome:
    """Run what is out of date in each plan, and publish its last job as a deck of that name.

    Each study is published as soon as it is ready, whole or not at all, and `on_published` is
    called with its name and report folder.
    """
    studies = make_tasks(plans, out.resolve() / "runs")
    everything = list(dict.fromkeys(task for tasks in studies.values() for task in tasks))
    aside = {folder: unused_folder(folder) for folder in (out, out / "incomplete")}
    outcome = Outcome()

    def publish_deck(deck: Task) -> None:
        if not (deck.deck and deck.record):
            return
        study, tasks = deck.deck, studies[deck.deck]
        spare = any(task.cause for task in tasks) and manifest_path(out, study).exists()
        folder = out / "incomplete" if spare else out
        if _publish(study, tasks, runner, folder, aside[folder]):
            outcome.put_aside[study] = aside[folder]
        outcome.published[study] = folder
        for task in tasks:
            outcome.warnings += (task.record or {}).get("warnings", [])
        if on_published:
            on_published(study, folder)

    runner.run(everything, publish_deck)
    outcome.published = {s: outcome.published[s] for s in plans if s in outcome.published}
    outcome.failures, outcome.executed = failures(everything), runner.executed
    return outcome


def _publish(study: str, tasks: list[Task], runner: Runner, folder: Path, aside: Path) -> bool:
    """Publish a study in `folder`, and return whether an earlier one had to go to `aside`."""
    request, earlier = runner.request, manifest_path(folder, study)
    manifest = make_manifest(tasks, request, input_digests(tasks, request, runner.digest))
    another = earlier.exists() and not same_request(read_manifest(earlier), manifest)
    with replacing_together() as draft_of:
        if another:
            put_aside(study, folder, aside, draft_of)
        outdated = draft_study(tasks, manifest, folder, draft_of)
    for file in outdated:
        file.unlink()
    return another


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
