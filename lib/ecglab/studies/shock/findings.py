"""What each slide says, built from the results so that it stays true on any data."""

import numpy as np
import pandas as pd

from ecglab.report.markup import Finding, listed, text
from ecglab.studies import Run
from ecglab.studies.shock import plan, tables
from ecglab.studies.shock.validation import ELSEWHERE, KNN, TREES
from ecglab.words import counted


def choice_of_k(costs: pd.DataFrame) -> Finding:
    """What the inner folds choose."""
    chosen, mean = costs[costs["chosen"]], costs.groupby("k")["cost"].mean()
    ks = sorted(set(chosen["k"]))
    return Finding(
        f"The inner folds choose k = {listed(ks).replace(' and ', ' or ')}",
        "Each curve uses four folds alone. The cost is the RMS of the weighted error rates."
        f" It averages {mean[1]:.2f} with one neighbour, and from {mean[mean.index > 1].min():.2f}"
        f" to {mean[mean.index > 1].max():.2f} with more. Among settings within 5% of the least"
        " cost, the largest k is chosen, and then its lowest threshold.",
    )


def headline(table: pd.DataFrame, held_out: bool) -> Finding:
    """The main figures."""
    value = table.set_index("figure")["value"]
    body = "Low and high bound a 95% interval, if resampling the patients moves the figure."
    if not held_out:
        body += (
            " The shipped model has seen every record that it was trained on, so those flatter it."
        )
    parts = (
        [f"finds {value['sensitivity']:.1%} of shockable windows"]
        if pd.notna(value["sensitivity"])
        else []
    )
    if pd.notna(value["specificity"]):
        parts.append(f"leaves {value['specificity']:.1%} of the others alone")
    return Finding(f"The detector {', and '.join(parts) or 'has no window to be scored on'}", body)


def goals(table: pd.DataFrame) -> Finding:
    """Which classes of rhythm fall short of the American Heart Association's goals."""
    below = table.loc[table["share right"] < table["AHA's goal"].str[:4].astype(float), "rhythm"]
    return Finding(
        "It is below the goal for defibrillators in"
        f" {listed(below) or 'no class of rhythm scored here'}",
        "The goals are the American Heart Association's (Kerber et al., 1997), given as context."
        " They are for a defibrillator's own recordings, one sample from each patient. These are"
        " many windows from few people, and count all VF and VT, however fine or slow. This is not"
        " a medical device.",
    )


def confusion(counts: pd.DataFrame) -> str:
    """How many windows are wrong."""
    total = tables.by_record(counts).sum(numeric_only=True)
    return (
        f"It misses {total['missed']:,} of {total['shockable']:,} shockable windows, and wrongly"
        f" detects {total['falsely detected']:,} of {total['other']:,} others. VF includes flutter."
    )


def roc(methods: pd.DataFrame) -> Finding:
    """Where the chosen settings put k-NN."""
    own = methods.set_index("method").loc[KNN]
    return Finding(
        f"k-NN finds {own['VF sensitivity']:.1%} of VF at a specificity of"
        f" {own['specificity']:.3f}",
        "The curves sweep the vote threshold, with 95% bands over patients. The dots are the"
        " thresholds chosen inside the training folds, which are the ones reported. They also"
        " use the beats' labels, and the curves do not.",
    )


def methods(table: pd.DataFrame, differences: pd.DataFrame | None = None) -> Finding:
    """The comparison with the rivals."""
    rows = table.set_index("method")

    def each(column: str, digits: int) -> str:
        spelt = (f"{method} {value:.{digits}f}" for method, value in rows[column].dropna().items())
        return ", ".join(spelt) or "not measured"

    balanced = (rows["sensitivity"] + rows["specificity"]) / 2
    body = (
        "Balanced accuracy is the mean of sensitivity and specificity."
        " All three share the training windows, the folds and the joining. The rivals' thresholds"
        " are chosen on the other outer folds. The trees see all features. The rule accepts a band"
        " of crossing rates, and cannot tell artefact, so it carries no episode through any."
    )
    if differences is not None:
        paired = differences.set_index(["difference", "figure"]).loc[f"{KNN} − {TREES}"]
        gains = [
            f"{tables.spelt(paired.loc[name])} in {name}" for name in ("sensitivity", "specificity")
        ]
        body += f" k-NN less the trees, paired over patients: {listed(gains)}."
    return Finding(
        f"Balanced accuracy is {balanced[KNN]:.3f} for k-NN, and {balanced[TREES]:.3f} for boosted"
        " trees",
        f"{body}\n\nFalse alarms an hour: {each('false alarms an hour', 2)}.\n\nSpecificity in"
        " motion"
        f" noise: {each('specificity in noise', 3)}.",
    )


def by_rhythm(table: pd.DataFrame) -> Finding:
    """The rhythm with the highest share of wrong windows."""
    wrong = (table["windows"] * (1 - table["share right"])).round().astype(int)
    worst, rest = table.loc[table["share right"].idxmin()], table.iloc[10:]
    others = f"{wrong.iloc[10:].sum()} of {rest['windows'].sum():,}"
    title = f"The share of wrong windows is highest in {text(worst['rhythm'])}"
    return Finding(
        title if wrong.max() else "No rhythm has a wrong window",
        f"In {len(rest)} more rhythms, {others} are wrong." if len(rest) else "",
    )


