"""A lead with its beats, above the heart rate."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglab._arguments import as_beats
from ecglab.arrays import as_lead
from ecglab.beats import heart_rate
from ecglab.errors import InputError
from ecglab.plot.signals import SHOWN, _origin, trace
from ecglab.plot.style import COLORS, PALETTE, panels

_MARKS = {"S": ("^", PALETTE[2]), "V": ("v", PALETTE[1]), "Q": ("x", "gray")}


def beats(
    signal: ArrayLike,
    peaks: ArrayLike,
    fs: float | None = None,
    *,
    labels: ArrayLike | None = None,
    start: float | None = None,
    stop: float | None = None,
    ax: Any = None,
) -> Any:
    """Draw 10 s of a lead (n,) with its `peaks`, in samples, above the heart rate throughout.

    `start` and `stop` are in seconds, as in the `time` of a `Recording`. `ax` is a pair of axes,
    or one for the lead alone. With the `labels` of `label_beats`, the S, V and Q beats are marked.
    """
    if start is None:
        start = _origin(signal, np.inf if stop is None else stop)
    stop = start + SHOWN if stop is None else stop
    origin, (signal, fs) = _origin(signal, stop), as_lead(signal, fs)
    at, axes = np.rint(as_beats(peaks, fs, length=len(signal))).astype(int), panels(ax, 2, 5)
    top, times = trace(signal, fs, start, stop, origin=origin, ax=axes[0]), origin + at / fs
    first, last = (np.array(top.get_xlim()) - origin) * fs
    shown = (at >= first) & (at < last - 0.5)
    top.plot(times[shown], signal[at[shown]], "o", c=COLORS["ecglab"], mfc="none", label="beats")
    symbols = np.full(len(at), "N") if labels is None else np.asarray(labels)
    if symbols.shape != at.shape:
        raise InputError(f"{len(at)} beats need as many labels, not shape {symbols.shape}")
    for symbol, (_, color) in _MARKS.items():
        for time in times[shown & (symbols == symbol)]:
            place = top.get_xaxis_transform()
            top.text(time, 1, symbol, color=color, transform=place, ha="center", va="top")
    top.set_ylabel("amplitude")
    if labels is not None:
        top.margins(y=0.15)  # room for the letters
    if len(axes) == 1:
        return top
    unit, per_unit = ("h", 3600) if len(signal) > 3 * 3600 * fs else ("s", 1)
    span, many = origin + np.array([0, len(signal) / fs]), times.size > 2000
    rates = heart_rate(peaks, fs, signal)
    axes[1].plot(
        times / per_unit, rates, ".", color=COLORS["ecglab"], ms=1 if many else 5, rasterized=many
    )
    for symbol, (marker, color) in _MARKS.items():
        if (chosen := symbols == symbol).any():
            style = {"color": color, "ms": 3 if many else 6, "label": symbol, "rasterized": many}
            axes[1].plot(times[chosen] / per_unit, rates[chosen], marker, **style)
            axes[1].legend(loc="lower right", ncols=3)
    axes[1].set(xlabel=f"time ({unit})", xlim=span / per_unit)
    axes[1].set(ylabel="heart rate (bpm)", ylim=(0, 1.15 * np.nanmax(rates, initial=100)))
    return np.array(axes)
