"""The figures that --plot writes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ecglab import plot
from ecglab.arrays import Floats, Mask, runs
from ecglab.io import Recording
from ecglab.plot._beats import SHOWN
from ecglab.plot.style import amplitude, figure, label, stamp
from ecglab.reconstruction.auto.filling import Filled


def beats_and_rate(
    recording: Recording, beats: Floats, start: float = 0, labels: np.ndarray | None = None
) -> Figure:
    """Draw 10 s of the first lead that is alive in them, above the heart rate throughout."""
    fig, axes = figure(2, 1, height=5.5)
    shown = slice(int(start * recording.fs), int((start + SHOWN) * recording.fs) + 2)
    moving = (abs(np.diff(recording.signals[shown], axis=0)) > 0).sum(axis=0)
    lead = int(np.argmax(moving >= 0.8 * moving.max()))
    signal = np.fmax.reduce(recording.signals, axis=1)  # the rate is known where any lead is
    signal[shown] = recording.signals[shown, lead]
    plot.beats(signal, beats, recording.fs, labels=labels, start=start, ax=axes)
    axes[0].set_ylabel(amplitude(recording.leads[lead], recording.units[lead]))
    axes[0].set_title(label(recording.name))
    if recording.simulated:
        stamp(fig)
    return fig


def filled_gap(
    recording: Recording,
    column: int,
    filled: Filled,
    missing: Mask,
    truth: Floats,
    input_leads: Sequence[str] = (),
) -> Figure:
    """Draw the longest gap with the signal around it, and then its first seconds."""
    spans, fs = runs(missing), recording.fs
    longest = int(np.diff(spans).argmax())
    (start, stop), zoom = spans[longest] / fs, max(6, 100 / fs)
    target, known = np.where(missing, np.nan, filled.values), filled.values.copy()
    known[missing], margin = truth, filled.margin() if filled.gaps else None
    fig, axes = figure(2, 1, height=6)
    views = (start - zoom, min(stop, start + 120) + zoom), (start - zoom / 4, start + zoom)
    for ax, (a, b) in zip(axes, views, strict=True):
        plot.gap(
            target,
            filled.values,
            fs,
            truth=known,
            margin=margin,
            start=a,
            stop=b,
            ax=ax,
            set_aside=filled.set_aside,
            input_leads=input_leads,
        )
        ax.set_ylabel(amplitude(recording.leads[column], recording.units[column]))
    title = f"{recording.name}: gap from {start:g} to {stop:g} s"
    if filled.gaps:
        title += f", expected Q1 {filled.gaps[longest].expected_q1:.3f}"
    fig.suptitle(label(title))
    if recording.simulated:
        stamp(fig)
    return fig
