"""Filling every gap of a recording: which model serves which gap, and what to expect of it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecglab.arrays import Floats, Indices, Mask, as_rate, brief_repr, runs
from ecglab.errors import InputError
from ecglab.reconstruction._activity import judge_gaps
from ecglab.reconstruction.auto.fitting import check_settings, fit, max_samples, min_samples
from ecglab.reconstruction.auto.model import Model
from ecglab.reconstruction.gaps import FLAT, Outages, alive
from ecglab.reconstruction.problem import as_problem, usable_inputs

POOR = 0.5  # an expected Q1 below this draws a warning
_REFIT = 20.0, 7200.0  # seconds of new signal before a refit: at first, and after all doublings
_EXTRA_FITS = 8  # for sets of live inputs that have no model yet
_HINDSIGHT = 180.0  # seconds that an early gap's model learns from
_CHUNK = 1 << 18


class SetAside(NamedTuple):
    """A stretch of a gap in which an input held an artefact, or had failed.

    `input` is its column, and the stretch runs from sample `start` up to, but not with, `stop`.
    """

    input: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Gap:
    """One filled gap.

    Attributes
    ----------
    start, stop : int
        Its first sample, and the one after its last.
    expected_q1 : float
        Judged by the trial gaps, the gap's length, and how usual its inputs are. The error is
        set against the variance of a trial gap, which a very short gap may not have itself.
    margin : ndarray, shape (stop − start,)
        The 90% band is the estimate ± `margin`, in the target's unit.
    model : Model
        The model that its first sample comes from.
    hindsight : bool
        Whether it came so early that its model had to learn from later samples.
    set_aside : tuple of SetAside
        Which inputs the estimate did not rely on, and when, in order of time.
    """

    start: int
    stop: int
    expected_q1: float
    margin: Floats = field(repr=False)
    model: Model = field(repr=False)
    hindsight: bool
    set_aside: tuple[SetAside, ...] = ()


@brief_repr
@dataclass(frozen=True, eq=False)
class Filled:
    """A target with its gaps filled: `values`, shape (n,), and a `Gap` for each."""

    values: Floats = field(repr=False)
    gaps: tuple[Gap, ...]

    @property
    def set_aside(self) -> tuple[SetAside, ...]:
        """Which inputs were set aside, and when, in all the gaps."""
        return tuple(stretch for gap in self.gaps for stretch in gap.set_aside)

    def margin(self) -> Floats:
        """Return the half-width of the 90% band, shape (n,); it is 0 at known samples."""
        margin = np.zeros(len(self.values))
        for gap in self.gaps:
            margin[gap.start : gap.stop] = gap.margin
        return margin


def fill(
    target: ArrayLike,
    inputs: ArrayLike,
    fs: float,
    method: str | Model = "auto",
    *,
    seed: int = 0,
    effort: float = 1.0,
) -> Filled:
    """Fill the gaps in `target`, and say how far each can be trusted.

    A gap is filled by a model fitted on what comes before it, so no estimate depends on a later
    input sample. The one exception is a gap with less than 5 s of known target before it: its
    model learns from later samples, with a warning. An input is set aside while it holds an
    artefact, is quiet or has changed in size, and the result's `set_aside` says which and when.

    Parameters
    ----------
    target, inputs, fs, seed, effort
        As for `fit`.
    method : {"auto", "neural"} or Model
        A fitted model is used as it is, for every gap.

    Warns
    -----
    UserWarning
        If the inputs cannot explain the target: a gap's expected Q1 is below 0.5.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=3000)
    >>> filled = fill(np.where(np.arange(3000) < 2500, x**2, np.nan), x, fs=125, effort=3)
    >>> [(gap.start, gap.stop, gap.expected_q1 > 0.8) for gap in filled.gaps]
    [(2500, 3000, True)]
    """
    fs = as_rate(fs)
    target, inputs = as_problem(target, inputs)
    spans = runs(np.isnan(target))
    before = np.append(0, np.cumsum(spans[:, 1] - spans[:, 0]))  # missing samples before each gap
    known = spans[:, 0] - before[:-1]
    aside = np.zeros((before[-1], inputs.shape[1]), bool)  # a row for each missing sample
    pieces: Iterator[tuple[int, int, Model]]
    if isinstance(method, Model):
        if not np.isclose(method.fs, fs, rtol=1e-4):
            raise InputError(f"the model was fitted at {method.fs:g} Hz, not {fs:g} Hz")
        pieces = ((start, stop, method) for start, stop in spans.tolist())
    else:
        check_settings(str(method).lower(), seed, effort)
        inputs = usable_inputs(target, inputs)
        learn = partial(fit, fs=fs, method=method, seed=seed, effort=effort)
        failed = judge_gaps(np.isnan(target), inputs, fs)[0]
        pieces = _assign(target, inputs, fs, spans, known, learn, Outages(inputs, fs, failed))
        for k, signal in enumerate(inputs.T):  # a model without a stuck input knows nothing of it
            stuck = ~alive(signal, max(round(FLAT[1] * fs), 12)) & ~np.isnan(signal)
            aside[:, k] = (stuck | failed[:, k])[np.isnan(target)]
        del failed  # as long as the recording

    values, margin, loss = target.copy(), np.empty(before[-1]), np.empty(before[-1])
    models, done = dict[int, Model](), 0
    for model, group in groupby(pieces, key=lambda piece: piece[2]):
        starts, stops, _ = zip(*group, strict=True)
        models |= dict.fromkeys(starts, model)
        stream = model.stream()
        history = slice(max(0, starts[0] - stream.memory), starts[0])
        stream.push(inputs[history], target[history])
        for start in range(starts[0], stops[-1], _CHUNK):
            part = slice(start, min(start + _CHUNK, stops[-1]))
            values[part], _, upper = stream.push(inputs[part], target[part])
            missing = np.isnan(target[part])
            half = (upper - values[part])[missing]
            rows, done = slice(done, done + len(half)), done + len(half)
            margin[rows], loss[rows] = half, model.loss(half)
            aside[rows] |= stream.set_aside[missing]

    early = (known < min_samples(fs)) & (not isinstance(method, Model))
    gaps = []
    for (start, stop), (a, b), late in zip(
        spans.tolist(), pairwise(before), early.tolist(), strict=True
    ):
        expected, stretches = max(0.0, 1 - float(loss[a:b].mean())), _stretches(aside[a:b], start)
        gaps.append(Gap(start, stop, expected, margin[a:b], models[start], late, stretches))
    _warn(gaps, fs)
    return Filled(values, tuple(gaps))


def _stretches(aside: Mask, start: int) -> tuple[SetAside, ...]:
    """Return the runs in each column of `aside` (m, k), whose first row is sample `start`."""
    found = [
        SetAside(k, *span)
        for k in np.flatnonzero(aside.any(axis=0)).tolist()
        for span in (start + runs(aside[:, k])).tolist()
    ]
    return tuple(sorted(found, key=lambda stretch: stretch.start))


def _assign(
    target: Floats,
    inputs: Floats,
    fs: float,
    spans: Indices,
    known: Indices,
    learn: Callable[..., Model],
    outages: Outages,
) -> Iterator[tuple[int, int, Model]]:
    """Yield each gap with its model; in pieces, if an input dies or returns during it.

    The wait for a refit doubles each time, so a day full of gaps takes some twenty fits.
    """
    models = dict[tuple[int, ...], tuple[Model, int]]()
    latest, refits, extras, wait = None, 0, 0, _REFIT[0] * fs
    for (start, stop), count in zip(spans.tolist(), known.tolist(), strict=True):
        for first, last in pairwise([start, *outages.changes(start, stop).tolist(), stop]):
            live = outages.live(first)
            model, learnt = models.get(live, (None, 0))
            if model and (learnt >= min_samples(fs)) != (count >= min_samples(fs)):
                models.clear()  # what was learnt with hindsight serves only the early gaps
                model = latest = None
            if latest and model is None and (not live or extras >= _EXTRA_FITS):
                model = latest
            elif model is None or count - learnt >= max(wait, min_samples(fs)):
                refits, extras = refits + bool(model), extras + bool(latest and not model)
                wait = min(_REFIT[0] * 2 ** min(refits, 20), _REFIT[1]) * fs
                until = start if count >= min_samples(fs) else _hindsight(target, fs)
                model = latest = learn(target[:until], inputs[:until], columns=live)
                models[live] = model, count
            yield first, last, model


def _hindsight(target: Floats, fs: float) -> int:
    """Return where the signal that an early gap's model learns from ends."""
    enough = round(max_samples(fs) * _HINDSIGHT / 600)
    return int(np.flatnonzero(~np.isnan(target))[:enough].max(initial=-1)) + 1


def _warn(gaps: list[Gap], fs: float) -> None:
    def which(chosen: list[Gap]) -> str:
        more = f" and {len(chosen) - 1} more" if len(chosen) > 1 else ""
        return f"the gap at {chosen[0].start / fs:g} s{more}"

    if early := [gap for gap in gaps if gap.hindsight]:
        warnings.warn(
            f"less than {min_samples(fs) / fs:.3g} s is known before {which(early)}, so the"
            " model for it learnt from later samples",
            stacklevel=3,
        )
    if poor := [gap for gap in gaps if gap.expected_q1 < POOR]:
        warnings.warn(
            f"the inputs cannot explain the target in {which(poor)}: expected Q1 is"
            f" {poor[0].expected_q1:.2f}",
            stacklevel=3,
        )
