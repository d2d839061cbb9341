"""Measuring the artefact in each input, from its present and past samples only."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, brief_repr
from ecglab.jit import njit

SNIPPET = 0.256  # seconds that are judged at a time; cosine c is then at about 2 c Hz
HOLD = 4  # snippets over which evidence is pooled
_COSINES = 16
# The entries of a snippet in each band: the level; 1-5, 5-15 and 15-30 Hz; all above; the mains.
_EDGES = 0, 1, 3, 8, _COSINES, _COSINES + 1, _COSINES + 2
BANDS, _HIGH = len(_EDGES) - 1, _EDGES.index(_COSINES)
_TEMPLATES, _ROWS_EACH = 192, 40
_BLOCK = 128  # snippets that meet the templates at a time, within the processor's cache
_FLOORS = 0.1, *[0.02] * 5  # added to the limits, in units of the input's variance
_CALM, _UNUSUAL = 0.35, 1.5  # shares of the limit: a calm input stays below the first
_CALM_CAUTION = 0.05  # share of the caution that a calm input may use; else few would be calm
_CAUTION_BY_BAND = 1, 0.5, 0.25, 0.1, 0.1, 0.05  # falls with frequency, as wander and beats do
_LASTING = 0.7  # share of the held samples that are not calm, if an artefact is lasting
_LARGEST_BEAT = 10.0  # power beyond the limits, in units of the input's variance
_ALONE = 3.0  # weight of the residual beside a calm lead, where little is lost by overrating it


@brief_repr
@dataclass(frozen=True, eq=False)
class ArtefactDetector:
    """Compares the latest snippet of each input with the shapes that it had while it was sound.

    What the nearest template leaves unexplained is the residual. Its power is measured in six
    frequency bands, so that hum or a step costs an input only the band that it lies in.

    Attributes
    ----------
    fs : float
        The sampling rate in Hz. With 0, no input is ever judged.
    templates : ndarray, shape (k, templates, 18)
        Means of similar snippets: their cosine coefficients, the RMS above those, and that of hum.
    limits : ndarray, shape (k, BANDS)
        The residual power that a sound input seldom exceeds.
    ecg : ndarray of bool, shape (k,)
        Which inputs are quick enough to show an ectopic beat as it happens.
    bounds : ndarray, shape (2,)
        The target's usual range, to which estimates from disturbed inputs are held.
    caution : tuple of float
        For each input, the residual power that passes on top of its limits, because too little
        signal was known to rule it out. If empty, none does.
    """

    fs: float = 0.0
    templates: Floats = field(default_factory=lambda: np.empty((0, 1, _EDGES[-1])))
    limits: Floats = field(default_factory=lambda: np.empty((0, BANDS)))
    ecg: Mask = field(default_factory=lambda: np.empty(0, bool))
    bounds: Floats = field(default_factory=lambda: np.zeros(2))
    caution: tuple[float, ...] = ()

    @classmethod
    def fit(
        cls, signals: Floats, rows: Indices, fs: float, ecg: Mask, bounds: Floats
    ) -> "ArtefactDetector":
        """Learn from the snippets of standardised `signals` (n, k) that end at the sound `rows`."""
        rows = rows[rows >= snippet_length(fs)]
        if not (count := min(_TEMPLATES, len(rows) // _ROWS_EACH)):
            return cls()
        templates, limits = [], []
        for signal in signals.T:
            snippets = _transform(np.ascontiguousarray(signal), rows, *_waves(fs))
            templates.append(_cluster(snippets, count))
            usual = np.quantile(_residuals(snippets, templates[-1])[0], 0.99, axis=0)
            limits.append(1.6 * usual + _FLOORS)
        return cls(fs, np.array(templates), np.array(limits), ecg, bounds)

    def suits(self, inputs: int, fs: float) -> bool:
        """Return whether its parts have the shapes that the compiled code relies on."""
        k, count = inputs if self.fs else 0, max(self.templates.shape[1], 1)
        shapes = self.templates.shape, self.limits.shape, self.ecg.shape, self.ecg.dtype
        return self.fs in (0, fs) and shapes == ((k, count, _EDGES[-1]), (k, BANDS), (k,), bool)

    @property
    def reach(self) -> int:
        """How many samples of history it needs, beyond those of the features."""
        return (2 * HOLD + 1) * snippet_length(self.fs) if self.fs else 0

    def judge(self, signals: Floats, first: int = 0, earlier: Floats | None = None) -> Floats:
        """Return the evidence on standardised `signals` (n, k), from sample `first` on.

        It has shape (k, BANDS + 1, n): the artefact's power in each band, and then 1 where the
        input is not calm. `earlier` is an earlier call's evidence, up to just before `first`.
        """
        evidence = np.zeros((len(self.limits), BANDS + 1, len(signals)))
        if earlier is not None and (kept := min(first, earlier.shape[2])):
            evidence[..., first - kept : first] = earlier[..., -kept:]
        if self.fs:
            rows = np.arange(max(first, snippet_length(self.fs)), len(signals))
            caution = np.outer(np.resize(self.caution, len(self.ecg)), _CAUTION_BY_BAND)
            learnt = self.templates, self.limits, self.ecg, caution
            _judge(np.ascontiguousarray(signals.T), rows, _waves(self.fs), learnt, evidence)
        return evidence


def snippet_length(fs: float) -> int:
    """Return the samples in a snippet."""
    return max(round(SNIPPET * fs), 2 * _COSINES)


def mains(fs: float) -> Floats:
    """Return 50 and 60 Hz in cycles a sample; nothing where they would alias among the cosines."""
    return np.array([50, 60] if fs >= 100 else []) / fs


@cache
def _waves(fs: float) -> tuple[Floats, Floats]:
    """Return the cosines and then the mains, as rows of power 1, and their least-squares fit."""
    time = np.arange(snippet_length(fs)) + 0.5
    cosines = np.cos(np.pi * np.outer(np.arange(_COSINES), time) / len(time))
    phases = 2 * np.pi * np.outer(mains(fs), time)
    waves = np.sqrt(2) * np.vstack([cosines, np.cos(phases), np.sin(phases)])
    waves[0] = 1
    return waves, np.ascontiguousarray(np.linalg.pinv(waves, rcond=0.1))


def _cluster(snippets: Floats, count: int) -> Floats:
    """Return `count` means of similar snippets, by k-means++, which gives rare beats their own."""
    shapes = np.ascontiguousarray(snippets[:, 1:_COSINES])
    powers, distances = (shapes**2).sum(axis=1), np.full(len(shapes), np.inf)
    picks = [len(shapes) // 2]
    for chance in np.random.default_rng(0).random(count - 1):
        latest = powers - 2 * (shapes @ shapes[picks[-1]]) + powers[picks[-1]]
        distances = np.minimum(distances, latest.clip(0))
        total = np.cumsum(distances)
        picks.append(int(np.searchsorted(total, chance * total[-1])))
    templates = snippets[picks]
    for _ in range(2):
        nearest = _residuals(snippets, templates)[1]
        sizes = np.bincount(nearest)
        sums = np.column_stack([np.bincount(nearest, column) for column in snippets.T])
        templates = sums[sizes > 1] / sizes[sizes > 1, None]  # a model holds no single snippet
    return np.resize(templates, (count, _EDGES[-1]))


@njit(cache=True, nogil=True)
def _transform(signal: Floats, rows: Indices, waves: Floats, fits: Floats) -> Floats:
    """Return the snippets that end at `rows`, as templates hold them. Dropouts are bridged."""
    samples = np.empty((len(rows), len(fits)))
    for i, row in enumerate(rows):
        value, past = 0.0, signal[row::-1]
        for lag in range(len(fits)):
            samples[i, lag] = value = value if np.isnan(past[lag]) else past[lag]
    sizes = samples @ fits
    fitted, snippets = sizes @ waves, np.empty((len(rows), _EDGES[-1]))
    for i in range(len(rows)):
        rest = hum = 0.0
        for lag in range(len(fits)):
            rest += (samples[i, lag] - fitted[i, lag]) ** 2
        for c in range(_COSINES):
            snippets[i, c] = sizes[i, c]
        for c in range(_COSINES, len(waves)):
            hum += sizes[i, c] ** 2
        snippets[i, -2], snippets[i, -1] = np.sqrt(rest / len(fits)), np.sqrt(hum)
    return snippets


@njit(cache=True, nogil=True)
def _residuals(snippets: Floats, templates: Floats) -> tuple[Floats, Indices]:
    """Return each snippet's residual power in each band, and the template nearest in shape."""
    shapes = templates[:, 1:_COSINES].copy()
    halves = (shapes**2).sum(axis=1) / 2
    residuals, nearest = np.zeros((len(snippets), BANDS)), np.zeros(len(snippets), np.int64)
    for start in range(0, len(snippets), _BLOCK):
        products = shapes @ snippets[start : start + _BLOCK, 1:_COSINES].copy().T
        best, chosen = np.full(products.shape[1], -np.inf), nearest[start:]
        for t in range(len(shapes)):  # the inner loop runs on vectors, as `argmax` does not
            for i in range(len(best)):
                score = products[t, i] - halves[t]
                chosen[i] = t if score > best[i] else chosen[i]
                best[i] = max(best[i], score)
    for i, own in enumerate(nearest):
        for b in range(BANDS):
            for c in range(_EDGES[b], _EDGES[b + 1]):
                residuals[i, b] += (snippets[i, c] - templates[own, c] * (b < _HIGH)) ** 2
    return residuals, nearest


