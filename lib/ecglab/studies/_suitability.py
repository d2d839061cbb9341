"""Which studies a user's own recordings suit. An unreadable file is left to fail in a notebook."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ecglab.datasets.patients import choose_leads, hold_out
from ecglab.errors import InputError, MissingDataError
from ecglab.io import read
from ecglab.io.choice import is_flat
from ecglab.io.paths import course_part
from ecglab.report.plan import Job, Request
from ecglab.studies.catalog import jobs
from ecglab.studies.summary import no_ecg
from ecglab.words import first_few

_SAMPLES, _SECONDS = 200, 5  # the least known signal that auto can learn from
_IN_NOISE = 2000  # known samples for the filters of the noise study
_SHORTEST = 4  # seconds, the window of the shock detector


@dataclass
class Planner:
    """Plans studies without the recordings that they cannot apply to, which `notes` then names."""

    request: Request
    notes: dict[str, str] = field(default_factory=dict)

    def jobs(self, study: str) -> list[Job]:
        """Return a study's jobs, or raise `MissingDataError` if no recording suits it."""
        planned = jobs(study, self.request)
        if study in ("summary", "validation") or not self._paths:
            return planned
        rebuilds = study in ("reconstruction", "beyond_rls")
        check = self._no_beats if study == "noise_robustness" else self._no_ecg
        causes = self._unfit if rebuilds else self._causes(check, until_one_suits=True)
        groups = {c: first_few([n for n in causes if causes[n] == c], 4) for c in causes.values()}
        if len(causes) == len(self._paths):
            raise MissingDataError("; ".join(f"{who}: {cause}" for cause, who in groups.items()))
        if rebuilds:
            self.notes |= {f"{who} in {study}": cause for cause, who in groups.items()}
        elif any(job.patient for job in planned):  # which rebuild a lead in noise
            causes = self._causes(partial(self._nothing_to_rebuild, samples=_IN_NOISE))
        gone = {job.name for job in planned if job.patient in causes}
        kept = (job for job in planned if job.name not in gone)
        return [replace(job, needs=[n for n in job.needs if n not in gone]) for job in kept]

    @cached_property
    def _paths(self) -> dict[str, Path]:
        recording, source = self.request.recording, self.request.source
        names = self.request.patients() if recording or source.holds_own_recordings else []
        return {name: recording or source.patient_path(name) for name in names}

    @cached_property
    def _unfit(self) -> dict[str, str]:
        return self._causes(self._nothing_to_rebuild)

    def _causes(
        self, check: Callable[[Path], str], until_one_suits: bool = False
    ) -> dict[str, str]:
        causes = {}
        for name, path in self._paths.items():
            with suppress(InputError):
                if cause := check(path):
                    causes[name] = cause
                elif until_one_suits:
                    break
        return causes

    def _nothing_to_rebuild(self, path: Path, samples: int = _SAMPLES) -> str:
        if path.is_dir() or course_part(path):  # a course patient, whose leads are separate files
            return ""
        fs, target, inputs = map(self.request.parameters.get, ("fs", "target", "inputs"))
        choose = partial(choose_leads, target=target, inputs=inputs)
        whole = read(path, fs, leads=lambda names: choose(names) if names[1:] else [0])
        if len(whole.leads) < 2:
            return "only one lead, and rebuilding it needs a second"
        try:
            known = hold_out(whole).target
        except InputError as error:
            return str(error)
        if np.isfinite(known).sum() < max(samples, _SECONDS * whole.fs):
            return (
                f"too short to learn from: under {_SECONDS} s or {samples} samples before the gap"
            )
        if is_flat(known) or all(map(is_flat, whole.signals.T[1:])):
            return "the lead to rebuild is flat, or all the others are"
        return ""

    def _no_ecg(self, path: Path) -> str:
        fs, lead = map(self.request.parameters.get, ("fs", "lead"))
        one = read(path, fs, leads=[lead])
        if cause := no_ecg(one, lead):
            return cause
        if one.duration < _SHORTEST:
            return f"shorter than {_SHORTEST} s"
        return "the ECG lead is flat" if is_flat(one[0]) else ""

    def _no_beats(self, path: Path) -> str:
        if cause := self._no_ecg(path):
            return cause
        from ecglab.studies.noise.subjects import recorded  # slow to load

        try:
            recorded(self.request.source, path, *map(self.request.parameters.get, ("fs", "lead")))
        except InputError:
            return "no stretch with three heartbeats to add noise to"
        return ""
