"""Neighbourhood components analysis (Goldberger et al., 2005), with a network as the map."""

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.jit import njit
from ecglab.rhythm.metric import DIMENSIONS, HIDDEN, Metric

_STEPS, _GROUPS, _GROUP_SIZE = 1200, 4, 64
# A higher rate, or single precision, magnifies rounding errors until processors disagree.
_LEARNING_RATE, _DECAY = 0.003, 0.1
_INPUT_NOISE = 0.15  # noise on the scaled features, so that the metric leans on none alone
_LABEL_NOISE = 0.005  # bounds the loss of a window whose label is wrong


def neighbour_loss(points: Floats, labels: np.ndarray, patients: Indices) -> tuple[float, Floats]:
    """Return the loss of neighbourhood components analysis and its gradient in the points.

    Each point picks a neighbour with odds exp(−distance²), and the loss is the mean of −log of
    the chance that the neighbour shares its label. It may not pick from its own patient.
    `points` is (m, d), or (groups, m, d) for groups that each pick among themselves.
    """
    loss, gradient = 0.0, np.zeros(points.shape)
    for group in np.ndindex(labels.shape[:-1]):
        loss += _group_loss(points[group], labels[group], patients[group], gradient[group])
    return loss / labels.size, gradient / labels.size


@njit(cache=True, nogil=True, error_model="numpy")
def _group_loss(points: Floats, labels: np.ndarray, patients: Indices, gradient: Floats) -> float:
    count, axes = len(points), points.T.copy()  # so that the inner loops run on vectors
    odds, squares = np.zeros((count, count)), np.empty(count)
    for i in range(count):
        squares[:i] = 0
        for d in range(len(axes)):
            for j in range(i):
                squares[j] += (axes[d, i] - axes[d, j]) ** 2
        for j in range(i):
            if patients[i] != patients[j]:
                odds[i, j] = odds[j, i] = np.exp(-min(squares[j], 40))
    total, right = np.full(count, 1e-9), np.full(count, 1e-9 / 2)
    for i in range(count):
        for j in range(count):
            total[j] += odds[i, j]
            right[j] += odds[i, j] * ((labels[i] == labels[j]) + _LABEL_NOISE)
    over_total, over_right, pulls = 1 / total, 1 / right, np.zeros(axes.shape)
    for i in range(count):
        for j in range(i):
            attraction = ((labels[i] == labels[j]) + _LABEL_NOISE) * (over_right[i] + over_right[j])
            odds[i, j] = odds[j, i] = 2 * odds[i, j] * (attraction - over_total[i] - over_total[j])
    for i in range(count):
        for d in range(len(axes)):
            for j in range(count):
                pulls[d, j] += odds[i, j] * (axes[d, j] - axes[d, i])
    gradient += pulls.T
    return np.log(total / right).sum()


@njit(cache=True, nogil=True)
def _through_relu(gradient: Floats, outputs: Floats) -> None:
    for i in range(len(gradient)):
        gradient[i] *= outputs[i] > 0


@njit(cache=True, nogil=True, error_model="numpy")
def _adam(weights: Floats, gradient: Floats, moments: Floats, step: float, rate: float) -> None:
    first, second = moments[0], moments[1]
    for i in range(len(weights)):
        first[i] += 0.1 * (gradient[i] - first[i])
        second[i] += 0.01 * (gradient[i] ** 2 - second[i])
        move = first[i] / (1 - 0.9**step) / (np.sqrt(second[i] / (1 - 0.99**step)) + 1e-6)
        weights[i] -= rate * (move + _DECAY * weights[i])


def learn_metric(features: Floats, labels: np.ndarray, patients: Indices) -> Metric:
    """Fit the scaling, and then the map by Adam on `neighbour_loss`. The result is repeatable."""
    rng = np.random.default_rng(0)
    count, batch = features.shape[1], _GROUPS * _GROUP_SIZE
    metric = Metric(
        features.mean(axis=0, dtype=float),
        features.std(axis=0, dtype=float) + 1e-6,
        rng.normal(0, 0.7 / np.sqrt(count), (count, HIDDEN)),
        np.zeros(HIDDEN),
        rng.normal(0, 1 / np.sqrt(HIDDEN), (HIDDEN, DIMENSIONS)),
    )
    scaled = metric.scaled(features)
    jitter = rng.normal(0, _INPUT_NOISE, (4096 + batch, count))
    weights = [metric.inner, metric.bias, metric.outer]
    moments = [np.zeros((2, w.size)) for w in weights]
    steps = int(np.clip(len(features) // 24, 300, _STEPS))
    for step in range(1, steps + 1):
        rows = rng.integers(len(scaled), size=(_GROUPS, _GROUP_SIZE))
        x = scaled.take(rows.ravel(), 0)
        x += jitter[rng.integers(4096) :][:batch]
        hidden = x @ metric.inner
        hidden += metric.bias
        np.maximum(hidden, 0, out=hidden)
        points = (hidden @ metric.outer).reshape(*rows.shape, -1)
        d_points = neighbour_loss(points, labels[rows], patients[rows])[1].reshape(batch, -1)
        d_hidden = d_points @ metric.outer.T
        _through_relu(d_hidden.ravel(), hidden.ravel())
        gradients = x.T @ d_hidden, d_hidden.sum(axis=0), hidden.T @ d_points
        rate = _LEARNING_RATE * min(1, 2.01 - 2 * step / steps)
        for w, moment, gradient in zip(weights, moments, gradients, strict=True):
            _adam(w.ravel(), gradient.ravel(), moment, float(step), rate)
    return metric
