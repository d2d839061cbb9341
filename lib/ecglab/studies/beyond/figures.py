"""The figures of the study of the trained methods."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ecglab.plot.style import COLORS, figure, label, legend
from ecglab.reconstruction.registry import title
from ecglab.report.markup import brief
from ecglab.studies.beyond.experiments import RIVAL

Arrays = Mapping[str, Any]
_PRINTED = 9.5  # inches; the labels of a figure this wide are 8 pt when it is printed at 16 cm


def _log(axes: Axes, which: str, ticks: Sequence[float] | None = None) -> None:
    """Make an axis logarithmic, with plain numbers."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    if ticks is not None:
        axis.set_ticks(sorted(set(ticks)))
    elif (decades := np.ptp(np.log10(axis.get_view_interval()))) < 2:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 5, 7)))
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter(NullFormatter())


def _error(q1: Any) -> Any:
    return np.maximum(1 - q1, 1e-6)


def _lines(axes: Axes, table: pd.DataFrame, x: str) -> None:
    """Draw each method's 1 − mean Q1 against the column `x`."""
    for method, rows in table.groupby("method", sort=False):
        mean = rows.groupby(x)["Q1"].mean()
        axes.plot(mean.index, _error(mean), "o-", color=COLORS[method], label=title(method))
    axes.set_ylabel("error (1 − mean Q1)")
    if len(table):
        _log(axes, "y")


def estimate(trace: Arrays) -> Figure:
    """Draw the start of one gap above the errors of both estimates, with auto's band."""
    fig, (top, bottom) = figure(2, 1, height=4.6, sharex=True)
    fig.set_figwidth(_PRINTED)
    time, truth, margin = trace["time"], trace["truth"], trace["margin"]
    top.plot(time, truth, color=COLORS["truth"], lw=2.2, label="recorded")
    for method in (RIVAL, "auto"):
        bottom.plot(time, trace[method] - truth, color=COLORS[method], lw=1, label=title(method))
    top.plot(time, trace["auto"], color=COLORS["auto"], lw=1.1, label="auto")
    band: dict[str, Any] = {"color": COLORS["auto"], "alpha": 0.2, "lw": 0}
    bottom.fill_between(time, -margin, margin, label="auto's 90% band", **band)
    name = label(trace["label"])
    top.set(ylabel=name, xlim=time[[0, -1]])
    bottom.set(xlabel="time (s)", ylabel=f"error in\n{name}")
    legend(top)
    legend(bottom)
    return fig


def ambulatory(scores: pd.DataFrame) -> Figure:
    """Draw auto against its rival, one point for each record."""
    q1 = scores.pivot(index="patient", columns="method", values="Q1").sort_values(
        "auto", kind="stable"
    )
    fig, axes = figure(height=4.2)
    fig.set_figwidth(_PRINTED)
    at = np.arange(len(q1))
    axes.vlines(at, q1[RIVAL], q1["auto"], color="#BBBBBB")
    for method in ("auto", RIVAL):
        axes.plot(at, q1[method], "o", color=COLORS[method], label=title(method))
    axes.set_xticks(at, map(label, q1.index), rotation=90, size=11)
    axes.margins(x=0.015)
    axes.set(xlabel="record, in order of auto's score", ylabel="Q1", ylim=(-0.03, 1.03))
    axes.legend(loc="upper left")
    return fig


