"""Fitting the two networks.

The shape network learns from labelled candidates. The context network sees the detector's own
earlier decisions, so it is fitted in rounds: run the detector, label what it saw, fit again
(data set aggregation). It thereby learns to recover from its own mistakes.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecglab.arrays import Floats
from ecglab.beats.candidates import SIZE, TICK, CandidateFinder, Candidates, Singles
from ecglab.beats.judge import Judge
from ecglab.beats.networks import INPUTS, NARROW, WIDE, Networks
from ecglab.beats.resampler import RATE, Resampler
from ecglab.beats.training.augmentation import augment
from ecglab.beats.training.hearts import FS, Annotated, Strip, recorded, synthetic

Labels = NDArray[np.int8]
OTHER, BEAT, BEFORE_BEAT, AFTER_BEAT = range(4)  # the last two: lesser peaks of a complex

STRIPS, ROUNDS = 40_000, 5
_NEAR = 0.085 * RATE


def strips(records: Sequence[Annotated], count: int, seed: Sequence[int]) -> Iterator[Strip]:
    """Yield seeded training strips."""
    for index in range(count):
        rng = np.random.default_rng([*seed, index])
        seconds = rng.choice([10, 10, 22, 45])
        signal, beats = (
            recorded(records, seconds, rng) if rng.random() < 0.72 else synthetic(seconds, rng)
        )
        yield augment(signal, beats, rng)


def labelled(signal: Floats, beats: Floats) -> tuple[Candidates, Labels]:
    """Find a strip's candidates, and mark the one that stands for each beat."""
    padded = np.r_[signal, np.full(int(FS), np.nan)]
    candidates = CandidateFinder().push(Resampler(FS).push(padded))
    ticks, sizes = candidates.marks[:, TICK], candidates.marks[:, SIZE]
    labels = np.full(ticks.size, OTHER, np.int8)
    if ticks.size and beats.size:
        distance = abs(ticks - beats[:, None] * RATE)
        merit = np.where(distance <= 1.5 * _NEAR, sizes - 1.5 * (distance / _NEAR) ** 2, -np.inf)
        best = merit.argmax(axis=1)
        beat, lesser = np.nonzero(distance <= _NEAR)
        labels[lesser] = np.where(lesser < best[beat], BEFORE_BEAT, AFTER_BEAT)
        labels[best[np.isfinite(merit.max(axis=1))]] = BEAT
    return candidates, labels


def train(records: Sequence[Annotated], count: int, tell: Callable[[str], None]) -> Networks:
    """Fit both networks on `count` strips for the first, and as many for the second."""
    networks = Networks.zeros()
    fit_shape(networks, records, count, tell)
    fit_context(networks, records, count, tell)
    return networks


def fit_shape(
    networks: Networks, records: Sequence[Annotated], count: int, tell: Callable[[str], None]
) -> None:
    """Fit the shape network in place."""
    views, answers = [], []
    for strip in strips(records, count, seed=[0]):
        candidates, labels = labelled(*strip)
        views.append(candidates.views[labels <= BEAT])
        answers.append(labels[labels <= BEAT] == BEAT)
    model = _model()
    _fit(model, views, answers, [(2e-3, 3), (7e-4, 3), (2e-4, 2), (4e-5, 1)])
    _store(model, networks, 0)
    tell(f"shape network: {sum(map(len, answers)):,} candidates, loss {model.loss_:.4f}")


def fit_context(
    networks: Networks, records: Sequence[Annotated], count: int, tell: Callable[[str], None]
) -> None:
    """Fit the context network in place, from one that copies the shape network."""
    for layer in networks:
        layer[1] = 0
    networks.first[1, 0, 0] = networks.second[1, 0, 0] = 1
    networks.last[1, [0, -1]] = 8, -1
    model = _model()
    contexts: list[Singles] = []
    answers: list[NDArray[np.bool_]] = []
    for turn in range(ROUNDS):
        if turn == 1:
            contexts, answers = [], []  # the first detector's mistakes are not worth knowing
        for strip in strips(records, count // ROUNDS, seed=[1, turn]):
            candidates, labels = labelled(*strip)
            log = np.full((labels.size, INPUTS), np.nan, np.float32)
            Judge(networks).push(candidates, np.iinfo(np.int64).max, log)
            asked = ~np.isnan(log[:, 0])
            contexts.append(log[asked])
            answers.append(np.isin(labels[asked], (BEAT, AFTER_BEAT)))
        schedule = [(1.5e-3, 2), (4e-4, 1)]
        if turn == ROUNDS - 1:
            schedule += [(4e-4, 3), (1e-4, 2), (3e-5, 1)]
        _fit(model, contexts, answers, schedule)
        _store(model, networks, 1)
        tell(f"context network: {sum(map(len, answers)):,} candidates, loss {model.loss_:.4f}")


def _model() -> MLPClassifier:
    return MLPClassifier(
        (WIDE, NARROW),
        alpha=3e-3,
        batch_size=512,
        warm_start=True,
        random_state=np.random.RandomState(0),
    )


def _fit(
    model: MLPClassifier,
    inputs: list[Singles],
    answers: list[NDArray[np.bool_]],
    schedule: list[tuple[float, int]],
) -> None:
    """Run Adam for each (step size, epochs) in turn."""
    x, y = np.concatenate(inputs), np.concatenate(answers)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for step, epochs in schedule:
            model.set_params(learning_rate_init=step, max_iter=epochs, n_iter_no_change=1000).fit(
                x, y
            )


def _store(model: MLPClassifier, networks: Networks, which: int) -> None:
    for layer, weights, bias in zip(networks, model.coefs_, model.intercepts_, strict=True):
        # Dead units decay to denormal numbers, on which processors are slow.
        values = np.vstack([weights, bias]).reshape(layer.shape[1:])
        layer[which] = np.where(abs(values) < 1e-6, 0, values)
