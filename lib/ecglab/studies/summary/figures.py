"""The figures of the summary."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecglab.arrays import Floats, Indices
from ecglab.io import Recording
from ecglab.plot._beats import _MARKS
from ecglab.plot.signals import _MILLIVOLT, SHOWN
from ecglab.plot.style import COLORS, GREY, PALETTE, amplitude, figure, legend
from ecglab.studies.summary._words import clock, time_unit

_HALF = 1.5  # of the paper's height, in mV at the usual gain
_SHADES = {"unreadable": GREY, "shockable": PALETTE[4]}


def strips(
    rec: Recording, starts: Sequence[float], beats: pd.DataFrame, spans: Mapping[str, Indices]
) -> Figure:
    """Draw 10 s from each of `starts` on ECG paper, with the labelled beats and shaded `spans`."""
    fig, axes = figure(len(starts), height=min(0.3 + 1.9 * len(starts), 5.1), squeeze=False)
    parts = [rec.between(max(start, 0), max(start, 0) + SHOWN) for start in starts]
    known = [np.nan_to_num(pd.Series(part[0]).quantile([0.002, 0.998])) for part in parts]
    height, unit = max(np.ptp(each) for each in known) or 1, rec.units[0]
    # The usual 10 mm/mV, halved or doubled if need be. An unknown unit just fills the paper.
    gain = _MILLIVOLT.get(unit.lower(), height / 2) if unit else height / 2
    if not 0.1 < (filled := height / gain / (1.8 * _HALF)) < 1:
        gain *= 2 ** np.ceil(np.log2(filled))
    for ax, part, (low, high) in zip(axes[:, 0], parts, known, strict=True):
        drawn = np.full(round(SHOWN * rec.fs) + 1, np.nan)
        drawn[: len(part)] = (part[0] - (low + high) / 2) / gain
        ax.set_ylim(-_HALF, _HALF)
        Recording(drawn, rec.fs, start=part.start).plot(paper=True, ax=ax)
        for time, label in beats[beats["time"].between(*ax.get_xlim())][["time", "label"]].values:
            look = {"color": _MARKS.get(label, ("", COLORS["ecglab"]))[1], "weight": "bold"}
            ax.text(time, _HALF, label, ha="center", va="bottom", size=10, **look)
        _shade(ax, spans, rec.fs)
        ax.set_yticks([-1, 0, 1], [f"{gain * level:.4g}" for level in (-1, 0, 1)])
        ticks = np.arange(np.ceil(part.start), part.start + SHOWN, 2)
        ax.set_xticks(ticks, map(clock, ticks))
        ax.set(xlabel="", ylabel=amplitude(rec.leads[0][:12], unit))
    ax.set_xlabel("time from the start (h:min:s)")
    return fig


def rate(rec: Recording, beats: pd.DataFrame, spans: Mapping[str, Indices]) -> Figure:
    """Draw the rate at each beat, and in a long recording its median in each minute."""
    (fig, ax), (size, unit), many = figure(), time_unit(rec.duration), len(beats) > 600
    dots = {"ms": np.clip(130 / len(beats) ** 0.5, 1, 8), "rasterized": many}
    ax.plot(beats["time"] / size, beats["rate"], ".", label="each beat", **dots)
    if many:
        minutes = beats.groupby(beats["time"] // 60)["rate"].median()
        minutes = minutes.reindex(np.arange(rec.duration // 60))
        middles = (minutes.index + 0.5) * 60 / size
        ax.plot(middles, minutes, color=COLORS["truth"], lw=1, label="median of each minute")
    ax.set(xlim=(0, rec.duration / size), ylim=(0, 1.15 * max(beats["rate"].max(), 100)))
    ax.set(xlabel=f"time from the start ({unit})", ylabel="heart rate (beats a minute)")
    _shade(ax, spans, rec.fs * size)
    legend(ax)
    return fig


def variability(intervals: Floats, times: Floats) -> Figure:
    """Draw the histogram of the normal intervals, and each against the next: the Poincaré plot."""
    fig, (left, right) = figure(1, 2, height=3.6, width_ratios=[2, 1])
    left.hist(intervals, min(len(intervals) // 2, 60))
    left.set(xlabel="interval between two normal beats (ms)", ylabel="intervals")
    follows, many = np.isclose(1000 * np.diff(times), intervals[1:]), len(intervals) > 600
    pairs = intervals[:-1][follows], intervals[1:][follows]
    right.plot(*pairs, ".", ms=1.5 if many else 6, rasterized=many)
    right.set(xlabel="one interval (ms)", ylabel="the next (ms)")
    return fig


def _shade(ax: Axes, spans: Mapping[str, Indices], per_unit: float) -> None:
    left, right = ax.get_xlim()
    for kind, color in _SHADES.items():
        bars = [(a, b - a) for a, b in spans[kind] / per_unit if a < right and b > left]
        if bars:  # the edge keeps a brief one visible in a day
            drawn = ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform(), label=kind)
            drawn.set(color=color, alpha=0.3, linewidth=0.5, rasterized=len(bars) > 300)
    ax.set_xlim(left, right)
