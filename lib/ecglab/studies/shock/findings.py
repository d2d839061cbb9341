"""What each slide measures: numbers, orders and tests. Causes and verdicts are in the deck."""

import numpy as np
import pandas as pd

from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed, text
from ecglab.studies import Run
from ecglab.studies.shock import plan, tables
from ecglab.studies.shock.subjects import OTHER_MONITOR, SECOND_LEAD
from ecglab.studies.shock.validation import ELSEWHERE, KNN, TREES
from ecglab.words import counted


def choice_of_k(costs: pd.DataFrame) -> Finding:
    """What the inner folds choose."""
    ks = sorted(set(costs.loc[costs["chosen"], "k"]))
    return Finding(
        f"The training folds choose k = {listed(ks).replace(' and ', ' or ')}",
        with_notes(
            "Each curve leaves out the people on whom its choice is then tested.",
            "The error is the root mean square of the error rates, each over the rate that is"
            " tolerated. Among settings within 5% of the least, the largest k is chosen, and then"
            " its lowest threshold.",
        ),
    )


def headline(table: pd.DataFrame, held_out: bool) -> Finding:
    """The main figures."""
    rows = table.set_index("figure")
    found, cleared = rows.loc[["sensitivity", "specificity"], "value"]
    parts = [f"finds {found:.1%} of shockable windows"] if pd.notna(found) else []
    if pd.notna(cleared):
        parts.append(f"clears {cleared:.1%} of the {'rest' if parts else 'windows'}")
    each = (f"- {text(name)}: {tables.spelt(row)}" for name, row in rows.iterrows())
    return Finding(
        f"It {', and '.join(parts) or 'has no window to be scored on'}",
        with_notes(
            "No model has seen the person whom it scores. But the design was chosen with the"
            " public records in view, so figures on them are optimistic."
            if held_out
            else "If this is one of the public records, the model has seen it, which flatters it.",
            "A window lasts 4 s, and VF includes flutter. Any brackets are 95% intervals, from"
            " resampling the patients.\n\n" + "\n".join(each),
        ),
    )


def goals(table: pd.DataFrame) -> Finding:
    """Which classes of rhythm fall short of the American Heart Association's goals."""
    below = table.loc[table["share right"] < table["AHA's goal"].str[:4].astype(float), "rhythm"]
    return Finding(
        f"It falls short of the goal for defibrillators in {listed(below)}"
        if len(below)
        else "No rhythm here falls short of its goal for defibrillators",
        with_notes(
            "The goals are the American Heart Association's. They give context only: this is"
            " not a medical device.",
            "The goals (Kerber et al., 1997) are for a defibrillator's own recordings, with one"
            " sample from each patient. We have many windows from few people, and we count all VF"
            " and VT, however fine or slow.",
        ),
    )


def confusion(counts: pd.DataFrame) -> str:
    """How many windows are wrong."""
    total = tables.by_record(counts).sum(numeric_only=True)
    errors = {
        "misses": (total["missed"], total["shockable"], "shockable window"),
        "wrongly flags": (total["falsely detected"], total["other"], "other window"),
    }
    return " ".join(
        f"It {verb} {wrong or 'none'} of {counted(windows, noun)}."
        for verb, (wrong, windows, noun) in errors.items()
        if windows
    )


def roc(methods: pd.DataFrame) -> Finding:
    """How the methods stand at their chosen settings."""
    score = methods.set_index("method")[["sensitivity", "specificity"]].mean(axis=1)
    return Finding(
        f"k-NN has a balanced accuracy of {score[KNN]:.3f}, and boosted trees {score[TREES]:.3f}",
        with_notes(
            "Higher curves are better, and further left means fewer false alarms.",
            "Balanced accuracy is the mean of sensitivity and specificity. The curves sweep the"
            " threshold on the vote. The dots have thresholds chosen on other people, and also use"
            " the beats' labels, so they can lie off the curves. The bands come from resampling"
            " the patients.",
        ),
    )


