"""Leads against time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecglab.arrays import as_lead
from ecglab.errors import InputError
from ecglab.io import Recording
from ecglab.plot.style import COLORS, PALETTE, amplitude, label, panels, stamp

SHOWN = 10.0  # seconds in which single beats can be seen
_MILLIVOLT = {"v": 1e-3, "mv": 1.0, "": 1.0, "uv": 1e3, "µv": 1e3, "μv": 1e3}


def trace(
    signal: ArrayLike,
    fs: float | None = None,
    start: float = -np.inf,
    stop: float = np.inf,
    *,
    origin: float | None = None,
    points: int = 1000,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """Draw one signal (n,) at `fs` Hz, from `start` to `stop` seconds; by default all of it.

    `origin` is the time of its first sample: 0, or the `start` of a `Recording`. A long signal is
    thinned to the lowest and highest sample in each of about `points` steps, so that peaks stay.
    `line` goes to `Axes.plot`.
    """
    origin = _origin(signal, stop) if origin is None else origin
    (signal, fs), (axes,) = as_lead(signal, fs), panels(ax)
    first, last = np.clip((np.array([start, stop]) - origin) * fs, 0, len(signal)).astype(int)
    if first >= last:
        begins = f" from {origin:g} s" if origin else ""
        raise InputError(f"no samples lie there; the signal is {len(signal) / fs:g} s long{begins}")
    if (step := (last - first) // points) > 2:
        steps = signal[first : last - (last - first) % step].reshape(-1, step)
        extremes = np.sort([steps.argmin(axis=1), steps.argmax(axis=1)], axis=0)
        shown = first + (extremes + step * np.arange(len(steps))).T.ravel()
        shown = np.append(shown, np.arange(first + steps.size, last))
    else:
        shown = np.arange(first, last)
    axes.plot(origin + shown / fs, signal[shown], **{"color": COLORS["truth"], "lw": 0.9} | line)
    axes.set(xlabel="time (s)", xlim=(origin + first / fs, origin + last / fs))
    return axes


def _origin(signal: ArrayLike, stop: float) -> float:
    """Return the time of the first sample. A view that would end before it counts from 0."""
    return signal.start if isinstance(signal, Recording) and stop > signal.start else 0.0


def leads(
    signals: ArrayLike,
    fs: float | None = None,
    names: Sequence[str] = (),
    units: Sequence[str] = (),
    *,
    start: float | None = None,
    stop: float | None = None,
    paper: bool = False,
    ax: Any = None,
) -> Any:
    """Draw leads one above the other.

    Parameters
    ----------
    signals : array_like of shape (n,) or (n, k), or Recording
    fs, names, units
        The rate in Hz, and each lead's name and unit. A `Recording` brings its own.
    start, stop : float, optional
        In seconds; by default the first 10 s. `stop=np.inf` is the end.
    paper : bool
        Whether voltages are drawn on ECG paper, whose squares are 0.04 s by 0.1 mV. A lead
        without a unit is taken to be in mV.
    ax : Axes, or one for each lead
        On a single one, the leads are stacked with offsets.
    """
    if not isinstance(signals, Recording):
        signals = Recording(signals, fs, names, units)  # type: ignore[arg-type]
    start = signals.start if start is None else start
    stop = start + SHOWN if stop is None else stop
    part, count = signals.between(start, None if stop == np.inf else stop), len(signals.leads)
    axes = panels(ax, count, 1.4 + 1.3 * count, sharex=True)
    stacked, offsets = len(axes) < count, []
    for k, (lead, unit) in enumerate(zip(part.leads, part.units, strict=True)):
        panel, signal = axes[0 if stacked else k], part[k]
        if stacked:  # each lead hangs below those before it
            signal = signal - np.fmax.reduce(signal) + (panel.dataLim.ymin if k else 0)
            offsets.append(np.fmin.reduce(signal) / 2 + np.fmax.reduce(signal) / 2)
        trace(signal, part.fs, origin=part.start, ax=panel).set_ylabel(amplitude(lead, unit))
        if paper and unit.lower() in _MILLIVOLT and (not stacked or k == count - 1):
            _paper(panel, _MILLIVOLT[unit.lower()])
    if stacked:
        axes[0].set_yticks(np.nan_to_num(offsets), map(label, part.leads))
        axes[0].set_ylabel("lead")
    for panel in axes[:-1]:
        panel.set_xlabel("")
    if part.simulated:
        stamp(axes[0].figure)
    return axes[0] if len(axes) == 1 else np.array(axes)


def _paper(ax: Axes, millivolt: float) -> None:
    """Rule small squares of 0.04 s by 0.1 mV, and large ones of five by five."""
    (left, right), large = ax.get_xlim(), 0.5 * millivolt
    low, high = np.floor(ax.get_ylim()[0] / large), np.ceil(ax.get_ylim()[1] / large)
    if right - left > 60 or high - low > 60:
        raise InputError("ECG paper holds at most 60 s and 30 mV; check the stretch and the unit")
    for parts, width in ((5, 0.25), (1, 0.7)):
        times = 0.2 / parts * np.arange(np.ceil(left * 5 * parts), right * 5 * parts)
        levels = large / parts * np.arange(low * parts, high * parts + 1)
        look: dict[str, Any] = {"color": PALETTE[3], "alpha": 0.35, "lw": width, "zorder": 0}
        ax.vlines(times, low * large, high * large, **look)
        ax.hlines(levels, left, right, **look)
    ax.set(ylim=(low * large, high * large), aspect=0.4 / millivolt)
    ax.grid(False)
