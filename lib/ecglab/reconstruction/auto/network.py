"""A small network with a linear bypass, and its training."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, Indices, brief_repr
from ecglab.jit import njit
from ecglab.reconstruction.auto.soap import Soap

BATCH = 320
HUBER = 0.2  # errors beyond this many standard deviations of the target count only linearly
_HIDDEN = 64, 48, 32
_COMPONENTS = 95  # the most inputs that the first layer takes
_RIDGE_ROWS = 6000  # the most that a least-squares fit takes
_RATE, _DECAY = 0.008, 0.02
_RECENCY, _LAST_RECENCY = (150.0, 0.3), (40.0, 0.03)  # memory in seconds, and a floor
_READOUTS = (60.0, 1e-3), (20.0, 1e-2)  # memory in seconds, and ridge


class Recipe(NamedTuple):
    """What sets one network of a blend apart from another."""

    fade: float
    """Seconds of lag at which a feature is played down by half."""
    drift: float
    """Weight of the error that two nearby samples share, against that of their difference."""
    fine_tuning: float
    """Share of the steps, at the end, spent fine-tuning on the last minute or so before the gap."""


@brief_repr
@dataclass(frozen=True, eq=False)
class Network:
    """Features → whitening → SiLU layers → readouts, which also see the features themselves.

    Only that linear bypass extrapolates: the layers see features clipped to `bounds`.
    """

    bounds: Floats
    whitening: Floats
    layers: tuple[Floats, ...]
    readouts: Floats

    def whiten(self, features: Floats) -> Floats:
        """Return the first layer's input for `features` (m, d); its last column is 1."""
        white = features.clip(*self.bounds) @ self.whitening
        white[:, -1] = 1
        return white

    def __call__(self, features: Floats) -> Floats:
        """Return each readout's estimate, shape (m, readouts)."""
        features = features[:, : len(self.whitening)]  # it may know nothing of the envelopes
        hidden = self.whiten(features)
        for weights in self.layers:
            hidden = hidden @ weights
            _silu(hidden.ravel())
            hidden[:, -1] = 1  # the next layer's bias
        return np.hstack([hidden, features]) @ self.readouts


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nnan", "nsz"})
def _silu(values: Floats) -> None:
    """Replace x by x / (1 + exp(−2x)), to twelve digits, with an exp that runs in SIMD lanes."""
    for i in range(len(values)):
        y = min(max(values[i], -20.0), 20.0) * (-2 / 1024)
        power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y / 720)))))
        for _ in range(10):
            power *= power
        values[i] /= 1 + power


def _forward(white: Floats, layers: Sequence[Floats]) -> tuple[list[Floats], list[Floats]]:
    """Return every layer's output, as `Network` computes it but faster, and its slope."""
    outputs, slopes = [white], []
    for weights in layers:
        outputs.append(outputs[-1].dot(weights))
        slopes.append(np.empty_like(outputs[-1]))
        _activate(outputs[-1], slopes[-1])
    return outputs, slopes


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nnan", "nsz"})
def _activate(outputs: Floats, slopes: Floats) -> None:
    """Apply SiLU in place, with tanh from its Padé approximant, which is within 0.0001."""
    values, slope, f = outputs.ravel(), slopes.ravel(), np.float32
    for i in range(len(values)):
        x = min(max(values[i], f(-4.97)), f(4.97))
        s = x * x
        above = x * (f(135135) + s * (f(17325) + s * (f(378) + s)))
        below = f(135135) + s * (f(62370) + s * (f(3150) + s * f(28)))
        gate = f(0.5) + f(0.5) * above / below
        values[i] *= gate
        slope[i] = gate + f(2) * values[i] * (f(1) - gate)
    for row in range(len(outputs)):
        outputs[row, -1], slopes[row, -1] = 1, 0


@njit(cache=True, nogil=True)
def _loss_slope(errors: Floats, drift: float, limit: float) -> None:
    """Replace the `errors` (m, 1), whose two halves are pairs, by the gradient of the loss.

    What a pair shares is mostly the target's own baseline wander, which the network would learn by
    heart. Weighing it down is generalised least squares.
    """
    size, half = len(errors), len(errors) // 2
    for i in range(half):
        a, b = errors[i, 0], errors[half + i, 0]
        apart = min(max((a - b) / 2, -limit), limit)
        shared = drift * min(max((a + b) / 2, -limit), limit)
        errors[i, 0], errors[half + i, 0] = (shared + apart) / size, (shared - apart) / size


def ridge(design: Floats, target: Floats, weights: Floats, penalty: float) -> Floats:
    """Return the c that minimises the weighted mean of (target − design c)² + penalty ‖c‖²."""
    root = np.sqrt(weights / weights.sum()).astype(design.dtype)
    scaled = design * root[:, None]
    gram = (scaled.T @ scaled).astype(float) + penalty * np.eye(design.shape[1])
    return np.linalg.solve(gram, scaled.T @ (root * target).astype(design.dtype)).astype(float)


def recent_rows(stop: int, memory: float) -> tuple[Indices, Floats]:
    """Return rows before `stop`, and weights, that stand for all of them with a fading `memory`.

    Old rows count for little, so a few of them with more weight each give nearly the same fit.
    """
    density = np.exp(np.arange(-stop, 0) / memory)
    density *= _RIDGE_ROWS / density.sum()
    rows = np.flatnonzero(np.diff(np.cumsum(density.clip(max=1)).astype(int), prepend=0))
    return rows, density[rows].clip(min=1)


