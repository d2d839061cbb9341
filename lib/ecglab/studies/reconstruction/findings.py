"""The results on the real gaps as sentences: numbers, orders and tests, but no causes."""

import numpy as np
import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, brief, listed, text
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.figures import Traces
from ecglab.studies.reconstruction.setting import Setting, spelt
from ecglab.studies.reconstruction.sweeps import validation_q1
from ecglab.studies.tables import by_method, difference, paired, verdict
from ecglab.words import counted, plural, stamped

ARTEFACT_SHARE = 0.1  # of the training seconds, which Part A leaves out to see what they cost
ALIKE = 0.005  # a difference in Q1 below this is not worth a word
_FEWEST = 6  # patients with whom the rank test can reach 5%


def patients(names: pd.Index | pd.Series | list[str]) -> str:
    """Return "patient 4" or "patients 4 and 5"."""
    return f"{plural(len(names), 'patient')} {listed(map(brief, names), most=4)}"


def score(value: float) -> str:
    """Return "Q1 = 0.9876", or say that there is none."""
    return "no score, as it diverged" if np.isnan(value) else f"Q1 = {value:.4f}"


def _main(setting: Setting) -> str:
    """Write a setting's orders and its first parameter, which is its rate of forgetting."""
    return spelt([("N", setting.N), ("M", setting.M), *setting.items[:1]])


def _rls(scores: pd.DataFrame) -> str:
    return f"RLS ({_main(tables.used_settings(scores)['rls'])})"


def _gain(q1: float, q2: float) -> str:
    if np.isnan(q1):
        return "A filter that diverges has no estimate."
    return f"The best positive gain and offset would add {q2**2 - q1:z.4f} to Q1, making it Q2²."


def _ranked(q1: pd.Series) -> str:
    """Write each method's number, highest first: "0.972 for RLS and none for Adam (diverged)"."""
    return listed(
        f"none for {name} (diverged)" if np.isnan(value) else f"{value:.3f} for {name}"
        for name, value in q1.rename(registry.title).sort_values(ascending=False).items()
    )


def _against(q1: pd.DataFrame, method: str, rival: str) -> str:
    """Give the rank test's result, or the mean difference if there are too few patients for it."""
    test, name = paired(q1, [(method, rival)]).iloc[0], registry.title(rival)
    if q1[method].isna().any():
        return _explains(q1[method])
    if q1[rival].isna().any():
        return f"is not compared with {name}, which {_explains(q1[rival])}"
    if len(q1) < _FEWEST or np.isnan(test["Wilcoxon p"]):
        return f"differs from {name} by {test['mean']:+z.3f} in Q1"
    return f"{verdict(q1, method, rival)} {name} (rank test, p = {test['Wilcoxon p']:.2g})"


def _explains(q1: pd.Series) -> str:
    if len(failed := q1.index[q1.isna()]):
        return f"diverges for {patients(failed)}"
    return f"explains {q1.mean():.1%} of the lost lead's variance"


def _lowest(q1: pd.Series) -> str:
    worst = q1[q1.rank(method="min", na_option="top") == 1]
    return f"At worst it has {score(worst.iloc[0])}, on {patients(worst.index)}."


def problem(traces: Traces) -> Finding:
    """State the task for the recordings at hand."""
    time, (target, *inputs) = traces["time"], traces["leads"]
    fs = 1 / (time[1] - time[0])
    lost, known = len(traces["estimates"]) / fs, time[-len(traces["estimates"])]
    go = "go" if len(inputs) > 1 else "goes"
    return Finding(
        f"Lead {text(target)} is lost for {lost:.3g} s, while {listed(inputs)} {go} on",
        with_notes(
            "All leads watch the same heart from different angles. So we learn to compute the lost"
            " lead while it is still known, freeze that filter, and run it through the gap.",
            f"This is {patients([str(traces['patient'])])}. The filter learns from the first"
            f" {known:.0f} s, at {fs:.4g} Hz. It sees only present and past samples, as a monitor"
            " would. We keep the true lead aside, to score the estimate.",
        ),
    )


