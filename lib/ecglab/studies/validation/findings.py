"""The validation deck's sentences: numbers, orders and tests, but no cause or verdict."""

import pandas as pd

from ecglab.reconstruction.registry import title
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed, text
from ecglab.studies.beyond.experiments import RIVAL
from ecglab.studies.tables import _tally, by_method, difference, verdict
from ecglab.studies.validation import tables
from ecglab.words import counted


def lead_ii(scores: pd.DataFrame) -> Finding:
    """Compare auto on lead II with the linear filter that has the highest mean."""
    q1, people = by_method(scores), tables.by_person(scores)
    mean, median, lowest = q1.mean(skipna=False), q1.median(), q1.min()
    rival = str(mean.drop("auto").idxmax())
    name = text(title(rival))
    body = f"Of the linear filters, {name} has the highest mean: {mean[rival]:.3f}, against auto's"
    body += f" {mean['auto']:.3f}. Auto's lowest score is {lowest['auto']:.3f}."
    if len(people) > 1:
        body += f" Against {name}, auto {_tally(people, 'auto', rival)} people."
    if diverged := [title(str(method)) for method in q1 if q1[method].isna().any()]:
        body += f" {listed(diverged)} diverged where a point is missing."
    notes = (
        f"Lead II is rebuilt from V and aVR in {counted(len(q1), 'recording')}. The axis gives each"
        f" tenfold cut in the error the same height. The lowest score of {name} is"
        f" {lowest[rival]:.3f}. By ranks, auto {verdict(people, 'auto', rival)} it. The difference"
        f" is {difference(people, 'auto', rival)}."
    )
    return Finding(
        f"Lead II has a median Q1 of {median['auto']:.3f} with auto, and {median[rival]:.3f} with"
        f" {name}",
        with_notes(body, notes),
    )


def worst(table: pd.DataFrame) -> Finding:
    """Give auto's lowest score, with and without the seconds in which the inputs are disturbed."""
    lowest = table.iloc[0]
    body = "Auto's lowest scores are shown above their inputs, with disturbed seconds shaded."
    if pd.notna(calm := lowest["Q1 without them"]):
        body += f" The worst gap scores {lowest['Q1']:.2f}, and {calm:.2f} without those seconds."
    notes = (
        "A second is disturbed if an input's range or level in it is far from the usual before the"
        " gap; the truth plays no part in that."
    )
    return Finding(f"Auto's lowest Q1 for lead II is {lowest['Q1']:.3f}", with_notes(body, notes))


def kinds(table: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Compare auto on each kind of signal with the stronger linear filter there."""
    linear = table[[f"{title(method)} Q1" for method in (RIVAL, tables.LONG)]]
    gain, people = (table["Q1"] - linear.max(axis=1)).drop("all"), tables.by_person(scores)
    kinds = counted(len(gain), "kind")
    heading = f"Auto has the highest mean Q1 on {(gain > 0).sum()} of {kinds} of signal"
    each = listed(f"{value:+z.3f} on {kind}" for kind, value in gain.sort_values().items())
    body = f"Each is rebuilt from all the others. Auto's Q1 less the better filter's is {each}."
    rival = str(people.mean().drop("auto").idxmax())
    notes = (
        "*127 taps* is least squares with that many taps an input, on all the known signal. Over"
        f" all signals the stronger filter is *{title(rival)}*. Person by person, auto differs from"
        f" it by {difference(people, 'auto', rival)}. Auto is more than {tables.BEHIND} below *127"
        f" taps* in {table.at['all', 'behind']:.0%} of the gaps. A row with few gaps says little."
    )
    return Finding(heading, with_notes(body, notes))


def beats(table: pd.DataFrame, records: pd.DataFrame) -> Finding:
    """Give F1 at the first tolerance, and say where the misses at the last one are."""
    loose, tight = table.index[[0, -1]]
    rows = records[records["within (ms)"] == tight].set_index("record")
    missed = rows["true"] - rows["matched"]
    top = missed[missed > 0].nlargest(2)
    body = f"At ±{tight} ms, no beat is missed."
    if len(top):
        share = top.sum() / missed.sum()
        body = f"At ±{tight} ms, {share:.0%} of the misses are in {listed(top.index)}."
    notes = "F1 is 1 if every beat is found and none is false."
    for name, row in rows.loc[top.index].dropna().iterrows():
        notes += (
            f" In {text(name)}, our mark's median offset from the annotation is"
            f" {row['offset (ms)']:+z.0f} ms. At the annotation, the signal lies"
            f" {row['height at annotation']:.0%} as far from its baseline as at our mark."
        )
    heading = f"Beats are found with an F1 of {table['ecglab F1'].iloc[0]:.4f}, within ±{loose} ms"
    return Finding(heading, with_notes(body, notes))


def alarms(table: pd.DataFrame) -> Finding:
    """Give the rate of false alarms."""
    count, hours = table["false alarms"].sum(), table["hours"].sum()
    given = counted(count, "false alarm") if count else "no false alarm"
    body = "The shipped model never saw these people. The hours include any that it cannot read."
    if pd.notna(limit := table["95% to"].max()):
        body += f" The true rate could still be as high as {limit:.1f} an hour."
    notes = (
        "A false alarm is a detected interval that touches no annotated episode. So a real run of"
        " ventricular beats counts as false too, unless it is annotated as one. The upper limit"
        " is that of a 95% interval over people. With no alarm it is 3 divided by the hours."
    )
    span = counted(round(hours), "hour") if hours >= 1 else counted(round(60 * hours), "minute")
    return Finding(f"The shock detector gives {given} in {span}", with_notes(body, notes))


def forecast(table: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Set auto's forecast beside its score, with and without the gaps that it misses by far."""
    overall, auto = table.loc["all"], scores[scores["method"] == "auto"]
    miss = auto["expected Q1"] - auto["Q1"]
    failed = miss > 0.5
    body = (
        "Each point is one gap. Below the line, auto did worse than it expected. Its 90% band holds"
        f" {overall['coverage']:.0%} of the true samples."
    )
    notes = (
        "Auto makes its forecast without the truth, from trial gaps and the state of the inputs."
    )
    if failed.any() and not failed.all():
        notes += (
            f" In {counted(failed.sum(), 'gap')} of {len(auto)}, Q1 is over 0.5 below the forecast."
            f" In the others, the two means are {abs(miss[~failed].mean()):.3f} apart."
        )
    return Finding(
        f"Auto expects a mean Q1 of {overall['expected Q1']:.2f}, and scores {overall['Q1']:.2f}",
        with_notes(body, notes),
    )
