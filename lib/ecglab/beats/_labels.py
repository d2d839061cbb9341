"""Labelling each beat, and finding the runs of ventricular ones."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab.arrays import Floats, Indices, as_lead, runs
from ecglab.beats._features import FAR, FAST, beat_features
from ecglab.beats._labeller import Labeller, load

SYMBOLS = np.array(["N", "S", "V", "Q"])
_BATCH = 12_000  # beats worked on at once, which bounds the scratch memory


def label_beats(signal: ArrayLike, beats: ArrayLike, fs: float | None = None) -> NDArray[np.str_]:
    """Label each beat N, S, V or Q."""
    signal, fs = as_lead(signal, fs)
    return label(signal, np.asarray(beats, np.int64), fs, load()[0])


def label(signal: Floats, beats: Indices, fs: float, model: Labeller) -> NDArray[np.str_]:
    """Label rising beats of one lead with a given model."""
    return SYMBOLS[votes(signal, beats, fs, model).argmax(axis=1)]


def votes(signal: Floats, beats: Indices, fs: float, model: Labeller) -> Floats:
    """Return (beats, 4): the shares of N, S, V and Q in the vote on each beat of one lead."""
    shares = np.empty((len(beats), 4))
    for start in range(0, len(beats), _BATCH):
        before = min(start, FAR)
        batch = beats[start - before : start + _BATCH + FAR]
        first = max(batch[0] - round(fs), 0)
        features = beat_features(signal[first : batch[-1] + round(fs)], batch - first, fs)
        shares[start : start + _BATCH] = model.vote(features[before : before + _BATCH])
    return shares


def ventricular_runs(beats: Indices, labels: NDArray[np.str_], fs: float) -> Indices:
    """Return (k, 2): the first and last beat, in samples, of each run of VT."""
    ventricular = labels == "V"
    three = ventricular[:-2] & ventricular[1:-1] & ventricular[2:]
    three &= beats[2:] - beats[:-2] < 2 * FAST * fs
    linked = np.r_[three, False] | np.r_[False, three]
    return beats[runs(linked)].reshape(-1, 2)
