"""The figures of the reconstruction study."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecglab.report.markup import brief
from ecglab.report.style import COLORS, PALETTE, figure, label
from ecglab.studies.reconstruction import sweeps as swept
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.experiments import Fit
from ecglab.studies.reconstruction.setting import NAMES, SYMBOLS, number

Traces = Mapping[str, np.ndarray]  # as `experiments.traces` returns them
_GREY = "#AAAAAA"
_ZOOM = 5.0  # seconds in which beats can be told apart
_MOST_LINES = 12


def leads(traces: Traces) -> Figure:
    """Draw the target and the inputs around the start of the gap."""
    time, signals = traces["time"], traces["signals"]
    start = time[-len(traces["estimates"])]
    shown = np.abs(time - start) <= _ZOOM
    fig, axes = figure(signals.shape[1], height=4.4, sharex=True)
    for ax, signal, name in zip(axes, signals.T, traces["leads"], strict=True):
        lost = (time >= start) & (ax is axes[0])
        ax.plot(time[shown & ~lost], signal[shown & ~lost], color=COLORS["truth"], lw=1.1)
        ax.plot(time[shown & lost], signal[shown & lost], color=_GREY, lw=1.1)
        ax.axvline(start, color=PALETTE[3], lw=1)
        ax.set_ylabel(label(f"{name} ({traces['unit'] or 'a.u.'})"))
    axes[0].axvspan(start, time[shown][-1], color=PALETTE[3], alpha=0.08)
    axes[0].set_title("known: train here", loc="left")
    axes[0].set_title("the gap: estimate this from the leads below", loc="right", color=PALETTE[3])
    fig.align_ylabels()
    axes[-1].set(xlabel="time (s)", xlim=(time[shown][0], time[shown][-1]))
    return fig


def estimate(traces: Traces) -> Figure:
    """Draw the estimates against the truth in the middle of the gap, and the first one's error."""
    estimates, unit = traces["estimates"], label(traces["unit"]) or "a.u."
    time, truth = traces["time"][-len(estimates) :], traces["signals"][-len(estimates) :, 0]
    shown = np.abs(time - time.mean()) <= _ZOOM / 2
    fig, (top, bottom) = figure(2, height=4.5, height_ratios=(2.3, 1))
    top.plot(time[shown], truth[shown], color=COLORS["truth"], lw=2.2, label="truth")
    for order, (method, values) in enumerate(zip(traces["methods"], estimates.T, strict=True)):
        name = NAMES.get(method, method) + " (diverged)" * bool(np.isnan(values).all())
        style = {"color": COLORS[method], "lw": 1.2, "zorder": 9 - order}
        top.plot(time[shown], values[shown], label=name, **style)
    top.set(ylabel=f"{label(traces['leads'][0])} ({unit})", xlim=time[shown][[0, -1]])
    top.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97), borderaxespad=0)
    first = traces["methods"][0]
    bottom.plot(time, truth - estimates[:, 0], color=COLORS[first], lw=0.5)
    bottom.axvspan(*time[shown][[0, -1]], color=_GREY, alpha=0.25, lw=0)
    bottom.set(ylabel=f"{NAMES.get(first, first)} error\n({unit})", xlim=time[[0, -1]])
    bottom.set_xlabel("time (s); the whole gap, with the part above shaded")
    return fig


def convergence(curves: pd.DataFrame) -> Figure:
    """Draw each method's a-priori error as it trains; over several patients, the median."""
    fig, ax = figure(height=3.9)
    for method, rows in curves.groupby("method", sort=False):
        typical = rows.groupby("step")[["time", "error"]].median()
        decibels = 10 * np.log10(typical["error"].clip(lower=1e-12))
        ax.plot(typical["time"], decibels, color=COLORS[method], label=NAMES[method])
    ax.set(xlabel="training time (s)", ylabel="a-priori error\n(dB re target variance)")
    ax.set_xlim(left=0)
    ax.legend(ncols=3)
    return fig


def coefficients(trained: Fit) -> Figure:
    """Draw the path of the largest coefficients, and all of them as they were frozen."""
    fig, (left, right) = figure(1, 2, height=3.6)
    assert trained.history is not None
    patient, (_, samples, path) = trained.patient, trained.history
    widths = np.add(trained.setting.orders(len(patient.input_leads)), 1)
    names = [
        f"{x}, lag {i}" for x, w in zip(patient.input_leads, widths, strict=True) for i in range(w)
    ]
    for tap in np.argsort(-np.abs(path[-1]))[:4]:
        left.plot(samples / patient.fs, path[:, tap], label=label(names[tap]))
    parts = np.split(path[-1], np.cumsum(widths)[:-1])
    for lead, part in zip(patient.input_leads, parts, strict=True):
        right.plot(1000 * np.arange(len(part)) / patient.fs, part, ".-", lw=0.8, label=label(lead))
    left.set(
        xlabel="training time (s)", ylabel="coefficient (ratio)", title="The largest, in training"
    )
    right.set(xlabel="lag (ms)", ylabel="coefficient (ratio)", title="All, when frozen")
    left.legend(ncols=2)
    right.legend()
    return fig