def examples(scores: pd.DataFrame) -> dict[str, str]:
    """Return the easiest, a middling and the hardest patient for RLS, each with that word."""
    ranked = by_method(scores)["rls"].sort_values(ascending=False, kind="stable").index
    picks = {ranked[0]: "the easiest", ranked[len(ranked) // 2]: "a middling case"}
    return picks | {ranked[-1]: "the hardest"} if len(ranked) > 1 else {ranked[0]: "the only one"}


def example(scores: pd.DataFrame, traces: Traces, rank: str) -> Finding:
    """Describe one patient's estimate by RLS, or compare the filters if `traces` has several."""
    name = str(traces["patient"])
    q1, q2 = (by_method(scores, q).loc[name, traces["methods"]] for q in ("Q1", "Q2"))
    who = f"Patient {text(brief(name))}" + f", {rank}" * (scores["patient"].nunique() > 1)
    if len(q1) > 1:
        return Finding(
            f"{who}: the error of each filter",
            with_notes(
                f"Q1 is {_ranked(q1)}. The errors share one scale.",
                f"The top panel shows the recorded lead and {_rls(scores)}.",
            ),
        )
    return Finding(
        f"{who}: RLS has {score(q1['rls'])}",
        with_notes(
            f"{_rls(scores)} draws the blue line without seeing the grey one.",
            _gain(q1["rls"], q2["rls"]),
        ),
    )


def part_a(scores: pd.DataFrame, published: pd.Series, sweeps: pd.DataFrame) -> Finding:
    """Describe the table of RLS."""
    q1 = by_method(scores)["rls"]
    body = f"{_rls(scores)} passes Q1 = 0.95 for {(q1 > 0.95).sum()} of"
    body += f" {counted(len(q1), 'patient')}. {_lowest(q1)}"
    notes = "RLS is scored here on the gap, which it has never seen."
    validation = validation_q1(sweeps, tables.used_settings(scores)["rls"])
    if not np.isnan(validation):
        notes += f" On the validation gaps, this setting scored {validation:.4f}."
    if len(published):
        body += " The last column is a student's RLS, which never forgets."
        notes += " That report (Siggeaxe/Reconstruction-of-ECG-Signals) has N = M = 99 and λ = 1."
    if len(published) and q1.notna().all():
        gain = difference(pd.DataFrame({"own": q1, "other": published}), "own", "other")
        notes += f" Our RLS differs from it by {gain}."
    return Finding(f"Part A: RLS {_explains(q1)}", with_notes(body, notes))


def part_b(scores: pd.DataFrame, published: pd.Series) -> Finding:
    """Describe the table of Adam and Kalman."""
    q1 = by_method(scores)[["rls", "adam", "kalman"]]
    body = f"Adam {_against(q1, 'adam', 'rls')}. Kalman {_against(q1, 'kalman', 'rls')}."
    notes = f"Both are compared with {_rls(scores)}."
    for method in ("adam", "kalman"):
        if q1[[method, "rls"]].notna().all(axis=None):
            notes += f" {registry.title(method)}'s Q1 differs by {difference(q1, method, 'rls')}."
    if len(published):
        notes += " The last column is a student's Adam, with its defaults at N = M = 14."
    return Finding(f"Part B: mean Q1 is {_ranked(q1.mean(skipna=False))}", with_notes(body, notes))


def adam_loss(tests: pd.DataFrame) -> Finding:
    """Say where Adam does worst beside RLS, and what Part B's tests vary."""
    row = tests.loc[(tests["RLS Q1"] - tests["Adam Q1"].fillna(-1)).idxmax()]
    q1 = pd.Series({"rls": row["RLS Q1"], "adam": row["Adam Q1"]})
    return Finding(
        f"On {patients([row['patient']])}, Q1 is {_ranked(q1)}",
        "Adam is trained again: without the stretch where the leads swing most, without its"
        " neighbour, with recent means, and frozen 5 s earlier. The table gives Q1 on the gap.",
    )


def convergence(curves: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Give each method's error early and late in training, and the time that training takes."""
    error = curves.pivot_table(index="step", columns="method", values="error", aggfunc="median")
    early, late = error.iloc[: len(error) // 10 + 1], error.iloc[len(error) // 2 :]
    until = curves.groupby("step")["time"].median()[early.index[-1]]
    seconds = scores.groupby("method")["seconds"].median()[error.columns]
    body = "The curves show the error on each new sample, before the filter learns from it. In the"
    body += f" first {until:.0f} s, the squared error over the target's variance is"
    body += f" {_ranked(early.median())}."
    for method, runs in scores[scores["Q1"].isna()].groupby("method"):
        body += f" {registry.title(method)} diverged for {patients(runs['patient'])}, which its"
        body += " curve leaves out."
    notes = f"In the second half of training, that ratio is {_ranked(late.median())}. Both are"
    notes += f" medians over time. The seconds of computing are {_ranked(seconds)}."
    return Finding("The error of each filter as it learns", with_notes(body, notes))


def hard_patients(diagnoses: pd.DataFrame) -> Finding:
    """Give the best of Part A's variants of RLS, for the two lowest scores."""
    table = tables.diagnosis(diagnoses).head(2).sort_index().set_index("patient")
    no_variants = ["RLS Q1", "saturated (%)", "target's SD", "unit"]
    lines = []
    for name, variants in table.drop(columns=no_variants, errors="ignore").iterrows():
        lines.append(
            f"- **Patient {text(brief(name))}.** RLS has {score(table['RLS Q1'][name])}. The best"
            f" variant, *{variants.fillna(-1).idxmax()}*, has {score(variants.max())}."
        )
    return Finding(f"Variants of RLS, on {patients(table.index)}", "\n".join(lines))


def means(diagnoses: pd.DataFrame) -> Finding:
    """Give the mean Q1 with the means removed and left in."""
    removed, left = diagnoses["centred"].mean(), diagnoses["uncentred"].mean()
    return Finding(
        f"Removing the means takes a short filter's Q1 from {left:.2f} to {removed:.2f}",
        "The model has no constant term. With the means left in, its coefficients must match the"
        " leads' offsets as well as their shapes. This is RLS at N = 1, M = 2.",
    )


def conclusions(scores: pd.DataFrame, best_published: pd.Series) -> Finding:
    """Sum up how Q1 differs between patients, filters and models."""
    q1 = by_method(scores)
    adaptive = q1.mean(skipna=False).filter(list(registry.adaptive_filters()))
    lines, notes = [f"- **Filters.** Mean Q1 is {_ranked(adaptive)}."], []
    if len(q1) > 1 and q1["rls"].notna().all():
        low, high = q1["rls"].min(), q1["rls"].max()
        lines.append(f"- **Patients.** The Q1 of RLS runs from {low:.3f} to {high:.3f}.")
    for start, method, rival in [
        ("**More tuning.** The best linear setting", "best_linear", "rls"),
        ("**A neural model.** *Auto*", "auto", "best_linear"),
    ]:
        if method in q1:
            lines.append(f"- {start} {_against(q1, method, rival)}.")
        if method in q1 and q1[[method, rival]].notna().all(axis=None):
            notes.append(
                f"{registry.title(method).capitalize()} has {score(q1[method].mean())}, and differs"
                f" from {registry.title(rival)} by {difference(q1, method, rival)}."
            )
    if "auto" in q1 and len(best_published):
        notes.append(
            "Auto is above the best of three students' course reports for"
            f" {(q1['auto'] > best_published).sum()} of {counted(len(q1), 'patient')}."
        )
    return Finding("Conclusions", with_notes("\n".join(lines), " ".join(notes)))


def credit(scores: pd.DataFrame, published: pd.DataFrame, simulated: bool) -> str:
    """Say what the data are."""
    count = scores["patient"].nunique()
    if len(published):
        return (
            f"Data: {count} of the ICU patients of the PhysioNet/CinC Challenge 2010"
            " (G. B. Moody), as cut for Uppsala University's course 1TE651."
        )
    return f"Data: {counted(count, stamped('recording', simulated))}."


def answers(scores: pd.DataFrame, diagnoses: pd.DataFrame) -> str:
    """Return the deck's answers as a list. They need only `scores`."""
    q1 = by_method(scores)
    mean = q1.mean(skipna=False)
    lines = [
        f"**How well?** {_rls(scores)} {_explains(q1['rls'])}.",
        f"**Which filter?** Mean Q1 is {_ranked(mean[['rls', 'adam', 'kalman']])}.",
        f"**Where is RLS weakest?** {_lowest(q1['rls'])}",
    ]
    if "best_linear" in mean:
        lines.append(
            "**What do other models reach?** The best linear setting explains"
            f" {mean['best_linear']:.1%}, and the trained model *auto* {mean['auto']:.1%}."
        )
    return "\n".join(f"- {line}" for line in lines)
