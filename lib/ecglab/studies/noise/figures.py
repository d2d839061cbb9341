"""Figures of the sweeps."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from ecglab.plot.style import COLORS, figure, label
from ecglab.reconstruction.registry import title
from ecglab.studies.noise import results
from ecglab.studies.noise.results import FALSE, TRUE, select
from ecglab.studies.noise.sweeps import CLEAN, LOOSE, TIGHT
from ecglab.studies.noise.traces import NAMES, _for_print

_LIMITS = {TRUE: results.LEAST_TRUE, FALSE: results.MOST_FALSE}


def ratios(counts: pd.DataFrame, across: str = "interference") -> Figure:
    """Draw both ratios against SNR, with a column of panels for each value of `across`."""
    panels = results.curves(counts, [across, "detector"]).groupby(across, sort=False)
    fig, axes = figure(2, len(panels), height=4.7, sharex=True, sharey=True, squeeze=False)
    for column, (key, panel) in zip(axes.T, panels, strict=True):
        column[0].set_title(f"matched within ±{key} ms" if across == "within" else NAMES[key])
        column[1].set_xlabel("SNR (dB)")
        for ax, ratio in zip(column, _LIMITS, strict=True):
            ax.axhline(_LIMITS[ratio], color="#999999", lw=0.8, ls=":")
            for name, curve in panel.groupby("detector", sort=False):
                band = curve[f"{ratio} low"], curve[f"{ratio} high"]
                ax.fill_between(curve["snr"], *band, color=COLORS[name], alpha=0.25, lw=0)
                ax.plot(curve["snr"], curve[ratio], ".-", color=COLORS[name], label=name)
    axes[0, 0].set(ylabel="true detection\nratio", ylim=(-0.04, 1.04))
    axes[1, 0].set(ylabel="false detection\nratio")
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    return _for_print(fig)


def rate_map(counts: pd.DataFrame, ratio: str) -> Figure:
    """Draw one ratio over SNR and heart rate, for each detector and interference."""
    cells = results.pooled(counts, ["detector", "interference", "rate", "snr"])
    detectors, kinds = cells["detector"].unique(), cells["interference"].unique()
    fig, axes = figure(
        len(detectors), len(kinds), height=4.6, sharex=True, sharey=True, squeeze=False
    )
    for row, name in zip(axes, detectors, strict=True):
        for ax, kind in zip(row, kinds, strict=True):
            grid = select(cells, detector=name, interference=kind).pivot(
                index="rate", columns="snr", values=ratio
            )
            colors = colormaps["viridis" if ratio == TRUE else "viridis_r"].with_extremes(
                bad="#DDDDDD"
            )
            mesh = ax.pcolormesh(
                grid.columns, grid.index, grid, vmin=0, vmax=1, cmap=colors, rasterized=True
            )
            ax.set(
                title=NAMES[kind] if name == detectors[0] else "",
                xlabel="SNR (dB)",
                ylabel=f"{label(name)}\n(bpm)",
                yticks=grid.index[1::3],
            )
            ax.label_outer()
    fig.colorbar(mesh, ax=axes, label=ratio.replace(" ", " detection "), pad=0.01)
    return fig


def breakdown_by_rate(points: pd.DataFrame, lowest: float, highest: float) -> Figure:
    """Draw the breakdown SNR against heart rate; triangles lie beyond the sweep."""
    panels = points.groupby("interference", sort=False)
    fig, axes = figure(1, len(panels), height=3.0, sharey=True, squeeze=False)
    for ax, (kind, panel) in zip(axes[0], panels, strict=True):
        for (name, within), curve in panel.groupby(["detector", "within"], sort=False):
            point, style = curve["breakdown"], {TIGHT: "-", LOOSE: "--"}[within]
            ax.plot(
                curve["rate"],
                point.clip(lowest, highest),
                style,
                color=COLORS[name],
                label=f"{name}, ±{within} ms",
            )
            for end, at, marker in ((-np.inf, lowest, "v"), (np.inf, highest, "^")):
                beyond = curve["rate"][point == end]
                ax.plot(beyond, np.full(len(beyond), at), marker, color=COLORS[name])
        ax.set(title=NAMES[kind], xlabel="heart rate (bpm)", xticks=panel["rate"].unique()[1::2])
    axes[0, 0].set_ylabel("breakdown SNR (dB)")
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center")
    return fig


def quality(scores: pd.DataFrame, where: str) -> Figure:
    """Draw mean Q1 and Q2 against SNR; the bands span the middle half of the patients."""
    panels = select(scores, noise=where).groupby("interference", sort=False)
    clean = select(scores, noise=CLEAN).groupby("method")[["Q1", "Q2"]].mean()
    fig, axes = figure(2, len(panels), height=3.8, sharex=True, sharey="row", squeeze=False)
    for column, (kind, panel) in zip(axes.T, panels, strict=True):
        column[0].set_title(NAMES[kind])
        column[1].set_xlabel("SNR of the input leads (dB)")
        for ax, score in zip(column, ("Q1", "Q2"), strict=True):
            # RLS and Kalman often coincide, so their lines differ in more than colour.
            methods = panel.groupby("method", sort=False)
            for (method, rows), style in zip(methods, cycle(("o-", "s-", ".--"))):
                each = rows.groupby(["snr", "patient"])[score].mean().groupby("snr")
                mean, color = each.mean(), COLORS[method]
                band = each.quantile(0.25), each.quantile(0.75)
                ax.fill_between(mean.index, *band, color=color, alpha=0.15, lw=0)
                ax.plot(mean, style, color=color, label=title(method), ms=5)
                lost = select(rows, diverged=True)["snr"].unique()
                if lost.size:
                    ax.plot(lost, np.zeros(lost.size), "x", color=color, ms=9, mew=2)
                ax.axhline(clean[score][method], color=color, lw=0.8, ls=":")
            ax.set(ylabel=score, ylim=(-0.04, 1.04))
            ax.label_outer()
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center")
    return fig
