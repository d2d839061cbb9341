"""What the methods find: a filled gap, beats, shock votes, and a sweep."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecglab._arguments import as_list, as_spans
from ecglab._warnings import warn
from ecglab.arrays import as_floats, as_rate, as_signal, runs
from ecglab.errors import InputError
from ecglab.plot.signals import trace
from ecglab.plot.style import COLORS, GREY, PALETTE, label, legend, panels
from ecglab.reconstruction.registry import title
from ecglab.words import number


def gap(
    target: ArrayLike,
    filled: ArrayLike | Mapping[str, ArrayLike],
    fs: float,
    *,
    truth: ArrayLike | None = None,
    margin: ArrayLike | None = None,
    set_aside: Iterable[tuple[int, int, int]] = (),
    input_leads: Sequence[str] = (),
    start: float | None = None,
    stop: float | None = None,
    origin: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw what was filled in, by default where the longest gap begins.

    Parameters
    ----------
    target : array_like, shape (n,)
        NaN in the gaps.
    filled : array_like of shape (n,), or a mapping of method names to such
        As `reconstruct` returns it.
    truth, margin : array_like of shape (n,), optional
        The whole signal, and the half-width of the 90% band around the last estimate.
    set_aside : iterable of (input, start, stop), optional
        As `Filled.set_aside` gives them, in samples. Each is shaded, in its input's colour.
    input_leads : sequence of str, optional
        The inputs' names, for the legend. By default they are numbered from 0.
    fs, start, stop, origin, ax
        As for `trace`.
    """
    missing, (axes,) = np.isnan(as_signal(target, "target")), panels(ax)
    if not len(spans := runs(missing)):
        raise InputError("the target has no gap; pass it with NaN where it was lost")
    if start is None:
        start = origin + max(spans[np.diff(spans).argmax(), 0] / fs - 1.5, 0)
    view: dict[str, Any] = {"start": start, "stop": start + 6.5 if stop is None else stop}
    view |= {"fs": fs, "origin": origin, "ax": axes}
    trace(target if truth is None else truth, **view, lw=1.6, label="recorded")
    for method, values in filled.items() if isinstance(filled, Mapping) else [("estimate", filled)]:
        estimate, color = np.where(missing, as_signal(values, "filled"), np.nan), COLORS[method]
        name = f"{title(method)} (diverged)" if np.isnan(estimate).all() else title(method)
        trace(estimate, **view, color=color, lw=1.1, label=label(name), zorder=9 - len(axes.lines))
    if margin is not None:
        shown = np.arange(*np.rint((np.array(axes.get_xlim()) - origin) * fs).astype(int))
        band = estimate[shown] + np.outer([-1, 1], as_signal(margin, "margin")[shown])
        axes.fill_between(
            origin + shown / fs, *band, color=color, alpha=0.25, lw=0, label="90% band"
        )
    _shade(axes, set_aside, as_list(input_leads), fs, origin)
    axes.set_ylabel("amplitude")
    legend(axes)
    return axes


def _shade(
    ax: Axes, set_aside: Iterable[tuple[int, int, int]], names: list[str], fs: float, origin: float
) -> None:
    """Shade the stretches that are in view, with a stripe of the height for each input."""
    stretches = as_floats(list(set_aside) or np.empty((0, 3)), "set_aside")
    if stretches.shape[1:] != (3,) or (stretches % 1).any() or (stretches < 0).any():
        raise InputError("set_aside must hold (input, start, stop) in samples, as fill gives them")
    inputs, spans = stretches[:, 0].astype(int), origin + stretches[:, 1:] / fs
    if names and inputs.max(initial=0) >= len(names):
        raise InputError(f"input_leads has no name for input {inputs.max()}")
    left, right = ax.get_xlim()
    visible = (spans[:, 1] > left) & (spans[:, 0] < right)
    shown = np.unique(inputs[visible])
    for row, k in enumerate(shown):
        ax.broken_barh(
            [(start, stop - start) for start, stop in spans[visible & (inputs == k)]],
            (1 - (row + 1) / len(shown), 1 / len(shown)),
            color=PALETTE[(1 + k) % len(PALETTE)],
            alpha=0.2,
            lw=0,
            zorder=0,
            transform=ax.get_xaxis_transform(),
            label=label(f"{names[k] if names else f'input {k}'} set aside"),
        )