def forecast(groups: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw the expected against the real error, and the band's coverage, for each gap."""
    fig, (left, right) = figure(1, 2)
    for (name, rows), marker in zip(groups.items(), "o^", strict=False):
        look: dict[str, Any] = {"marker": marker, "ls": "", "color": COLORS["auto"], "label": name}
        look["mfc"] = None if marker == "o" else "none"
        left.plot(_error(rows["expected Q1"]), _error(rows["Q1"]), **look)
        right.plot(_error(rows["Q1"]), 100 * rows["coverage"], **look)
    errors = _error(pd.concat(groups.values())[["Q1", "expected Q1"]].to_numpy())
    ends = [errors.min() / 1.5, errors.max() * 1.5]
    left.plot(ends, ends, color=COLORS["truth"], lw=0.8)
    right.axhline(90, color=COLORS["truth"], lw=0.8)
    left.set(xlabel="expected error (1 − expected Q1)", ylabel="error (1 − Q1)")
    right.set(xlabel="error (1 − Q1)", ylabel="samples inside the band (%)", xlim=ends)
    for axes, which in ((left, "x"), (left, "y"), (right, "x")):
        _log(axes, which)
    left.legend()
    return fig


def costs(table: pd.DataFrame) -> Figure:
    """Draw each method's error against its training time, operations and size."""
    fig, panels = figure(1, 3, sharey=True, gridspec_kw={"wspace": 0.08})
    fig.set_figwidth(_PRINTED)
    titles = {
        "seconds": "training (CPU seconds)",
        "operations": "multiplications a sample",
        "kB": "frozen model (kB)",
    }
    for axes, (column, cost) in zip(panels, titles.items(), strict=True):
        for (name, row), marker in zip(table.iterrows(), cycle("osv^DP*X")):
            method = str(name).partition(",")[0].lower().replace(" ", "_")
            size = 5 if method == "least_squares" else 10  # it lies on top of RLS
            point = max(row[column], 1e-4), _error(row["Q1"])
            axes.plot(*point, marker, ms=size, color=COLORS[method], label=name)
        axes.set_xlabel(cost)
        axes.margins(0.12)
        _log(axes, "x")
    _log(panels[0], "y")
    panels[0].set_ylabel("error (1 − mean Q1)")
    marks = panels[0].get_legend_handles_labels()
    fig.legend(*marks, loc="outside upper center", ncols=7, columnspacing=0.8, handletextpad=0)
    return fig


def orders(table: pd.DataFrame) -> Figure:
    """Draw the time and the error of RLS and direct least squares against the number of taps."""
    fig, (left, right) = figure(1, 2)
    for name, method, line in (("RLS", "rls", "o-"), ("direct", "least_squares", ".--")):
        look: dict[str, Any] = {"color": COLORS[method], "label": title(method)}
        left.plot(table.index, np.maximum(1000 * table[f"{name} seconds"], 0.01), line, **look)
        right.plot(table.index, table[f"{name} Q1"], line, **look)
    left.set_ylabel("training (CPU ms)")
    right.set_ylabel("mean Q1")
    _log(left, "y")
    for axes in (left, right):
        axes.set_xlabel("coefficients")
        _log(axes, "x", table.index.tolist())
    left.legend()
    return fig


def quantisation(table: pd.DataFrame) -> Figure:
    """Draw the error against the word length of coefficients, signals and both."""
    fig, panels = figure(1, 3, height=3.8, sharey=True)
    for axes, (what, rows) in zip(panels, table.groupby("rounded", sort=False), strict=True):
        _lines(axes, rows, "bits")
        axes.set(
            title=f"rounding {what}", xlabel="word length (bits)", xticks=rows["bits"].unique()
        )
        axes.label_outer()
    panels[0].legend()
    return fig


def spectra(each: Sequence[Arrays]) -> Figure:
    """Draw the target's spectrum and its coherence with the inputs, for up to 8 patients."""
    ceilings = [one["coherence"] @ one["power"] for one in each]
    fig, (left, right) = figure(1, 2, sharex=True)
    for one in (each[i] for i in sorted(np.argsort(ceilings)[:8])):
        # Lines are pooled into bands of about a sixth of an octave, weighted by their power.
        starts = np.unique(np.geomspace(1, len(one["frequency"]) - 1, 48).astype(int))
        count, frequency, power, explained = (
            np.add.reduceat(values, starts)
            for values in (
                np.ones(len(one["power"])),
                one["frequency"],
                one["power"] + 1e-12,
                one["power"] * one["coherence"],
            )
        )
        left.plot(frequency / count, power / count, label=label(brief(one["patient"], 16)))
        right.plot(frequency / count, explained / power)
    left.set(xlabel="frequency (Hz)", ylabel="share of the target's variance (1/Hz)", yscale="log")
    right.set(xlabel="frequency (Hz)", ylabel="multiple coherence", ylim=(0, 1.02))
    _log(left, "x")
    fig.legend(loc="outside right center", title="patient")
    return fig


def lengths(gaps: pd.DataFrame, training: pd.DataFrame) -> Figure:
    """Draw the error against the gap's length and against the length of the known signal."""
    fig, (left, right) = figure(1, 2, height=3.8, sharey=True)
    fig.set_figwidth(_PRINTED)
    for axes, table, x, name in (
        (left, gaps, "gap", "gap length (s)"),
        (right, training, "known", "known signal before the gap (s)"),
    ):
        axes.set_xlabel(name)
        if len(table):
            _lines(axes, table, x)
            _log(axes, "x", table[x].tolist())
    right.label_outer()
    right.legend(loc="lower left")
    return fig
