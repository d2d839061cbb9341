"""Functions and tables of release 1.0 whose successors take other arguments."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecglab import arrays, plot
from ecglab.arrays import Floats
from ecglab.cli.beats import check_beats_file
from ecglab.cli.options import check_files
from ecglab.compat import _StandIn
from ecglab.compat.records import entries
from ecglab.reconstruction.auto import network
from ecglab.reconstruction.registry import adaptive_filters, titles
from ecglab.rhythm.windows import check_rate
from ecglab.studies import Run, published
from ecglab.studies import tables as common
from ecglab.studies.beyond.tables import cost_by_method
from ecglab.studies.reconstruction import findings, sweeps, tables
from ecglab.studies.shock import exemplars
from ecglab.studies.shock import tables as shock_tables

ALL_METHODS, ADAPTIVE_FILTERS = titles() | {"best_linear": "best linear"}, adaptive_filters()
BASE = {
    m: sweeps.base(m) if m == "adam" else sweeps.base(m).but(N=63, M=63) for m in ADAPTIVE_FILTERS
}
VALUES = {method: sweeps.grid(method) for method in ADAPTIVE_FILTERS}


class Recipe(network.Recipe, metaclass=_StandIn):
    def __new__(cls, fade: float, drift: float, dwell: float) -> Any:
        return network.Recipe(fade, drift, dwell)


def _recipe_fields(dwell: float, **fields: float) -> dict[str, float]:
    return fields | {"fine_tuning": dwell}


def deviation(self: Any, opinions: Any, variance: Floats) -> Floats:
    return self.standard_error(opinions, variance)


def costs(scores: pd.DataFrame, hurried: pd.DataFrame) -> pd.DataFrame:
    return cost_by_method(scores, hurried)


def as_lead(signal: Floats, fs: float) -> tuple[Floats, float]:
    return arrays.as_lead(signal, check_rate(fs))


def check_outputs(beats: Path | None, plot: Path | None) -> None:
    check_files([beats], plot)
    check_beats_file(beats)


def trace(
    ax: Any, signal: Floats, fs: float, start: float, stop: float, color: str = "#222222"
) -> slice:
    plot.trace(signal, fs, start, stop, ax=ax, color=color)
    return slice(int(start * fs), min(int(stop * fs), signal.size))


def draw_band(
    axes: Any, time: Floats, estimate: Floats, margin: Floats, truth: Floats, name: str = "estimate"
) -> None:
    view: dict[str, Any] = {"start": time[0], "stop": np.inf, "origin": time[0], "ax": axes}
    plot.gap(
        truth * np.nan,
        {name: estimate},
        1 / (time[1] - time[0]),
        truth=truth,
        margin=margin,
        **view,
    )


@dataclass(frozen=True)
class ReconstructionResults:
    scores: pd.DataFrame
    sweeps: pd.DataFrame
    curves: pd.DataFrame
    diagnoses: pd.DataFrame
    published: pd.DataFrame
    traces: dict[str, Any]
    simulated: bool

    @classmethod
    def gather(cls, run: Run) -> Any:
        scores = tables.all_scores(*map(run.gather, ("part_a", "part_b", "beyond_scores")))
        swept, curves, diagnoses = map(run.gather, ("sweep", "curves", "diagnosis"))
        others = published.for_all(run.gather("published"), scores)
        traces = run.gather_arrays("traces", by="patient")
        return cls(scores, swept, curves, diagnoses, others, traces, run.simulated)

    def credit(self) -> str:
        return findings.credit(self.scores, self.published, self.simulated)


class Showcase(NamedTuple):
    record: Any
    votes: Floats
    threshold: float
    timeline: pd.DataFrame


class ShockResults:
    def __init__(self, run: Run, lead: str | None = None) -> None:
        self._run, self.entries = run, entries(run, lead)
        self.stretches = exemplars.choose(self.candidates, self.entries)
        self.features = self.separation.assign(weight=self.weights["weight"])
        self.main, self.validated = shock_tables.main(self.counts), not self.costs.empty
        self.annotated = bool((self.rhythms["rhythm"] != "none").any())

    def __getattr__(self, name: str) -> pd.DataFrame:
        return self._run.gather(name)

    def showcase(self) -> Showcase:
        name, threshold = shock_tables.typical_record(self.main)[["record", "threshold"]]
        (votes,), timeline = self._run.gather_arrays("votes").values(), self.timeline
        own = timeline[timeline["record"] == name]
        return Showcase(self.entries[name](), votes[f"of {name}"], threshold, own)


def by_method(scores: pd.DataFrame, column: str = "Q1") -> pd.DataFrame:
    return common.by_method(scores, column)
