"""Runs of ventricular beats: what they add to the windows, and one that only they find."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecglab import plot
from ecglab.arrays import Floats
from ecglab.datasets.people import half
from ecglab.datasets.records import Record
from ecglab.plot.results import interval_bars
from ecglab.plot.style import amplitude, figure
from ecglab.report.markup import Finding, text
from ecglab.studies.shock import tables
from ecglab.words import counted


def by_database(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the episodes that the windows find alone and with the runs, and the false runs."""
    columns = ["episodes", "found by windows", "episodes found", "runs", "false runs"]
    rows = tables._first_leads(counts)
    untuned = rows[(rows["database"] == "mitdb") & (rows["record"].map(half) == "held out")]
    rows = pd.concat([rows, untuned.assign(database="the labeller's held-out half of mitdb")])
    table = rows.groupby("database", sort=False)[columns].sum()
    return table.rename(columns={"episodes found": "found with runs"}).reset_index()


def finding(table: pd.DataFrame) -> Finding:
    """Say where the runs add most."""
    row = table.loc[(table["found with runs"] - table["found by windows"]).idxmax()]
    return Finding(
        f"In {text(row['database'])}, the windows find {row['found by windows']} of"
        f" {counted(row['episodes'], 'episode')}, and with the runs {row['found with runs']}",
        "A *run* is three or more ventricular beats in a row at over 100 a minute. Doubtful"
        " ones are dropped, by a test that was designed with all these records in view. A run is"
        " false if it touches no annotated episode. vfdb and cudb leave much tachycardia unmarked,"
        " so some of their false runs may be real. A defibrillator would not shock a brief run, and"
        " `--shortest` drops those.",
    )


def missed_by_windows(episodes: pd.DataFrame) -> pd.DataFrame:
    """Return the median episode that only the runs find, in the database with most; or no row."""
    rows = episodes[episodes["found"] & ~episodes["by windows"]].sort_values(["seconds", "start"])
    rows = rows[rows["database"].isin(rows["database"].mode().head(1))]
    return rows.iloc[len(rows) // 2 :].head(1)


def example(
    record: Record, episode: pd.Series, votes: Floats, timeline: pd.DataFrame
) -> tuple[Finding, Figure]:
    """Describe and draw an episode that only the runs find, above the windows' votes."""
    start, end = episode["start"], episode["start"] + episode["seconds"]
    part = record.excerpt(start - 4, episode["seconds"] + 8)
    fig, (top, bottom) = figure(2, 1, 4.2, height_ratios=[3, 2], sharex=True)
    own = timeline[timeline["record"] == record.name]
    spans = (own.loc[own["kind"] == kind, ["start", "end"]] for kind in ("detected", "annotated"))
    plot.trace(part.signal, part.fs, origin=part.start, ax=top)
    interval_bars(top, *spans)
    top.set(xlabel="", ylabel=amplitude("ECG", part.unit), ymargin=0.3)
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    plot.votes(votes, episode["threshold"], ax=bottom)
    bottom.set_xlim(part.start, part.start + part.recording.duration)
    highest = np.nan_to_num(votes[int(start) : int(end) + 1]).max()
    words = Finding(
        f"The labels find this episode of {episode['seconds']:.1f} s, which the windows miss",
        f"Record {text(record.name)}. Of the episodes in its database that only the runs find, this"
        f" one has the median length. Its highest vote is {highest:.2f}.",
    )
    return words, fig
