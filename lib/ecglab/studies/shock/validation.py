"""Nested cross-validation by patient: nothing that a record is scored with has seen its patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.rhythm.detector import Measured, Reading, apply_model
from ecglab.rhythm.model import ShockModel
from ecglab.rhythm.training import (
    KS,
    THRESHOLDS,
    Case,
    Learner,
    Voter,
    assign_folds,
    choose,
    costs_of_counts,
    split_votes,
    train,
    window_counts,
)
from ecglab.studies.shock.cohort import FOLDED, OWN

KNN, TREES, RULE = "k-NN", "boosted trees", "crossing-rate rule"
ELSEWHERE = "trained on the other databases"


@brief_repr
@dataclass(frozen=True)
class Trial:
    """The votes of one detector on one lead, under the name of the `test` that they count in."""

    method: str
    test: str
    subject: Case
    lead: Measured
    votes: Floats
    threshold: float
    obscured: Floats | None = None

    @cached_property
    def reading(self) -> Reading:
        """What the votes join into. The crossing rule is the plain one, which nothing overrules."""
        reading = Reading(self.lead, self.votes, self.obscured, self.threshold)
        return replace(reading, most_mismatch=None) if self.method == RULE else reading

    @property
    def intervals(self) -> Indices:
        """The first and last samples of what is detected."""
        return self.reading.intervals


@brief_repr
@dataclass
class Validation:
    """One method's voter for each outer fold, and the costs that its inner folds measured."""

    method: str
    cases: list[Case]
    folds: list[int]
    voters: dict[int, Voter] = field(default_factory=dict)
    costs: dict[int, Floats] = field(default_factory=dict)
    _first_leads: dict[str, Floats] = field(default_factory=dict, init=False)

    def fold_of(self, case: Case) -> int:
        """Return the fold that holds the patient out. Any does for one who is in none."""
        known = zip(self.cases, self.folds, strict=True)
        return next((fold for each, fold in known if each.patient == case.patient), 0)

    def training(self, fold: int) -> list[Case]:
        """Return the records outside a fold."""
        return [case for case, own in zip(self.cases, self.folds, strict=True) if own != fold]

    def votes(self, case: Case, lead: Measured) -> Floats:
        """Return every option's votes on a lead of this patient, by the voter that never saw it."""
        kept = self._first_leads if lead is case.lead else {}  # the final model needs them again
        if case.name not in kept:
            kept[case.name] = lead.spread_shares(self.voters[self.fold_of(case)](lead.features))
        return kept[case.name]

    def trials(self, subjects: Sequence[Case], views: bool = False) -> Iterator[Trial]:
        """Yield the held-out votes on each first lead, and with `views` on the other views too."""
        for subject in subjects if self.cases else ():
            option, threshold = choose(self.costs[self.fold_of(subject)])
            leads = {subject.role: subject.lead, **(subject.views if views else {})}
            for test, lead in leads.items():
                votes, obscured = split_votes(self.votes(subject, lead))
                obscured = None if obscured is None else obscured[:, option]
                yield Trial(self.method, test, subject, lead, votes[:, option], threshold, obscured)

    def cost_table(self) -> pd.DataFrame:
        """Return, for k-NN, the inner folds' cost of each k at its best or its chosen threshold."""
        rows = []
        for fold, costs in self.costs.items():
            option, threshold = choose(costs)
            for i, row in enumerate(costs):
                at = THRESHOLDS.tolist().index(threshold) if i == option else row.argmin()
                rows.append((fold, KS[i], THRESHOLDS[at], row[at], i == option))
        table = pd.DataFrame(rows, columns=["fold", "k", "threshold", "cost", "chosen"])
        return table.astype({"chosen": bool})


def validate_rival(method: str, learn: Learner, subjects: Sequence[Case]) -> Validation:
    """Fit a voter without each fold, and cost its settings on the other outer folds.

    Their voters have seen the fold that is scored, a small leak that k-NN is denied.
    """
    cases = [subject for subject in subjects if subject.role == FOLDED]
    found = Validation(method, cases, assign_folds(cases))
    found.voters = {fold: learn(found.training(fold)) for fold in sorted(set(found.folds))}
    counts = {c.name: window_counts(c.truth, found.votes(c, c.lead), THRESHOLDS) for c in cases}
    for fold in found.voters:
        others = found.training(fold)
        found.costs[fold] = costs_of_counts(others, [counts[case.name] for case in others])
    return found


def apply(model: ShockModel, test: str, subjects: Sequence[Case]) -> Iterator[Trial]:
    """Yield a model's votes on the first lead of each subject."""
    for subject in subjects:
        found = apply_model(model, subject.lead)
        yield Trial(KNN, test, subject, found.lead, found.votes, found.threshold, found.obscured)


def own_recording(subjects: Sequence[Case]) -> Iterator[Trial]:
    """Yield the shipped model's votes on the user's recording, if there is one."""
    return apply(ShockModel.shipped(), OWN, [s for s in subjects if s.role == OWN])


def across_databases(subjects: Sequence[Case]) -> Iterator[Trial]:
    """Yield the votes on each database by a model trained and tuned on the others alone."""
    folded = [subject for subject in subjects if subject.role == FOLDED]
    for database in dict.fromkeys(subject.database for subject in folded):
        model = train([each for each in folded if each.database != database], most_folds=2)
        yield from apply(model, ELSEWHERE, [each for each in folded if each.database == database])
