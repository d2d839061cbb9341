"""Exploring how interference misleads the heartbeat detectors."""

import ipywidgets as widgets
import numpy as np

from ecglab import plot
from ecglab.beats import detect_beats, score_beats
from ecglab.explore.panel import SLIDER, Panel
from ecglab.plot.style import COLORS, amplitude, figure, legend
from ecglab.simulate import KINDS, FourierBeat, add_interference
from ecglab.studies import Run
from ecglab.studies.noise.subjects import recorded, synthetic
from ecglab.studies.noise.sweeps import DETECTORS

_RATES = (40, 70, 120, 180)  # beats a minute
_SHOWN = 8.0  # seconds
_TOLERANCE = 0.05  # seconds


def beats(run: Run, lead: str | None = None) -> Panel:
    """Return an explorer of signal, interference, SNR and detector, with both detection ratios."""
    subjects = {each.name: each for each in recorded(run.source, run.recording, run.fs, lead)}
    subjects |= {f"synthetic, {r} bpm": synthetic(FourierBeat.builtin(), r) for r in _RATES}
    fig, ax = figure(height=3.4)
    above = {"transform": ax.get_xaxis_transform(), "ls": "", "ms": 9, "mew": 2}

    def draw(signal: str, kind: str, snr: int, detector: str) -> tuple[str, bool]:
        record = subjects[signal]
        fs, expected, source = record.fs, record.beats, "the known beats"
        if expected is None:
            expected = detect_beats(record.recording).astype(float)
            source = "ecglab's beats in the clean signal"
        noisy = add_interference(record.signal, fs, kind, snr)
        detected = DETECTORS[detector](noisy, fs)
        plot.trace(noisy, fs, 0, _SHOWN, ax=ax)
        ax.plot(
            expected / fs,
            np.full(len(expected), 0.88),
            marker="|",
            color="k",
            label="reference",
            **above,
        )
        found = detected / fs, np.full(len(detected), 0.96)
        ax.plot(*found, marker="v", color=COLORS[detector], label="detected", **above)
        ax.set(ylabel=amplitude(record.recording.leads[0], record.unit), ymargin=0.25)
        legend(ax)
        score = score_beats(expected, detected, fs, _TOLERANCE)
        false = f"{score.false_ratio:.2f}" if score.reported else "undefined"
        words = (
            f"With simulated noise: true detection ratio {score.true_ratio:.2f}, false"
            f" {false}, over {len(noisy) / fs:.0f} s and within"
            f" ±{1000 * _TOLERANCE:.0f} ms of {source}."
        )
        return words, record.simulated

    return Panel(
        fig,
        draw,
        signal=widgets.Dropdown(options=list(subjects), description="signal"),
        kind=widgets.Dropdown(options=KINDS, description="noise"),
        snr=widgets.IntSlider(6, -20, 30, description="SNR (dB)", **SLIDER),
        detector=widgets.Dropdown(options=list(DETECTORS)[::-1], description="detector"),
    )
