"""What the slides about signals and features say, built from what they show."""

from collections.abc import Mapping

import pandas as pd

from ecglab.arrays import Floats
from ecglab.datasets.records import Record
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
    return f"Data: {counted(records, 'record')}, {minutes:.1f} minutes."


def crossing_rates(table: pd.DataFrame) -> Finding:
    """How smoothing changes the count."""
    rates = table.set_index("σ (ms)")
    kind = rates.columns[0]
    at_16 = ", ".join(f"{name} {rate:.1f}" for name, rate in rates.loc[16].items())
    return Finding(
        f"Smoothing over 16 ms leaves {rates.at[16, kind] / (rates.at[0, kind] or 1):.0%} of the"
        f" crossings in {kind if kind.startswith('the ') else f'the {kind} example'}",
        r"A Gaussian scales the frequency $\nu$ by $\exp(-2\pi^2\sigma^2\nu^2)$, so at 16 ms"
        " it keeps 88% of a 5 Hz wave and 1% of noise at 30 Hz. Without it, a lead that rests on"
        " its baseline should cross at every flicker of noise. Crossings a second at 16 ms:"
        f" {at_16}.",
    )


def baselines(stretches: Mapping[str, Record]) -> Finding:
    """Which examples have one baseline."""
    valid = {
        kind: levels(s.signal, s.fs).valid for kind, s in stretches.items() if kind != "tachycardia"
    }
    parts = [
        f"{verb} for {listed(kinds).replace('steady', 'a steady rhythm')}"
        for verb, wanted in (("holds", True), ("fails", False))
        if (kinds := [kind for kind in valid if valid[kind] == wanted])
    ]
    return Finding(
        f"One baseline {', and '.join(parts)}",
        "The line is what `ecglab --baseline` finds. The marks are the windows' own, crossed where"
        f" one rests elsewhere (shift > {SHIFT_LIMIT}) or not at all (unrest > {UNREST_LIMIT}); see"
        " the appendix.",
    )


def detection(name: str, timeline: pd.DataFrame) -> Finding:
    """What is detected in one record."""
    found = timeline[timeline["kind"] == "detected"]
    true = timeline[timeline["kind"] == "annotated"]
    false = sum(
        not ((true["start"] <= row.end) & (true["end"] >= row.start)).any()
        for row in found.itertuples()
    )
    unmatched = f"Outside every annotated episode: {false}. " if false and len(true) else ""
    spans = [f"{row.start:.1f}–{row.end:.1f} s" for row in found.itertuples()]
    return Finding(
        f"In record {text(name)}, the votes join into {counted(len(found), 'interval')}",
        f"Detected: {listed(spans)}. {unmatched}Below, the lead where the longest begins."
        if spans
        else "Below, the start of the lead.",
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
    errors = " and ".join(f"{text(row.record)} ({row.errors})" for row in own.itertuples())
    return Finding(
        f"The {kind}: {misleading} of their {len(neighbours)} nearest neighbours"
        f" are {'not shockable' if missed else 'shockable'}",
        "Left, the window with the most mistaken vote in the records with most such errors:"
        f" {errors}. Right, its nearest training windows, all from other patients. The annotation"
        " is taken as right, even where the trace looks like another rhythm.",
    )


def neighbourhood(model: ShockModel, examples: Mapping[str, Floats]) -> Finding:
    """Where the example windows fall, and how their neighbours vote."""
    votes = [f"{kind} {model.vote(row[None])[0]:.0%}" for kind, row in examples.items()]
    return Finding(
        f"A window is placed among the training windows, and the nearest {model.k} vote",
        "A quarter of the shipped model's windows, in two of its three dimensions. *Obscured* ones"
        " show only artefact."
        + (f" Shockable neighbours of the stars: {listed(votes)}." if votes else "")
        + " This model has seen the public records, so their stars illustrate and do not test it.",
    )
