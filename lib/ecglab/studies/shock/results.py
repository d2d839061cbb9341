"""Everything that the deck shows, gathered from the notebooks before it."""

from typing import NamedTuple

import pandas as pd

from ecglab.arrays import Floats
from ecglab.report import Run
from ecglab.studies.shock import tables
from ecglab.studies.shock.cohort import Entry, entries
from ecglab.studies.shock.exemplars import Stretch, choose
from ecglab.studies.shock.records import Record


class Showcase(NamedTuple):
    """One record, and what the detector made of it."""

    record: Record
    votes: Floats
    threshold: float
    timeline: pd.DataFrame


class Results:
    """The kept tables as attributes, and what can be said of them."""

    def __init__(self, run: Run, lead: str | None = None) -> None:
        self.entries: dict[str, Entry] = entries(run, lead)
        self.stretches: dict[str, Stretch] = choose(run.gather("candidates"), self.entries)
        self.databases, self.features = run.gather("databases"), run.gather("separation")
        self.spreads = run.gather("spreads")
        self.counts, self.sweep = run.gather("counts"), run.gather("sweep")
        self.costs, self.model = run.gather("costs"), run.gather("model")
        self.rhythms, self.episodes = run.gather("rhythms"), run.gather("episodes")
        self.timeline, self.failures = run.gather("timeline"), run.gather("failures")
        self.features["weight"] = run.gather("weights")["weight"]
        (self._votes,) = run.gather_arrays("votes").values()
        self.main = tables.main(self.counts)
        self.validated = not self.costs.empty
        self.annotated = bool((self.rhythms["rhythm"] != "none").any())

    def showcase(self) -> Showcase:
        """Return the record with the median number of wrong windows among those with episodes."""
        table = tables.by_record(self.main)
        table = table[table["shockable"] >= min(20, table["shockable"].max())]
        name = table["record"].iloc[len(table) // 2]
        threshold = self.main.set_index("record").at[name, "threshold"]
        timeline = self.timeline[self.timeline["record"] == name]
        return Showcase(self.entries[name].load(), self._votes[f"of {name}"], threshold, timeline)
