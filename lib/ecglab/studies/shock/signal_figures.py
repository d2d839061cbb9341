"""Figures of signals: crossings, the baseline, a detection, and failures with their neighbours."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from ecglab import plot
from ecglab.arrays import Floats
from ecglab.datasets.records import Record
from ecglab.plot.results import interval_bars
from ecglab.plot.style import COLORS, GREY, PALETTE, amplitude, figure, label
from ecglab.rhythm import ShockModel, zero_crossings
from ecglab.rhythm.crossings import above_level
from ecglab.rhythm.level import levels
from ecglab.words import STAMP

INK, FOUND, ANNOTATED = COLORS["truth"], COLORS["ecglab"], PALETTE[3]
RHYTHM_COLORS = {"tachycardia": PALETTE[1], "fibrillation": PALETTE[3]}


def _printable(fig: Figure) -> Figure:
    """Enlarge the text, so that it is 8 pt when the figure is printed 16 cm wide."""
    for ax in fig.axes:
        ax.tick_params(labelsize=15)
    for words in fig.findobj(Text):
        words.set_fontsize(15)
    return fig


def _levelled(signal: Floats) -> Floats:
    """Subtract the slow trend, which would hide small complexes."""
    known = np.flatnonzero(np.isfinite(signal))
    if len(known) < 50:
        return signal
    return signal - np.polynomial.Polynomial.fit(known, signal[known], 3)(np.arange(len(signal)))


def rhythms(stretches: Mapping[str, Record], seconds: float = 8) -> Figure:
    """Draw the start of each stretch, one above the other."""
    fig, axes = figure(len(stretches), 1, 1.5 + 1.05 * len(stretches), sharex=True, squeeze=False)
    for ax, (kind, s) in zip(axes.flat, stretches.items(), strict=True):
        plot.trace(s.signal, s.fs, 0, seconds, ax=ax, color=RHYTHM_COLORS.get(kind, INK))
        origin = f"{STAMP} record" if s.simulated else "record"
        ax.set_title(label(f"{kind}: {origin} {s.name}"), loc="left")
        ax.set(xlabel="", ylabel=amplitude("ECG", s.unit).replace(" ", "\n", 1))
    ax.set_xlabel("time (s)")
    return _printable(fig)


def neighbourhood(model: ShockModel, examples: Mapping[str, Floats]) -> Figure:
    """Draw the model's windows along their two principal axes, and examples by their features."""
    fig, ax = figure(height=4.0)
    centre = model.points.mean(axis=0)
    axes = np.linalg.svd(model.points - centre, full_matrices=False)[2][:2].T
    flat = (model.points - centre) @ axes
    obscured = np.zeros(len(flat), bool) if model.obscured is None else model.obscured
    classes = {"not shockable": (~model.shockable & ~obscured, FOUND)}
    classes |= {"shockable": (model.shockable, ANNOTATED), "obscured": (obscured, GREY)}
    for name, (members, color) in classes.items():
        ax.plot(*flat[members][::4].T, ".", ms=3, color=color, label=name, rasterized=True)
    for row, (kind, features) in enumerate(examples.items()):
        place = (model.metric(features) - centre) @ axes
        ax.plot(*place, "*", ms=18, color=INK, markeredgecolor="white")
        look: dict = {"bbox": {"color": "white", "pad": 2}, "arrowprops": {"arrowstyle": "-"}}
        offset = 55 * row, 65 - 38 * row
        ax.annotate(kind, place, offset, textcoords="offset points", ha="center", **look)
    ax.set(xlabel="first principal axis (a.u.)", ylabel="second (a.u.)")
    fig.legend(loc="outside right center", markerscale=4)
    return _printable(fig)


def crossings(s: Record, sigmas: tuple[float, ...] = (0, 8, 32)) -> Figure:
    """Draw the crossings of the baseline in 2.5 s, for each σ in ms."""
    fig, axes = figure(1, len(sigmas), 3.1, sharey=True)
    level = levels(s.signal, s.fs).value
    draw = partial(plot.trace, fs=s.fs, start=s.start + 0.5, stop=s.start + 3, origin=s.start)
    for ax, ms in zip(axes, sigmas, strict=True):
        sigma = ms * s.fs / 1000
        found = zero_crossings(s.signal, sigma, level)
        found = found[(found >= round(0.5 * s.fs)) & (found < round(3 * s.fs))] / s.fs
        draw(s.signal, ax=ax, color=GREY)
        draw(level + above_level(s.signal, sigma, level), ax=ax)
        ax.plot(s.start + found, np.full(len(found), level), "|", color=ANNOTATED, markersize=12)
        ax.set_title(f"σ = {sigma:.3g} samples: {len(found)} crossings")
    axes[0].set_ylabel(amplitude(f"record {s.name}", s.unit))
    return fig


