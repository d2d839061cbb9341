"""The validation deck's sentences, built from its tables."""

import pandas as pd

from ecglab.report.markup import Finding, listed, text
from ecglab.studies.beyond.experiments import RIVAL
from ecglab.studies.tables import difference, verdict
from ecglab.studies.validation import tables
from ecglab.words import counted


def lead_ii(scores: pd.DataFrame) -> Finding:
    """Compare auto with its rival on lead II."""
    median, people = scores.groupby("method")["Q1"].median(), tables.by_person(scores)
    return Finding(
        f"Lead II is rebuilt with a median Q1 of {median['auto']:.3f} by auto, and"
        f" {median[RIVAL]:.3f} by the best linear filter",
        f"{counted(scores['patient'].nunique(), 'recording')}, from V and aVR. Auto"
        f" {verdict(people, 'auto', RIVAL)} best linear. The last three columns are the mean"
        " difference and its paired 95% interval over people.",
    )


def worst(table: pd.DataFrame) -> Finding:
    """Say whether leaving out the seconds with disturbed inputs mends the lowest scores."""
    poor = table[table["Q1"] < 0.5]
    mended = (poor["Q1 without them"] > 0.8).sum()
    body = (
        "A second is *disturbed* (shaded) if an input's range or level in it is far from the usual"
        " before the gap; the truth plays no part in that."
    )
    if poor.empty:
        return Finding(f"No gap fails: the lowest Q1 is {table['Q1'].min():.3f}", body)
    if not mended:
        return Finding(f"Disturbed inputs do not explain the {counted(len(poor), 'failure')}", body)
    which = f"{mended} of the {len(poor)} failures" if len(poor) > 1 else "the one failure"
    return Finding(
        f"Artefacts in the inputs explain {which}",
        f"{body} A failure (Q1 < 0.5) is explained if Q1 passes 0.8 without those seconds.",
    )


def kinds(table: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Say which kinds of signal are easiest and hardest, and how well auto knows it."""
    each, overall = table.drop("all")["Q1"], table.loc["all"]
    return Finding(
        f"From all other signals, mean Q1 runs from {each.max():.2f} for {each.idxmax()} to"
        f" {each.min():.2f} for {each.idxmin()}",
        f"Auto expected {overall['expected Q1']:.3f} and scored {overall['Q1']:.3f}. *Coverage* is"
        " the share of true samples in its 90% band. *127 taps* is least squares with that many"
        f" taps an input, and *behind* the share of gaps in which auto is more than {tables.BEHIND}"
        f" below it. Auto − best linear: {difference(tables.by_person(scores), 'auto', RIVAL)}.",
    )


def beats(table: pd.DataFrame, records: pd.DataFrame) -> Finding:
    """Say whether a steady offset explains the beats that are lost at the tighter tolerance."""
    (_, tight), (f1_loose, f1_tight) = table.index, table["ecglab F1"]
    rows = records[records["within (ms)"] == tight].set_index("record")
    missed = (rows["true"] - rows["matched"]).sort_values(ascending=False, kind="stable")
    top, body = rows.loc[missed.index[:2]], "No beat is missed."
    if missed.sum():
        each = (f"{text(name)} ({row['offset (ms)']:+.0f} ms)" for name, row in top.iterrows())
        body = (
            f"{missed[top.index].sum() / missed.sum():.0%} of the misses at ±{tight} ms are in"
            f" {listed(each)}; in brackets is the median time from annotation to mark. There the"
            f" signal lies {top['height at annotation'].mean():.0%} as far from its baseline at the"
            " annotation as at our mark."
        )
    if f1_loose - table.at[tight, "ecglab F1, offsets removed"] < (f1_loose - f1_tight) / 2:
        body += (
            " Removing each record's median offset restores most of the loss, so the beats are"
            " found, but marked at another point of the complex."
        )
    return Finding(
        f"Beats are found with an F1 of {f1_loose:.4f}, and {f1_tight:.4f} at the tighter"
        " tolerance",
        body,
    )


def alarms(table: pd.DataFrame) -> Finding:
    """Give the rate of false alarms."""
    each = listed(
        f"{row['an hour']:.2f} an hour in {row['database']}" for _, row in table.iterrows()
    )
    return Finding(
        f"The shock detector's false alarms come to {each}"
        if table["false alarms"].any()
        else f"The shock detector gives no false alarm in {table['hours'].sum():.0f} hours",
        "A false alarm is a detected interval that touches no annotated episode. Neither database"
        " marks runs of ventricular beats, so real ones count as false too. `--shortest 4` leaves"
        " those of 4 s or more. The models were trained on neither.",
    )


def forecast(table: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Say whether auto's forecast holds, and how much of its miss is due to a few gaps."""
    overall, auto = table.loc["all"], scores[scores["method"] == "auto"]
    miss = auto["expected Q1"] - auto["Q1"]
    failed = miss > 0.5
    body = f"Its 90% band holds {overall['coverage']:.1%} of the true samples."
    if failed.any() and not failed.all():
        body += (
            f" In {counted(failed.sum(), 'gap')} of {len(auto)}, Q1 is over 0.5 below the forecast;"
            f" in the others their means are {abs(miss[~failed].mean()):.3f} apart."
        )
    who = "Auto is too sure of itself: it" if miss.mean() > 0.03 else "On average, auto"
    return Finding(
        f"{who} expects a Q1 of {overall['expected Q1']:.3f}, and scores {overall['Q1']:.3f}", body
    )
