"""The distance between windows, learnt so that neighbours from other patients vote rightly."""

from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats, Indices, brief_repr

HIDDEN, DIMENSIONS = 64, 3
_STEPS, _GROUPS, _GROUP_SIZE = 1200, 4, 64
# At three times this rate, the fit magnifies rounding errors and differs between processors.
_LEARNING_RATE, _DECAY = 0.003, 0.1
_INPUT_NOISE = 0.15  # noise on the scaled features, so that the metric leans on none alone
_LABEL_NOISE = 0.005  # bounds the loss of a window whose label is wrong


@brief_repr
@dataclass(frozen=True)
class Metric:
    """A map of features to a few coordinates, in which distance is Euclidean."""

    mean: Floats
    scale: Floats
    inner: Floats
    bias: Floats
    outer: Floats

    def scaled(self, features: Floats) -> Floats:
        """Standardise the features, and keep an outlier in one from outweighing the rest."""
        return np.clip((features - self.mean) / self.scale, -4, 4)

    def __call__(self, features: Floats) -> Floats:
        """Map (m, features) to (m, `DIMENSIONS`)."""
        return np.maximum(self.scaled(features) @ self.inner + self.bias, 0) @ self.outer


def neighbour_loss(points: Floats, labels: np.ndarray, patients: Indices) -> tuple[float, Floats]:
    """Return the loss of neighbourhood components analysis and its gradient in the points.

    Each point picks a neighbour with odds exp(−distance²), and the loss is the mean of −log of
    the chance that the neighbour shares its label. It may not pick from its own patient.
    `points` is (m, d), or (groups, m, d) for groups that each pick among themselves.
    """
    square = (points * points).sum(axis=-1, keepdims=True)
    # The floor keeps clear of subnormal numbers, which are slow.
    kernel = np.exp(np.maximum(2 * points @ points.mT - square - square.mT, -40))
    kernel *= patients[..., None, :] != patients[..., None]
    agreeing = (labels[..., None, :] == labels[..., None]).astype(kernel.dtype)
    same_label = kernel * (agreeing + _LABEL_NOISE)
    total = kernel.sum(axis=-1, keepdims=True) + 1e-9
    right = same_label.sum(axis=-1, keepdims=True) + 1e-9 / 2
    weights = same_label / right - kernel / total
    weights = weights + weights.mT
    gradient = 2 * (weights.sum(axis=-1, keepdims=True) * points - weights @ points) / labels.size
    return float(np.log(total / right).mean()), gradient


def learn_metric(features: Floats, labels: np.ndarray, patients: Indices) -> Metric:
    """Fit the scaling, and then the map by Adam on `neighbour_loss`. The result is repeatable."""
    rng = np.random.default_rng(0)
    count, batch = features.shape[1], _GROUPS * _GROUP_SIZE

    def normal(deviation: float, *shape: int) -> Floats:
        return rng.normal(0, deviation, shape).astype(np.float32)

    metric = Metric(
        features.mean(axis=0, dtype=float).astype(np.float32),
        features.std(axis=0, dtype=float).astype(np.float32) + 1e-6,
        normal(0.7 / np.sqrt(count), count, HIDDEN),
        np.zeros(HIDDEN, np.float32),
        normal(1 / np.sqrt(HIDDEN), HIDDEN, DIMENSIONS),
    )
    scaled = metric.scaled(features).astype(np.float32, copy=False)
    jitter = normal(_INPUT_NOISE, 4096 + batch, count)
    weights = [metric.inner, metric.bias, metric.outer]
    moments = [np.zeros((2, *w.shape), w.dtype) for w in weights]
    steps = int(np.clip(len(features) // 24, 300, _STEPS))
    for step in range(1, steps + 1):
        rows = rng.integers(len(scaled), size=(_GROUPS, _GROUP_SIZE))
        x = scaled[rows.ravel()] + jitter[rng.integers(4096) :][:batch]
        hidden = np.maximum(x @ metric.inner + metric.bias, 0)
        points = (hidden @ metric.outer).reshape(*rows.shape, -1)
        d_points = neighbour_loss(points, labels[rows], patients[rows])[1].reshape(batch, -1)
        d_hidden = d_points @ metric.outer.T * (hidden > 0)
        gradients = x.T @ d_hidden, d_hidden.sum(axis=0), hidden.T @ d_points
        rate = _LEARNING_RATE * min(1, 2.01 - 2 * step / steps)
        for w, (first, second), gradient in zip(weights, moments, gradients, strict=True):
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            move = first / (1 - 0.9**step) / (np.sqrt(second / (1 - 0.99**step)) + 1e-6)
            w -= rate * (move + _DECAY * w)
    return Metric(*(array.astype(float) for array in vars(metric).values()))