def votes(
    shares: ArrayLike,
    threshold: float | None = None,
    *,
    detected: ArrayLike = (),
    annotated: ArrayLike = (),
    fs: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the `shock_votes` of each second (n,), below bars for intervals (k, 2).

    The intervals are in seconds or, if `fs` is given in Hz, in samples as `detect_shock` has them.
    """
    per_second, seconds = 1 if fs is None else as_rate(fs), len(as_signal(shares, "shares"))
    for name, given in (("detected", detected), ("annotated", annotated)):
        spans = as_spans(given, name) / per_second
        if spans[np.isfinite(spans)].max(initial=0) > 2 * seconds + 1:
            raise InputError(f"{name} runs past the {seconds} s of votes; for samples, give fs")
        if fs is None and spans.size and getattr(given, "dtype", None) == np.int64:
            warn(f"{name} is taken to be in seconds; for samples, as from detect_shock, give fs")
    axes = trace(shares, 1, origin=0.5, ax=ax, color=PALETTE[6], label="vote")
    if threshold is not None:
        axes.axhline(threshold, color=COLORS["threshold"], ls="--", label="threshold")
    interval_bars(axes, np.divide(detected, per_second), np.divide(annotated, per_second))
    axes.set(ylabel="shockable\nneighbours (share)", ylim=(-0.05, 1.3), yticks=[0, 0.5, 1])
    legend(axes)
    return axes


def interval_bars(ax: Axes, detected: ArrayLike, annotated: ArrayLike) -> None:
    """Mark intervals (k, 2), in seconds, along the top of `ax`."""
    for name, spans, color, height in (
        ("annotated", annotated, PALETTE[3], 0.93),
        ("detected", detected, COLORS["ecglab"], 0.85),
    ):
        if bars := [(start, end - start) for start, end in as_spans(spans, name)]:
            place = ax.get_xaxis_transform()
            ax.broken_barh(bars, (height, 0.07), color=color, label=name, transform=place)


def sweep(
    values: ArrayLike,
    scores: ArrayLike,
    name: str = "",
    *,
    method: str = "rls",
    chosen: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw Q1 against the `values` (v,) of the parameter `name`, evenly spaced.

    `scores` has shape (v,), or (v, patients), and NaN where the `method` diverged. Unless it is
    square, it may also be transposed. The `chosen` value is ringed.
    """
    values, (axes,) = as_signal(values, "values"), panels(ax)
    scores, steps = as_floats(scores, "scores"), np.arange(len(values))
    if scores.ndim == 2 and len(scores) != len(values) == scores.shape[1]:
        scores = scores.T
    if scores.ndim not in (1, 2) or len(scores) != len(values):
        raise InputError(f"scores must have shape ({len(values)}, patients), not {scores.shape}")
    scores = scores.reshape(len(values), -1)
    if scores.shape[1] > 12:
        band = np.quantile(scores, [0.1, 0.9], axis=1)
        axes.fill_between(steps, *band, color=GREY, alpha=0.4, label="80% of patients")
    elif scores.shape[1] > 1:
        axes.plot(steps, scores, color=GREY, lw=0.9)[0].set_label("each patient")
    mean = scores.mean(axis=1)
    axes.plot(steps, mean, "o-", color=COLORS[method], lw=2.5, label=label(title(method)))
    if (marked := values == chosen).any():
        axes.plot(steps[marked], mean[marked], "ko", ms=14, mfc="none", mew=2, label="chosen")
    if len(failed := steps[np.isnan(mean)]):
        axes.plot(failed, np.full(len(failed), 0.1), "x", color=PALETTE[3], mew=2, label="diverged")
    slant = 40 if len(values) < 8 else 65
    axes.set_xticks(steps, map(number, values), rotation=slant, ha="right", rotation_mode="anchor")
    axes.set_xlabel(label(name))
    quality_axis(axes, np.nanmax(scores, initial=0), "Q1")
    return axes


def quality_axis(ax: Axes, best: float, name: str) -> None:
    """Give each tenfold cut in the error the same height, as scores crowd below 1."""
    scale = (lambda q: -np.log10(np.maximum(1 - q, 1e-5)), lambda y: 1 - 0.1**y)
    ax.set_yscale("function", functions=scale)
    ticks = [0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(ylim=(0, 1 - max(0.7 * (1 - best), 1e-4)), ylabel=name)
