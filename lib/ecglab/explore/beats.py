"""Exploring how interference misleads the heartbeat detectors."""

from functools import cache

import ipywidgets as widgets
import numpy as np

from ecglab.beats import detect_beats, score_beats, threshold_beats
from ecglab.explore.panel import SLIDER, Panel, legend
from ecglab.report import Run
from ecglab.report.style import COLORS, figure, label
from ecglab.simulate import KINDS, FourierBeat, add_interference
from ecglab.studies.noise.subjects import Subject, recorded, synthetic

_RATES = (40, 70, 120, 180)  # beats a minute
_SHOWN = 8.0  # seconds
_TOLERANCE = 0.05  # seconds


def beats(run: Run, lead: str | None = None) -> Panel:
    """Return an explorer of signal, interference, SNR and detector, with both detection ratios."""
    subjects = {
        each.recording.name: each for each in recorded(run.source, run.recording, run.fs, lead)
    }
    subjects |= {f"synthetic, {r} bpm": synthetic(FourierBeat.builtin(), r) for r in _RATES}
    fig, ax = figure(height=3.4)
    (trace,) = ax.plot([], color=COLORS["truth"], lw=0.7)
    above = {"transform": ax.get_xaxis_transform(), "ls": "", "ms": 9}
    (true,) = ax.plot([], marker="|", mew=2, color=COLORS["truth"], label="reference", **above)
    (found,) = ax.plot([], marker="v", label="detected", **above)
    ax.set(xlabel="time (s)", xlim=(0, _SHOWN), ymargin=0.25)

    @cache
    def reference(name: str) -> tuple[np.ndarray, str]:
        subject: Subject = subjects[name]
        if subject.beats is not None:
            return subject.beats, "the known beats"
        clean = detect_beats(subject.recording[0], subject.recording.fs)
        return clean, "ecglab's beats in the clean signal"

    def draw(signal: str, kind: str, snr: int, detector: str) -> tuple[str, bool]:
        recording, (expected, source) = subjects[signal].recording, reference(signal)
        fs = recording.fs
        noisy = add_interference(recording[0], fs, kind, snr)
        detected = detect_beats(noisy, fs) if detector == "ecglab" else threshold_beats(noisy)
        shown = noisy[: round(_SHOWN * fs)]
        trace.set_data(np.arange(len(shown)) / fs, shown)
        true.set_data(expected / fs, np.full(len(expected), 0.88))
        found.set(data=(detected / fs, np.full(len(detected), 0.96)), color=COLORS[detector])
        ax.set_ylabel(label(f"{recording.leads[0]} ({recording.units[0] or 'a.u.'})"))
        legend(ax)
        score = score_beats(expected, detected, fs, _TOLERANCE)
        words = (
            f"With simulated noise: true detection ratio {score.true_ratio:.2f}, false"
            f" {score.false_ratio:.2f}, over {len(noisy) / fs:.0f} s and within"
            f" ±{1000 * _TOLERANCE:.0f} ms of {source}."
        )
        return words, recording.simulated

    return Panel(
        fig,
        draw,
        signal=widgets.Dropdown(options=list(subjects), description="signal"),
        kind=widgets.Dropdown(options=KINDS, description="noise"),
        snr=widgets.IntSlider(6, -20, 30, description="SNR (dB)", **SLIDER),
        detector=widgets.Dropdown(options=["ecglab", "threshold"], description="detector"),
    )
