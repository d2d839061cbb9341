"""Runs of ventricular beats: what they add to the windows, and one that only they find."""

import pandas as pd
from matplotlib.figure import Figure

from ecglab import plot
from ecglab.arrays import Floats
from ecglab.datasets.people import half
from ecglab.datasets.records import Record
from ecglab.plot.results import interval_bars
from ecglab.plot.style import amplitude, figure
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, text
from ecglab.studies.shock import tables
from ecglab.studies.shock.signal_figures import _printable
from ecglab.words import counted


def by_database(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the episodes that the windows find alone and with the runs, and the false runs."""
    columns = ["episodes", "found by windows", "episodes found", "runs", "false runs"]
    rows = tables._first_leads(counts)
    untuned = rows[(rows["database"] == "mitdb") & (rows["record"].map(half) == "held out")]
    rows = pd.concat([rows, untuned.assign(database="the labeller's held-out half of mitdb")])
    table = rows.groupby("database", sort=False)[columns].sum()
    return table.rename(columns={"episodes found": "found with runs"}).reset_index()


def finding(table: pd.DataFrame, limits: pd.DataFrame) -> Finding:
    """Say what the runs add: with the limit chosen on other folds, if it was."""
    row = table.loc[(table["found with runs"] - table["found by windows"]).idxmax()]
    found, false, caveat = row["found with runs"], row["false runs"], ""
    for _, nested in limits[limits["least evidence"] == "chosen on the other folds"].iterrows():
        row, found = table[table["database"] == "mitdb"].iloc[0], nested["episodes found"]
        false = nested["false intervals"]
        caveat = (
            " Here each fold's limit for that is chosen on the other folds. The shipped limit finds"
            f" {row['found with runs']} episodes, but was set with these records in view."
        )
    return Finding(
        f"With runs of beats it finds {found} of {counted(row['episodes'], 'episode')} in"
        f" {text(row['database'])}",
        with_notes(
            "A *run* is three or more fast ventricular beats, often too brief to fill a window."
            f" The windows alone find {row['found by windows']} of the episodes. The runs come"
            f" with {counted(false, 'false alarm')}.",
            f"A run needs over 100 beats a minute, and doubtful ones are dropped.{caveat} A"
            " defibrillator would not shock a brief run, and `--shortest` leaves those out. The"
            " table `shock_runs` counts the false runs in each database.",
        ),
    )


def missed_by_windows(episodes: pd.DataFrame) -> pd.DataFrame:
    """Return the median episode that only the runs find, in the database with most; or no row."""
    rows = episodes[episodes["found"] & ~episodes["by windows"]].sort_values(["seconds", "start"])
    rows = rows[rows["database"].isin(rows["database"].mode().head(1))]
    return rows.iloc[len(rows) // 2 :].head(1)


def example(record: Record, episode: pd.Series, votes: Floats, timeline: pd.DataFrame) -> Figure:
    """Draw an episode that only the runs find, above the windows' votes."""
    part = record.excerpt(episode["start"] - 4, episode["seconds"] + 8)
    fig, (top, bottom) = figure(2, 1, 4.2, height_ratios=[3, 2], sharex=True)
    own = timeline[timeline["record"] == record.name]
    spans = (own.loc[own["kind"] == kind, ["start", "end"]] for kind in ("detected", "annotated"))
    plot.trace(part.signal, part.fs, origin=part.start, ax=top)
    interval_bars(top, *spans)
    top.set(xlabel="", ylabel=amplitude("ECG", part.unit), ymargin=0.3)
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    plot.votes(votes, episode["threshold"], ax=bottom)
    bottom.set_xlim(part.start, part.start + part.recording.duration)
    bottom.set_ylabel("vote\n(share)")
    return _printable(fig)
