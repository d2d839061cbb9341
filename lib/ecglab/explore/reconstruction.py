"""Exploring how the method and its settings change a rebuilt lead."""

from functools import lru_cache

import ipywidgets as widgets
import numpy as np

from ecglab.arrays import Floats
from ecglab.explore.panel import SLIDER, Panel, legend
from ecglab.io import Recording, read
from ecglab.reconstruction import q1, q2, reconstruct
from ecglab.report import Run
from ecglab.report.plan import Request
from ecglab.report.style import COLORS, figure, label

_METHODS = {"RLS": "rls", "Adam": "adam", "Kalman": "kalman", "automatic (slow)": "auto"}
_FORGETTING = (0.95, 0.98, 0.99, 0.997, 0.999, 0.9997, 0.9999, 0.99999, 1.0)
_SHOWN = 5.0  # seconds


def first_recording(run: Run) -> Recording:
    """Return the user's recording, or else the first patient with the gap in its target."""
    if run.recording:
        return read(run.recording, run.fs)
    case = run.patient(None)
    leads, signals = (
        (case.target_lead, *case.input_leads),
        np.column_stack([case.target, case.inputs]),
    )
    units = [case.unit] * len(leads)
    return Recording(
        signals, case.fs, leads, units, f"patient {case.name}", simulated=case.simulated
    )


def reconstruction(run: Run) -> Panel:
    """Return an explorer of patient, method, N, M and λ, with the trace, Q1 and Q2."""
    fig, ax = figure(height=3.4)
    (truth,) = ax.plot([], color=COLORS["truth"], lw=2.2, label="truth")
    (rebuilt,) = ax.plot([], lw=1.3, label="estimate")
    ax.set_xlabel("time in the gap (s)")
    load = lru_cache(8)(run.patient)

    @lru_cache(8)
    def estimate(patient: str, method: str, N: int, M: int, forgetting: float) -> Floats:
        case = load(patient)
        settings: dict = {} if method == "auto" else {"orders": (N, M)[: case.inputs.shape[1]]}
        if method == "rls":
            # The normal equations give the coefficients of RLS in a fraction of the time.
            method, settings["forgetting"] = "least_squares", forgetting
        return reconstruct(case.target, case.inputs, case.fs, method, **settings)[case.gap]

    def draw(
        patient: str, method: str, N: int, M: int, forgetting: float, position: int
    ) -> tuple[str, bool]:
        controls["N"].disabled = controls["M"].disabled = method == "auto"
        controls["forgetting"].disabled = method != "rls"
        case, values = load(patient), estimate(patient, method, N, M, forgetting)
        true, time = case.truth[case.gap], np.arange(len(values)) / case.fs
        start = position / 100 * max(0, time[-1] - _SHOWN)
        shown = (start <= time) & (time <= start + _SHOWN)
        truth.set_data(time[shown], true[shown])
        rebuilt.set(data=(time[shown], values[shown]), color=COLORS[method])
        ax.set(
            xlim=time[shown][[0, -1]], ylabel=label(f"{case.target_lead} ({case.unit or 'a.u.'})")
        )
        legend(ax)
        return f"Q1 = {q1(true, values):.4f}, Q2 = {q2(true, values):.4f}", case.simulated

    patients = Request(run.source, run.recording).patients()
    controls = {
        "patient": widgets.Dropdown(options=patients, description="patient"),
        "method": widgets.Dropdown(options=_METHODS, description="method"),
        "position": widgets.IntSlider(0, 0, 100, 5, description="scroll (%)", **SLIDER),
        "N": widgets.IntSlider(1, 0, 99, description="N", **SLIDER),
        "M": widgets.IntSlider(2, 0, 99, description="M", **SLIDER),
        "forgetting": widgets.SelectionSlider(
            options=_FORGETTING, value=1, description="λ", **SLIDER
        ),
    }
    return Panel(fig, draw, **controls)
