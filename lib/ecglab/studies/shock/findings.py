"""What each slide says, built from the results so that it stays true on any data."""

import numpy as np
import pandas as pd

from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed, text
from ecglab.studies import Run
from ecglab.studies.shock import plan, tables
from ecglab.studies.shock.validation import ELSEWHERE, KNN, RULE, TREES
from ecglab.words import counted

_TIE = 0.005  # a smaller difference in a share of the windows


def choice_of_k(costs: pd.DataFrame) -> Finding:
    """What the inner folds choose."""
    ks, mean = sorted(set(costs.loc[costs["chosen"], "k"])), costs.groupby("k")["cost"].mean()
    helps = mean.min() < 0.9 * mean[1]
    return Finding(
        f"The training folds choose k = {listed(ks).replace(' and ', ' or ')}",
        with_notes(
            f"Several neighbours do {'better' if helps else 'little or no better'} than one."
            " Each curve leaves out the people on whom its choice is then tested.",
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
            " public records in view, so the figures are somewhat optimistic."
            if held_out
            else "If this is one of the public records, the model has seen it, which flatters it.",
            "A window lasts 4 s, and VF includes flutter. Any brackets are 95% intervals, from"
            " resampling the patients.\n\n" + "\n".join(each),
        ),
    )


def goals(table: pd.DataFrame) -> Finding:
    """Which classes of rhythm fall short of the American Heart Association's goals."""
    below = table.loc[table["share right"] < table["AHA's goal"].str[:4].astype(float), "rhythm"]
    flat = "Asystole is a flat line, which must not be shocked. " * ("asystole" in set(below))
    return Finding(
        f"It falls short of the goal for defibrillators in {listed(below)}"
        if len(below)
        else "No rhythm here falls short of its goal for defibrillators",
        with_notes(
            f"{flat}The goals are the American Heart Association's. They give context only: this"
            " is not a medical device.",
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
    balanced = methods.set_index("method")[["sensitivity", "specificity"]].mean(axis=1)
    lead = balanced[KNN] - balanced[TREES]
    verb = "is level with" if abs(lead) < _TIE else "leads" if lead > 0 else "trails"
    rule = "is far behind" if balanced[RULE] < balanced[KNN] - 0.1 else "is not far behind"
    return Finding(
        f"At the chosen thresholds, k-NN {verb} boosted trees",
        with_notes(
            "Higher curves are better, and further left means fewer false alarms. A rule on the"
            f" crossing rate alone {rule}.",
            f"The mean of sensitivity and specificity is {balanced[KNN]:.3f} for k-NN and"
            f" {balanced[TREES]:.3f} for the trees. The curves sweep the threshold on the vote."
            " The dots have thresholds chosen on other people, and also use the beats' labels, so"
            " they can lie off the curves. The bands come from resampling the patients.",
        ),
    )


def equal_specificity(table: pd.DataFrame) -> Finding:
    """Whether the trees or k-NN find more when few false alarms are allowed."""
    strict = table[(table["figure"] == "sensitivity") & (table["specificity"] >= 0.995)]
    gain, last = strict["trees − k-NN"].mean(), strict.iloc[-1]
    ahead = "boosted trees find more than k-NN" if gain > 0 else "k-NN finds more than the trees"
    clear = (strict["low"] > _TIE).any() or (strict["high"] < -_TIE).any()
    doubt = "" if clear else " With so few patients, that could be chance."
    if abs(gain) < _TIE:
        ahead, doubt = "k-NN and boosted trees are level", ""
    return Finding(
        f"At high specificity, {ahead}",
        with_notes(
            "The table gives the share of shockable windows that the votes alone find, at equal"
            f" false alarms. With the fewest, the trees find {last[TREES]:.0%} and k-NN"
            f" {last[KNN]:.0%}.{doubt}",
            "Both have the same features, training windows, folds and joining. The beats' labels"
            " and runs are left out. Each threshold is set on the scored windows, so this compares"
            " the curves and is no forecast. k is tuned and the trees are not, so a larger"
            f" ensemble should do better. At a specificity of {last['specificity']}, the 95%"
            f" interval of trees less k-NN is {last['low']:z.2f} to {last['high']:z.2f}.",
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
    """The rhythm with the highest share of wrong windows."""
    worst = table.loc[table["share right"].idxmin()]
    if worst["share right"] == 1:
        return Finding("No rhythm has a wrong window", "")
    return Finding(
        f"The hardest rhythm is {text(worst['rhythm'])}",
        f"There, {worst['share right']:.0%} of the windows are called rightly.",
    )


def by_record(table: pd.DataFrame) -> Finding:
    """How the errors gather in a few records."""
    wrong = table["missed"] + table["falsely detected"]
    half = int((wrong.cumsum() < wrong.sum() / 2).sum()) + 1
    return Finding(
        f"Half of the wrong windows come from {half} of {counted(len(table), 'record')}"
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
            f" raises {f'{hourly:.1f} false alarms an hour' if hourly else 'no false alarm'}.",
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
        f"In {text(worst['database'])}, {worst['value']:.0f} s in each hour of other rhythm are"
        " wrongly flagged"
        if worst["value"]
        else "No second of other rhythm is flagged",
        with_notes(
            "*Positive predictivity* is the share of the flagged windows that are shockable. The"
            " false seconds also count the edges of episodes, and brief pauses between them.",
            "Predictivity would be lower on a ward, where episodes are rarer. The table"
            " `shock_predictivity` has the 95% intervals.",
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
    loss = -table.loc[table["database"] == "all", "difference"].min()
    return Finding(
        f"A 9 s strip read alone gets up to {loss:.1%} more of its windows wrong"
        if loss >= 0.0005
        else "A 9 s strip is read as well alone as in its record",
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
            f" test of another hospital's monitor. {least_sensitive(table)}.",
            "The other databases also choose k and the threshold. The beat labeller leaves out"
            " only the person. The table `shock_transfer` has the 95% intervals.",
        ),
    )


def least_sensitive(table: pd.DataFrame) -> str:
    """Name the database in which the folds find the least share of the shockable windows."""
    folded = table[table["test"] != ELSEWHERE]
    row = folded.loc[folded["sensitivity"].idxmin()]
    where = f"Sensitivity is lowest on {text(row['scored on'])}, at {row['sensitivity']:.2f}"
    vf_is_easier = row["VF sensitivity"] > row["sensitivity"] + 0.1
    return where + (", where it misses mainly VT" if vf_is_easier else "")


def transfer(table: pd.DataFrame) -> Finding:
    """The detector away from its training conditions."""
    first = table[table["scored on"] == table["scored on"].iloc[0]]
    return Finding(
        f"On another lead or monitor, specificity is {first['specificity'].min():.3f} at worst",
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
    """Say what follows for someone who would use the detector."""
    weakest = tables.transfer(counts)["specificity"].min()
    return Finding(
        "Treat the detector as a first look, and not as a verdict",
        with_notes(
            f"- **Look at the trace behind every answer.** {by_rhythm(rhythms).title}.\n"
            "- **Score it on your own monitor first.** In our hardest test, it wrongly flags"
            f" {1 - weakest:.0%} of the other windows.\n"
            "- **Do not rely on it for slow VT** that fills the record.\n"
            "- **Silence is not proof of a normal rhythm.** Some stretches cannot be read.\n\n"
            "Episodes recorded by a defibrillator or in intensive care are still untested.",
            "`ecglab score` tests the model on your own records, and `ecglab train` adapts it. Slow"
            " VT is missed because the windows need about 130 beats a minute, and a run needs usual"
            " beats to differ from. `ecglab --shock` names the stretches that it could not read."
            " More patients with fibrillation should narrow the intervals.",
        ),
    )
