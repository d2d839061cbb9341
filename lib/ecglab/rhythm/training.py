"""Fitting the detector, and choosing its settings on patients that the fit has not seen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, brief_repr
from ecglab.errors import InputError
from ecglab.rhythm.detector import Measured
from ecglab.rhythm.intervals import evidence, halves, join
from ecglab.rhythm.labels import UNREADABLE, Labels, Span, label_samples, shockable
from ecglab.rhythm.metric import learn_metric
from ecglab.rhythm.model import ShockModel
from ecglab.rhythm.scoring import SECONDS, count_windows, rates

FOLDS = 5
KS = (1, 5, 15, 31, 61)
THRESHOLDS = np.arange(4, 17) / 20  # beyond these, a stray neighbour or two would decide
TARGETS = {"VF sensitivity": 0.97, "sensitivity": 0.92, "specificity": 0.99}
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

    @property
    def labels(self) -> Labels:
        """The label of each sample."""
        return label_samples(self.spans, self.lead.length)

    @property
    def has_episode(self) -> bool:
        """Whether a whole scoring window of it is shockable."""
        return bool(shockable(self.truth).any())


# A voter maps n rows of features to (n, options) votes: for k-NN, a column for each of KS.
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
    labels = np.concatenate([case.shockable for case in cases])
    _, patients = np.unique([case.patient for case in cases], return_inverse=True)
    patients = np.repeat(patients, [len(case.features) for case in cases])
    if patients.max() == 0:
        patients = np.arange(len(labels))  # there is no other patient to find neighbours in
    metric = learn_metric(features, labels, patients)
    rows = voting_rows(len(labels))
    points = metric(features[rows]).astype(np.float32).astype(float)  # as the file keeps them
    return ShockModel(metric, points, labels[rows], k=31, threshold=0.5)


class Neighbours:
    """The k-NN detector as a `Learner`."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.model = fit(cases)

    def __call__(self, features: Floats) -> Floats:
        """Return (n, len(KS)) votes from one search."""
        nearest = self.model.shockable[self.model.neighbours(features, KS[-1])]
        return np.cumsum(nearest, axis=1, dtype=np.int16)[:, np.array(KS) - 1] / KS


def held_out_votes(
    learn: Learner, cases: Sequence[Case], folds: Sequence[int], held_out: set[int]
) -> dict[int, Floats]:
    """Learn without some folds, and return each second's votes for their records, by position."""
    voter = learn([case for case, fold in zip(cases, folds, strict=True) if fold not in held_out])
    leads = {i: case.lead for i, case in enumerate(cases) if folds[i] in held_out}
    return {i: lead.per_second(voter(lead.features)) for i, lead in leads.items()}


def selection_costs(cases: Sequence[Case], votes: Sequence[Floats]) -> Floats:
    """Return the cost of each (option, threshold).

    It is the root mean square of the error rates, each over the rate that `TARGETS` allows.
    """
    truth = np.concatenate([case.truth for case in cases])
    seconds = np.vstack([v[: SECONDS * len(c.truth)] for c, v in zip(cases, votes, strict=True)])
    # Ten-minute pieces are joined side by side, which is far quicker than one after another.
    piece = 600
    seconds = np.pad(seconds, ((0, -len(seconds) % piece), (0, 0)))
    truth = np.pad(truth, (0, len(seconds) // SECONDS - len(truth)), constant_values=UNREADABLE)
    costs = []
    for option in seconds.T:
        chosen = join(evidence(option.reshape(-1, piece).T[:, :, None], THRESHOLDS))
        detected = halves(chosen).swapaxes(0, 1).reshape(len(truth), 2 * SECONDS, -1).mean(1) >= 0.5
        reached = rates(count_windows(truth, detected))
        errors = [np.nan_to_num(1 - reached[name]) / (1 - goal) for name, goal in TARGETS.items()]
        costs.append(np.sqrt(np.mean(np.square(errors), axis=0)))
    return np.array(costs)


def choose(costs: Floats) -> tuple[int, float]:
    """Return an option and a threshold whose cost is within 5% of the least.

    A few records decide the least, so it is noisy. Among settings about as good, the nearest to
    a plain majority wins, and then the cheapest, and then the last.
    """
    options, columns = np.nonzero(costs <= 1.05 * costs.min())
    distance = np.abs(THRESHOLDS[columns] - 0.5).round(6)
    best = np.lexsort((-options, costs[options, columns], distance))[0]
    return int(options[best]), float(THRESHOLDS[columns[best]])


def tuned(model: ShockModel, costs: Floats) -> ShockModel:
    """Return the model with the k and threshold that `choose` picks."""
    option, threshold = choose(costs)
    return replace(model, k=KS[option], threshold=threshold)


def train(cases: Sequence[Case]) -> ShockModel:
    """Fit a model on all records, with k and the threshold chosen by folds of patients.

    Where fewer than two folds hold an episode, nothing can be held out, and the vote stays a
    plain majority.
    """
    folds = assign_folds(cases)
    with_episodes = {fold for case, fold in zip(cases, folds, strict=True) if case.has_episode}
    if not with_episodes:
        raise InputError("no record has a shockable episode that fills a 4 s window")
    if len(with_episodes) < 2:
        return fit(cases)
    votes: dict[int, Floats] = {}
    for fold in sorted(set(folds)):
        votes |= held_out_votes(Neighbours, cases, folds, {fold})
    return tuned(fit(cases), selection_costs(cases, [votes[i] for i in range(len(cases))]))
