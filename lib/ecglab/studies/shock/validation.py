"""Nested cross-validation by patient: nothing that a record is scored with has seen its patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import pandas as pd

from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.rhythm.detector import Measured
from ecglab.rhythm.model import ShockModel
from ecglab.rhythm.training import (
    KS,
    THRESHOLDS,
    Case,
    Learner,
    Voter,
    assign_folds,
    choose,
    held_out_votes,
    selection_costs,
    train,
)
from ecglab.studies.shock.cohort import FOLDED, OWN

KNN, TREES, RULE = "k-NN", "boosted trees", "crossing-rate rule"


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

    @property
    def intervals(self) -> Indices:
        """The first and last samples of what is detected."""
        return self.lead.intervals(self.votes, self.threshold)


@brief_repr
@dataclass
class Validation:
    """One method's voter for each outer fold, and the costs that its inner folds measured."""

    method: str
    cases: list[Case]
    folds: list[int]
    voters: dict[int, Voter] = field(default_factory=dict)
    costs: dict[int, Floats] = field(default_factory=dict)

    def fold_of(self, case: Case) -> int:
        """Return the fold that holds the patient out. Any does for one who is in none."""
        known = zip(self.cases, self.folds, strict=True)
        return next((fold for each, fold in known if each.patient == case.patient), 0)

    def training(self, fold: int) -> list[Case]:
        """Return the records outside a fold."""
        return [case for case, own in zip(self.cases, self.folds, strict=True) if own != fold]

    def votes(self, case: Case, lead: Measured) -> Floats:
        """Return every option's votes on a lead of this patient, by the voter that never saw it."""
        return lead.per_second(self.voters[self.fold_of(case)](lead.features))

    def trials(self, subjects: Sequence[Case], views: bool = False) -> Iterator[Trial]:
        """Yield the held-out votes on each first lead, and with `views` on the other views too."""
        for subject in subjects if self.cases else ():
            option, threshold = choose(self.costs[self.fold_of(subject)])
            leads = {subject.role: subject.lead, **(subject.views if views else {})}
            for test, lead in leads.items():
                votes = self.votes(subject, lead)[:, option]
                yield Trial(self.method, test, subject, lead, votes, threshold)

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


def apply(model: ShockModel, test: str, subjects: Sequence[Case]) -> Iterator[Trial]:
    """Yield a model's votes on the first lead of each subject."""
    for subject in subjects:
        lead = subject.lead
        yield Trial(
            KNN, test, subject, lead, lead.per_second(model.vote(lead.features)), model.threshold
        )


def own_recording(subjects: Sequence[Case]) -> Iterator[Trial]:
    """Yield the shipped model's votes on the user's recording, if there is one."""
    return apply(ShockModel.shipped(), OWN, [s for s in subjects if s.role == OWN])


def across_databases(subjects: Sequence[Case]) -> Iterator[Trial]:
    """Train and tune on one database alone, and yield the votes on the other."""
    folded = [subject for subject in subjects if subject.role == FOLDED]
    databases = list(dict.fromkeys(subject.database for subject in folded))
    for source, target in zip(databases, databases[::-1], strict=True):
        model = train([subject for subject in folded if subject.database == source])
        scored = [subject for subject in folded if subject.database == target]
        yield from apply(model, f"trained on {source} alone", scored)