def crossing_rates(table: pd.DataFrame) -> Figure:
    """Draw each rhythm's crossings a second against σ."""
    fig, ax = figure(height=3.8)
    for kind in table.columns[1:]:
        ax.plot(
            table["σ (ms)"], table[kind], "o-", color=RHYTHM_COLORS.get(kind, FOUND), label=kind
        )
    ax.set_xscale("symlog", linthresh=2, linscale=0.3)
    ax.set_xticks(table["σ (ms)"], map(str, table["σ (ms)"]))
    ax.set(xlabel="σ (ms)", ylabel="crossings of the baseline (1/s)", ylim=(0, None))
    ax.legend()
    return fig


def mode(s: Record) -> Figure:
    """Draw a few beats beside the distribution of the samples, with three estimates of level."""
    fig, (left, right) = figure(1, 2, 2.7, sharey=True, width_ratios=[3, 1.4])
    known = s.signal[np.isfinite(s.signal)]
    plot.trace(s.signal, s.fs, stop=s.start + 4, origin=s.start, ax=left)
    low, high = np.percentile(known, [8, 88])  # the peaks are cut off, to show the levels apart
    margin = 0.05 * (high - low) or 1
    left.set_ylim(low - margin, high + margin)
    density, edges = np.histogram(known, 60, (low, high))
    right.stairs(
        100 * density / len(known), edges, orientation="horizontal", fill=True, color="#BBBBBB"
    )
    estimates = {
        "mode": levels(s.signal, s.fs).value,
        "median": np.median(known),
        "mean": known.mean(),
    }
    for (name, value), color, style in zip(
        estimates.items(), PALETTE, ("-", "--", ":"), strict=False
    ):
        for ax in (left, right):
            ax.axhline(value, color=color, linestyle=style, label=f"{name} {value:.3g}")
    left.set(xlabel="time (s)", ylabel=amplitude(f"record {s.name}", s.unit))
    right.set_xlabel("share of the samples (%)")
    right.legend()
    return fig


def baselines(stretches: Mapping[str, Record]) -> Figure:
    """Draw each stretch with its baseline and those of its windows, crossed where they fail."""
    shown = {kind: s for kind, s in stretches.items() if kind != "tachycardia"}
    side = 2 if len(shown) > 1 else 1
    fig, axes = figure(side, side, 4.4, squeeze=False)
    for ax, (kind, s) in zip(axes.flat, shown.items(), strict=False):
        found = levels(s.signal, s.fs)
        plot.trace(s.signal, s.fs, origin=s.start, points=400, ax=ax, color="#888888")
        ax.axhline(found.value, color=FOUND)
        for failing, marker, color in ((False, "o", FOUND), (True, "X", ANNOTATED)):
            which = found.failing == failing
            ax.plot(
                s.start + found.times[which], found.local[which], marker, color=color, markersize=8
            )
        title = f"{kind}, {s.name}: {found.value:.3g} {'holds' if found.valid else 'fails'}"
        ax.set(title=label(title), xlabel="time (s)", ylabel=amplitude("ECG", s.unit))
    return fig


def detection(record: Record, votes: Floats, threshold: float, timeline: pd.DataFrame) -> Figure:
    """Draw a record's votes throughout, and the lead where its longest detection starts."""
    fig, (top, bottom) = figure(2, 1, 4.7)
    detected, annotated = (
        timeline.loc[timeline["kind"] == kind, ["start", "end"]].to_numpy()
        for kind in ("detected", "annotated")
    )
    plot.votes(votes, threshold, detected=detected, annotated=annotated, ax=top)
    s = record.excerpt(detected[np.diff(detected).argmax(), 0] - 6 if len(detected) else 0, 12)
    plot.trace(_levelled(s.signal), s.fs, origin=s.start, ax=bottom)
    interval_bars(bottom, detected, annotated)
    top.set_ylabel("vote\n(share)")
    bottom.set(ylabel=amplitude("ECG", s.unit).replace(" ", "\n", 1), ymargin=0.3)
    return _printable(fig)


def failures(rows: pd.DataFrame) -> Figure:
    """Draw each failing window, and to its right its nearest training windows."""
    groups = rows.groupby("of", sort=False)
    fig, axes = figure(len(groups), groups.size().max(), 4.3, squeeze=False, sharex=True)
    for line, (_, group) in zip(axes, groups, strict=True):
        for rank, (ax, row) in enumerate(zip(line, group.itertuples(), strict=True)):
            samples = _levelled(np.array(row.samples, float))
            samples /= np.nanstd(samples)
            color = INK if rank == 0 else ANNOTATED if row.label == "shockable" else FOUND
            plot.trace(samples, len(samples) / 4, points=100, ax=ax, color=color).set_xlabel("")
            where = f"{row.record} at {row.seconds:.0f} s"
            source = row.origin if np.isnan(row.seconds) else f"{where}, {row.origin}"
            title = (
                f"{where}: {row.label}\nvote {row.vote:.2f}"
                if rank == 0
                else f"{rank}. {row.label}\n{source}"
            )
            ax.set_title(title, fontsize=11)
        line[0].set_ylabel("lead (SD)")
    for ax in axes[-1]:
        ax.set_xlabel("time (s)")
    return fig
