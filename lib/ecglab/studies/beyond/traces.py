"""Drawing a filled gap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecglab.arrays import Floats, Mask, runs
from ecglab.io import Recording
from ecglab.reconstruction.filling import Filled
from ecglab.report import style

_ZOOM = 6.0  # seconds in which single beats can be seen
_WIDEST = 120.0


def draw_band(
    axes: Axes,
    time: Floats,
    estimate: Floats,
    margin: Floats,
    truth: Floats,
    name: str = "estimate",
) -> None:
    """Draw an estimate with its band, over whatever is known of the truth."""
    colour = style.COLORS["auto"]
    if np.nansum(margin):
        low, high = estimate - margin, estimate + margin
        axes.fill_between(time, low, high, color=colour, alpha=0.25, lw=0, label="90% band")
    axes.plot(time, truth, color=style.COLORS["truth"], lw=1, label="recorded")
    axes.plot(time, estimate, color=colour, lw=1, label=name)


def filled_gap(
    recording: Recording, column: int, filled: Filled, missing: Mask, truth: Floats
) -> Figure:
    """Draw the longest gap with the signal around it, and then its first seconds."""
    spans, fs = runs(missing), recording.fs
    longest = int(np.diff(spans).argmax())
    start, stop = spans[longest]
    known, margin = filled.values.copy(), filled.margin()
    known[missing] = truth
    zoom = max(round(_ZOOM * fs), 100)
    views = (
        (start - zoom, min(stop, start + round(_WIDEST * fs)) + zoom),
        (start - zoom // 4, start + zoom),
    )
    fig, panels = style.figure(2, 1, height=6)
    unit = recording.units[column] or "unit unknown"
    for axes, (first, last) in zip(panels, views, strict=True):
        rows = np.arange(max(first, 0), min(last, len(recording)))
        estimate = np.where(missing[rows], filled.values[rows], np.nan)
        draw_band(axes, rows / fs, estimate, margin[rows], known[rows])
        axes.set(xlabel="time (s)", ylabel=style.label(f"{recording.leads[column]} ({unit})"))
    title = f"{recording.name}: gap from {start / fs:g} to {stop / fs:g} s"
    if filled.gaps:
        title += f", expected Q1 {filled.gaps[longest].expected_q1:.3f}"
    panels[0].set_title(style.label(title), loc="left")
    fig.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    if recording.simulated:
        style.stamp(fig)
    return fig
