"""Signals sampled together, with their names, units and rate."""

from __future__ import annotations

import warnings
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import DTypeLike

from ecglab._arguments import as_list
from ecglab.arrays import Floats, Indices, as_floats, as_number, as_rate
from ecglab.errors import InputError
from ecglab.io.choice import likeliest
from ecglab.io.leads import distinct, find_lead
from ecglab.words import first_few, stamped

if TYPE_CHECKING:
    from pandas import DataFrame

Lead = str | int | None
_BY_LEAD = ("leads", "units", "sensors", "gains", "baselines")
_PREVIEW = 5.0  # seconds of each lead that a notebook shows


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Signals sampled together. `rec["aVR"]` or `rec[0]` is one, and `rec[["II", "V"]]` two.

    Attributes
    ----------
    signals : ndarray, shape (n, k)
        One column per lead, in `units`; NaN marks a missing sample. A pandas DataFrame lends
        the names of its columns to `leads`.
    fs : float
        Sampling rate in Hz.
    leads, units : tuple of str
        One per column. An unknown unit is the empty string.
    name : str
        The file's name without its suffix.
    numbering : range or None
        The file's own column of sample numbers, if it has one.
    gains, baselines : tuple of float, or None
        Per lead, where the file holds ADC counts: count = signal * gain + baseline.
    simulated : bool
        Whether the signals are labelled SIMULATED.
    start : float
        The time of the first sample in seconds: 0, except in a stretch cut by `between`, which
        keeps its time through `write` and `read`.
    sensors : tuple of str
        Per lead, what the file says that it measures, such as "ECG" or "digital"; often empty.
    format, rate_source : str
        How `read` understood the file, and where it found the rate.

    Examples
    --------
    >>> recording = Recording([[0.1, 80.0], [0.2, 81.0]], 125, ["ECG II", "ABP"], ["mV", "mmHg"])
    >>> recording["ii"]
    array([0.1, 0.2])
    >>> recording
    <Recording: 2 samples at 125 Hz; ECG II, ABP>
    """

    signals: Floats
    fs: float
    leads: Sequence[str] = ()
    units: Sequence[str] = ()
    name: str = ""
    _: KW_ONLY
    numbering: range | None = None
    gains: Sequence[float] | None = None
    baselines: Sequence[float] | None = None
    simulated: bool = False
    start: float = 0.0
    sensors: Sequence[str] = ()
    format: str = ""
    rate_source: str = ""

    def __post_init__(self) -> None:
        named = len(self.leads) > 0
        if hasattr(self.signals, "columns") and not named:
            object.__setattr__(self, "leads", list(map(str, self.signals.columns)))
        signals = as_floats(self.signals, "signals")
        if signals.ndim == 1:
            signals = signals[:, None]
        if signals.ndim != 2 or not signals.shape[1]:
            raise InputError(f"signals must have shape (n, k), not {signals.shape}")
        if 0 < len(signals) < signals.shape[1] and not named:
            note = "{:,} samples of {:,} leads".format(*signals.shape)
            warnings.warn(
                f"signals holds {note}; if its rows are the leads, transpose it", stacklevel=3
            )
        tidy: dict[str, object] = {"signals": signals, "fs": as_rate(self.fs)}
        for field in _BY_LEAD:
            given = getattr(self, field)
            if given is None:
                continue
            values = (given,) if isinstance(given, str) else tuple(given)
            values = values or ("",) * signals.shape[1]
            if len(values) != signals.shape[1]:
                hint = "; transpose them" if len(values) == len(signals) else ""
                raise InputError(
                    f"{len(values)} {field} given for {signals.shape[1]} signals{hint}"
                )
            tidy[field] = distinct(values) if field == "leads" else values
        if self.numbering is not None and len(self.numbering) != len(signals):
            raise InputError(f"{len(self.numbering)} sample numbers for {len(signals)} samples")
        for field, value in tidy.items():
            object.__setattr__(self, field, value)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self) / self.fs

    @property
    def time(self) -> Floats:
        """The time of each sample in seconds, shape (n,)."""
        return self.start + np.arange(len(self)) / self.fs

    @property
    def sample_numbers(self) -> Indices | None:
        """`numbering` as an array of shape (n,), or None."""
        numbers = self.numbering
        return None if numbers is None else np.arange(numbers.start, numbers.stop, numbers.step)

    def index(self, lead: Lead) -> int:
        """Return the column of a lead, named in any letter case; "II" also finds "ECG II".

        None stands for `ecg_lead()`.
        """
        if lead is None:
            column, doubt = likeliest(self.signals, self.fs, self.leads, self.sensors)
            if doubt:
                note = f"{doubt}; lead {self.leads[column]} is taken unless you name another"
                warnings.warn(f"{self.name}: {note}" if self.name else note, stacklevel=2)
            return column
        try:
            return find_lead(self.leads, lead)
        except InputError as error:
            raise InputError(f"{self.name}: {error}" if self.name else str(error)) from None

    def ecg_lead(self) -> str:
        """Return the name of the lead that every command and function takes by default.

        That is the one from an ECG sensor, lead II, or another ECG lead, unless it is flat.
        Otherwise it is the signal that looks most like an ECG, with a warning.
        """
        return self.leads[self.index(None)]

    def select(self, leads: Lead | Sequence[Lead]) -> Recording:
        """Return a recording of only this lead, or these leads in this order."""
        columns = [self.index(lead) for lead in as_list(leads)]
        kept: dict[str, Any] = {}
        for field in _BY_LEAD:
            if (values := getattr(self, field)) is not None:
                kept[field] = [values[k] for k in columns]
        return replace(self, signals=self.signals[:, columns], **kept)

    def between(self, start: float, stop: float | None = None) -> Recording:
        """Return a copy of the samples from `start` up to `stop`, both in seconds as in `time`."""
        first = max(round((as_number(start, "start") - self.start) * self.fs), 0)
        last = (
            len(self) if stop is None else round((as_number(stop, "stop") - self.start) * self.fs)
        )
        if first >= min(last, len(self)):
            end = self.start + self.duration
            raise InputError(
                f"no samples lie there; the time runs from {self.start:g} to {end:g} s"
            )
        signals, numbers = self.signals[first:last], self.numbering and self.numbering[first:last]
        start = self.start + first / self.fs
        return replace(self, signals=signals.copy(), numbering=numbers, start=start)

    def to_frame(self) -> DataFrame:
        """Return a pandas DataFrame with a column for each lead, indexed by `time`."""
        import pandas as pd

        return pd.DataFrame(self.signals, pd.Index(self.time, name="time"), list(self.leads))

    def plot(self, start: float | None = None, stop: float | None = None, **options: Any) -> Any:
        """Draw the leads from `start` to `stop` seconds, by default 10 s; see `plot.leads`."""
        from ecglab.plot import leads  # the one import that points upwards

        return leads(self, start=start, stop=stop, **options)

    def __getitem__(self, lead: Lead | list[Lead]) -> Floats:
        if isinstance(lead, slice):
            raise InputError("a recording is indexed by lead; between(start, stop) cuts by seconds")
        if np.iterable(lead) and not isinstance(lead, str):
            return self.signals[:, [self.index(each) for each in as_list(lead)]]
        return self.signals[:, self.index(cast(Lead, lead))]

    def __contains__(self, lead: str) -> bool:
        try:
            return self.index(lead) >= 0
        except InputError:
            return False

    # Indexing is by lead and length is in samples, so iterating would mislead.
    __iter__ = None

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.array(self.signals, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.signals)

    def _summary(self) -> str:
        title = stamped(f"Recording {self.name}".strip(), self.simulated)
        return f"{title}: {len(self):,} samples at {self.fs:g} Hz"

    def __repr__(self) -> str:
        return f"<{self._summary()}; {first_few(self.leads, 16)}>"

    def _repr_html_(self) -> str:
        start = f"first {min(_PREVIEW, self.duration):.3g} s"
        rows = [f"<tr><th>lead<th>unit<th>minimum<th>mean<th>maximum<th>missing samples<th>{start}"]
        for lead, unit, signal in zip(self.leads, self.units, self.signals.T, strict=True):
            known = signal[np.isfinite(signal)]
            figures = [f"{f(known):.4g}" if known.size else "" for f in (np.min, np.mean, np.max)]
            cells = [lead, unit, *figures, f"{signal.size - known.size:,}"]
            rows.append("<tr>" + "".join(f"<td>{_html(cell)}" for cell in cells))
            rows[-1] += f"<td>{_sparkline(signal[: round(_PREVIEW * self.fs)])}"
        caption = _html(f"{self._summary()}, {self.duration:,.1f} s")
        return f"<table><caption>{caption}</caption>{''.join(rows)}</table>"


def _sparkline(signal: Floats, width: int = 420, height: int = 36) -> str:
    """Draw a trace as an HTML image; Matplotlib would take a second to import."""
    known = np.flatnonzero(np.isfinite(signal))[:: len(signal) // 5000 + 1]
    if known.size < 2:
        return ""
    x = known * width / len(signal)
    y = 1 + (height - 2) * (signal[known].max() - signal[known]) / (np.ptp(signal[known]) or 1)
    moves = np.where(np.diff(known, prepend=-np.inf) > np.diff(known).min(), "M", "L")
    path = "".join(f"{move}{a:.1f} {b:.1f}" for move, a, b in zip(moves, x, y, strict=True))
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">'
        f'<path d="{path}" fill="none" stroke="#0072B2"/></svg>'
    )
    return f'<img alt="trace" src="data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}">'


def _html(text: str) -> str:
    """Escape text; MathJax leaves a dollar alone only if it has an element to itself."""
    return escape(text).replace("$", "<span>$</span>")