def sweep(sweeps: pd.DataFrame, names: Sequence[str]) -> Figure:
    """Draw validation Q1 against each of `names`, for each patient and on average."""
    fig, axes = figure(1, len(names), height=4.5, sharey=True, squeeze=False)
    for ax, name in zip(axes[0], names, strict=True):
        method = next(method for method, values in swept.VALUES.items() if name in values)
        curve = swept.curve(sweeps, name)
        steps = np.arange(len(curve))
        mean = curve.mean(axis=1, skipna=False)
        if curve.shape[1] > _MOST_LINES:
            band = curve.quantile([0.1, 0.9], axis=1).to_numpy()
            ax.fill_between(steps, *band, color=_GREY, alpha=0.4, label="80% of patients")
        elif curve.shape[1] > 1:
            ax.plot(steps, curve, color=_GREY, lw=0.9)[0].set_label("each patient")
        ax.plot(steps, mean, "o-", color=COLORS[method], lw=2.5, label=f"{NAMES[method]}, mean")
        if mean.isna().any():
            failed = steps[mean.isna()]
            ax.plot(failed, 0 * failed + 0.1, "x", color=PALETTE[3], mew=2, label="some diverge")
        ax.set_xticks(
            steps,
            [number(value) for value in curve.index],
            rotation=40,
            ha="right",
            rotation_mode="anchor",
        )
        ax.set_xlabel(f"{SYMBOLS[name]} (past samples)" if name in "NM" else SYMBOLS[name])
    _quality_axis(axes[0, 0], sweeps["Q1"].max(), "validation Q1")
    fig.align_xlabels()
    entries = {n: h for ax in axes[0] for h, n in zip(*ax.get_legend_handles_labels(), strict=True)}
    fig.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=4)
    return fig


def order_map(sweeps: pd.DataFrame) -> Figure:
    """Draw the mean validation Q1 of RLS over N and M."""
    table = tables.order_map(sweeps)
    fig, ax = figure(height=4.5)
    low, high = np.quantile(table, [0.1, 1])
    mesh = ax.pcolormesh(table.to_numpy(), cmap="Blues", vmin=low, vmax=high)
    for (y, x), value in np.ndenumerate(table.to_numpy()):
        colour = "white" if value > low + 0.55 * (high - low) else "black"
        ax.text(x + 0.5, y + 0.5, f"{value:.3f}", ha="center", va="center", color=colour, size=11)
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
    ax.vlines(places, diagnoses["uncentred"], diagnoses["centred"], color=_GREY)
    ax.plot(places, diagnoses["centred"], "o", color=COLORS["rls"], ms=9, label="means removed")
    ax.plot(
        places, diagnoses["uncentred"], "x", color=COLORS["truth"], mew=2, label="means left in"
    )
    named = len(places) <= _MOST_LINES
    ax.set_xticks(
        places if named else [], [label(brief(x, 12)) for x in diagnoses["patient"] if named]
    )
    ax.set(xlabel="patient", xlim=(-0.5, len(places) - 0.5))
    _quality_axis(ax, diagnoses[["centred", "uncentred"]].max(axis=None), "Q1 of RLS on the gap")
    fig.legend(loc="outside upper right", ncols=2)
    return fig


def clipping(sweeps: pd.DataFrame) -> Figure:
    """Draw how the lowest unclipped Q1 of each run in the sweep is distributed."""
    fig, ax = figure(height=4.4)
    edges = [-np.inf, -100, -10, -1, 0, 0.5, 0.9, 1]
    names = [
        "below −100",
        "−100 to −10",
        "−10 to −1",
        "−1 to 0",
        "0 to 0.5",
        "0.5 to 0.9",
        "0.9 to 1",
    ]
    counts = pd.cut(sweeps["worst"], edges, labels=names, include_lowest=True).value_counts(
        sort=False
    )
    ax.bar_label(ax.bar(["diverged"], sweeps["worst"].isna().sum(), color=PALETTE[3]))
    ax.bar_label(ax.bar(names[:4], counts.iloc[:4], color=_GREY, label="clipped to 0"))
    ax.bar_label(ax.bar(names[4:], counts.iloc[4:], color=PALETTE[6], label="kept"))
    ax.set(xlabel="Q1 of a run's worst validation gap, before clipping", ylabel="runs (count)")
    ax.grid(axis="x", visible=False)
    ax.margins(y=0.1)
    ax.legend(loc="upper left")
    return fig


def _quality_axis(ax: Axes, best: float, name: str) -> None:
    """Give each tenfold cut in the error the same height, as scores crowd below 1."""
    ax.set_yscale(
        "function", functions=(lambda q: -np.log10(np.maximum(1 - q, 1e-5)), lambda y: 1 - 0.1**y)
    )
    ticks = [0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(ylim=(0, 1 - max(0.7 * (1 - best), 1e-4)), ylabel=name)
