"""Exploring how the method and its settings change a rebuilt lead."""

from functools import lru_cache
from typing import Any

import ipywidgets as widgets
import numpy as np

from ecglab import plot
from ecglab.arrays import Floats
from ecglab.explore.panel import SLIDER, Panel
from ecglab.io import Recording, read
from ecglab.plot.style import amplitude, figure
from ecglab.reconstruction import q1, q2, reconstruct
from ecglab.reconstruction.registry import adaptive_filters
from ecglab.report.plan import Request
from ecglab.studies import Run

_FORGETTING = (0.95, 0.98, 0.99, 0.997, 0.999, 0.9997, 0.9999, 0.99999, 1.0)
_SHOWN = 5.0  # seconds


def first_recording(run: Run) -> Recording:
    """Return the user's recording, or else the first patient with the gap in its target."""
    if run.recording:
        return read(run.recording, run.fs)
    case = run.patient(None)
    leads, name = (case.target_lead, *case.input_leads), f"patient {case.name}"
    signals, units = np.column_stack([case.target, case.inputs]), [case.unit] * len(leads)
    return Recording(signals, case.fs, leads, units, name, simulated=case.simulated)


def reconstruction(run: Run) -> Panel:
    """Return an explorer of patient, method, N, M and λ, with the trace, Q1 and Q2."""
    fig, ax = figure(height=3.4)
    load = lru_cache(8)(run.patient)

    @lru_cache(8)
    def estimate(patient: str, method: str, N: int, M: int, forgetting: float) -> Floats:
        case = load(patient)
        settings: dict = {} if method == "auto" else {"N": N, "M": M}
        if method == "rls":
            # The normal equations give the coefficients of RLS in a fraction of the time.
            method, settings["forgetting"] = "least_squares", forgetting
        return reconstruct(case.target, case.inputs, case.fs, method, **settings)

    def draw(
        patient: str, method: str, N: int, M: int, forgetting: float, position: int
    ) -> tuple[str, bool]:
        controls["N"].disabled = controls["M"].disabled = method == "auto"
        controls["forgetting"].disabled = method != "rls"
        case, values = load(patient), estimate(patient, method, N, M, forgetting)
        start = case.gap.start / case.fs
        start += position / 100 * max(0, case.gap.stop / case.fs - start - _SHOWN)
        view: dict[str, Any] = {"truth": case.truth, "start": start, "stop": start + _SHOWN}
        plot.gap(case.target, {method: values}, case.fs, **view, ax=ax)
        ax.set_ylabel(amplitude(case.target_lead, case.unit))
        pair = case.truth[case.gap], values[case.gap]
        return f"Q1 = {q1(*pair):.4f}, Q2 = {q2(*pair):.4f}", case.simulated

    methods = {title: name for name, title in adaptive_filters().items()}
    methods["automatic (slow)"] = "auto"
    patients = Request(run.source, run.recording).patients()
    controls = {
        "patient": widgets.Dropdown(options=patients, description="patient"),
        "method": widgets.Dropdown(options=methods, description="method"),
        "position": widgets.IntSlider(0, 0, 100, 5, description="scroll (%)", **SLIDER),
        "N": widgets.IntSlider(1, 0, 99, description="N", **SLIDER),
        "M": widgets.IntSlider(2, 0, 99, description="M", **SLIDER),
        "forgetting": widgets.SelectionSlider(
            options=_FORGETTING, value=1, description="λ", **SLIDER
        ),
    }
    return Panel(fig, draw, **controls)
