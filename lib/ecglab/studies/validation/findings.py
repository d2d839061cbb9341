"""The validation deck's sentences, built from its tables."""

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
    body = f"Of the linear filters, all set on the eight patients, {name} is the strongest here."
    if len(people) > 1:
        body += f" Against it, auto {_tally(people, 'auto', rival)} people."
    if mean["auto"] < mean[rival] and median["auto"] > median[rival]:
        body += (
            f" But auto's worst gap scores {lowest['auto']:.2f}, and {name} has the higher mean."
        )
    notes = (
        f"Lead II is rebuilt from V and aVR in {counted(len(q1), 'recording')}. The axis gives each"
        f" tenfold cut in the error the same height. Auto has a mean of {mean['auto']:.3f}; {name}"
        f" has {mean[rival]:.3f}, and never falls below {lowest[rival]:.2f}. By ranks, auto"
        f" {verdict(people, 'auto', rival)} it. The difference is"
        f" {difference(people, 'auto', rival)}."
    )
    return Finding(
        f"Lead II has a median Q1 of {median['auto']:.3f} with auto, and {median[rival]:.3f} with"
        f" {name}",
        with_notes(body, notes),
    )


def worst(table: pd.DataFrame) -> Finding:
    """Say whether leaving out the seconds with disturbed inputs mends the lowest scores."""
    poor, lowest = table[table["Q1"] < 0.5], table.iloc[0]
    mended = (poor["Q1 without them"] > 0.8).sum()
    body = "Auto's lowest scores are shown above their inputs, with disturbed seconds shaded."
    if lowest["Q1 without them"] > lowest["Q1"] + 0.01:
        body += (
            f" Without those seconds, the lowest Q1 rises from {lowest['Q1']:.2f} to"
            f" {lowest['Q1 without them']:.2f}."
        )
    notes = (
        "A second is disturbed if an input's range or level in it is far from the usual before the"
        " gap; the truth plays no part in that. A gap fails if its Q1 is below 0.5, and the failure"
        " is explained if Q1 passes 0.8 without those seconds."
    )
    which = f"{mended} of the {len(poor)} failures" if len(poor) > 1 else "the one failure"
    heading = f"Artefacts in the inputs explain {which}"
    if poor.empty:
        heading = f"No gap fails: the lowest Q1 is {table['Q1'].min():.3f}"
    elif not mended:
        heading = f"Disturbed inputs do not explain the {counted(len(poor), 'failure')}"
    return Finding(heading, with_notes(body, notes))


def kinds(table: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Compare auto on each kind of signal with the stronger linear filter there."""
    linear = table[[f"{title(method)} Q1" for method in (RIVAL, tables.LONG)]]
    gain, people = (table["Q1"] - linear.max(axis=1)).drop("all"), tables.by_person(scores)
    behind, most, least = gain.index[gain <= 0], gain.idxmax(), gain.idxmin()
    heading = "Auto has the highest mean Q1 on every kind of signal"
    body = "Each signal is rebuilt from all the others."
    if gain[most] > 0:
        body += f" Auto gains most on {most}."
    if len(behind):
        heading = f"A linear filter has a higher mean Q1 than auto on {listed(behind)}"
        if len(behind) < len(gain):
            heading = f"Auto has the highest mean Q1 on every signal but {listed(behind)}"
        long = linear.loc[least].idxmax() != f"{title(RIVAL)} Q1"
        body += (
            f" On {least}, {'least squares with 127 taps' if long else title(RIVAL)} scores"
            f" {linear.loc[least].max():.3f}, and auto {table.at[least, 'Q1']:.3f}."
        )
    rival = str(people.mean().drop("auto").idxmax())
    notes = (
        "*127 taps* is least squares with that many taps an input, on all the known signal. Over"
        f" all signals the stronger filter is *{title(rival)}*. Person by person, auto differs from"
        f" it by {difference(people, 'auto', rival)}. Auto is more than {tables.BEHIND} below *127"
        f" taps* in {table.at['all', 'behind']:.0%} of the gaps. A row with few gaps says little."
    )
    return Finding(heading, with_notes(body, notes))


def beats(table: pd.DataFrame, records: pd.DataFrame) -> Finding:
    """Say whether a steady offset explains the beats that are lost at the tighter tolerance."""
    (loose, tight), (f1_loose, f1_tight) = table.index, table["ecglab F1"]
    rows = records[records["within (ms)"] == tight].set_index("record")
    missed = (rows["true"] - rows["matched"]).sort_values(ascending=False, kind="stable")
    top, body = rows.loc[missed.index[:2]], "No beat is missed."
    notes = "F1 is 1 if every beat is found and none is false."
    if missed.sum():
        share = missed[top.index].sum() / missed.sum()
        body = f"At ±{tight} ms, {share:.0%} of the misses are in {listed(top.index)}."
        notes += (
            f" There our mark comes {listed(f'{ms:+.0f}' for ms in top['offset (ms)'])} ms after"
            " the annotation, at the median. At the annotation, the signal lies"
            f" {top['height at annotation'].mean():.0%} as far from its baseline as at our mark."
        )
    if f1_loose - table.at[tight, "ecglab F1, offsets removed"] < (f1_loose - f1_tight) / 2:
        body += " Those beats are found, but marked at another point of the complex."
        notes += (
            " Removing each record's median offset restores most of the loss. That uses the"
            " annotations, so it explains the score and is not one."
        )
    heading = f"Beats are found with an F1 of {f1_loose:.4f}, within ±{loose} ms"
    return Finding(heading, with_notes(body, notes))


def alarms(table: pd.DataFrame) -> Finding:
    """Give the rate of false alarms."""
    count, hours = table["false alarms"].sum(), table["hours"].sum()
    given = counted(count, "false alarm") if count else "no false alarm"
    body = (
        "The detector was not trained on these people. With so few hours, the true rate could still"
        f" be as high as {table['95% to'].max():.1f} an hour."
    )
    notes = (
        "A false alarm is a detected interval that touches no annotated episode. Neither database"
        " marks runs of ventricular beats, so real ones would count as false too. The upper limit"
        " is that of a 95% interval over people. With no alarm it is 3 divided by the hours."
    )
    span = counted(round(hours), "hour") if hours >= 1 else counted(round(60 * hours), "minute")
    return Finding(f"The shock detector gives {given} in {span}", with_notes(body, notes))


def forecast(table: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Say whether auto's forecast holds, and how much of its miss is due to a few gaps."""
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
    who = "Auto is too sure of itself: it" if miss.mean() > 0.03 else "On average, auto"
    return Finding(
        f"{who} expects a Q1 of {overall['expected Q1']:.2f}, and scores {overall['Q1']:.2f}",
        with_notes(body, notes),
    )
