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
        f"bridge gaps,\nlow-pass at {CUTOFF:g} Hz,\nresample to {RATE:g} Hz",
        "To stop mains and most\nmuscle noise, and make\nevery recorder look\nalike. Linear "
        "phase\nmoves no peak.",
    ),
    "Propose": (
        "peaks of the\nQRS-band envelope",
        "Drift and T waves are\ntoo slow to count. With\nno fixed threshold, a\ndrop in "
        "amplitude\nshould not blind it.",
    ),
    "Shape": (
        "a small network\nscores the waveform",
        "Steps, spikes and tall\nT waves have energy\nbut the wrong shape.\nIt needs no "
        "\nlearning period.",
    ),
    "Context": (
        f"a second weighs\nlikeness, rhythm and\nthe next {WAIT / RATE:.1f} s",
        "Motion can look like a\nbeat, but should not\nrepeat or keep time.\nWaiting lets a "
        "better\ncandidate win.",
    ),
    "Time": (
        "largest deflection,\ninterpolated",
        "The envelope is too\nblunt for ±10 ms.\nKeeping to R or to S\nshould stop intervals\nfrom "
        "jittering.",
    ),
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
    fig, ax = figure(height=3.6)
    ax.set(xlim=(-0.5, len(_STAGES) - 0.5), ylim=(0, 1))
    ax.set_axis_off()
    for x, (name, (what, why)) in enumerate(_STAGES.items()):
        ax.bar(x, 0.46, 0.84, 0.52, color="#E3F0F8", edgecolor=PALETTE[0])
        ax.text(x, 0.9, name, ha="center", va="center", weight="bold", size=14)
        ax.text(x, 0.69, what, ha="center", va="center")
        ax.text(x, 0.45, why, ha="center", va="top")
        if x:
            ax.annotate("", (x - 0.42, 0.75), (x - 0.58, 0.75), arrowprops={"arrowstyle": "-|>"})
    return fig