@njit(cache=True, nogil=True)
def _judge(
    signals: Floats,
    rows: Indices,
    waves: tuple[Floats, Floats],
    learnt: tuple[Floats, Floats, Mask, Floats],
    evidence: Floats,
) -> None:
    """Fill in the `evidence` at `rows`: first each input on its own, then beside the others."""
    (templates, limits, ecg, caution), length = learnt, len(waves[1])
    unusual, unlike_a_beat = np.zeros((2, len(signals), len(rows)), np.bool_)
    for k, signal in enumerate(signals):
        residuals, nearest = _residuals(_transform(signal, rows, *waves), templates[k])
        # Caution admits a larger beat too, if there is a second lead that must show it as well.
        largest = _LARGEST_BEAT * (1 + caution[k, 0] * (ecg.sum() > 1))
        for i, n in enumerate(rows):
            evidence[k, BANDS, n] = missing = np.isnan(signal[n])
            for b in range(0 if missing else BANDS):
                limit = limits[k, b] + templates[k, nearest[i], _EDGES[b]] ** 2 * (b >= _HIGH)
                evidence[k, b, n] = max(residuals[i, b] - limit, 0)
                if residuals[i, b] > _CALM * limit + _CALM_CAUTION * caution[k, b]:
                    evidence[k, BANDS, n] = 1
                if residuals[i, b] > _UNUSUAL * limit + caution[k, b]:
                    unusual[k, i] = True
                    unlike_a_beat[k, i] |= b >= _HIGH
            unlike_a_beat[k, i] |= evidence[k, :BANDS, n].sum() > largest

    # An ectopic beat is unusual too, but it is brief, of a beat's size, and shows in every lead.
    for k in range(len(signals)):
        for i, n in enumerate(rows):
            weight = 0.0
            if unusual[k, i]:
                held = evidence[k, BANDS, max(n + 1 - HOLD * length, 0) : n + 1]
                weight += unlike_a_beat[k, i] or held.sum() > _LASTING * HOLD * length
                # A beat reaches all leads within a quarter of a snippet.
                restless = evidence[:, BANDS, n + 1 - length // 4 : n + 1].sum(axis=1)
                if restless[k] == length // 4 and (ecg & (restless == 0)).any():
                    weight = _ALONE
            evidence[k, :BANDS, n] *= weight
