"""Figures that explain: how the synthetic signal is made, and how the detector works."""

import numpy as np
from matplotlib.figure import Figure

from ecglab.arrays import Floats
from ecglab.beats.judge import WAIT
from ecglab.beats.resampler import CUTOFF, RATE
from ecglab.plot import trace
from ecglab.plot.style import COLORS, GREY, PALETTE, figure, label
from ecglab.simulate import FourierBeat

# Each stage: what it does, and why.
_STAGES = {
    "Condition": (
        f"low-pass at {CUTOFF:g} Hz,\nresample to\n{RATE:g} Hz",
        "Stops mains and\nmost muscle noise",
    ),
    "Propose": ("peaks of the\nQRS-band\nenvelope", "Drift and T waves\nare too slow\nto count"),
    "Shape": ("a small network\nscores the\nwaveform", "Steps and spikes\nhave the wrong\nshape"),
    "Context": (
        f"a second weighs\nlikeness, rhythm,\nthe next {WAIT / RATE:.1f} s",
        "Motion should\nneither repeat\nnor keep time",
    ),
    "Time": ("largest\ndeflection,\ninterpolated", "The envelope is\ntoo blunt\nfor ±10 ms"),
}


def harmonics(beat: FourierBeat, counts: list[int], unit: str) -> Figure:
    """Draw a period beside its Fourier series cut after each of `counts` harmonics."""
    fig, axes = figure(1, len(counts), height=3.3, sharey=True, squeeze=False)
    size = beat.source.size
    t = (np.arange(size) - size // 3) * beat.period / size
    for ax, count in zip(axes[0], counts, strict=True):
        cut = FourierBeat(beat.coefficients[: count + 1], beat.period, beat.source)
        ax.plot(t, np.roll(beat.source, size // 3), color=GREY, lw=3, label="source")
        ax.plot(t, cut(t), color=PALETTE[0], lw=1.2, label="series")
        ax.set(
            xlabel="time from the R peak (s)",
            title=f"{count} harmonics: {beat.explained(count):.1%} of the power",
        )
    axes[0, 0].set_ylabel(f"ECG ({label(unit or 'arbitrary unit')})")
    axes[0, 0].legend(loc="best")
    return fig


def varying_rate(signal: Floats, fs: float, times: Floats, rate: Floats, unit: str) -> Figure:
    """Draw a synthetic signal and its true beats above the R(t) that made it."""
    fig, (top, bottom) = figure(2, 1, height=3.8, sharex=True)
    trace(signal, fs, 0, signal.size / fs, ax=top)
    top.plot(times, np.full(times.size, signal.max() + 0.1 * np.ptp(signal)), "v", ms=4)
    top.set(
        xlabel="",
        ylabel=f"ECG ({label(unit or 'arbitrary')})",
        title="SIMULATED signal and its true beats",
    )
    bottom.plot(
        np.linspace(0, signal.size / fs, rate.size), rate, color=COLORS["truth"], label="R(t)"
    )
    bottom.plot((times[1:] + times[:-1]) / 2, 60 / np.diff(times), "o", ms=4, label="60 / interval")
    bottom.set(xlabel="time (s)", ylabel="rate (bpm)")
    bottom.legend(ncols=2)
    return fig


def detector() -> Figure:
    """Draw the detector's stages as a row of boxes, each with its reason below."""
    fig, ax = figure(height=3.0)
    ax.set(xlim=(-0.5, len(_STAGES) - 0.5), ylim=(0, 1))
    ax.set_axis_off()
    for x, (name, (what, why)) in enumerate(_STAGES.items()):
        ax.bar(x, 0.58, 0.88, 0.4, color="#E3F0F8", edgecolor=PALETTE[0])
        ax.text(x, 0.88, name, ha="center", va="center", weight="bold", size=17)
        ax.text(x, 0.61, what, ha="center", va="center", size=15)
        ax.text(x, 0.33, why, ha="center", va="top", size=15)
        if x:
            ax.annotate("", (x - 0.44, 0.69), (x - 0.56, 0.69), arrowprops={"arrowstyle": "-|>"})
    return fig
