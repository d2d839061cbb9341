"""What the slides about signals and features measure."""

from collections.abc import Mapping

import pandas as pd

from ecglab.arrays import Floats
from ecglab.datasets.records import Record
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed, text
from ecglab.rhythm import ShockModel
from ecglab.rhythm.level import SHIFT_LIMIT, UNREST_LIMIT, levels
from ecglab.words import counted


def credit(databases: pd.DataFrame) -> str:
    """Say what the data are."""
    if "vfdb" in (names := set(databases["database"])):
        return (
            "Data from PhysioNet: the MIT-BIH Malignant Ventricular Ectopy (Greenwald), Arrhythmia"
            " (Moody, Mark) and Noise Stress Test (Moody, Muldrow, Mark) databases."
            + (" Also Creighton University's (Nolle et al.)." if "cudb" in names else "")
        )
    records, minutes = databases["records"].sum(), databases["hours"].sum() * 60
    length = f"{minutes:.0f} minutes" if minutes >= 2 else f"{60 * minutes:.0f} s"
    return f"Data: {counted(records, 'record')} of {length}{' in all' * (int(records) > 1)}."


def crossing_rates(table: pd.DataFrame) -> Finding:
    """How smoothing changes the count."""
    rates = table.set_index("σ (ms)")
    kind = rates.columns[0]
    raw, smooth = rates.loc[[0, 16], kind]
    return Finding(
        f"Smoothing over 16 ms takes the crossings from {raw:.1f} to {smooth:.1f} a second",
        with_notes(
            f"The title quotes the curve named *{kind}*.",
            "A Gaussian of 16 ms keeps 88% of a 5 Hz wave, and 1% of noise at 30 Hz.",
        ),
    )


def baselines(stretches: Mapping[str, Record]) -> Finding:
    """Which examples have one baseline."""
    valid = {
        kind: levels(s.signal, s.fs).valid for kind, s in stretches.items() if kind != "tachycardia"
    }
    fits = listed(kind for kind in valid if valid[kind]).replace("steady", "a steady rhythm")
    fails = listed(kind for kind in valid if not valid[kind]).replace(" and ", " or ")
    return Finding(
        f"One baseline fits {fits}{f', but not {fails}' if fails else ''}"
        if fits
        else f"No single baseline fits {fails}",
        with_notes(
            "The baseline is the level at which the lead rests: the mode of its samples. Each mark"
            " is the level of one 4 s window, and a cross marks one that does not rest there.",
            "The line is what `ecglab --baseline` finds. A window fails if its level moves by more"
            f" than {SHIFT_LIMIT} of a beat's height, or if half of its samples need a band wider"
            f" than {UNREST_LIMIT} of its range. Two failures in a row mean that no single baseline"
            " holds. The appendix has the reasons.",
        ),
    )


def detection(name: str, timeline: pd.DataFrame) -> Finding:
    """What is detected in one record."""
    found = timeline[timeline["kind"] == "detected"]
    seconds = (found["end"] - found["start"]).sum()
    total = f"lasting {seconds:,.0f} s{' in all' * (len(found) > 1)}"
    spans = [f"{row.start:.1f}–{row.end:.1f} s" for row in found.itertuples()]
    close = "where the longest interval begins" if spans else "as it starts"
    return Finding(
        f"The detector finds {counted(len(found), 'shockable interval')}, {total}"
        if spans
        else "No shockable rhythm was found",
        with_notes(
            f"Above is the vote for each second of record {text(name)}. Below is the ECG {close}.",
            "The vote is the share of a window's nearest neighbours that are shockable. It must"
            " stay above the threshold for some seconds, unless the beats show a run. The ECG is"
            " detrended. "
            + (f"The table `shock_intervals` lists {listed(spans)}." if spans else ""),
        ),
    )


def failures(rows: pd.DataFrame, missed: bool) -> Finding:
    """What the neighbours of the worst windows are."""
    own = rows.groupby("of", sort=False).head(1)
    neighbours = rows.drop(own.index)
    misleading = ((neighbours["label"] == "shockable") != missed).sum()
    kind = (
        ("worst misses" if missed else "worst false detections")
        if own["errors"].max() > 0
        else (f"least certain {'shockable' if missed else 'other'} windows")
    )
    errors = " and ".join(f"{row.errors} in {text(row.record)}" for row in own.itertuples())
    return Finding(
        f"The {kind} have {misleading} of {len(neighbours)} neighbours of the wrong kind",
        with_notes(
            "On the left is the window with the worst vote in each record. To its right are its"
            " nearest training windows, all from other people.",
            f"The counts of such wrong windows are {errors}, and no other record has more. The"
            " annotation is taken as right, even where the trace looks like another rhythm.",
        ),
    )


def neighbourhood(model: ShockModel, examples: Mapping[str, Floats]) -> Finding:
    """Where the example windows fall, and how their neighbours vote."""
    votes = [f"{model.vote(row[None])[0]:.0%} for {kind}" for kind, row in examples.items()]
    return Finding(
        f"A window is placed among the training windows, and the nearest {model.k} vote",
        with_notes(
            "Each dot is a training window, and *obscured* ones show only artefact."
            + (" A star takes the label of the dots around it." if votes else ""),
            "This is a quarter of the shipped model's windows, in two of its three dimensions."
            + (f" The share of shockable neighbours is {listed(votes)}." if votes else "")
            + " The model has seen the public records, so their stars do not test it.",
        ),
    )
