"""Filling a gap in which an input dies, with a filter that has learnt to do without that input."""

from collections.abc import Callable

import numpy as np

from ecglab._warnings import warn
from ecglab.arrays import Floats, Indices, Mask, runs
from ecglab.reconstruction._activity import judge_gaps
from ecglab.reconstruction.auto.features import flat_limit
from ecglab.reconstruction.gaps import FLAT, alive

_REST_MARGIN = 3  # live ICU leads then pass the limit in under 1% of gaps of 30 s
_EXTRA_FILTERS = 8  # one for each set of dead inputs; any later set keeps the full filter


def dead_samples(inputs: Floats, fs: float, known: int) -> Mask:
    """Return where each of `inputs` (n, k) has been missing or flat for too long.

    Its first `known` samples show how long a live input may hold one value, as when it clips. One
    that jumps to a value and stays there for three samples is dead at once.
    """
    dead = np.zeros(inputs.shape, bool)
    for k, signal in enumerate(map(np.ascontiguousarray, inputs.T)):
        missing, before = np.isnan(signal), signal[:known]
        if np.fmax.reduce(before, initial=-np.inf) > np.fmin.reduce(before, initial=np.inf):
            dead[:, k] = ~alive(signal, _longest_rest(before, fs)) & ~missing
            for start, stop in _held_after_a_jump(signal, known).tolist():
                dead[start + 1 : stop, k] = True
            for start, stop in runs(missing).tolist():
                dead[start + round(FLAT[0] * fs) : stop, k] = True
    return dead


def _longest_rest(known: Floats, fs: float) -> int:
    """Return for how many samples a live input may hold one value, judging by its `known` part."""
    limit = flat_limit(known, fs)
    if not (np.diff(known) == 0).any():
        return limit
    # A coarsely rounded lead rests between beats, and now and then far longer than it usually does.
    return max(limit, min(_REST_MARGIN * limit, round(FLAT[1] * fs)))


def _held_after_a_jump(signal: Floats, known: int) -> Indices:
    """Return where `signal` repeats a value that it reached by an unusually large step."""
    steps = np.abs(np.diff(signal, prepend=signal[0]))
    held, (usual, large) = runs(steps == 0), np.nanquantile(steps[:known], [0.75, 0.999])
    staircase = usual == 0  # as a monitor's heart rate is
    return held[(held[:, 0] > 0) & (steps[held[:, 0] - 1] > large) & ~staircase]


def fill_around_outages(
    fill: Callable[[Floats, Indices], Floats],
    inputs: Floats,
    gaps: Indices,
    orders: tuple[int, ...],
    fs: float,
    known: int,
) -> Floats:
    """Return `fill(inputs, gaps)`, with each stretch filled from the inputs that are alive."""
    in_gap = np.zeros(len(inputs), bool)
    for start, stop in gaps.tolist():
        in_gap[start:stop] = True
    dead = dead_samples(inputs, fs, known)
    failed, doubtful = judge_gaps(in_gap, np.where(dead, np.nan, inputs), fs)
    for k in np.flatnonzero(doubtful[in_gap].any(axis=0)).tolist():
        quiet = np.flatnonzero(in_gap & doubtful[:, k])
        warn(
            f"input {k} is quiet or shrunk in a gap, first at {quiet[0] / fs:.1f} s, for"
            f" {len(quiet) / fs:.1f} s in all; no other input shows whether it is off or the heart"
            " has changed, so the estimate follows it"
        )
    unusable = np.zeros_like(dead)
    for k, order in enumerate(orders):
        for start, stop in runs(dead[:, k] | failed[:, k]).tolist():
            unusable[start : stop + order, k] = True  # until the regressor is whole again
    rows = np.flatnonzero(in_gap & unusable.any(axis=1))
    if not len(rows):
        return fill(inputs, gaps)

    for k in np.flatnonzero(unusable[rows].any(axis=0)).tolist():
        lost = rows[unusable[rows, k]]
        fault = "missing or flat" if dead[:, k][lost].any() else "quiet or changed in size"
        warn(
            f"input {k} is {fault} in a gap, first at {lost[0] / fs:.1f} s; it is left out"
            f" for {len(lost) / fs:.1f} s in all"
        )
    filled = fill(inputs, gaps)
    sets, firsts, which = np.unique(unusable[rows], axis=0, return_index=True, return_inverse=True)
    for number in np.argsort(firsts)[:_EXTRA_FILTERS]:
        stretch = rows[which.ravel() == number]
        touched = np.unique(np.searchsorted(gaps[:, 0], stretch, "right") - 1)
        filled[stretch] = fill(np.where(sets[number], np.nan, inputs), gaps[touched])[stretch]
    return filled
