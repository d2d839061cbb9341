"""What the shock notebooks of release 1.0 call; today's write these steps out."""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from ecglab.report.markup import Finding
from ecglab.rhythm.training import Case, Learner, assign_folds, held_out_votes, selection_costs
from ecglab.studies.shock.cohort import FOLDED
from ecglab.studies.shock.validation import Validation


def family(rows: pd.DataFrame) -> Finding:
    """The feature of a family that separates best."""
    name = rows["family"].iloc[0].capitalize()
    if rows["ROC area"].isna().all():
        return Finding(f"Features of {name.lower()}", "")
    best = rows.loc[rows["ROC area"].idxmax()]
    return Finding(
        f"{name}: {best['feature']} separates best, with an ROC area of {best['ROC area']:.3f}", ""
    )


def validate(method: str, learn: Learner, subjects: Sequence[Case]) -> Validation:
    """Fit a voter without each fold, and cost its settings on the other four in turn."""
    cases = [subject for subject in subjects if subject.role == FOLDED]
    folds = assign_folds(cases)
    found, names = Validation(method, cases, folds), sorted(set(folds))
    # A fit without folds a and b is an inner fit of both, so ten fits serve for twenty.
    inner = {
        frozenset(pair): held_out_votes(learn, cases, folds, set(pair))
        for pair in combinations(names, 2)
    }
    for outer in names:
        votes = [inner[frozenset((outer, f))][i] for i, f in enumerate(folds) if f != outer]
        found.costs[outer] = selection_costs(found.training(outer), votes)
        found.voters[outer] = learn(found.training(outer))
    return found
