"""Records once they are measured, and their passage from one notebook to the next."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ecglab.arrays import Mask
from ecglab.rhythm.detector import Measured, measure_lead
from ecglab.rhythm.features import FAMILIES, NAMES
from ecglab.rhythm.labels import OTHER, shockable
from ecglab.rhythm.scoring import SECONDS
from ecglab.rhythm.training import Case
from ecglab.studies import Run
from ecglab.studies.shock import strips
from ecglab.studies.shock.cohort import FOLDED, OWN, Loaders, through_another_monitor
from ecglab.studies.shock.strips import STRIPS

SECOND_LEAD, OTHER_MONITOR = "second lead", "SIMULATED other monitor"
_ARRAYS = ("features", "shockable", "truth", "obscured", "origins")


def measure_all(entries: Loaders) -> list[Case]:
    """Measure every record. Those of the first database get the other views too."""
    cases: list[Case] = []
    for load in entries.values():
        record, views = load(), {}
        person = "" if record.role == OWN else record.patient  # whom the labeller must not know
        if (
            record.database == (cases[0] if cases else record).database
            and record.leads.shape[1] > 1
        ):
            views[SECOND_LEAD] = record.measured(1)._with_beats(record.leads[:, 1], person)
            monitored = through_another_monitor(record).signal
            views[OTHER_MONITOR] = measure_lead(monitored, record.fs)._with_beats(monitored, person)
        if record.role == FOLDED:
            views[STRIPS] = strips.measure(record)
        case = record.case()
        cases.append(replace(case, lead=case.lead._with_beats(record.signal, person), views=views))
    return cases


def describe(subjects: Sequence[Case]) -> pd.DataFrame:
    """Count the records, patients and windows of each database."""
    rows = pd.DataFrame(
        [
            (
                s.database,
                s.patient,
                s.lead.length / s.lead.fs / 3600,
                *np.bincount(s.truth, None, 4),
            )
            for s in subjects
        ],
        columns=["database", "patient", "hours", "other", "VT", "VF", "left out"],
    )
    groups = rows.groupby("database", sort=False)
    table = groups.sum(numeric_only=True)
    table.insert(0, "patients", groups["patient"].nunique())
    table.insert(0, "records", groups.size())
    return table.reset_index()


def scored_windows(subjects: Sequence[Case]) -> tuple[pd.DataFrame, Mask]:
    """Return the features of every scored window, and which windows are shockable."""
    rows, truths = [], []
    for subject in subjects:
        lead, truth = subject.lead, subject.truth
        centres = lead.per_second(lead.features)[SECONDS // 2 :: SECONDS][: len(truth)]
        kept = (shockable(truth) | (truth == OTHER)) & ~np.isnan(centres[:, 0])
        rows.append(centres[kept])
        truths.append(shockable(truth[kept]))
    return pd.DataFrame(np.vstack(rows), columns=NAMES), np.concatenate(truths)


def spreads(subjects: Sequence[Case]) -> pd.DataFrame:
    """Return five quantiles of each feature, among shockable windows and among the others."""
    features, positive = scored_windows(subjects)
    groups = features.groupby(np.where(positive, "shockable", "other"))
    quantiles = groups.quantile(np.array([0.05, 0.25, 0.5, 0.75, 0.95]))
    return quantiles.rename_axis(["windows", "quantile"]).reset_index()


def separation(subjects: Sequence[Case]) -> pd.DataFrame:
    """Return how well each feature alone tells shockable windows from others, as the ROC area."""
    features, positive = scored_windows(subjects)
    ranks = features.rank()
    # The Mann–Whitney statistic; NaN unless there are windows of both kinds.
    area = (ranks[positive].mean() - ranks[~positive].mean()) / len(ranks) + 0.5
    return pd.DataFrame(
        {
            "family": family,
            "feature": name,
            "what it measures": meaning,
            "if shockable": "higher" if area[name] > 0.5 else "lower" if area[name] < 0.5 else None,
            "ROC area": 0.5 + abs(area[name] - 0.5),
        }
        for family, features in FAMILIES.items()
        for name, meaning in features.items()
    )


def keep(run: Run, subjects: Sequence[Case]) -> None:
    """Hand the subjects to the notebooks that need this one."""
    rows = []
    arrays: dict[str, Any] = {}
    for i, s in enumerate(subjects):
        rows.append((s.database, s.role, s.name, s.patient, s.spans, list(s.views)))
        arrays |= {f"{i} {name}": getattr(s, name) for name in _ARRAYS}
        for view, lead in {"": s.lead, **s.views}.items():
            arrays |= {
                f"{i} {view} {name}": value
                for name, value in vars(lead).items()
                if value is not None
            }
    run.keep(
        "subjects",
        pd.DataFrame(rows, columns=["database", "role", "name", "patient", "spans", "views"]),
    )
    run.keep_arrays("subjects", **arrays)


def gather(run: Run) -> list[Case]:
    """Return the subjects that `keep` handed on."""
    (arrays,) = run.gather_arrays("subjects").values()

    def lead(i: int, view: str) -> Measured:
        keys = {field.name: f"{i} {view} {field.name}" for field in fields(Measured)}
        values: Any = {name: arrays[key][()] for name, key in keys.items() if key in arrays}
        return Measured(**values)

    subjects = []
    for i, row in enumerate(run.gather("subjects").itertuples()):
        features, labels, truth, *windows = (arrays[f"{i} {name}"] for name in _ARRAYS)
        measured, about = (
            (features, labels, lead(i, ""), truth),
            (row.spans, row.database, row.role),
        )
        views = {view: lead(i, view) for view in row.views}
        subjects.append(Case(row.name, row.patient, *measured, *about, views, *windows))
    return subjects
