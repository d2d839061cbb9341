"""The figures of the reconstruction study."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ecglab import plot
from ecglab.io import Recording
from ecglab.plot.results import quality_axis
from ecglab.plot.style import COLORS, GREY, PALETTE, amplitude, figure, label
from ecglab.reconstruction.registry import title
from ecglab.report.markup import brief
from ecglab.studies.reconstruction import sweeps as swept
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.setting import symbol

Traces = Mapping[str, np.ndarray]  # as Part B keeps them
_ZOOM = 5.0  # seconds in which beats can be told apart
_MOST_LINES = 12


def leads(traces: Traces) -> Figure:
    """Draw the target and the inputs around the start of the gap."""
    time, signals, names = traces["time"], traces["signals"], traces["leads"].tolist()
    start, units = time[-len(traces["estimates"])], [str(traces["unit"])] * len(names)
    recording = Recording(signals, 1 / (time[1] - time[0]), names, units, start=time[0])
    fig, axes = figure(len(names), height=4.4, sharex=True)
    for ax in plot.leads(recording, start=start - _ZOOM, stop=start + _ZOOM, ax=axes):
        ax.axvline(start, color=PALETTE[3], lw=1)
    axes[0].axvspan(start, time[-1], color=PALETTE[3], alpha=0.12)
    axes[0].set_title("known: train here", loc="left")
    axes[0].set_title("the gap: estimate this from the leads below", loc="right", color=PALETTE[3])
    fig.align_ylabels()
    return fig


def estimate(traces: Traces) -> Figure:
    """Draw the truth and the first estimate in the middle of the gap, and below, each error."""
    estimates = traces["estimates"]
    time, truth = traces["time"][-len(estimates) :], traces["signals"][-len(estimates) :, 0]
    shown, methods = abs(time - time.mean()) <= _ZOOM / 2, list(map(str, traces["methods"]))
    time, truth, estimates = time[shown], truth[shown], estimates[shown]
    ratios = [2.3, *[1] * len(methods)]
    fig, (top, *rows) = figure(len(ratios), height=4.5, height_ratios=ratios, sharex=True)
    top.plot(time, truth, color=GREY, lw=3, label="recorded")
    top.plot(time, estimates[:, 0], color=COLORS[methods[0]], lw=1.2, label=title(methods[0]))
    for ax, method, each in zip(rows, methods, estimates.T, strict=True):
        ax.sharey(rows[0])
        name = amplitude(f"{title(method)} error", traces["unit"])
        name = f"{title(method)} diverged" if np.isnan(each).all() else name
        ax.plot(time, truth - each, color=COLORS[method], lw=1)
        ax.set_ylabel(name, rotation=0, ha="right", va="center")
    top.set_ylabel(amplitude(traces["leads"][0], traces["unit"]), rotation=0, ha="right")
    top.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    rows[-1].set(xlabel="time (s), in the middle of the gap", xlim=time[[0, -1]])
    return fig


def convergence(curves: pd.DataFrame) -> Figure:
    """Draw each method's a-priori error as it trains; over several patients, the median."""
    fig, ax = figure(height=3.9)
    for method, rows in curves.groupby("method", sort=False):
        typical = rows.groupby("step")[["time", "error"]].median()
        decibels = 10 * np.log10(typical["error"].clip(lower=1e-12))
        ax.plot(typical["time"], decibels, color=COLORS[method], label=title(method))
    ax.set(xlabel="training time (s)", ylabel="a-priori error\n(dB re target variance)")
    ax.set_xlim(left=0)
    ax.legend(ncols=3)
    return fig


