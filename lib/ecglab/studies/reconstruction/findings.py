"""What the results on the real gaps say, in sentences that are built from them."""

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
    if q2**2 - q1 > 2 * ALIKE:
        return f"Gain or offset is off: with both right, Q1 would be Q2² = {q2**2:.3f}."
    return (
        "Q1 is close to Q2², so gain and offset are right."
        if q1 > 0.1
        else "Little of the shape is right."
    )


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
    notes = " ".join(f"{registry.title(m)} has {score(value)}." for m, value in q1.items())
    if len(q1) > 1:
        best, worst = registry.title(q1.idxmax()), registry.title(q1.fillna(-1).idxmin())
        body = f"The top panel shows the recorded lead and {_rls(scores)}. Below it, each filter's"
        body += " error is drawn on one scale."
        return Finding(f"{who}: {best} errs least, {worst} most", with_notes(body, notes))
    truth = traces["signals"][-len(traces["estimates"]) :, 0]
    squares = np.square(truth - traces["estimates"][:, 0])
    steep = np.argsort(np.abs(np.gradient(truth)), kind="stable")[-len(truth) // 10 :]
    total = squares.sum() or 1
    share = squares[steep].sum() / total
    burst = sum(sorted(part.sum() for part in np.array_split(squares, 30))[-3:]) / total
    where = "Much of the error lies on the steep slopes of the beats."
    if max(share, burst) <= 0.25:
        where = "The error is spread evenly over the gap."
    elif burst > share:
        where = "Much of the error comes in a few short bursts."
    return Finding(
        f"{who}: RLS rebuilds the lead with Q1 = {q1['rls']:.2f}",
        with_notes(
            f"{_rls(scores)} draws the blue line without seeing the grey one. {where}",
            f"{notes} {_gain(q1['rls'], q2['rls'])}",
        ),
    )


def part_a(scores: pd.DataFrame, published: pd.Series, sweeps: pd.DataFrame) -> Finding:
    """Describe the table of RLS."""
    q1 = by_method(scores)["rls"]
    body = f"{_rls(scores)} is scored here on the gap, which it has never seen."
    if len(q1) > 1:
        body = f"{_rls(scores)} passes Q1 = 0.95 for {(q1 > 0.95).sum()} of {len(q1)} patients."
        body += f" It does worst on {patients([q1.idxmin()])}."
    notes = "We expected Q1 near 1 wherever the leads keep their relation to each other."
    validation = validation_q1(sweeps, tables.used_settings(scores)["rls"])
    if not np.isnan(validation):
        notes += f" On the validation gaps, this setting scored {validation:.4f}."
    if len(published):
        gain = difference(pd.DataFrame({"own": q1, "other": published}), "own", "other")
        body += " The last column is a student's RLS, which never forgets."
        notes += " That report (Siggeaxe/Reconstruction-of-ECG-Signals) has N = M = 99 and λ = 1."
        notes += f" Our RLS differs from it by {gain}."
    title = f"Part A: RLS explains {q1.mean():.1%} of the lost lead's variance"
    return Finding(title, with_notes(body, notes))


def part_b(scores: pd.DataFrame, published: pd.Series) -> Finding:
    """Describe the table of Adam and Kalman."""
    q1, claims, body = by_method(scores), [], f"Both are compared with {_rls(scores)}."
    notes = "Kalman differs from RLS only in how it forgets, so we expected it to be close. We"
    notes += " expected Adam to trail, as its coefficients jitter until they are frozen."
    for method in ("adam", "kalman"):
        name, failed = registry.title(method), q1.index[q1[method].isna()]
        losses = (q1[method] < q1["rls"]).sum()
        if len(failed):
            claims.append(f"{name} diverges for {patients(failed)}")
            continue
        if len(q1) == 1:
            claims.append(f"{name} scores {'below' if losses else 'above'} RLS")
        elif claims and "loses" in claims[0]:
            claims.append(f"{name} on {losses or 'none'}")
        else:
            claims.append(f"{name} loses to RLS on {losses or 'none'} of {len(q1)} patients")
        if (p := paired(q1, [(method, "rls")])["Wilcoxon p"][0]) < 0.05:
            body += f" {name} {verdict(q1, method, 'rls')} it too steadily for chance"
            body += f" (rank test, p = {p:.2g})."
        elif len(q1) > 1:
            body += f" {name}'s difference could be chance."
        notes += f" {name}'s Q1 differs from that of RLS by {difference(q1, method, 'rls')}."
    body += " One recording cannot show which filter is better in general." * (len(q1) == 1)
    if len(published):
        notes += " The last column is a student's Adam, with its defaults at N = M = 14."
    return Finding(f"Part B: {', and '.join(claims)}", with_notes(body, notes))


def adam_loss(tests: pd.DataFrame) -> Finding:
    """Say which of Part B's tests mends Adam's largest loss against RLS."""
    row = tests.loc[(tests["RLS Q1"] - tests["Adam Q1"].fillna(-1)).idxmax()]
    who, q1, loss = patients([row["patient"]]), row["Adam Q1"], row["RLS Q1"] - row["Adam Q1"]
    if np.isnan(q1):
        return Finding(f"Adam diverges for {who}", "Its step α is too large for this signal.")
    if loss < 4 * ALIKE:
        return Finding(
            "Adam is not far behind RLS, if at all", "These tests have little to explain."
        )
    skipped, control = row["wildest stretch skipped"], row["its neighbour skipped"]
    causes = {}
    if skipped - max(q1, control) > loss / 2:
        causes["An artefact in training"] = (
            f"Skipping the stretch where the leads swing most lifts Adam's Q1 from {q1:.2f} to"
            f" {skipped:.2f}, and skipping its neighbour does not."
        )
    if row["recent means"] - q1 > loss / 2:
        causes["A stale offset"] = "Recent means win back most of the loss" + (
            " too, so a stale offset adds to it." if causes else "."
        )
    if row["frozen 5 s earlier"] - q1 > loss / 2:
        causes["An unlucky moment of freezing"] = "Freezing 5 s earlier wins back most of the loss."
    if not causes:
        return Finding(f"Adam's loss on {who} is unexplained", "No one test wins back half of it.")
    return Finding(f"{next(iter(causes))} throws Adam off on {who}", " ".join(causes.values()))


def convergence(curves: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Describe how fast and how far each method learns, and at what cost."""
    error = curves.pivot_table(index="step", columns="method", values="error", aggfunc="median")
    time = curves.groupby("step")["time"].median()
    floor = error.iloc[len(error) // 2 :].median()
    settled = {m: time[error[m].le(2 * floor[m]).idxmax()] for m in curves["method"].unique()}
    seconds = scores.groupby("method")["seconds"].median()
    soonest = min(settled.values())
    first = [registry.title(method) for method, at in settled.items() if at == soonest]
    verb = "settles" if len(first) == 1 else "settle"
    last = max(settled, key=lambda method: settled[method])
    body = "The curves show the error on each new sample, before the filter learns from it."
    if settled[last] > 2 * soonest:
        body += f" {registry.title(last)} needs about {settled[last]:.0f} s to settle."
    each = (
        f"{registry.title(m)} settles after {at:.0f} s, and takes {seconds[m]:.2g} s to compute."
        for m, at in settled.items()
    )
    return Finding(
        f"{listed(first)} {verb} within {max(soonest, 1):.0f} s",
        with_notes(body, f"Settled means within 3 dB of the final error. {' '.join(each)}"),
    )


def _limit(row: pd.Series) -> tuple[str, str]:
    """Return what limits one patient, and the test that shows it."""
    gain = row.filter(["recent", "recent rows", "recent means", "clean", "short", "ahead"]) - row.Q1
    if row.Q1 > 1 - 2 * ALIKE:
        return "is rebuilt almost exactly", "Little is left to explain."
    if gain.get("recent means", 0) > max(2 * ALIKE, gain.get("recent rows", 0)):
        why = f"Centring the leads on their recent means lifts Q1 to {row['recent means']:.2f}."
        idle = bool(gain["recent rows"] < ALIKE)
        return "has a stale offset", why + " Learning only from recent rows does not help." * idle
    if gain["recent"] > max(2 * ALIKE, gain["clean"]):
        return "changes over time", f"Recent rows and means together lift Q1 to {row.recent:.2f}."
    if gain["clean"] > 2 * ALIKE:
        why = f"Leaving out the seconds that fit worst lifts Q1 to {row.clean:.2f}."
        return "is misled by a few training seconds", why
    if gain["short"] < -4 * ALIKE:
        why = f"A short filter reaches only {row.short:.2f}."
        if gain.get("ahead", -1) > gain["short"] / 2:
            why += f" Four future samples, which a monitor lacks, lift it to {row.ahead:.2f}."
        return "needs a long history", why
    return "is not explained by these tests", "No change of history or training data matters much."


def hard_patients(diagnoses: pd.DataFrame) -> Finding:
    """Say which of Part A's tests moves each of the two lowest scores."""
    lines, claims = [], []
    for _, row in diagnoses.nsmallest(2, "Q1").sort_index().iterrows():
        claim, why = _limit(row)
        claims.append(f"{patients([row.patient])} {claim}")
        lines.append(f"- **Patient {text(brief(row.patient))}.** {why}")
    return Finding(f"P{', and '.join(claims)[1:]}", "\n".join(lines))


def means(diagnoses: pd.DataFrame) -> Finding:
    """Say what removing the means is worth."""
    removed, left = diagnoses["centred"].mean(), diagnoses["uncentred"].mean()
    return Finding(
        f"Removing the means lifts a short filter's Q1 from {left:.2f} to {removed:.2f}"
        if removed - left > 2 * ALIKE
        else "Removing the means gains little here",
        "The model has no constant term. With the means left in, its coefficients must match the"
        " leads' offsets as well as their shapes. This is RLS at N = 1, M = 2.",
    )


def conclusions(scores: pd.DataFrame, best_published: pd.Series) -> Finding:
    """Say what follows from the study."""
    q1 = by_method(scores)
    adaptive = q1.mean(skipna=False).filter(list(registry.adaptive_filters()))
    title, lines, notes = "Conclusions", [], []
    if len(q1) > 1:
        between, within = np.ptp(q1["rls"]), adaptive.max() - adaptive.min()
        title += f": the patient matters {'more' if between > within else 'less'} than the filter"
        advice = "Look at the signals before tuning" if between > within else "Compare the filters"
        lines.append(
            f"- **{advice}.** The Q1 of RLS varies by {between:.2g} between patients, and the"
            f" filters' means by {within:.2g}."
        )
    for question, method, rival, words in [
        ("Does more tuning help?", "best_linear", "rls", "The best linear setting {} {rls}."),
        ("Does a richer model?", "auto", "best_linear", "*Auto*, a neural one, {} that setting."),
    ]:
        if method in q1:
            claim = verdict(q1, method, rival)
            if len(q1) < 6:  # too few for the rank test to show anything
                claim = f"here scores {'above' if (q1[method] - q1[rival]).mean() > 0 else 'below'}"
            lines.append(f"- **{question}** {words.format(claim, rls=_rls(scores))}")
            notes.append(
                f"{registry.title(method).capitalize()} has {score(q1[method].mean())}, and differs"
                f" from {registry.title(rival)} by {difference(q1, method, rival)}."
            )
    if "auto" in q1 and len(best_published):
        notes.append(
            "Auto is above the best of three students' course reports for"
            f" {(q1['auto'] > best_published).sum()} of {counted(len(q1), 'patient')}."
        )
    return Finding(title, with_notes("\n".join(lines), " ".join(notes)))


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
    """Return the deck's answers as a list."""
    q1, none = by_method(scores), pd.Series(dtype=float)
    lines = [
        f"**How well?** {_rls(scores)} explains {q1['rls'].mean():.1%} of the lost lead's variance",
        f"**Which filter?** {part_b(scores, none).title.removeprefix('Part B: ')}",
        f"**What limits RLS?** {hard_patients(diagnoses).title}",
    ]
    if "best_linear" in q1:
        lines.append(
            "**How much more is there?** The best linear setting explains"
            f" {q1['best_linear'].mean():.1%}, and the trained model *auto*"
            f" {q1['auto'].mean():.1%}"
        )
    return "\n".join(f"- {line}." for line in lines)
