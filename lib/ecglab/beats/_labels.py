"""Labelling each beat, and finding the runs of ventricular ones."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab._arguments import as_beats, as_columns
from ecglab.arrays import Floats, Indices, Mask, as_floats, as_lead, as_number, as_rate, runs
from ecglab.beats._labeller import FAST, Labeller, N, Q, S, V, load
from ecglab.beats.detector import MAX_RATE, MIN_RATE
from ecglab.errors import InputError

SYMBOLS = np.array(["N", "S", "V", "Q"])
_BATCH = 12_800  # beats worked on at once, which bounds the scratch memory
_CLUES = "interval before", "interval after", "P to usual"  # the features that `early` takes


def label_beats(signal: ArrayLike, beats: ArrayLike, fs: float | None = None) -> NDArray[np.str_]:
    """Label each beat N (normal), S (early, of normal shape), V (ventricular) or Q (too noisy).

    A beat's shape and timing are set beside those of the person's usual beat in the minutes
    around it, and the nearest labelled beats vote. So unit, polarity and lead do not matter, and
    a usual beat that is paced or shows bundle-branch block is N. Ten seconds are enough.

    Parameters
    ----------
    signal : array_like of shape (n,) or (n, k), or Recording
        Unfiltered, in any unit; NaN where a sample is missing. Of several leads, the clean ones
        decide. A `Recording` gives its likeliest ECG lead.
    beats : array_like, shape (m,)
        All the beats, as rising sample indices, each anywhere in its QRS complex.
    fs : float
        Sampling rate in Hz, from 50 to 100,000; by default that of the `Recording`.

    Returns
    -------
    ndarray of str, shape (m,)

    Examples
    --------
    >>> import ecglab
    >>> rec = ecglab.example().between(0, 10)  # SIMULATED
    >>> set(label_beats(rec, ecglab.detect_beats(rec)).tolist())
    {'N'}
    """
    leads, fs = as_leads(signal, fs)
    at = np.rint(as_beats(beats, fs, length=len(leads))).astype(np.int64)
    if (np.diff(at) <= 0).any():
        raise InputError("the beats must be sample indices in rising order")
    if at.size and not 0 <= at[0] <= at[-1] < len(leads):
        raise InputError(f"beats {at[0]} to {at[-1]} do not all lie in the {len(leads)} samples")
    return label(leads, at, fs, load()[0])


def as_leads(signal: Any, fs: float | None) -> tuple[Floats, float]:
    """Return the leads that agree, shape (n, k), and their rate in Hz; of a `Recording`, one."""
    if hasattr(signal, "ecg_lead") or sum(n > 1 for n in as_floats(signal, "signal").shape) < 2:
        signal, fs = as_lead(signal, fs)
        signal = signal[:, None]
    fs = as_number(as_rate(fs), "the sampling rate in Hz", MIN_RATE, MAX_RATE)
    leads = as_columns(signal, "signal")
    if leads.shape[1] > 1:
        from ecglab.beats._agreement import agreeing_leads  # SciPy is slow to load

        kept = agreeing_leads(leads, fs)
        adjacent = kept[-1] - kept[0] < len(kept)  # then a day's recording need not be copied
        leads = leads[:, kept[0] : kept[-1] + 1] if adjacent else leads[:, kept]
    return leads, fs


def label(signal: Floats, beats: Indices, fs: float, model: Labeller) -> NDArray[np.str_]:
    """Label rising beats of one lead (n,) or several (n, k) with a given model."""
    shares = np.array([votes(lead, beats, fs, model) for lead in np.atleast_2d(signal.T)])
    weights = np.broadcast_to(np.exp(-8 * shares[..., [Q]]), shares.shape)  # noisy leads abstain
    return decide(np.average(shares, axis=0, weights=weights))


def decide(shares: Floats) -> NDArray[np.str_]:
    """Turn shares, shape (beats, 4), into labels. The largest wins, but V needs two thirds."""
    return SYMBOLS[np.where(shares >= [0, 0, 2 / 3, 0], shares, -1).argmax(axis=1)]


def votes(signal: Floats, beats: Indices, fs: float, model: Labeller) -> Floats:
    """Return (beats, 4): the shares of N, S, V and Q in the vote on each beat of one lead."""
    from ecglab.beats._early import early  # SciPy is slow to load
    from ecglab.beats._features import CONTEXT, beat_features

    shares, clues = np.empty((len(beats), 4)), np.empty((len(beats), len(_CLUES)))
    for start in range(0, len(beats), _BATCH):
        before = min(start, CONTEXT)
        batch = beats[start - before : start + _BATCH + CONTEXT]
        first = max(batch[0] - round(fs), 0)
        samples = np.ascontiguousarray(signal[first : batch[-1] + round(fs)])
        features = beat_features(samples, batch - first, fs)
        voted = model.vote(np.column_stack(list(features.values())))
        # Between two ventricular beats of a fast run, a fifth of the vote counts as 0.7.
        flanked = np.minimum(voted[:-2, V], voted[2:, V]) >= 0.7
        inside = 1 + np.flatnonzero(flanked & _fast(batch, fs) & (voted[1:-1, V] >= 0.2))
        moved = np.clip(0.7 - voted[inside, V], 0, voted[inside, N])
        voted[inside] += moved[:, None] * [-1, 0, 1, 0]
        rows, own = slice(start, start + _BATCH), slice(before, before + _BATCH)
        shares[rows] = voted[own]
        clues[rows] = np.column_stack([features[name][own] for name in _CLUES])
    if len(beats):  # all at once, since a run may reach across batches
        premature = early(shares[:, N] > 0.5, *clues.T)
        shares[premature, S], shares[premature, N] = shares[premature, N], 0
    return shares


def ventricular_runs(beats: Indices, labels: NDArray[np.str_], fs: float) -> Indices:
    """Return (k, 2): the first and last beat, in samples, of each run of VT."""
    ventricular = labels == "V"
    three = ventricular[:-2] & ventricular[1:-1] & ventricular[2:] & _fast(beats, fs)
    linked = np.r_[three, False] | np.r_[False, three]
    return beats[runs(linked)].reshape(-1, 2)


def _fast(beats: Indices, fs: float) -> Mask:
    """Tell for each three beats in a row whether they come at over 100 a minute."""
    return beats[2:] - beats[:-2] < 2 * FAST * fs
