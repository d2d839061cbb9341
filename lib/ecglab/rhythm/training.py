"""Fitting the detector, and choosing its settings on patients that the fit has not seen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, brief_repr
from ecglab.errors import InputError
from ecglab.rhythm.detector import Measured
from ecglab.rhythm.intervals import halves, shockable_seconds
from ecglab.rhythm.labels import Labels, Span, label_samples, shockable
from ecglab.rhythm.metric_learning import learn_metric
from ecglab.rhythm.model import ORIGIN, ShockModel
from ecglab.rhythm.scoring import SECONDS, count_windows, rates

FOLDS = 5
KS = (1, 5, 15, 31, 61)
THRESHOLDS = np.arange(4, 17) / 20  # beyond these, a stray neighbour or two would decide
TARGETS = {"VF sensitivity": 0.97, "sensitivity": 0.92, "specificity": 0.99}
# Resuscitations are harder to read, and the tachycardia before them is mostly not annotated.
TARGETS_BY_DATABASE = {"cudb": {"sensitivity": 0.92, "specificity": 0.96}}
_MOST_POINTS = 20_000


@brief_repr
@dataclass(frozen=True)
class Case:
    """An annotated record, ready to train on and to score.

    Attributes
    ----------
    name, patient : str
        Records of one patient always share a fold.
    features, shockable : (m, features) and (m,) arrays
        The training windows drawn from it.
    lead : Measured
        The lead that is scored.
    truth : array
        The label of each scoring window.
    spans, database, role
        As in the record that it was measured from.
    views : mapping of str to Measured
        Other leads or versions of the record, to test the detector on.
    obscured, origins : (m,) arrays, optional
        Of the training windows, as in `ShockModel`.
    """

    name: str
    patient: str
    features: Floats
    shockable: Mask
    lead: Measured
    truth: Labels
    spans: Sequence[Span] = ()
    database: str = ""
    role: str = ""
    views: Mapping[str, Measured] = field(default_factory=dict)
    obscured: Mask | None = None
    origins: np.ndarray | None = None

    @property
    def classes(self) -> Indices:
        """For each training window: 0 if it shows beats, 1 if shockable, and 2 if obscured."""
        return self.shockable + 2 * (0 if self.obscured is None else self.obscured)

    @property
    def labels(self) -> Labels:
        """The label of each sample."""
        return label_samples(self.spans, self.lead.length)

    @property
    def has_episode(self) -> bool:
        """Whether a whole scoring window of it is shockable."""
        return bool(shockable(self.truth).any())


# A voter maps n rows of features to (n, options) votes: for k-NN, a column for each of KS.
# One that recognises artefact gives (n, options, 2), with the obscured share after each vote.
Voter = Callable[[Floats], Floats]
Learner = Callable[[Sequence[Case]], Voter]


def assign_folds(cases: Sequence[Case]) -> list[int]:
    """Put record i in fold i mod 5, unless an earlier record is of the same patient."""
    first: dict[str, int] = {}
    return [first.setdefault(case.patient, i % FOLDS) for i, case in enumerate(cases)]


def voting_rows(count: int) -> Indices:
    """Return which of `count` training windows become the model's points, evenly spread."""
    kept = min(count, _MOST_POINTS)
    return np.arange(kept) * count // kept


def fit(cases: Sequence[Case]) -> ShockModel:
    """Learn the metric and place the training windows in it, for a plain majority vote."""
    features = np.vstack([case.features for case in cases])
    labels = np.concatenate([case.classes for case in cases])
    _, patients = np.unique([case.patient for case in cases], return_inverse=True)
    patients = np.repeat(patients, [len(case.features) for case in cases])
    if patients.max() == 0:
        patients = np.arange(len(labels))  # there is no other patient to find neighbours in
    metric = learn_metric(features, labels, patients)
    rows = voting_rows(len(labels))
    points = metric(features[rows]).astype(np.float32).astype(float)  # as the file keeps them
    known = [case.origins for case in cases if case.origins is not None]
    origins = np.concatenate(known, dtype=ORIGIN)[rows] if len(known) == len(cases) else None
    return ShockModel(metric, points, labels[rows] == 1, 31, 0.5, False, labels[rows] == 2, origins)