def equal_specificity(table: pd.DataFrame) -> Finding:
    """What the trees and k-NN find when the fewest false alarms are allowed."""
    last = table[table["figure"] == "sensitivity"].iloc[-1]
    return Finding(
        f"At a specificity of {last['specificity']}, boosted trees find {last[TREES]:.0%} and k-NN"
        f" {last[KNN]:.0%}",
        with_notes(
            "The table gives the share of shockable windows that the votes alone find, at equal"
            " false alarms. In the last row, the 95% interval of trees less k-NN is"
            f" {last['low']:z.2f} to {last['high']:z.2f}.",
            "Both have the same features, training windows, folds and joining. The beats' labels"
            " and runs are left out. Each threshold is set on the scored windows, so this compares"
            " the curves and is no forecast. k is tuned, and the trees are not.",
        ),
    )


def methods(table: pd.DataFrame, differences: pd.DataFrame | None = None) -> Finding:
    """The comparison with the rivals."""
    body = "All three share the training windows, the folds and the joining."
    if differences is not None:
        paired = differences[differences["difference"] == f"{KNN} − {TREES}"]
        clear = paired.loc[(paired["low"] > 0) | (paired["high"] < 0), "figure"]
        body += f" k-NN and the trees differ clearly in {listed(clear) or 'none of these figures'}."
    return Finding(roc(table).title, body)


def by_rhythm(table: pd.DataFrame) -> Finding:
    """The rhythms with the lowest share of right windows."""
    least = table["share right"].min()
    worst = listed(table.loc[table["share right"] == least, "rhythm"])
    return Finding(f"The lowest share of right windows is {least:.1%}, in {worst}", "")


def by_record(table: pd.DataFrame) -> Finding:
    """How the errors gather in a few records."""
    wrong = table["missed"] + table["falsely detected"]
    half = int((wrong.cumsum() < wrong.sum() / 2).sum()) + 1
    return Finding(
        f"At least half of the wrong windows are in {half} of {counted(len(table), 'record')}"
        if wrong.any()
        else "No record has a wrong window",
        "The first four counts are of windows. A *false alarm* is an interval that touches no"
        " episode, or 4 s or more of other rhythm inside one that does.",
    )


def episodes(found: pd.DataFrame, counts: pd.DataFrame) -> Finding:
    """Episodes found, delay and false alarms."""
    long = found[found["seconds"] >= 10]
    shown, kind = (long, " of 10 s or more") if len(long) else (found, "")
    hourly = counts["false alarms"].sum() / np.maximum(counts["hours not shockable"].sum(), 1e-9)
    return Finding(
        f"It finds {shown['found'].sum()} of {counted(len(shown), 'episode')}{kind}",
        with_notes(
            "An episode counts as found if an interval touches it. In other rhythm, the detector"
            f" raises {hourly:.1f} false alarms an hour.",
            "One interval can touch several episodes. The delay runs until a live monitor would be"
            " sure, which includes 2.6 s for the last window to fill. It leaves out episodes that"
            " start under an earlier alarm.",
        ),
    )


def predictivity(table: pd.DataFrame) -> Finding:
    """Where most time is falsely detected."""
    hourly = table[table["figure"] == "false seconds an hour"].fillna({"value": 0})
    worst = hourly.loc[hourly["value"].idxmax()]
    return Finding(
        f"In {text(worst['database'])}, {worst['value']:.1f} s in each hour of other rhythm are"
        " wrongly flagged",
        with_notes(
            "*Positive predictivity* is the share of the flagged windows that are shockable. The"
            " false seconds also count the edges of episodes, and brief pauses between them.",
            "Predictivity also depends on how common episodes are. The table `shock_predictivity`"
            " has the 95% intervals.",
        ),
    )


def timelines(timeline: pd.DataFrame) -> Finding:
    """Annotated against detected time."""
    minutes = (timeline["end"] - timeline["start"]).groupby(timeline["kind"]).sum() / 60
    return Finding(
        f"It flags {minutes.get('detected', 0):.0f} minutes, where"
        f" {minutes.get('annotated', 0):.0f} are annotated as shockable",
        "These are the records with most of either. Annotated noise hides the true rhythm, so"
        " what is flagged there is not scored.",
    )