class Trainer:
    """Trains one network on ever more of the rows, and hands it out along the way.

    Parameters
    ----------
    features, target : float32 ndarray, shapes (m, d) and (m,)
        Centred, in order of time.
    rate : float
        Rows a second.
    emphasis : ndarray, shape (d, d)
        Applied before whitening, so that what it plays down is learnt last.
    recipe : Recipe
    steps : int
        Of all calls to `train` together.
    """

    def __init__(
        self,
        features: Floats,
        target: Floats,
        rate: float,
        emphasis: Floats,
        recipe: Recipe,
        steps: int,
        rng: np.random.Generator,
    ) -> None:
        self._features, self._target, self._rate = features, target, rate
        self._recipe, self._steps, self._rng, self._step = recipe, steps, rng, 0
        sample = features[:: len(features) // 8000 + 1]
        ordered, rare = np.sort(sample.T.copy()).T, len(sample) // 500
        bounds = ordered[[rare // 10, -1 - rare // 10]]
        whitening = _whitening(sample.clip(ordered[rare], ordered[-1 - rare]), emphasis)
        self._front = Network(bounds, whitening, (), np.empty(0))
        self._white = self._front.whiten(features)
        sizes = whitening.shape[1], *_HIDDEN
        self._weights = [
            (rng.standard_normal((a, b)) / np.sqrt(a)).astype(np.float32)
            for a, b in pairwise(sizes)
        ]
        self._weights += [np.zeros((n, 1), np.float32) for n in (sizes[-1], sizes[0])]
        self._average = [weights.copy() for weights in self._weights]
        self._optimisers = [Soap(weights) for weights in self._weights]

    def train(self, stop: int, progress: float) -> Network:
        """Learn from the rows before `stop`, until the share `progress` of all steps is done."""
        count = round(progress * self._steps) - self._step
        late = min(count, round(self._recipe.fine_tuning * self._steps)) if progress == 1 else 0
        early = self._batches(stop, count - late, *_RECENCY)
        for rows in np.vstack([early, self._batches(stop, late, *_LAST_RECENCY)]):
            self._step += 1
            rate = _RATE * min(self._step / 20, 1, (1 - self._step / self._steps) / 0.5)
            gradients = self._gradients(self._white.take(rows, 0), self._target[rows, None])
            for weights, optimiser, gradient in zip(
                self._weights, self._optimisers, gradients, strict=True
            ):
                weights -= rate * optimiser.direction(gradient)
            if self._step % 4 == 0:
                # An average over recent steps is nearly as good as a finished run.
                for average, weights in zip(self._average, self._weights, strict=True):
                    average += max(0.08, 4 / (self._step / 4 + 3)) * (weights - average)
                    weights *= 1 - 4 * rate * _DECAY
        return self._refit(stop)

    def _batches(self, stop: int, count: int, memory: float, floor: float) -> Indices:
        """Draw rows, recent ones more often, and pair each with one up to half a second away."""
        chance = np.cumsum(floor + np.exp(np.arange(-stop, 0) / (memory * self._rate)))
        evenly = np.linspace(0, chance[-1], count * BATCH // 2, endpoint=False)
        first = self._rng.permutation(np.searchsorted(chance, evenly)).reshape(count, BATCH // 2)
        near = max(round(self._rate / 2), 4)
        second = first + self._rng.integers(-near, near + 1, first.shape)
        return np.hstack([first, second.clip(0, stop - 1)])

    def _gradients(self, white: Floats, target: Floats) -> list[Floats]:
        *layers, last, bypass = self._weights
        outputs, slopes = _forward(white, layers)
        errors = outputs[-1].dot(last) + white.dot(bypass) - target
        _loss_slope(errors, self._recipe.drift, HUBER)
        gradients = [outputs[-1].T.dot(errors), white.T.dot(errors)]
        back = errors.dot(last.T)
        for i in reversed(range(len(layers))):
            back *= slopes[i]
            gradients.insert(0, outputs[i].T.dot(back))
            if i:
                back = back.dot(layers[i].T)
        return gradients

    def _refit(self, stop: int) -> Network:
        """Correct the last layer by least squares that favour the latest rows."""
        *layers, last, bypass = (weights.copy() for weights in self._average)
        longest = _READOUTS[0][0]
        rows, weights = recent_rows(stop, longest * self._rate)
        design = np.hstack([_forward(self._white[rows], layers)[0][-1], self._features[rows]])
        last[-1] += bypass[-1]
        trained = np.vstack([last, self._front.whitening @ bypass])[:, 0]
        errors = self._target[rows] - design @ trained.astype(design.dtype)
        age = (stop - rows) / self._rate
        weights /= np.maximum(1, np.abs(errors) / max(HUBER, 2 * np.median(np.abs(errors))))
        readouts = [
            trained + ridge(design, errors, weights * np.exp(age / longest - age / memory), penalty)
            for memory, penalty in _READOUTS
        ]
        front = self._front
        return Network(front.bounds, front.whitening, tuple(layers), np.column_stack(readouts))


def _whitening(sample: Floats, emphasis: Floats) -> Floats:
    """Return a map that evens out the strong components, leaves weak ones weak, and adds a 0."""
    power, axes = np.linalg.eigh(emphasis.T @ (sample.T @ sample / len(sample)) @ emphasis)
    power, axes = power[-_COMPONENTS:].clip(1e-12), axes[:, -_COMPONENTS:]
    size = np.sqrt(np.sum(power / (power + 0.3)) / max(len(power), 1))
    whitening = emphasis @ axes / np.sqrt(power + 0.3) / size
    return np.column_stack([whitening, np.zeros(len(whitening))]).astype(np.float32)
