"""Exploring where in a record the detector finds a shockable rhythm."""

from collections.abc import Callable
from functools import lru_cache, partial

import ipywidgets as widgets
import numpy as np

from ecglab.arrays import Floats, Indices, runs
from ecglab.explore.panel import SLIDER, Panel, legend
from ecglab.report import Run
from ecglab.report.style import COLORS, PALETTE, figure
from ecglab.rhythm import ShockModel, detect_shock, shock_votes
from ecglab.rhythm.labels import shockable
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock.records import Record, read_record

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
    (share,) = whole.plot([], color=PALETTE[6], lw=0.7, label="vote")
    (known,) = whole.plot([], color=COLORS["truth"], lw=5, solid_capstyle="butt", label="annotated")
    (found,) = whole.plot([], color=COLORS["ecglab"], lw=5, solid_capstyle="butt", label="detected")
    whole.axhline(ShockModel.shipped().threshold, color=PALETTE[6], ls=":", label="threshold")
    cursor = whole.axvline(0, color=PALETTE[3])
    (trace,) = near.plot([], color=COLORS["truth"], lw=0.9)
    whole.set(ylabel="shockable\nneighbours (share)", ylim=(-0.05, 1.4), yticks=[0, 0.5, 1])
    near.set_xlabel("time (s): the whole record, and a close-up at the red line")
    legend(whole)

    @lru_cache(4)
    def analyse(name: str) -> tuple[Record, Floats, Indices, Indices]:
        record = records[name]()
        lead = record.leads[:, 0], record.fs
        return record, shock_votes(*lead), detect_shock(*lead), runs(shockable(record.labels))

    def draw(name: str, position: float) -> tuple[str, bool]:
        record, votes, detected, annotated = analyse(name)
        fs, length = record.fs, len(record.leads)
        first = round(position / 100 * max(0, length - _SHOWN * fs))
        samples = np.arange(first, min(length, first + round(_SHOWN * fs)))
        share.set_data(np.arange(len(votes)) + 0.5, votes)
        for line, intervals, height in ((known, annotated, 1.3), (found, detected, 1.15)):
            times = np.column_stack([intervals / fs, np.full(len(intervals), np.nan)]).ravel()
            line.set_data(times, np.full(len(times), height))
        cursor.set_xdata([samples.mean() / fs] * 2)
        trace.set_data(samples / fs, record.leads[samples, 0])
        whole.set_xlim(0, length / fs)
        near.set(xlim=(first / fs, first / fs + _SHOWN), ylabel=f"ECG ({record.unit or 'a.u.'})")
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
    return Record("simulated", "simulated", leads, 250, spans, "mV", simulated=True)
