"""Detected intervals against annotated ones: by 4 s window, by episode, and by false alarm."""

from typing import Any

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, runs
from ecglab.rhythm.labels import OTHER, UNREADABLE, VF, VT, Labels, shockable

SECONDS = 4
KINDS = {"other": OTHER, "VT": VT, "VF": VF}


def window_edges(length: int, fs: float) -> Indices:
    """Return the edges of the whole windows laid end to end from sample 0."""
    count = int(length / (SECONDS * fs) + 1e-9)
    return np.round(np.arange(count + 1) * SECONDS * fs).astype(np.int64)


def _share(mask: Mask, fs: float) -> Floats:
    edges = window_edges(len(mask), fs)
    return np.diff(np.searchsorted(np.flatnonzero(mask), edges)) / np.diff(edges)


def covered(intervals: Indices, length: int) -> Mask:
    """Tell which samples lie in (k, 2) inclusive intervals."""
    mask = np.zeros(length, bool)
    for first, last in intervals:
        mask[first : last + 1] = True
    return mask


def window_truth(labels: Labels, fs: float, lost: Mask | None = None) -> Labels:
    """Label each window. One that is only part shockable, or touches noise, is `UNREADABLE`.

    So is one of which a tenth or more of the samples are `lost`.
    """
    share = _share(shockable(labels), fs)
    truth = np.where(share == 0, OTHER, np.where(_share(labels == VF, fs) >= 0.5, VF, VT))
    truth[((share > 0) & (share < 1)) | (_share(labels == UNREADABLE, fs) > 0)] = UNREADABLE
    if lost is not None:
        truth[_share(lost, fs) >= 0.1] = UNREADABLE
    return truth.astype(np.int8)


def window_detected(intervals: Indices, length: int, fs: float) -> Mask:
    """Tell which windows the intervals cover at least half of."""
    return _share(covered(intervals, length), fs) >= 0.5


def count_windows(truth: Labels, detected: Mask) -> dict[str, np.ndarray]:
    """Count the windows of each kind, and those detected. Further axes of `detected` are kept."""
    counts = {}
    for name, kind in KINDS.items():
        counts[name] = np.sum(truth == kind)
        counts[f"{name} detected"] = detected[truth == kind].sum(axis=0)
    return counts


def rates(counts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Turn pooled counts into sensitivities and specificity; NaN where there are no windows.

    Examples
    --------
    >>> counts = count_windows(np.array([VF, VT, OTHER, OTHER]), np.array([1, 0, 0, 0]))
    >>> {name: float(rate) for name, rate in rates(counts).items()}
    {'VF sensitivity': 1.0, 'sensitivity': 0.5, 'specificity': 1.0}
    """
    found = counts["VF detected"] + counts["VT detected"]
    with np.errstate(invalid="ignore"):
        return {
            "VF sensitivity": np.divide(counts["VF detected"], counts["VF"]),
            "sensitivity": np.divide(found, counts["VF"] + counts["VT"]),
            "specificity": 1 - np.divide(counts["other detected"], counts["other"]),
        }


def match_episodes(labels: Labels, intervals: Indices) -> tuple[Indices, Indices]:
    """Return the annotated episodes, inclusive, and the first and last interval that touch each.

    Both arrays are (m, 2). An episode that no interval touches has −1 for both.
    """
    episodes = runs(shockable(labels))
    episodes[:, 1] -= 1
    first = np.searchsorted(intervals[:, 1], episodes[:, 0])
    last = np.searchsorted(intervals[:, 0], episodes[:, 1], side="right") - 1
    return episodes, np.where((first <= last)[:, None], np.column_stack([first, last]), -1)


def false_alarms(labels: Labels, intervals: Indices) -> int:
    """Count the intervals that touch no episode and lie mostly outside annotated noise."""
    inside = (labels[first : last + 1] for first, last in intervals)
    return sum(bool(not shockable(part).any() and (part == OTHER).mean() >= 0.5) for part in inside)


def _overruns(labels: Labels, intervals: Indices, fs: float) -> int:
    """Count the stretches of other rhythm, a window or longer, in the intervals of episodes."""
    inside = (labels[first : last + 1] for first, last in intervals)
    others = (runs(part == OTHER) for part in inside if shockable(part).any())
    return sum(int(np.sum(np.diff(spans) >= SECONDS * fs)) for spans in others)


def _predictivity(counts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Turn pooled `tally` counts into how far a detection can be trusted; NaN if there is none."""
    found, false = counts["VF detected"] + counts["VT detected"], counts["false seconds"]
    with np.errstate(invalid="ignore"):
        return {
            "positive predictivity": np.divide(found, found + counts["other detected"]),
            "false seconds an hour": np.divide(false, counts["hours not shockable"]),
        }


def tally(
    labels: Labels, intervals: Indices, fs: float, truth: Labels | None = None
) -> dict[str, Any]:
    """Return the counts of one record, all of which can be summed over records.

    `truth` labels its windows; by default it is the `window_truth` of `labels`. An interval
    that touches an episode is not excused: each 4 s or more of other rhythm that it covers at a
    stretch is a false alarm too, and all the other rhythm in it counts as false seconds.
    """
    truth = window_truth(labels, fs) if truth is None else truth
    _, touching = match_episodes(labels, intervals)
    return {
        **count_windows(truth, window_detected(intervals, len(labels), fs)),
        "episodes": len(touching),
        "episodes found": np.sum(touching[:, 0] >= 0),
        "false alarms": false_alarms(labels, intervals) + _overruns(labels, intervals, fs),
        "hours not shockable": np.sum(labels == OTHER) / fs / 3600,
        "false seconds": sum(np.sum(labels[a : b + 1] == OTHER) for a, b in intervals) / fs,
    }
