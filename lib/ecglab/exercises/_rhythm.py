"""The exercises of notebook 30."""

import numpy as np

from ecglab.exercises._exercise import Exercise


def _densest_half() -> list[Exercise]:
    from ecglab.rhythm import level

    ordered = np.sort(np.random.default_rng(0).gamma(2, size=40))  # skewed, as an ECG's samples are
    # Here the last run is the narrowest.
    last = np.array([0, 4, 7, 8, 9.0])
    return [
        Exercise((ordered,), level._densest_half(ordered), {}),
        Exercise((last,), level._densest_half(last), {"never tries the last run": last[1:4]}),
    ]


def _smooth() -> list[Exercise]:
    from ecglab.rhythm.crossings import above_level

    f, sigma = np.random.default_rng(0).normal(size=200), 3
    answer, full = above_level(f, sigma, 0), above_level(np.pad(f, 8 * sigma), sigma, 0)
    mistakes = {
        "does not divide the Gaussian by σ√(2π)": answer * sigma * np.sqrt(2 * np.pi),
        "lacks the 2 in the exponent's 2σ²": above_level(f, sigma / np.sqrt(2), 0) / np.sqrt(2),
        'returns the full convolution; use the mode "same"': full,
    }
    return [Exercise((f, sigma), answer, mistakes)]


def _crossings() -> list[Exercise]:
    from ecglab.rhythm import zero_crossings

    f, level = np.array([5, 4, 1, -1, 1, 3, 4, 6, 1, 1, 5, 5, 0, 1.0]), 2
    found = zero_crossings(f, 0, level)
    mistakes = {
        "gives the sample before each crossing; add 1": found - 1,
        "counts each crossing twice, at the samples on both sides": np.union1d(found - 1, found),
        "counts each crossing twice, as the sign jumps by 2; return the positions": 2 * len(found),
        "returns the number of crossings, and not their positions": len(found),
        "finds only the upward crossings": found[f[found] > level],
        "finds only the downward crossings": found[f[found] < level],
        "looks for crossings of 0, and not of Y": zero_crossings(f, 0, 0),
    }
    on_level = np.array([5, 2, 1, 1, 4, 4, 2, 0, 3.0])
    touches = {
        "counts a crossing twice where a sample equals Y": [1, 2, 4, 6, 7, 8],
        "takes a sample that equals Y to be below it; it is on neither side": [1, 4, 6, 8],
        "takes a sample that equals Y to be above it; it is on neither side": [2, 4, 7, 8],
    }
    return [
        Exercise((f, level), found, mistakes),
        Exercise((on_level, level), zero_crossings(on_level, 0, level), touches),
    ]


def _neighbourhood() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a point, training points, and their order by the search that `ShockModel` uses."""
    from scipy.spatial import KDTree

    points = np.random.default_rng(0).normal(size=(61, 3))
    return points[0], points[1:], KDTree(points[1:]).query(points[0], 60)[1]


def _nearest() -> list[Exercise]:
    (point, training, order), k = _neighbourhood(), 9
    distances = np.linalg.norm(training - point, axis=1)
    mistakes = {
        "takes the farthest rows": order[::-1][:k],
        "takes the last k of the sorted rows, which are the farthest": order[-k:],
        "skips the nearest row": order[1 : k + 1],
        "returns the distances, and not the row numbers": distances[order[:k]],
    }
    return [Exercise((point, training, k), order[:k], mistakes)]


def _vote() -> list[Exercise]:
    (point, training, order), k = _neighbourhood(), 9
    known = np.isin(np.arange(len(training)), order[[0, 1, 2, 4, 5, 7, 8, 30]])
    share = known[order[:k]].mean()
    mistakes = {
        "returns the number of shockable neighbours; divide by k": share * k,
        "returns the majority, and not the share": True,
    }
    return [Exercise((point, training, known, k), share, mistakes)]


EXERCISES = (_densest_half, _smooth, _crossings, _nearest, _vote)
