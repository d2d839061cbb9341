"""Exploring where in a record the detector finds a shockable rhythm."""

from collections.abc import Callable
from functools import lru_cache, partial

import ipywidgets as widgets
import numpy as np

from ecglab import plot
from ecglab.arrays import Floats, Indices, runs
from ecglab.datasets.records import Record, read_record
from ecglab.explore.panel import SLIDER, Panel
from ecglab.io import Recording
from ecglab.plot.style import PALETTE, amplitude, figure
from ecglab.rhythm import ShockModel, detect_shock, shock_votes
from ecglab.rhythm.labels import shockable
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies import Run

_SHOWN = 10.0  # seconds
_SCRIPT = [("N", 60), ("VT", 30), ("N", 60), ("VF", 40), ("N", 50)]


def shock(run: Run, lead: str | None = None) -> Panel:
    """Return an explorer of a record's votes and intervals, with a close-up of any moment."""
    records: dict[str, Callable[[], Record]] = {}
    if run.recording:
        records[run.recording.stem] = partial(read_record, run.recording, run.fs, lead, 1)
    for name in () if run.recording else filter(run.source.has, ("vfdb", "mitdb")):
        records |= {f"{name} {p.name}": partial(read_record, p) for p in run.source.records(name)}
    records["simulated"] = _simulated
    fig, (whole, near) = figure(2, height=4.4)

    @lru_cache(4)
    def analyse(name: str) -> tuple[Record, Floats, Indices, Indices]:
        record = records[name]()
        lead = record.signal, record.fs
        return record, shock_votes(*lead), detect_shock(*lead), runs(shockable(record.labels))

    def draw(name: str, position: float) -> tuple[str, bool]:
        record, votes, detected, annotated = analyse(name)
        fs, threshold = record.fs, ShockModel.shipped().threshold
        start = position / 100 * max(0, record.recording.duration - _SHOWN)
        plot.votes(votes, threshold, detected=detected / fs, annotated=annotated / fs, ax=whole)
        whole.axvline(start + _SHOWN / 2, color=PALETTE[3])
        whole.set_xlabel("")
        plot.trace(record.signal, fs, start, start + _SHOWN, ax=near)
        near.set_xlabel("time (s): the whole record, and a close-up at the red line")
        near.set_ylabel(amplitude("ECG", record.unit))
        words = f"Shockable intervals found: {len(detected)}, {np.diff(detected).sum() / fs:.0f} s."
        if record.spans:
            words += f" Annotated: {len(annotated)}, {np.diff(annotated).sum() / fs:.0f} s."
        if not (run.recording or record.simulated):
            words += " The shipped model was trained on this record."
        return words, record.simulated

    wide = {"layout": {"width": "600px"}, "readout_format": ".1f"}
    return Panel(
        fig,
        draw,
        name=widgets.Dropdown(options=list(records), description="record"),
        position=widgets.FloatSlider(0, min=0, max=100, description="scroll (%)", **wide, **SLIDER),
    )


def _simulated() -> Record:
    leads, spans = simulate_rhythms(_SCRIPT, fs=250)
    return Record(Recording(leads[:, 0], 250, units="mV", simulated=True), spans=spans)
