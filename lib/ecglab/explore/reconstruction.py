"""Exploring how the method and its settings change a rebuilt lead."""

from functools import lru_cache
from typing import Any

import ipywidgets as widgets
import numpy as np

from ecglab import plot
from ecglab._warnings import quiet
from ecglab.arrays import Floats
from ecglab.explore.panel import SLIDER, Panel
from ecglab.io import Recording, read
from ecglab.plot.style import amplitude, figure
from ecglab.reconstruction import q1, q2, reconstruct
from ecglab.reconstruction.registry import adaptive_filters
from ecglab.report.plan import Request
from ecglab.studies import Run
from ecglab.studies.reconstruction import sweeps
from ecglab.studies.reconstruction.setting import symbol
from ecglab.words import number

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
    """Return an explorer of patient, method, orders and parameters, with the trace, Q1 and Q2."""
    fig, ax = figure(height=3.4)
    load = lru_cache(8)(run.patient)

    # One control for each parameter of each method; only the chosen method's are shown.
    owners: dict[str, tuple[str, str]] = {}
    for method in adaptive_filters():
        owners |= {
            name if method == "rls" else f"{method} {name}": (method, name)
            for name in _values(method)
        }

    @lru_cache(8)
    def estimate(patient: str, method: str, **settings: Any) -> Floats:
        case = load(patient)
        # The normal equations give the coefficients of RLS in a fraction of the time.
        method = "least_squares" if method == "rls" else method
        with quiet():  # a poor setting shows in the scores
            return reconstruct(case.target, case.inputs, case.fs, method, **settings)

    def draw(
        patient: str, method: str, N: int, M: int, position: int, **chosen: Any
    ) -> tuple[str, bool]:
        controls["N"].disabled = controls["M"].disabled = method == "auto"
        settings = {} if method == "auto" else {"N": N, "M": M}
        for key, (owner, name) in owners.items():
            controls[key].disabled = owner != method
            controls[key].layout.display = None if owner == method else "none"
            settings |= {name: chosen[key]} if owner == method else {}
        case, values = load(patient), estimate(patient, method, **settings)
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
        "N": widgets.IntSlider(1, 0, 191, description="N", **SLIDER),
        "M": widgets.IntSlider(2, 0, 191, description="M", **SLIDER),
    }
    for key, (method, name) in owners.items():
        options, first = _values(method)[name], sweeps.base(method).parameters.get(name)
        labelled = [(number(np.inf if value is None else value), value) for value in options]
        index = options.index(first) if first in options else 0
        controls[key] = widgets.SelectionSlider(
            options=labelled, index=index, description=symbol(name), **SLIDER
        )
    return Panel(fig, draw, **controls)


def _values(method: str) -> dict[str, list[Any]]:
    """Return the values to offer for each parameter of a filter, and for its training."""
    swept, values = sweeps.grid(method), dict[str, list[Any]]()
    for name, default in sweeps.base(method).parameters.items():
        if isinstance(default, float):
            values[name] = sorted({default, *swept.get(name, (default / 100, default * 100))})
    if method == "rls":
        values["forgetting"][:0] = 0.95, 0.98
    return values | {"window": [None, 120, 60, 30, 15], "constant": [False, True]}
