"""Exploring where in a record the detector finds a shockable rhythm."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

from ecglab import plot
from ecglab.arrays import Indices, runs
from ecglab.datasets.records import Record, read_record
from ecglab.explore.panel import SLIDER, Panel
from ecglab.io import Recording
from ecglab.plot.style import COLORS, PALETTE, amplitude, figure, label
from ecglab.rhythm import ShockModel
from ecglab.rhythm.detector import Reading, read_rhythm
from ecglab.rhythm.labels import shockable
from ecglab.rhythm.windows import RATE
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies import Run
from ecglab.studies.shock.cohort import public_loaders
from ecglab.studies.shock.neighbours import Neighbour, nearest_windows
from ecglab.studies.shock.plan import RESUSCITATIONS, TRAINING

_SHOWN = 10.0  # seconds
_NEIGHBOURS = 3
_SCRIPT = [("N", 60), ("VT", 30), ("N", 60), ("VF", 40), ("N", 50)]


def shock(run: Run, lead: str | None = None) -> Panel:
    """Return an explorer of a record's votes, with any second beside its nearest neighbours."""
    records: dict[str, Callable[[], Record]] = {}
    if run.recording:
        records[run.recording.stem] = partial(read_record, run.recording, run.fs, lead, 1)
    for name in () if run.recording else filter(run.source.has, (*TRAINING, RESUSCITATIONS)):
        records |= {f"{name} {p.name}": partial(read_record, p) for p in run.source.records(name)}
    records["simulated"] = _simulated
    model, training = ShockModel.shipped(), public_loaders(run.source)
    fig, (whole, near, below) = figure(3, height=6.6)
    below.set_axis_off()
    width = 0.91 / _NEIGHBOURS
    panels = [
        fig.add_axes((0.08 + i * width, 0.09, width - 0.03, 0.15)) for i in range(_NEIGHBOURS)
    ]

    @lru_cache(4)
    def analyse(name: str) -> tuple[Record, Reading, Indices]:
        record = records[name]()
        return record, read_rhythm(record.signal, record.fs), runs(shockable(record.labels))

    def draw(name: str, position: float) -> tuple[str, bool]:
        record, reading, annotated = analyse(name)
        fs, votes, detected = record.fs, reading.votes, reading.intervals
        second = round(position / 100 * (len(votes) - 1))
        start = max(0, min(second + 0.5 - _SHOWN / 2, record.recording.duration - _SHOWN))
        plot.votes(
            votes, model.threshold, detected=detected / fs, annotated=annotated / fs, ax=whole
        )
        plot.trace(record.signal, fs, start, start + _SHOWN, ax=near)
        for ax in (whole, near):
            ax.axvline(second + 0.5, color=PALETTE[3])
        whole.set_xlabel("")
        near.set_xlabel("time (s): the whole record, and a close-up at the red line")
        near.set_ylabel(amplitude("ECG", record.unit))
        neighbours = nearest_windows(model, reading.lead, second, training, _NEIGHBOURS)
        _draw_neighbours(panels, neighbours)
        words = f"Shockable intervals found: {len(detected)}, {np.diff(detected).sum() / fs:.0f} s."
        if len(reading.unreadable):
            words += f" Unreadable: {np.diff(reading.unreadable).sum() / fs:.0f} s."
        if record.spans:
            words += f" Annotated: {len(annotated)}, {np.diff(annotated).sum() / fs:.0f} s."
        if not (run.recording or record.simulated):
            words += " The shipped model was trained on this record."
        return f"{words} {_explain(second, votes[second], neighbours)}", record.simulated

    wide = {"layout": {"width": "600px"}, "readout_format": ".2f", "step": 0.02}
    return Panel(
        fig,
        draw,
        name=widgets.Dropdown(options=list(records), description="record"),
        position=widgets.FloatSlider(0, min=0, max=100, description="scroll (%)", **wide, **SLIDER),
    )


def _draw_neighbours(panels: Sequence[Axes], neighbours: Sequence[Neighbour]) -> None:
    for ax in panels:
        ax.set_visible(False)
    for ax, each in zip(panels, neighbours, strict=False):
        if each.samples is not None:
            color = PALETTE[3] if each.label == "shockable" else COLORS["ecglab"]
            plot.trace(each.samples, RATE, ax=ax, color=color)
            ax.set(visible=True, ylabel="", yticks=[])
            ax.set_title(label(f"{each.label}: {each.source}"), fontsize=10)


def _explain(second: int, vote: float, neighbours: Sequence[Neighbour]) -> str:
    if np.isnan(vote):
        return f"Second {second} is unreadable."
    nearest = "; ".join(f"{each.label} ({each.source})" for each in neighbours)
    words = f"At second {second}, {vote:.0%} of the neighbours are shockable. Nearest: {nearest}."
    if any(each.samples is None for each in neighbours):
        words += " To draw them all takes the data of 'ecglab fetch vfdb mitdb cudb noise'."
    return words


def _simulated() -> Record:
    leads, spans = simulate_rhythms(_SCRIPT, fs=250)
    return Record(Recording(leads[:, 0], 250, units="mV", simulated=True), spans=spans)