def by_record(table: pd.DataFrame) -> Finding:
    """How the errors gather in a few records."""
    wrong = table["missed"] + table["falsely detected"]
    half = int((wrong.cumsum() < wrong.sum() / 2).sum()) + 1
    return Finding(
        f"Half of the wrong windows come from {half} of {len(table)} records"
        if wrong.any()
        else "No record has a wrong window",
        "The first four counts are of windows. A *false alarm* is an interval that touches no"
        " episode, or 4 s or more of other rhythm inside one that does."
        f" Records without a wrong window: {(wrong == 0).sum()}.",
    )


def episodes(found: pd.DataFrame, counts: pd.DataFrame) -> Finding:
    """Episodes found, delay and false alarms."""
    long = found[found["seconds"] >= 10]
    hourly = tables.estimate(
        counts,
        lambda c: {"": np.divide(c["false alarms"], np.maximum(c["hours not shockable"], 1e-9))},
    )
    return Finding(
        f"It finds {long['found'].sum()} of the {counted(len(long), 'episode')} of 10 s or more,"
        f" and places the start of {(found['start error'].abs() <= 2).sum()} of all {len(found)}"
        " within 2 s",
        "An episode is found if an interval touches it, even one that began with an earlier"
        " episode. The delay runs until the windows of a live monitor would be sure, which includes"
        " 2.6 s for the last to fill; it leaves out episodes under an earlier alarm. False alarms:"
        f" {counts['false alarms'].sum()} in {counts['hours not shockable'].sum():.1f} h of other"
        f" rhythm, or {tables.spelt(hourly.iloc[0], 2)} an hour.",
    )


def predictivity(table: pd.DataFrame) -> Finding:
    """Where most time is falsely detected."""
    hourly = table[table["figure"] == "false seconds an hour"].fillna({"value": 0})
    worst = hourly.loc[hourly["value"].idxmax()]
    return Finding(
        f"Up to {worst['value']:.0f} s in an hour of other rhythm are falsely detected, in"
        f" {text(worst['database'])}"
        if worst["value"]
        else "No second of other rhythm is detected",
        "*Positive predictivity* is the share of the detected windows that are shockable. It"
        " depends on how common episodes are, so it would be lower on a ward. Every detected second"
        " of other rhythm is false, even in an interval that touches an episode.",
    )


def timelines(timeline: pd.DataFrame) -> Finding:
    """Annotated against detected time."""
    minutes = (timeline["end"] - timeline["start"]).groupby(timeline["kind"]).sum() / 60
    return Finding(
        f"The intervals cover {minutes.get('detected', 0):.0f} minutes, and the annotated episodes"
        f" {minutes.get('annotated', 0):.0f}",
        "The records with most of either. Annotated noise hides the true rhythm, so what is"
        " detected there is not scored.",
    )


def strips(table: pd.DataFrame) -> Finding:
    """What is lost without the rest of the record."""
    pooled = table[table["database"] == "all"].set_index("rhythm")["difference"]
    change = pooled.rename({"shockable": "sensitivity", "other": "specificity"})
    each = listed(f"{name} by {value:+z.3f}".replace("-", "−") for name, value in change.items())
    return Finding(
        f"Reading a strip alone changes {each}",
        "The share of windows called rightly, when 9 s are cut out and read alone. Low and high"
        " bound the difference. Alone, a strip cannot be carried through artefact, but gets the"
        " benefit of the doubt unless it shows usual beats.",
    )


def unseen_databases(table: pd.DataFrame) -> Finding:
    """The detector on a database that it has seen nothing of."""
    away = table[table["test"] == ELSEWHERE]
    hardest = away.loc[away["VF sensitivity"].fillna(1).idxmin()]
    return Finding(
        f"Trained on the other databases, it finds least VF on {text(hardest['scored on'])}:"
        f" {hardest['VF sensitivity']:.1%}, at a specificity of {hardest['specificity']:.3f}",
        "The other databases alone also choose k and the threshold. Brackets are 95% intervals,"
        f" if resampling the patients moves the figure. {least_sensitive(table)}.",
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
    away = first[first["test"] != "folds by patient"]
    return Finding(
        f"On {text(first['scored on'].iloc[0])}, other conditions leave sensitivity at"
        f" {away['sensitivity'].min():.3f} or more and specificity at"
        f" {away['specificity'].min():.3f} or more",
        "The patient is always held out. The other monitor is the same record filtered to 1.3–18"
        " Hz, with 2% of its samples clipped or lost.",
    )


def left_out(run: Run) -> str:
    """Say which data sets the study has had to do without."""
    if run.recording or run.source.simulated:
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
    away = tables.transfer(counts).query("test != 'folds by patient'")
    weakest = away.loc[away["specificity"].idxmin()]
    hardest = rhythms.loc[rhythms["share right"].idxmin()]
    return Finding(
        "What follows",
        f"- **Look at the trace behind every answer.** In {text(hardest['rhythm'])}, only"
        f" {hardest['share right']:.0%} of the windows are called rightly.\n"
        "- **Score it on your own monitor first.** In whole records, specificity is lowest in the"
        f" test “{text(weakest['test'])}”, at {weakest['specificity']:.3f}. `ecglab score` does"
        " that, and `ecglab train` adapts the model.\n"
        "- **Do not rely on it for slow VT that fills the record.** The windows need about 130 a"
        " minute, and a run needs usual beats to differ from.\n"
        "- **Silence is not proof of a normal rhythm.** `--shock` names the stretches that it could"
        " not read.\n\n"
        "**Still open:** recordings from defibrillators and ICU alarms, and more patients with"
        " fibrillation, which should narrow the intervals.",
    )
