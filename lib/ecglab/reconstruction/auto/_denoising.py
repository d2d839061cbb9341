"""Taking artefact out of the features: a Wiener filter that knows each input's noise by band."""

from functools import cache

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.jit import njit
from ecglab.reconstruction.auto._artefacts import BANDS, HOLD, mains, snippet_length

# The spectrum that each band's artefact is taken to have: its corners, counted in cosines, and its
# steepness. The level is all but constant, and what moves it belongs to the next band.
_SPECTRA = (0, 0.05, 4), (0.15, 2.5, 4), (2.5, 7.5, 8), (7.5, 15.5, 8), (15.5, np.inf, 8)
_MAINS_WIDTH = 0.3  # Hz to either side
_NOTABLE = 0.05  # the least artefact power that counts, in units of the input's variance
MISSING = 1e6  # the noise variance that stands for a missing feature


def artefact_power(evidence: Floats, rows: Indices, edges: Indices, fs: float) -> Floats:
    """Return the artefact's power at `rows` by input, band and window: shape (m, k, BANDS, w).

    A sample is judged by all the snippets that hold it, as far as they have come.
    So an artefact's onset is taken out in hindsight, with no look ahead. The mean over the held
    snippets is added, which bridges the moments in which an artefact looks like signal.
    """
    power = np.empty((len(rows), len(evidence), BANDS, len(edges) - 1))
    _window_power(evidence, rows, edges, snippet_length(fs), power)
    return power * (power > _NOTABLE)


def denoise(
    features: Floats, power: Floats, edges: Indices, fs: float, precision: Floats, weights: Floats
) -> Floats:
    """Replace centred `features` (m, d) by their expected values without the artefact.

    The clean features are taken to be normal with the inverse covariance `precision`. As `power`
    grows, this becomes the regression on the sound inputs, and with none it becomes the mean.
    Return the error variance (m,) that is left in the linear filter with these `weights`.
    """
    count, inputs, _, windows = power.shape
    total, plain = power.sum(axis=2), inputs * windows
    white = MISSING * np.isnan(features)
    if envelopes := (features.shape[1] - plain) // (3 * inputs):
        # Each envelope has its mean over all windows removed, so an artefact is in all of them.
        mean = total @ np.diff(edges) / edges[-1]
        white[:, plain:] += np.tile(np.repeat(4 * mean * (mean > _NOTABLE), envelopes, 1), 3)
    noisy = white > 0
    noisy[:, :plain] |= total.reshape(count, plain) > 0
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(total.any(axis=(1, 2))).tolist():
        groups.setdefault(noisy[row].tobytes(), []).append(row)

    lost, deviations = np.zeros(count), np.sqrt(power)
    correlations = _correlations(tuple(edges.tolist()), fs)
    for rows in map(np.array, groups.values()):
        chosen = np.flatnonzero(noisy[rows[0]])
        prior = np.linalg.inv(precision[chosen][:, chosen]).astype(float)  # given the sound ones
        seen, effect = np.nan_to_num(features[rows]), prior @ weights[chosen]
        surprise = seen @ precision[:, chosen] @ prior
        covariance = _with_noise(prior, chosen, rows, deviations, correlations, white)
        solved = np.linalg.solve(covariance, np.stack(np.broadcast_arrays(surprise, effect), 2))
        seen[:, chosen] += solved[..., 0] @ prior - surprise
        features[rows], lost[rows] = seen, (weights[chosen] - solved[..., 1]) @ effect
    return lost.clip(0)


@cache
def _correlations(edges: tuple[int, ...], fs: float) -> Floats:
    """Return the covariance of the window means for unit noise in each band: (BANDS, w, w)."""
    cosine = np.geomspace(0.004, snippet_length(fs), 600)
    frequency, spectra = cosine / 2 / snippet_length(fs), []  # cycles a sample
    for low, high, order in _SPECTRA:
        spectra.append(
            (frequency, cosine / (1 + (low / cosine) ** order) / (1 + (cosine / high) ** order))
        )
    lines = np.add.outer(mains(fs), np.linspace(-_MAINS_WIDTH, _MAINS_WIDTH, 9) / fs).ravel()
    widths, correlations = np.diff(edges)[:, None], []
    delays = np.array(edges[:-1])[:, None] + (widths - 1) / 2
    for f, power in (*spectra, (lines, np.ones(len(lines)))):
        response = np.sinc(f * widths) / np.sinc(f) * np.exp(2j * np.pi * f * delays)
        correlations.append(((response * power / power.sum()) @ response.conj().T).real)
    return np.array(correlations)


@njit(cache=True, nogil=True)
def _window_power(
    evidence: Floats, rows: Indices, edges: Indices, length: int, out: Floats
) -> None:
    first = max(rows[0] - edges[-1] - HOLD * length, 0)
    sums = np.zeros(rows[-1] + 2 - first)
    for k in range(len(evidence)):
        for b in range(BANDS):
            for n in range(len(sums) - 1):
                sums[n + 1] = sums[n] + evidence[k, b, first + n]
            for i, row in enumerate(rows):
                for j in range(len(edges) - 1):
                    new = max(row + 1 - first - max(edges[j] - length, 0), 0)
                    own = max(edges[j + 1] - max(edges[j], length), 1)
                    held = own + HOLD * length
                    out[i, k, b, j] = (sums[new] - sums[max(new - own, 0)]) / own
                    out[i, k, b, j] += (sums[new] - sums[max(new - held, 0)]) / held


@njit(cache=True, nogil=True)
def _with_noise(
    prior: Floats,
    chosen: Indices,
    rows: Indices,
    deviations: Floats,
    correlations: Floats,
    white: Floats,
) -> Floats:
    """Return `prior` plus the noise's covariance among the `chosen` features, for each row."""
    inputs, windows = chosen // deviations.shape[3], chosen % deviations.shape[3]
    starts, stops = np.searchsorted(inputs, inputs), np.searchsorted(inputs, inputs + 1)
    covariance = np.empty((len(rows), len(chosen), len(chosen)))
    for r, row in enumerate(rows):
        for i, k in enumerate(inputs):
            for j in range(len(chosen)):
                covariance[r, i, j] = prior[i, j]
            covariance[r, i, i] += white[row, chosen[i]]
            for b in range(BANDS if k < deviations.shape[1] else 0):
                size, likeness = deviations[row, k, b], correlations[b, windows[i]]
                for j in range(starts[i], stops[i] if size[windows[i]] else 0):
                    covariance[r, i, j] += (
                        size[windows[i]] * size[windows[j]] * likeness[windows[j]]
                    )
    return covariance