class Neighbours:
    """The k-NN detector as a `Learner`."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.model = fit(cases)

    def __call__(self, features: Floats) -> Floats:
        """Return (n, len(KS), 2) shares from one search."""
        return self.model.shares(features, KS)


def split_votes(shares: Floats) -> tuple[Floats, Floats | None]:
    """Return a voter's (n, options) votes, and its obscured shares if it gives any."""
    return (shares[..., 0], shares[..., 1]) if shares.ndim == 3 else (shares, None)


def window_counts(truth: Labels, shares: Floats, thresholds: Floats) -> dict[str, np.ndarray]:
    """Count a record's windows, and those detected with each (option, threshold)."""
    votes, obscured = split_votes(shares)
    chosen = halves(shockable_seconds(votes, thresholds, obscured))[: 2 * SECONDS * len(truth)]
    covered = chosen.reshape(len(truth), 2 * SECONDS, *chosen.shape[1:]).sum(axis=1, dtype=np.int8)
    return count_windows(truth, covered >= SECONDS)


def held_out_votes(
    learn: Learner, cases: Sequence[Case], folds: Sequence[int], held_out: set[int]
) -> dict[int, Floats]:
    """Learn without some folds, and return each second's votes for their records, by position."""
    voter = learn([case for case, fold in zip(cases, folds, strict=True) if fold not in held_out])
    leads = {i: case.lead for i, case in enumerate(cases) if folds[i] in held_out}
    return {i: lead.spread_shares(voter(lead.features)) for i, lead in leads.items()}


def selection_costs(cases: Sequence[Case], votes: Sequence[Floats]) -> Floats:
    """Return the cost of each (option, threshold).

    It is the root mean square of the error rates, each over the rate that its target allows.
    The records are pooled, except those of a database with targets of its own.
    """
    pairs = zip(cases, votes, strict=True)
    return costs_of_counts(cases, [window_counts(c.truth, v, THRESHOLDS) for c, v in pairs])


def costs_of_counts(cases: Sequence[Case], counts: Sequence[Mapping[str, np.ndarray]]) -> Floats:
    """Return `selection_costs` from each record's `window_counts` at all `THRESHOLDS`."""
    pooled: dict[str, dict[str, np.ndarray]] = {}
    for case, own in zip(cases, counts, strict=True):
        total = pooled.setdefault(case.database if case.database in TARGETS_BY_DATABASE else "", {})
        for name, count in own.items():
            total[name] = total.get(name, 0) + count
    errors = [
        np.nan_to_num(1 - rates(total)[name]) / (1 - goal)
        for database, total in pooled.items()
        for name, goal in TARGETS_BY_DATABASE.get(database, TARGETS).items()
    ]
    return np.sqrt(np.mean(np.square(errors), axis=0))


def choose(costs: Floats) -> tuple[int, float]:
    """Return the last option, and then its lowest threshold, that cost within 5% of the least.

    A few records decide the least, so it is noisy. Among settings about as good, more neighbours
    give a steadier vote, and a lower threshold misses less.
    """
    option = np.flatnonzero(costs.min(axis=1) <= 1.05 * costs.min())[-1]
    column = np.flatnonzero(costs[option] <= 1.05 * costs[option].min())[0]
    return int(option), float(THRESHOLDS[column])


def tuned(model: ShockModel, costs: Floats) -> ShockModel:
    """Return the model with the k and threshold that `choose` picks."""
    option, threshold = choose(costs)
    return replace(model, k=KS[option], threshold=threshold)


def train(cases: Sequence[Case], most_folds: int = FOLDS) -> ShockModel:
    """Fit a model on all records, with k and the threshold chosen by folds of patients.

    Where fewer than two folds hold an episode, nothing can be held out, and the vote stays a
    plain majority.
    """
    folds = [fold % most_folds for fold in assign_folds(cases)]
    with_episodes = {fold for case, fold in zip(cases, folds, strict=True) if case.has_episode}
    if not with_episodes:
        raise InputError("no record has a shockable episode that fills a 4 s window")
    if len(with_episodes) < 2:
        return fit(cases)
    votes: dict[int, Floats] = {}
    for fold in sorted(set(folds)):
        votes |= held_out_votes(Neighbours, cases, folds, {fold})
    return tuned(fit(cases), selection_costs(cases, [votes[i] for i in range(len(cases))]))
