"""Everything that the deck gathers from the other notebooks."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from ecglab.report import Run
from ecglab.report.markup import STAMP
from ecglab.studies.reconstruction.figures import Traces


@dataclass(frozen=True)
class Results:
    """The tidy tables of all patients, and each patient's traces by name."""

    scores: pd.DataFrame
    sweeps: pd.DataFrame
    curves: pd.DataFrame
    diagnoses: pd.DataFrame
    published: pd.DataFrame
    """Q1 by patient in the columns rls, adam and best; empty unless it covers every patient."""
    traces: dict[str, Traces]
    simulated: bool

    @classmethod
    def gather(cls, run: Run) -> Self:
        """Read what the sweep, Parts A and B, and the automatic method have kept."""
        part_a, part_b = run.gather("part_a"), run.gather("part_b")
        parts = [part_a, part_b[part_b["method"] != "rls"]]
        if len(beyond := run.gather("beyond_scores")):
            parts.append(beyond.loc[beyond["method"] == "auto", ["patient", "method", "Q1", "Q2"]])
        published = run.gather("published").set_index("patient")
        return cls(
            pd.concat(parts, ignore_index=True),
            run.gather("sweep"),
            run.gather("curves"),
            run.gather("diagnosis"),
            published if len(published) == len(part_a) else published[:0],
            {str(each["patient"]): each for each in run.gather_arrays("traces").values()},
            run.simulated,
        )

    def credit(self) -> str:
        """Say what the data are."""
        count = len(self.traces)
        if len(self.published):
            return (
                f"Data: {count} of the ICU patients of the PhysioNet/CinC Challenge 2010"
                " (G. B. Moody), as cut for Uppsala University's course 1TE651."
            )
        return f"Data: {count} {f'{STAMP} ' * self.simulated}recording{'s' * (count != 1)}."