def strips(table: pd.DataFrame) -> Finding:
    """What is lost without the rest of the record."""
    change = table.loc[table["database"] == "all", "difference"].min()
    return Finding(
        f"Reading a 9 s strip alone changes the share of right windows by {change:+z.3f} at worst",
        "Alone, a strip cannot be carried through artefact. It gets the benefit of the doubt unless"
        " it shows usual beats.",
    )


def unseen_databases(table: pd.DataFrame) -> Finding:
    """The detector on a database that it has seen nothing of."""
    least = table.loc[table["test"] == ELSEWHERE, "VF sensitivity"].min()
    return Finding(
        f"On a database that it never saw, it finds at least {least:.1%} of VF",
        with_notes(
            "Each database is scored by a model trained on the others alone. That is our nearest"
            " test of another hospital's monitor.",
            "The other databases also choose k and the threshold. The beat labeller leaves out"
            " only the person. The table `shock_transfer` has the 95% intervals.",
        ),
    )


def least_sensitive(table: pd.DataFrame) -> str:
    """Name the database in which the folds find the least share of the shockable windows."""
    folded = table[table["test"] != ELSEWHERE]
    row = folded.loc[folded["sensitivity"].idxmin()]
    return f"The lowest sensitivity is {row['sensitivity']:.2f}, on {text(row['scored on'])}"


def transfer(table: pd.DataFrame) -> Finding:
    """The detector away from its training conditions."""
    other = table[table["test"].isin([SECOND_LEAD, OTHER_MONITOR])]
    return Finding(
        f"On another lead or monitor, specificity is {other['specificity'].min():.3f} at worst",
        "The patient is always held out. The other monitor is the same record filtered to 1.3–18"
        " Hz, with 2% of its samples clipped or lost.",
    )


def left_out(run: Run) -> str:
    """Say which data sets the study has had to do without."""
    if run.recording:
        return "It is read by the model that ships with ecglab, and nothing is trained."
    if run.source.simulated:
        return "Left out: the public databases, and training on real noise."
    if names := plan.left_out(run.source):
        fetch = f"`ecglab fetch {' '.join(names)}` adds what is missing"
        return f"Left out, as the data folder lacks them: {listed(names)}. {fetch}."
    return "Training also uses the real muscle noise and baseline wander of the noise stress test."


def published(table: pd.DataFrame) -> Finding:
    """The published figures, and why they do not compare."""
    return Finding(
        "Published figures rest on other data, so the rows do not compare directly",
        "Each study selects its own records and windows. Here every annotated tachycardia counts,"
        " however slow.",
    )


def model(table: pd.DataFrame, simulated: bool) -> Finding:
    """Whether the rebuilt model is the shipped one."""
    same = table["agrees with the shipped model"].iloc[0] == "yes"
    verb = "agrees with" if same else "differs from"
    title = f"Rebuilt from all records, the model {verb} the one that ships"
    return Finding(
        "A model of simulated records never replaces the one that ships" if simulated else title,
        "The notebook writes `shock_model.npz` into its own result folder. This replaces the"
        " shipped file:\n\n"
        "`ecglab train data/vfdb data/mitdb data/cudb --noise data/noise/bw data/noise/ma"
        " -o lib/ecglab/rhythm/shock_model.npz`\n\n"
        "And these train and use a model of your own records:\n\n"
        "`ecglab train FOLDER -o my.npz`\n\n`ecglab --shock FILE --model my.npz`",
    )


def conclusions(counts: pd.DataFrame, rhythms: pd.DataFrame) -> Finding:
    """The lowest scores, over the rhythms and over the tests."""
    tests = tables.transfer(counts)
    row = tests.loc[tests["specificity"].idxmin()]
    return Finding(
        f"In its hardest test, it wrongly flags {1 - row['specificity']:.1%} of the other windows",
        with_notes(
            f"- That test is *{row['test']}*, on {text(row['scored on'])}.\n"
            f"- {by_rhythm(rhythms).title}.\n"
            "- Episodes recorded by a defibrillator or in intensive care are untested.",
            "The tables `shock_transfer` and `shock_rhythms` list every test and every rhythm.",
        ),
    )
