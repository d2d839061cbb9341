"""Figures of signals: interference, the detector's stages, and beats found."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text

from ecglab import plot
from ecglab.arrays import Floats
from ecglab.beats import detect_beats, heart_rate, match_beats
from ecglab.beats.candidates import TICK, CandidateFinder, envelope
from ecglab.beats.resampler import RATE, Resampler
from ecglab.io import Recording
from ecglab.plot.style import COLORS, GREY, PALETTE, amplitude, figure, label
from ecglab.simulate import add_interference

NAMES = {
    "white": "white noise",
    "drift": "baseline drift",
    "mains": "mains",
    "muscle": "muscle noise",
    "motion": "electrode motion",
}
CALLED = {"threshold": "the threshold", "classical": "the classical detector", "ecglab": "ecglab"}
CALLED["filtered"], COLORS["filtered"] = "the filtered threshold", PALETTE[4]
_WRONG = PALETTE[3]


def _for_print(fig: Figure) -> Figure:
    """Enlarge a figure's text, to about 8 points when it is printed 16 cm wide."""
    for words in fig.findobj(Text):
        words.set_fontsize(15)
    return fig


def interferences(recording: Recording, kinds: list[str], snr: float, mains: float) -> Figure:
    """Draw each interference on the first lead, in time above and in frequency below."""
    fig, axes = figure(2, len(kinds), height=4.4, sharey="row", squeeze=False)
    clean, fs = recording[0], recording.fs
    for (top, bottom), kind in zip(axes.T, kinds, strict=True):
        noisy = add_interference(clean, fs, kind, snr, mains=mains)
        plot.trace(noisy, fs, 0, 8 if kind == "drift" else 2, color=PALETTE[3], ax=top)
        plot.trace(clean, fs, 0, 8 if kind == "drift" else 2, ax=top)
        top.set_title(f"SIMULATED {NAMES[kind]}")
        spectra = [_spectrum(signal, fs) for signal in (clean, noisy - clean)]
        bottom.semilogx(*spectra[0], color=COLORS["truth"], lw=0.8, label="ECG")
        bottom.semilogx(*spectra[1], color=PALETTE[3], lw=1.2, label="interference")
        top_level = max(levels.max() for _, levels in spectra)
        bottom.set(xlabel="frequency (Hz)", ylim=(top_level - 70, top_level + 25))
        bottom.xaxis.set_major_formatter("{x:g}")
    axes[0, 0].set_ylabel(amplitude(recording.leads[0][:14], recording.units[0]))
    axes[1, 0].set_ylabel(f"dB re 1 {label(recording.units[0] or 'unit')}²/Hz")
    axes[1, -1].legend(loc="upper left", ncols=2, columnspacing=0.8, handlelength=1)
    return _for_print(fig)


def stages(recording: Recording, noisy: Floats, seconds: float = 4) -> Figure:
    """Draw what the detector makes of a noisy lead, stage by stage."""
    fig, (raw, smooth, energy) = figure(3, 1, height=4.4, sharex=True)
    fs, samples = recording.fs, Resampler(recording.fs).push(noisy)
    plot.trace(noisy, fs, 0, seconds, ax=raw)
    plot.trace(samples, RATE, 0, seconds, ax=smooth)
    humps = envelope(samples)
    plot.trace(humps, RATE, 0, seconds, ax=energy)
    ticks = CandidateFinder().push(samples).marks[:, TICK].astype(int)
    ticks = ticks[(ticks >= 0) & (ticks < seconds * RATE)]
    energy.plot(ticks / RATE, humps[ticks], ".", color=PALETTE[1], label="candidates")
    beats = np.rint(detect_beats(noisy, fs) * RATE / fs).astype(int)
    beats = beats[beats < min(seconds * RATE, samples.size)]
    smooth.plot(
        beats / RATE, samples[beats], "o", color=COLORS["ecglab"], mfc="none", label="beats"
    )
    for ax, name in ((raw, "input"), (smooth, "low-passed"), (energy, "envelope")):
        ax.set_ylabel(f"{name}\n({label(recording.units[0] or 'arbitrary')})")
        ax.label_outer()
    fig.legend(loc="outside upper right", ncols=2)
    return fig


def errors(true: Floats, found: Floats, tolerance: float) -> Floats:
    """Return the samples of the missed and the false beats, given a tolerance in samples."""
    pairs = match_beats(true, found, tolerance)
    return np.concatenate([np.delete(true, pairs[:, 0]), np.delete(found, pairs[:, 1])])


def detections(
    recording: Recording,
    noisy: Floats,
    beats: Mapping[str, tuple[Floats, Floats]],
    tolerance: float,
    seconds: float = 5,
    start: float = 0,
) -> Figure:
    """Draw {detector: (reference, reported)} on the noisy lead, marking misses and false beats."""
    fig, axes = figure(len(beats), 1, height=4.2, sharex=True, sharey=True, squeeze=False)
    fs = recording.fs
    for ax, (name, (true, found)) in zip(axes[:, 0], beats.items(), strict=True):
        plot.trace(noisy, fs, start, start + seconds, color=GREY, ax=ax)
        shown = slice(int(start * fs), min(int((start + seconds) * fs), len(noisy)))
        top = np.nanmax(noisy[shown]) + 0.12 * (np.nanmax(noisy[shown]) - np.nanmin(noisy[shown]))
        pairs = match_beats(true, found, tolerance * fs)
        for places, marker, color, meaning in (
            (true[pairs[:, 0]], "v", COLORS["truth"], "reference beat"),
            (np.delete(true, pairs[:, 0]), "v", _WRONG, "missed"),
            (found[pairs[:, 1]], "o", PALETTE[2], "true detection"),
            (np.delete(found, pairs[:, 1]), "x", _WRONG, "false detection"),
        ):
            places = places[(places >= shown.start) & (places < shown.stop)]
            level = np.full(places.size, top) if marker == "v" else noisy[places.astype(int)]
            ax.plot(places / fs, level, marker, color=color, label=meaning)
        ax.set_ylabel(f"{name}\n({label(recording.units[0] or 'a.u.')})")
        ax.label_outer()
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return fig


def estimated_rate(times: Floats, found: Mapping[str, Floats], fs: float) -> Figure:
    """Draw each detector's beat-to-beat heart rate over the true one."""
    fig, axes = figure(1, len(found), height=3.6, sharey=True, squeeze=False)
    true = heart_rate(times, 1)
    ceiling = 1.5 * np.nanmax(true)
    for ax, (name, beats) in zip(axes[0], found.items(), strict=True):
        rates = heart_rate(beats, fs)
        ax.plot(times, true, color=COLORS["truth"], label="true")
        ax.plot(beats / fs, np.minimum(rates, ceiling), ".", color=COLORS[name], label="estimated")
        ax.set(xlabel="time (s)", title=name, ylim=(0, 1.03 * ceiling))
        ax.legend(loc="lower center")
    axes[0, 0].set_ylabel("heart rate (bpm)")
    return fig


def _spectrum(signal: Floats, fs: float) -> tuple[Floats, Floats]:
    from scipy.signal import welch

    signal = signal[np.isfinite(signal)]
    f, density = welch(signal, fs, nperseg=min(int(4 * fs), signal.size))
    # A logarithmic axis crowds the high bins together, so keep the peak of each group.
    groups = np.unique(np.geomspace(1, f.size - 1, 200).astype(int))
    return f[groups], 10 * np.log10(np.maximum.reduceat(density, groups) + 1e-300)
