"""The features of a beat: its shape and timing, beside those of the person's usual beat."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from ecglab.arrays import Floats, Indices, Mask
from ecglab.beats import _shapes
from ecglab.beats._labeller import FAST
from ecglab.beats._shapes import LENGTH, QRS, TINY, distances, dot, measures, waves
from ecglab.beats.candidates import Singles

_BLOCK = 64  # a beat finds its family in its own block of beats, and in those on either side
_NEAR = 100  # beats to either side, among which the usual beat is sought
CONTEXT = 4 * _BLOCK  # beats to either side that bear on a beat's features


def beat_features(signal: Floats, beats: Indices, fs: float) -> dict[str, Singles]:
    """Return each feature of one or more beats. Nearly all are logarithms of ratios."""
    x = _shapes.windows(signal, beats, fs)
    own, shape = waves(x), measures(x)
    rr = np.log(np.clip(np.diff(beats) / fs, 0.15, 3)) if len(beats) > 1 else np.zeros(1)
    local = median_filter(rr, 9, mode="mirror")
    before, after, local = (
        row[: len(beats)].astype(np.float32)
        for row in (np.r_[local[0], rr], np.r_[rr, local[-1]], np.r_[local[0], local])
    )
    step = before - _beside(before, -1)

    # A beat's family is the beats nearby that look like it. Their mean has less noise.
    key = np.hstack([own["QRS"], 2 * np.diff(x)[:, QRS]])
    size, means = families(key, np.column_stack([_shapes.detrended(x), before, after]))
    family, family_shape = waves(means[:, :LENGTH]), measures(means[:, :LENGTH])
    family_before, family_after = means[:, LENGTH:].T

    # The usual beat has a large family that is not early, not fast and not wide.
    early, fast = np.maximum(family_after - family_before, -0.1), np.maximum(-family_before, 0)
    merit = np.log(size) - 2 * (early + fast + family_shape["width"] + family_shape["spread"])
    # Where the usual shape changes, a beat resembles either the one before or the one after.
    past, future = _best(merit, _NEAR, 0), _best(merit, 0, _NEAR)
    unlike = distances(key, key[past])[1], distances(key, key[future])[1]
    usual = np.where(unlike[0] < unlike[1], past, future)
    # But a sudden tachycardia is no new usual beat.
    slower = np.where(family_before[past] > family_before[future], past, future)
    racing = family_before[usual] < np.minimum(np.log(FAST), family_before[slower] - 0.2)
    usual = np.where(racing, slower, usual)

    # The interval to expect is the local mean of those between two beats of the usual shape.
    alike, usual_rr = np.exp(-np.exp(distances(key, key[usual])[1]) / 0.15), family_before[usual]
    weight = alike * _beside(alike, -1) * np.exp(-(((before - local) / 0.2) ** 2))
    expected = gaussian_filter1d(weight * before, 3) + 0.01 * usual_rr
    expected /= gaussian_filter1d(weight, 3) + 0.01
    scatter = median_filter(abs(step), 21, mode="mirror") + 0.01

    f = {
        "interval before": before,
        "interval after": after,
        "before / usual": before - usual_rr,
        "before / expected": before - expected,
        "after / expected": after - expected,
        "before / previous": step,
        "scatter": np.log(scatter),
        "earliness in scatters": np.arcsinh((before - expected) / scatter),
        "usual shapes nearby": np.log(gaussian_filter1d(alike, 3) + 0.02),
        "family size": np.log(size),
        "family share": np.log(size / min(len(beats), 3 * _BLOCK)),
        "family before / usual": family_before - usual_rr,
        "family after / before": family_after - family_before,
        "QRS shape to usual": distances(own["QRS"], family["QRS"][usual])[0],
    }
    for name, wave in own.items():
        f[f"{name} to usual"] = distances(wave, family[name][usual])[1]
        f[f"{name} to family"] = distances(wave, family[name])[1]
        f[f"{name} to previous"] = distances(wave, _beside(wave, -1))[1]
        f[f"{name} to next"] = _beside(f[f"{name} to previous"], 1)
    for name, value in shape.items():
        f[name], f[f"{name} / usual"] = value, value - family_shape[name][usual]
    del f["height"]  # alone, it tells only the gain
    for name in ("QRS shape to usual", "width / usual", "family size", "before / expected"):
        f[f"previous {name}"], f[f"next {name}"] = _beside(f[name], -1), _beside(f[name], 1)
    f["width"] = np.where(_absent(signal, beats, fs), np.nan, f["width"])
    return f


def _absent(signal: Floats, beats: Indices, fs: float) -> Mask:
    """Tell which QRS complexes are flat or largely missing, or come just after a gap."""
    around = beats[:, None] + np.rint(np.linspace(-0.08, 0.08, 11) * fs).astype(int)
    samples = signal[around.clip(0, len(signal) - 1)]
    known = np.isfinite(samples) & (around >= 0) & (around < len(signal))
    lost = np.diff(np.searchsorted(np.flatnonzero(~np.isfinite(signal)), beats), prepend=0)
    # A gap that may hide a beat must not end up inside a run.
    bridged = (lost > 0.25 * fs) & (np.diff(beats, prepend=-np.inf) < 2 * FAST * fs)
    return bridged | (known.sum(axis=1) < 8) | (samples == samples[:, :1]).all(axis=1)


def families(key: Singles, values: Singles) -> tuple[Singles, Singles]:
    """Return how many beats nearby have a `key` like each beat's, and their mean `values`."""
    energy = dot(key, key) + TINY
    size, means = np.empty_like(energy), np.empty_like(values)
    for start in range(0, len(key), _BLOCK):
        rows, near = slice(start, start + _BLOCK), slice(max(start - _BLOCK, 0), start + 2 * _BLOCK)
        likeness = 2 * key[rows] @ key[near].T / (energy[rows, None] + energy[near])
        weights = np.maximum(5 * likeness - 4, 1e-4) ** 2  # 1 for a twin, next to 0 below 0.8
        size[rows] = weights.sum(axis=1)
        means[rows] = weights @ values[near] / size[rows, None]
    return size, means


def _best(merit: Singles, back: int, ahead: int) -> Indices:
    """Return for each beat the best one in a span around it, which the ends push inwards."""
    order, span = np.argsort(merit, stable=True), min(back + 1 + ahead, len(merit))
    ranks = maximum_filter1d(np.argsort(order), span, origin=-(span // 2))
    return order[ranks[np.clip(np.arange(len(merit)) - back, 0, len(merit) - span)]]


def _beside(values: Singles, offset: int) -> Singles:
    return values.take(np.arange(offset, len(values) + offset), 0, mode="clip")
