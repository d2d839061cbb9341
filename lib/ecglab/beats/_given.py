"""Checking the beats, labels and intervals that a user brings to `hrv`."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglab._arguments import as_beats
from ecglab.arrays import Floats, as_signal
from ecglab.beats.scoring import BEAT_SYMBOLS
from ecglab.errors import InputError

_NORMAL = list("NLRB")  # from the sinus node, with or without bundle-branch block
_FLUTTER = "!"  # a wave that is no beat, but that no normal interval spans
_NO_BEAT = re.compile(r'[~|sT*D"=p^t+u@x()[\]]|\[\d+\]')  # WFDB's other codes
_SHORTEST = 20  # ms; a mouse's intervals are 100


def given_beats(
    beats: ArrayLike, labels: Iterable[str] | None, fs: float
) -> tuple[Floats, NDArray[np.str_]]:
    """Return the beats in order, without other marks. Normal ones are N, and unlabelled ones ""."""
    at = as_beats(beats, fs)
    symbols = np.full(len(at), "") if labels is None else np.array(list(labels), str)
    if symbols.shape != at.shape:
        raise InputError(f"{symbols.size:,} labels are given for {at.size:,} beats")
    others = sorted({*symbols.tolist()} - {*BEAT_SYMBOLS, _FLUTTER, ""})
    if unknown := [symbol for symbol in others if not _NO_BEAT.fullmatch(symbol)]:
        raise InputError(f"the label {unknown[0]!r} is not N, S, V, Q or another WFDB symbol")
    order = np.argsort(at, stable=True)
    order = order[~np.isin(symbols[order], others)]
    at, symbols = at[order], symbols[order]
    if (twice := at[1:][np.diff(np.rint(at)) == 0]).size:
        raise InputError(f"two beats lie at {twice[0] / fs:.3f} s; remove one")
    return at, np.where(np.isin(symbols, _NORMAL), "N", symbols)


def given_intervals(intervals: ArrayLike, times: ArrayLike | None) -> tuple[Floats, Floats]:
    """Return the intervals in ms, with NaN for each dropout, and when each ends, in seconds."""
    rr = as_signal(intervals, "the intervals")
    if (rr < 0).any() or np.isinf(rr).any():
        raise InputError("the intervals must be positive and finite, or NaN where one is unknown")
    rr = np.where(rr > 0, rr, np.nan)  # straps write 0 when they lose contact
    usual = np.nanmedian(rr) if np.isfinite(rr).any() else np.inf
    if usual < _SHORTEST:
        raise InputError(
            "the intervals seem to be in seconds; give them in ms, as 1000 * intervals"
        )
    lengths = np.nan_to_num(rr) / 1000
    if times is None:
        return rr, np.cumsum(lengths)
    stamps = as_signal(times, "the times")
    if stamps.shape != rr.shape or not (np.diff(stamps) >= 0).all():
        raise InputError("the intervals need one time each, in rising order")
    # A phone stamps an interval when it arrives. Only jitter can make a stamp come too soon, so
    # that tells how late one must be to show a dropout.
    late = np.diff(stamps) - lengths[1:]
    if late.size and np.median(late) > 10 * usual / 1000:
        raise InputError("the times must be in seconds, and be those of consecutive intervals")
    dropouts = 1 + np.flatnonzero(late > max(usual / 2000, -2 * late.min(initial=0)))
    rr = np.insert(rr, dropouts, np.nan)
    lengths = np.insert(lengths, dropouts, late[dropouts - 1])
    return rr, stamps[:1] - lengths[:1] + np.cumsum(lengths)