def sweep(sweeps: pd.DataFrame, names: Sequence[str], method: str | None = None) -> Figure:
    """Draw validation Q1 against each of `names`, around the chosen setting."""
    fig, axes = figure(1, len(names), height=4.5, sharey=True, squeeze=False)
    for ax, name in zip(axes[0], names, strict=True):
        owner = method or swept.owner(sweeps, name)
        curve = swept.curve(sweeps, name, owner)
        axis = f"{name} (past samples)" if name in ("N", "M") else symbol(name)
        chosen = swept.chosen_for(sweeps, owner).value(name)
        shown = "best_linear" if owner == "least_squares" else owner
        plot.sweep(curve.index, curve, axis, method=shown, chosen=chosen, ax=ax).set_ylabel("")
    quality_axis(axes[0, 0], sweeps["Q1"].max(), "validation Q1")
    fig.align_xlabels()
    entries = {n: h for ax in axes[0] for h, n in zip(*ax.get_legend_handles_labels(), strict=True)}
    fig.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=4)
    return fig


def order_map(sweeps: pd.DataFrame) -> Figure:
    """Draw the mean validation Q1 of RLS over N and M."""
    table = tables.order_map(sweeps)
    fig, ax = figure(height=4.5)
    low, high = np.nanquantile(table, [0.1, 1])
    mesh = ax.pcolormesh(table.to_numpy(), cmap="Blues", vmin=low, vmax=high)
    for (y, x), value in np.ma.ndenumerate(np.ma.masked_invalid(table.to_numpy())):
        colour = "white" if value > low + 0.55 * (high - low) else "black"
        ax.text(x + 0.5, y + 0.5, f"{value:.3f}", ha="center", va="center", color=colour, size=11)
    chosen = swept.chosen_for(sweeps, "rls")
    corner = table.columns.get_loc(chosen.M), table.index.get_loc(chosen.N)
    ax.add_patch(Rectangle(corner, 1, 1, fill=False, ec=PALETTE[1], lw=3, clip_on=False))
    ax.set_xticks(np.arange(table.shape[1]) + 0.5, table.columns)
    ax.set_yticks(np.arange(len(table)) + 0.5, table.index)
    ax.set(xlabel="M (past samples of the second input)", ylabel="N (past samples of the first)")
    ax.grid(False)
    fig.colorbar(mesh, label="validation Q1", pad=0.01, extend="min")
    return fig


def means(diagnoses: pd.DataFrame) -> Figure:
    """Draw each patient's Q1 with and without the means removed."""
    fig, ax = figure(height=4.4)
    places = np.arange(len(diagnoses))
    ax.vlines(places, diagnoses["uncentred"], diagnoses["centred"], color=GREY)
    ax.plot(places, diagnoses["centred"], "o", color=COLORS["rls"], ms=9, label="means removed")
    ax.plot(
        places, diagnoses["uncentred"], "x", color=COLORS["truth"], mew=2, label="means left in"
    )
    named = len(places) <= _MOST_LINES
    ax.set_xticks(
        places if named else [], [label(brief(x, 12)) for x in diagnoses["patient"] if named]
    )
    ax.set(xlabel="patient", xlim=(-0.5, len(places) - 0.5))
    quality_axis(ax, diagnoses[["centred", "uncentred"]].max(axis=None), "Q1 of RLS on the gap")
    fig.legend(loc="outside upper right", ncols=2)
    return fig


def clipping(sweeps: pd.DataFrame) -> Figure:
    """Draw how the lowest unclipped Q1 of each run in the sweep is distributed."""
    fig, ax = figure(height=4.4)
    edges = [-100, -10, -1, 0, 0.5, 0.9, 1]
    names = ["below -100", *(f"{low} to {high}" for low, high in pairwise(edges))]
    names = [name.replace("-", "−") for name in names]
    counts = pd.cut(sweeps["worst"], [-np.inf, *edges], include_lowest=True).value_counts(
        sort=False
    )
    ax.bar_label(ax.bar(["diverged"], sweeps["worst"].isna().sum(), color=PALETTE[3]))
    ax.bar_label(ax.bar(names[:4], counts.iloc[:4], color=GREY, label="clipped to 0"))
    ax.bar_label(ax.bar(names[4:], counts.iloc[4:], color=PALETTE[6], label="kept"))
    ax.set(xlabel="Q1 of a run's worst validation gap, before clipping", ylabel="runs (count)")
    ax.grid(axis="x", visible=False)
    ax.margins(y=0.1)
    ax.legend(loc="upper left")
    return fig
