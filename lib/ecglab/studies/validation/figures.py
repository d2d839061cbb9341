"""The figures of the validation study."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecglab import plot
from ecglab.arrays import runs
from ecglab.plot.results import quality_axis
from ecglab.plot.style import COLORS, GREY, PALETTE, amplitude, figure, label, legend
from ecglab.reconstruction.registry import title
from ecglab.studies.beyond.figures import _PRINTED
from ecglab.studies.tables import by_method

Arrays = Mapping[str, Any]


def lead_ii(scores: pd.DataFrame) -> Figure:
    """Draw every method's Q1 in each recording, in order of auto's."""
    q1 = by_method(scores).sort_values("auto", kind="stable")
    fig, ax = figure(height=4.2)
    fig.set_figwidth(_PRINTED)
    rank = np.arange(1, len(q1) + 1)
    for method, marker in zip(q1, cycle("xsv+o")):
        look: dict[str, Any] = {"color": COLORS[method], "ms": 7, "mew": 1.5, "clip_on": False}
        ax.plot(rank, q1[method], marker, label=title(method), **look)
    quality_axis(ax, q1.max(axis=None), "Q1")
    ax.set(xlabel="recording, in order of auto's score", xticks=rank)
    legend(ax)
    return fig


def worst(traces: Sequence[Arrays]) -> Figure:
    """Draw each gap above its inputs, with the seconds in which those are disturbed shaded."""
    fig, axes = figure(2, len(traces), height=4.2, squeeze=False, sharex="col")
    for (top, bottom), trace in zip(axes.T, traces, strict=True):
        truth, fs, disturbed = trace["truth"], float(trace["fs"]), runs(trace["disturbed"])
        start = max(disturbed[0, 0] / fs - 3, 0) if len(disturbed) else 0
        plot.gap(
            truth * np.nan,
            {"auto": trace["auto"]},
            fs,
            truth=truth,
            start=start,
            stop=start + 12,
            ax=top,
        )
        top.set(xlabel="", ylabel=amplitude("II", ""))
        top.set_title(label(trace["patient"]), loc="left")
        for signal, color in zip(trace["inputs"].T, (PALETTE[6], GREY), strict=True):
            plot.trace(signal, fs, start, start + 12, ax=bottom, color=color)
        for first, last in disturbed / fs:
            bottom.axvspan(first, last, color=PALETTE[1], alpha=0.2, lw=0)
        bottom.set(xlabel="time in the gap (s)", ylabel=amplitude("V, aVR", ""))
    return fig


def marks(traces: Sequence[Arrays]) -> Figure:
    """Draw a few beats of each record, with the annotations and the detector's marks."""
    fig, axes = figure(1, len(traces), height=2.6, squeeze=False)
    for ax, trace in zip(axes[0], traces, strict=True):
        signal, fs = trace["signal"], float(trace["fs"])
        plot.beats(signal, trace["found"], fs, ax=ax).lines[1].set(label="ecglab", mew=2)
        ax.plot(
            trace["true"] / fs,
            signal[trace["true"]],
            "x",
            color=PALETTE[3],
            mew=2,
            label="annotation",
        )
        ax.set_ylabel(amplitude(trace["record"], trace["unit"]))
        legend(ax)
    return fig


def forecast(scores: pd.DataFrame) -> Figure:
    """Draw auto's Q1 against the Q1 that it expected, with a point for each gap."""
    fig, ax = figure(height=3.9)
    ax.plot([0, 1], [0, 1], color="grey", linewidth=1)
    for kind, rows in scores[scores["method"] == "auto"].groupby("kind"):
        ax.plot(rows["expected Q1"], rows["Q1"], "o", label=kind)
    ax.set(xlabel="expected Q1", ylabel="Q1")
    fig.legend(loc="outside right center")
    return fig
