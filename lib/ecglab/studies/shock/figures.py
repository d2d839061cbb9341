"""Figures of results: features, the choice of k, the ROC, and whole records."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecglab.plot.style import COLORS, PALETTE, figure, label
from ecglab.rhythm.scoring import rates
from ecglab.rhythm.training import KS
from ecglab.studies.shock import tables
from ecglab.studies.shock.signal_figures import _printable
from ecglab.studies.shock.validation import KNN, RULE, TREES

METHOD_COLORS = {KNN: COLORS["ecglab"], TREES: PALETTE[2], RULE: COLORS["threshold"]}
_SPANS = {
    "record": ("#EEEEEE", -0.42, 0.84),
    "noise": ("#BBBBBB", -0.42, 0.84),
    "annotated": (PALETTE[3], -0.42, 0.42),
    "detected": (COLORS["ecglab"], 0, 0.42),
}


def choice_of_k(costs: pd.DataFrame) -> Figure:
    """Draw the inner folds' cost against k, for each outer fold."""
    fig, ax = figure(height=3.8)
    for fold, rows in costs.groupby("fold"):
        chosen = rows[rows["chosen"]].iloc[0]
        name = f"without fold {fold}: k = {chosen['k']}, threshold {chosen['threshold']:g}"
        (line,) = ax.plot(rows["k"], rows["cost"], ".-", label=name)
        ax.plot(chosen["k"], chosen["cost"], "o", color=line.get_color(), markersize=10)
    ax.set_xscale("log")
    ax.set_xticks(KS, map(str, KS))
    ax.minorticks_off()
    ax.set(xlabel="k (neighbours)", ylabel="weighted error (ratio)", ylim=(0, None))
    fig.legend(loc="outside right center")
    return fig


def roc(sweep: pd.DataFrame, counts: pd.DataFrame) -> Figure:
    """Draw each method's ROC, whole and close up, and where its own settings put it."""
    fig, (whole, close) = figure(1, 2, 4.2, width_ratios=[2, 3])
    grid = np.geomspace(1e-3, 0.5, 80)
    for method, curves in tables._curves(sweep, "sensitivity", grid).items():
        own = counts[(counts["method"] == method) & counts["test"].isin(sweep["test"].unique())]
        point, color = rates(own[tables.COUNTS].sum().to_dict()), METHOD_COLORS[method]
        for ax in (whole, close):
            ax.plot(grid, curves[0], "--" if method == TREES else "-", color=color, label=method)
            ax.plot(max(1 - point["specificity"], grid[0]), point["sensitivity"], "o", color=color)
        band = np.nanquantile(curves[1:], [0.025, 0.975], axis=0)
        whole.fill_between(grid, *band, color=color, alpha=0.15, linewidth=0)
    for ax, ticks in ((whole, [1e-3, 0.01, 0.1, 0.5]), (close, [2e-3, 3e-3, 5e-3, 0.01, 0.02])):
        ax.set(xscale="log", xlim=(ticks[0], ticks[-1]), xlabel="specificity (share)")
        ax.set_xticks(ticks, [f"{1 - tick:g}" for tick in ticks])
        ax.minorticks_off()
    whole.set(title="all three, with 95% bands", ylabel="sensitivity (share)", ylim=(0, 1.02))
    close.set(title="close up; dots are the full detectors", ylim=(0.7, 1.005))
    close.legend(loc="lower right")
    return _printable(fig)


def timelines(timeline: pd.DataFrame, most: int = 24) -> Figure:
    """Draw annotated above detected intervals, for the records that have most of either."""
    events = timeline["kind"].isin(["annotated", "detected"])
    busy = (
        ((timeline["end"] - timeline["start"]) * events)
        .groupby(timeline["record"], sort=False)
        .sum()
    )
    names = busy.index[busy.index.isin(busy.nlargest(most).index)]
    columns = 2 if len(names) > 12 else 1
    fig, axes = figure(1, columns, 4.5, squeeze=False)
    for ax, part in zip(axes.flat, np.array_split(names.to_numpy(), columns), strict=True):
        for y, name in enumerate(part):
            for kind, (color, low, height) in _SPANS.items():
                rows = timeline[(timeline["record"] == name) & (timeline["kind"] == kind)]
                bars = np.column_stack([rows["start"], rows["end"] - rows["start"]]) / 60
                ax.broken_barh(bars, (y + low, height), color=color, linewidth=0.2)
        ax.set_yticks(range(len(part)), map(label, part))
        ax.set(xlabel="time (min)", ylabel="record", ylim=(len(part) - 0.5, -0.5), xmargin=0)
        ax.grid(False)
    names = {"annotated": "annotated shockable", "detected": "detected", "noise": "annotated noise"}
    patches = [Patch(color=_SPANS[kind][0], label=name) for kind, name in names.items()]
    fig.legend(handles=patches, loc="outside upper right", ncols=3)
    return fig


def spreads(quantiles: pd.DataFrame, family: pd.DataFrame) -> Figure:
    """Draw how the three best features of a family are spread in each kind of window."""
    fig, axes = figure(1, 3, height=1.7, sharey=True)
    for ax, name in zip(axes, family.nlargest(3, "ROC area")["feature"], strict=False):
        for kind, rows in quantiles.groupby("windows"):
            low, lower, middle, upper, high = rows[name]
            color = PALETTE[3] if kind == "shockable" else PALETTE[6]
            ax.hlines([kind] * 2, [low, lower], [high, upper], color, lw=(1.5, 12))
            ax.plot(middle, kind, "|", color="white", ms=12, mew=2)
        ax.set(xlabel=name, ymargin=0.5)
    fig.suptitle("Median, middle half and 90% of the windows, on each feature's own scale", size=12)
    return fig
