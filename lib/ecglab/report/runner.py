"""Running the jobs of a plan in parallel, each after those it needs, skipping what is current."""

import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ecglab.datasets.source import SIMULATED
from ecglab.errors import InputError
from ecglab.report import store
from ecglab.report.plan import Job, Request, declared_parameters, find_notebook

# The runner sets these, each from a flag of its own.
RESERVED = {"data": "--data", "out": "--out", "patient": "--patients", "results": "--only"}


@dataclass(eq=False)
class Task:
    """A job in one batch: where it goes, and what became of it."""

    job: Job
    notebook: Path
    folder: Path
    needs: list["Task"]
    deck: str | None = None
    urgency: float = 0.0
    parameters: dict[str, Any] = field(default_factory=dict)
    key: str = ""
    record: dict[str, Any] | None = None
    cause: str | None = None
    """Why it failed, or "" if it could not start because another job failed."""
    illustrated: bool = True
    """Whether it runs the cells tagged "illustration", as only the first job of a notebook does."""
    leading: bool = False
    """Whether it belongs to the batch's first study, which goes before the others."""

    @property
    def settled(self) -> bool:
        """Whether it has finished or failed."""
        return self.record is not None or self.cause is not None

    def left_out(self) -> dict[str, str]:
        """Return the patients that failed before this job, each with the cause."""
        causes: dict[str, str] = {}
        for need in self.needs:
            if need.cause and need.job.patient:
                causes.setdefault(need.job.patient, need.cause)
        return causes

    def _as_published(self) -> bool:
        return self.job._as_published and not self.left_out()

    def gathers(self) -> list["Task"] | None:
        """Return the finished jobs that it builds on, or None if it cannot run without the rest."""
        lost = {need.job.patient for need in self.needs if need.record is None}
        usable = [need for need in self.needs if need.job.patient not in lost]
        if None in lost or (lost and not any(need.job.patient for need in usable)):
            return None
        return usable


def make_tasks(plans: Mapping[str, list[Job]], runs: Path) -> dict[str, list[Task]]:
    """Return each study's jobs as tasks under the folder `runs`; a shared job is one task."""
    shared: dict[Path, Task] = {}
    tasks = {}
    for study, jobs in plans.items():
        named: dict[str, Task] = {}
        for job in jobs:
            notebook = find_notebook(job.notebook)
            folder = runs / notebook.stem / _folder_name(job.name)
            task = Task(job, notebook, folder, [named[name] for name in job.needs])
            named[job.name] = shared.setdefault(folder, task)
        tasks[study] = list(named.values())
        tasks[study][-1].deck = study
    for task in next(iter(tasks.values()), ()):
        task.leading = True
    first_jobs: dict[Path, Task] = {}
    for task in shared.values():
        task.illustrated = first_jobs.setdefault(task.notebook, task) is task
    for task in reversed(shared.values()):
        task.urgency += task.job.seconds
        for need in task.needs:
            need.urgency = max(need.urgency, task.urgency)
    return tasks


def _folder_name(name: str) -> str:
    """Return a name that is safe and distinct on every file system, case-blind ones too."""
    safe = re.sub(r"[^a-z0-9_-]", "_", name.lower())[:60]
    return safe if safe == name else f"{safe}-{store.fingerprint(name)[:6]}"


