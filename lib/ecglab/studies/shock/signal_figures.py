"""Figures of signals: crossings, the baseline, a detection, and failures with their neighbours."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecglab.arrays import Floats
from ecglab.report.style import COLORS, PALETTE, figure, label
from ecglab.rhythm import zero_crossings
from ecglab.rhythm.crossings import above_level
from ecglab.studies.shock.exemplars import Stretch, cut
from ecglab.studies.shock.records import Record

INK, FOUND, ANNOTATED = COLORS["truth"], COLORS["ecglab"], PALETTE[3]
RHYTHM_COLORS = {"tachycardia": PALETTE[1], "fibrillation": PALETTE[3]}


def _trace(ax: Axes, times: Floats, signal: Floats, color: str = INK, points: int = 700) -> None:
    """Draw a signal, thinned to the lowest and highest sample of each step so that peaks stay."""
    step = len(signal) // points
    if step > 2:
        steps = signal[: len(signal) // step * step].reshape(-1, step)
        extremes = np.sort([steps.argmin(axis=1), steps.argmax(axis=1)], axis=0)
        kept = (extremes + step * np.arange(len(steps))).T.ravel()
        times, signal = times[kept], signal[kept]
    ax.plot(times, signal, color=color, linewidth=0.8)


def _levelled(signal: Floats) -> Floats:
    """Subtract the slow trend, which would hide small complexes."""
    known = np.flatnonzero(np.isfinite(signal))
    if len(known) < 50:
        return signal
    return signal - np.polynomial.Polynomial.fit(known, signal[known], 3)(np.arange(len(signal)))


def crossings(s: Stretch, sigmas: tuple[float, ...] = (0, 8, 32)) -> Figure:
    """Draw the crossings of the baseline in 2.5 s, for each σ in ms."""
    fig, axes = figure(1, len(sigmas), 3.1, sharey=True)
    level, shown = s.levels.value, slice(round(0.5 * s.fs), round(3 * s.fs))
    for ax, ms in zip(axes, sigmas, strict=True):
        sigma = ms * s.fs / 1000
        found = zero_crossings(s.signal, sigma, level)
        found = found[(found >= shown.start) & (found < shown.stop)]
        _trace(ax, s.times[shown], s.signal[shown], "#BBBBBB")
        _trace(ax, s.times[shown], level + above_level(s.signal, sigma, level)[shown])
        ax.plot(s.times[found], np.full(len(found), level), "|", color=ANNOTATED, markersize=12)
        ax.set(title=f"σ = {sigma:.3g} samples: {len(found)} crossings", xlabel="time (s)")
    axes[0].set_ylabel(label(f"record {s.record} ({s.unit})"))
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


def mode(s: Stretch) -> Figure:
    """Draw a few beats beside the distribution of the samples, with three estimates of level."""
    fig, (left, right) = figure(1, 2, 2.7, sharey=True, width_ratios=[3, 1.4])
    known, shown = s.signal[np.isfinite(s.signal)], slice(round(4 * s.fs))
    _trace(left, s.times[shown], s.signal[shown])
    low, high = np.percentile(known, [3, 96])  # the peaks are cut off, to show the levels apart
    margin = 0.05 * (high - low) or 1
    left.set_ylim(low - margin, high + margin)
    density, edges = np.histogram(known, 60, (low, high))
    right.stairs(
        100 * density / len(known), edges, orientation="horizontal", fill=True, color="#BBBBBB"
    )
    estimates = {"mode": s.levels.value, "median": np.median(known), "mean": known.mean()}
    for (name, value), color, style in zip(
        estimates.items(), PALETTE, ("-", "--", ":"), strict=False
    ):
        for ax in (left, right):
            ax.axhline(value, color=color, linestyle=style, label=f"{name} {value:.3g}")
    left.set(xlabel="time (s)", ylabel=label(f"record {s.record} ({s.unit})"))
    right.set_xlabel("share of the samples (%)")
    right.legend()
    return fig


def baselines(stretches: Mapping[str, Stretch]) -> Figure:
    """Draw each stretch with its baseline and those of its windows, crossed where they fail."""
    shown = {kind: s for kind, s in stretches.items() if kind != "tachycardia"}
    side = 2 if len(shown) > 1 else 1
    fig, axes = figure(side, side, 4.4, squeeze=False)
    for ax, (kind, s) in zip(axes.flat, shown.items(), strict=False):
        found = s.levels
        _trace(ax, s.times, s.signal, "#888888", points=400)
        ax.axhline(found.value, color=FOUND)
        for failing, marker, color in ((False, "o", FOUND), (True, "X", ANNOTATED)):
            which = found.failing == failing
            ax.plot(
                s.start + found.times[which], found.local[which], marker, color=color, markersize=8
            )
        title = f"{kind}, {s.record}: {found.value:.3g} and {int(found.valid)}"
        ax.set(title=label(title), xlabel="time (s)", ylabel=label(s.unit))
    return fig


def detection(record: Record, votes: Floats, threshold: float, timeline: pd.DataFrame) -> Figure:
    """Draw a record's votes throughout, and the lead where its longest detection starts."""
    fig, (top, bottom) = figure(2, 1, 4.5, height_ratios=[2, 3])
    spans = {kind: timeline[timeline["kind"] == kind] for kind in ("annotated", "detected")}
    found = spans["detected"]
    onset = found["start"][(found["end"] - found["start"]).idxmax()] if len(found) else 0
    s = cut(record, onset - 6, 12)
    _trace(top, (np.arange(len(votes)) + 0.5) / 60, votes)
    _trace(bottom, s.times, _levelled(s.signal))
    top.axhline(threshold, color=COLORS["threshold"], linestyle="--", label="threshold")
    for ax, per in ((top, 60), (bottom, 1)):
        for (kind, rows), color, y in zip(
            spans.items(), (ANNOTATED, FOUND), (1.09, 1.01), strict=True
        ):
            bars = np.column_stack([rows["start"], rows["end"] - rows["start"]]) / per
            if len(bars):
                ax.broken_barh(
                    bars,
                    (y - 0.16, 0.07),
                    color=color,
                    label=kind,
                    transform=ax.get_xaxis_transform(),
                )
    top.set(
        xlabel="time (min)", ylabel="vote (share)", ylim=(-0.05, 1.3), xlim=(0, len(votes) / 60)
    )
    bottom.set(xlabel="time (s)", ylabel=f"lead less its trend\n({label(s.unit)})")
    bottom.set(xlim=(s.start, s.start + len(s.signal) / s.fs), ymargin=0.3)
    fig.legend(*top.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return fig


def failures(rows: pd.DataFrame) -> Figure:
    """Draw each failing window, and to its right its nearest training windows."""
    groups = rows.groupby("of", sort=False)
    fig, axes = figure(len(groups), groups.size().max(), 4.3, squeeze=False, sharex=True)
    for line, (_, group) in zip(axes, groups, strict=True):
        for rank, (ax, row) in enumerate(zip(line, group.itertuples(), strict=True)):
            samples = _levelled(np.array(row.samples, float))
            samples /= np.nanstd(samples)
            color = INK if rank == 0 else ANNOTATED if row.label == "shockable" else FOUND
            _trace(ax, np.linspace(0, 4, len(samples)), samples, color, points=100)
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