class Runner:
    """Brings tasks up to date, on `workers` local kernels or on a Dask `scheduler`."""

    def __init__(
        self, request: Request, workers: int | None = None, scheduler: str | None = None
    ) -> None:
        self.request, self._workers, self._scheduler = request, workers, scheduler
        self._library = store.library_digests()
        self._declared = cache(declared_parameters)
        self.digest = cache(store.digest)
        self.executed = 0

    def run(self, tasks: list[Task], on_settled: Callable[[Task], None] | None = None) -> None:
        """Settle every task, then call `on_settled` with it. One failure stops no other task."""
        self._check_parameters(tasks)
        waiting = sorted(dict.fromkeys(tasks), key=lambda task: -task.urgency)
        ready: list[Task] = []
        running: dict[Future[str | None], Task] = {}
        executor, slots = None, 1
        with ExitStack() as stack:
            stack.callback(_remove_drafts, tasks)
            progress = {"desc": "Notebooks", "unit": "run", "smoothing": 0}
            bar = stack.enter_context(tqdm(total=len(waiting), **progress))

            def settle(task: Task) -> None:
                bar.update()
                if on_settled:
                    on_settled(task)

            while waiting or ready or running:
                for task in list(waiting):
                    if all(need.settled for need in task.needs):
                        waiting.remove(task)
                        self._prepare(task)
                        settle(task) if task.settled else ready.append(task)
                ready.sort(key=lambda task: (task.leading, task.urgency))
                while ready and len(running) < slots:
                    if executor is None:
                        executor, slots = stack.enter_context(self._executor())
                    task = ready.pop()
                    running[self._submit(executor, task)] = task
                # The time-out lets Ctrl-C through on Windows.
                for future in wait(running, 0.5, FIRST_COMPLETED).done:
                    self._finish(running[future], future)
                    settle(running.pop(future))

    def _check_parameters(self, tasks: list[Task]) -> None:
        known = {name for task in tasks for name in self._declared(task.notebook)} - RESERVED.keys()
        for name in self.request.parameters.keys() - known:
            if name in RESERVED:
                raise InputError(f"{name} is not set with -p; use {RESERVED[name]}")
            raise InputError(f"no notebook takes {name!r}; they take {', '.join(sorted(known))}")

    def _prepare(self, task: Task) -> None:
        """Work out the task's parameters and key, and settle it if it need not or cannot run."""
        gathered = task.gathers()
        if gathered is None:
            task.cause = ""
            return
        request, declared = self.request, self._declared(task.notebook)
        offered = {"recording": request.recording and str(request.recording)}
        for need in gathered:
            offered |= store.read_json(need.folder / store.NOTES)["parameters"]
        offered |= {**task.job.parameters, **request.parameters}
        task.parameters = {name: offered.get(name, value) for name, value in declared.items()}
        task.key = store.fingerprint(
            self.digest(task.notebook),
            task.parameters,
            request.source.simulated,
            [(f.name, self.digest(f)) for f in (*task.job.files, *request.recording_files())],
            [(need.key, need.record and need.record["outputs"]) for need in gathered],
            task.left_out(),
            task.illustrated,
            task._as_published(),
            store.versions(),
        )
        task.record = store.current_record(task.folder, task.key, self._library)

    def _submit(self, executor: Executor, task: Task) -> Future[str | None]:
        from ecglab.report.execute import Order, execute

        declared = self._declared(task.notebook)
        # Defaults stay in the notebook, where they may be more than plain data.
        parameters = {k: v for k, v in task.parameters.items() if v != declared[k]}
        data = self.request.source.folder
        # A run on one recording needs no data folder, and naming one that is absent is an error.
        parameters["data"] = None if data and not data.is_dir() else str(data or SIMULATED)
        if "results" in declared:
            parameters["results"] = [str(need.folder) for need in task.gathers() or ()]
        left_out = task.left_out() if task.deck else {}
        deck = task.deck or task.job._slides
        order = Order(
            task.notebook, parameters, task.folder, task.key, self._library, deck, left_out
        )
        order = replace(order, illustrated=task.illustrated, _as_published=task._as_published())
        return executor.submit(execute, order)

    def _finish(self, task: Task, future: Future[str | None]) -> None:
        self.executed += 1
        try:
            task.cause = future.result()
            if task.cause is None:
                task.record = store.read_json(task.folder / store.RECORD)
        except Exception as error:  # a cluster has its own ways to lose a job
            task.cause = f"{type(error).__name__}: {error}"

    @contextmanager
    def _executor(self) -> Iterator[tuple[Executor, int]]:
        """Yield an executor and how many jobs it takes at once."""
        if self._scheduler:
            with _connect(self._scheduler) as client:
                slots = self._workers or max(1, sum(client.nthreads().values()))
                yield client.get_executor(pure=False), slots
            return
        from ecglab.report.kernels import kill_kernels

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        slots = self._workers or cores or 1
        # Threads are enough: each only waits for a kernel, which is a process of its own.
        with ThreadPoolExecutor(slots) as pool:
            try:
                yield pool, slots
            finally:
                # A kernel may be just starting, so keep at it until every thread has returned.
                closing = ThreadPoolExecutor(1).submit(pool.shutdown, cancel_futures=True)
                while wait([closing], 0.1).not_done:
                    kill_kernels()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install ecglab with its 'dask' extra") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"{address}: no Dask scheduler answers there") from None


def _remove_drafts(tasks: list[Task]) -> None:
    """Clear away what a killed run or worker left unfinished."""
    for task in tasks:
        for draft in task.folder.parent.glob(f".{task.folder.name}.*"):
            shutil.rmtree(draft, ignore_errors=True)
