"""What the results on the real gaps say, in sentences that are built from them."""

import numpy as np
import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report.markup import Finding, brief, listed, text
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.experiments import ARTEFACT_SHARE, Fit
from ecglab.studies.reconstruction.figures import Traces
from ecglab.studies.reconstruction.sweeps import validation_q1
from ecglab.studies.tables import by_method
from ecglab.words import counted, plural, stamped

ALIKE = 0.005  # a difference in Q1 below this is not worth a word


def patients(names: pd.Index | pd.Series | list[str]) -> str:
    """Return "patient 4" or "patients 4 and 5"."""
    return f"{plural(len(names), 'patient')} {listed(map(brief, names), most=4)}"


def score(value: float) -> str:
    """Return "Q1 = 0.9876", or say that there is none."""
    return "no score, as it diverged" if np.isnan(value) else f"Q1 = {value:.4f}"


def one_fit(trained: Fit) -> str:
    """Say how one filter did on one patient."""
    q1, q2 = trained.scores
    name, leads = registry.title(trained.setting.method), listed(trained.patient.input_leads)
    if np.isnan(q1):
        return f"{name} **diverged** at {trained.setting}, so it has no score."
    return f"From {leads}, {name} reaches **Q1 = {q1:.4f}** and **Q2 = {q2:.4f}**. " + _gain(q1, q2)


def _gain(q1: float, q2: float) -> str:
    if q2**2 - q1 > 2 * ALIKE:
        return f"Gain or offset is off: with both right, Q1 would be Q2² = {q2**2:.3f}."
    return "Q1 is close to Q2², as theory expects when gain and offset are right."


def problem(traces: Traces) -> Finding:
    """State the task for the recordings at hand."""
    time, (target, *inputs) = traces["time"], traces["leads"]
    fs = 1 / (time[1] - time[0])
    lost, known = len(traces["estimates"]) / fs, time[-len(traces["estimates"])]
    return Finding(
        f"Lead {text(target)} is lost for {lost:.3g} s, while {listed(inputs)} go on",
        f"All leads watch the same heart from different angles, so each should be close to a linear"
        f" filter of the others. We learn that filter from the first {known:.0f} s at"
        f" {fs:.4g} Hz, freeze it, and run it through the gap on present and past inputs only."
        f" Shown: {patients([str(traces['patient'])])}.",
    )


def examples(scores: pd.DataFrame) -> dict[str, str]:
    """Return the easiest, a middling and the hardest patient for RLS, each with that word."""
    ranked = by_method(scores)["rls"].sort_values(ascending=False, kind="stable").index
    picks = {ranked[0]: "the easiest", ranked[len(ranked) // 2]: "a middling case"}
    return picks | {ranked[-1]: "the hardest"} if len(ranked) > 1 else {ranked[0]: "the only one"}


def example(scores: pd.DataFrame, traces: Traces, rank: str) -> Finding:
    """Describe one patient's estimate."""
    name = str(traces["patient"])
    q1, q2 = (by_method(scores, q).loc[name] for q in ("Q1", "Q2"))
    truth = traces["signals"][-len(traces["estimates"]) :, 0]
    squares = np.square(truth - traces["estimates"][:, 0])
    steep = np.argsort(np.abs(np.gradient(truth)))[-len(truth) // 10 :]
    total = squares.sum() or 1
    share = squares[steep].sum() / total
    burst = sum(sorted(part.sum() for part in np.array_split(squares, 30))[-3:]) / total
    if burst > max(share, 0.25):
        where = f"The worst tenth of the time holds {burst:.0%} of the error: brief disturbances."
    elif share > 0.25:
        where = f"The steepest tenth of the samples holds {share:.0%} of the error: the QRS edges."
    else:
        where = "The error is spread evenly over beats and time, as noise is."
    return Finding(
        f"Patient {text(brief(name))}, {rank}: RLS explains {q1['rls']:.1%} of the lost lead",
        f"RLS has {score(q1['rls'])}, Adam {score(q1['adam'])} and Kalman {score(q1['kalman'])}."
        f" {_gain(q1['rls'], q2['rls'])} {where}",
    )


def part_a(scores: pd.DataFrame, published: pd.Series, sweeps: pd.DataFrame) -> Finding:
    """Describe the table of RLS."""
    q1 = by_method(scores)["rls"]
    title = f"Part A: RLS reaches a mean Q1 of {q1.mean():.4f}"
    body = "Least squares is the best linear filter for its training data, so Q1 should be near 1"
    body += f" wherever the leads keep their relation. It passes 0.95 for {(q1 > 0.95).sum()} of"
    body += f" {len(q1)} and is lowest for {patients([q1.idxmin()])}."
    validation = validation_q1(sweeps, tables.used_settings(scores)["rls"])
    if not np.isnan(validation):
        body += f" The validation gaps predicted {validation:.4f}."
    if len(published):
        side = "above" if q1.mean() > published.mean() else "below"
        title += f", {side} the published {published.mean():.4f}"
        body += " Published: N = M = 99, λ = 1 (Siggeaxe/Reconstruction-of-ECG-Signals)."
    return Finding(title, body)


def part_b(scores: pd.DataFrame, published: pd.Series) -> Finding:
    """Describe the table of Adam and Kalman."""
    q1 = by_method(scores)
    mean = q1.mean(skipna=False)

    def against(method: str) -> str:
        change = mean[method] - mean["rls"]
        if np.isnan(change):
            return f"diverges for {patients(q1.index[q1[method].isna()])}"
        if abs(change) < ALIKE:
            return "matches RLS"
        return f"is {abs(change):.3f} {'ahead of' if change > 0 else 'behind'} RLS"

    body = "Kalman differs from RLS only in how it forgets, so the two should be close;"
    apart = (q1["kalman"] - q1["rls"]).abs()
    body += f" they differ most for {patients([apart.idxmax()])}, by {apart.max():.3f}. Adam should"
    body += " trail, as its step keeps the coefficients jittering until they are frozen."
    if len(ahead := q1.index[q1["adam"] > q1["rls"] + ALIKE]):
        body += f" It still wins for {patients(ahead)}, as it gives old errors less weight."
    else:
        body += " It leads for no patient."
    if len(published):
        body += " Published: Adam's defaults at N = M = 14."
    title = f"Part B: on average Kalman {against('kalman')}, and Adam {against('adam')}"
    return Finding(title, body)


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
    each = listed(f"{at:.0f} s for {registry.title(m)}" for m, at in settled.items())
    return Finding(
        f"{listed(first)} {verb} first, after {soonest:.0f} s of signal",
        "RLS and Kalman whiten the input with **P**, so they should need only a few times p"
        " samples; Adam is cheaper, but follows the gradient of strongly correlated taps. The error"
        " first comes within 3 dB of its final level after"
        f" {each}. Training takes {listed(f'{seconds[m]:.2g} s' for m in settled)} of computing.",
    )


def hard_patients(diagnoses: pd.DataFrame) -> Finding:
    """Explain the two lowest scores by the tests in `experiments.diagnose`."""
    lines, claims = [], []
    for row in diagnoses.nsmallest(2, "Q1").sort_index().itertuples():
        artefacts, change, memory = row.clean - row.Q1, row.recent - row.Q1, row.Q1 - row.short
        if max(artefacts, change) > 2 * ALIKE:
            claim = "is misled by older training data" if change > artefacts else "has artefacts"
            saturated = f"a lead is saturated {row.saturated:.1f}% of the time, and "
            why = (saturated if row.saturated > 0.1 else "") + (
                "least squares gives large errors the most weight."
                f" Without the worst {ARTEFACT_SHARE:.0%} of the"
                f" training seconds (cleaned), Q1 goes from {row.Q1:.3f} to {row.clean:.3f}."
                f" Training only on the stretch before the gap gives {row.recent:.3f}"
            )
            why += ", so the leads' relation also changes." if change > artefacts else "."
        elif memory > 4 * ALIKE:
            claim = "needs a long history"
            why = (
                f"a short filter reaches only {row.short:.3f}. Much of the target is not in the"
                " inputs at that instant, and must be inferred from where in the beat we are. The"
                f" target's SD is {row.spread:.2g} {text(row.unit)}, against a median of"
                f" {diagnoses['spread'].median():.2g}."
            )
        else:
            claim = "holds what no linear filter explains"
            why = (
                f"more history changes Q1 by {memory:+z.3f}, and leaving out the training seconds"
                f" that fit worst (cleaned) by {artefacts:+z.3f}. What is left is noise, or a"
                " relation that is not fixed and linear."
            )
        claims.append(f"{patients([row.patient])} {claim}")
        lines.append(f"- **Patient {text(brief(row.patient))}**: {why}")
    return Finding(f"Why so hard? P{', and '.join(claims)[1:]}", "\n".join(lines))


def means(diagnoses: pd.DataFrame) -> Finding:
    """Say what removing the means is worth."""
    loss = (diagnoses["centred"] - diagnoses["uncentred"]).set_axis(diagnoses["patient"])
    return Finding(
        f"Why remove the mean? It changes a short filter's mean Q1 by {loss.mean():+z.3f}",
        "The model has no constant term. With the offsets left in, the"
        " coefficients must map one lead's offset onto another's, and that pulls them off the"
        f" waveform. At N = 1, M = 2 the mean Q1 is {diagnoses['centred'].mean():.3f} with the"
        f" means removed and {diagnoses['uncentred'].mean():.3f} without; the largest change is"
        f" {loss[loss.abs().idxmax()]:+z.3f}, for {patients([loss.abs().idxmax()])}.",
    )


def conclusions(scores: pd.DataFrame, best_published: pd.Series) -> Finding:
    """Sum up the study."""
    q1 = by_method(scores)
    mean = q1.mean(skipna=False)
    linear = mean.drop(list(registry.TRAINED), errors="ignore")
    best = linear.idxmax()
    lines = [
        f"- With one setting for all, RLS has a mean {score(mean['rls'])}, Kalman"
        f" {score(mean['kalman'])} and Adam {score(mean['adam'])}."
    ]
    if len(q1) > 1:
        between, within = np.ptp(q1["rls"]), linear.max() - linear.min()
        more = "more" if between > within else "less"
        lines.append(
            f"- The patient matters {more} than the method: RLS ranges over {between:.3f} in Q1"
            f" between patients, and the methods' means over {within:.3f}."
        )
    title = f"Conclusions: a linear filter rebuilds {mean[best]:.2%} of the lost lead"
    if "auto" in q1:
        gain = q1["auto"] - q1[best]
        title += f", and the automatic method {mean['auto']:.2%}"
        line = (
            f"- The automatic method, which adds a small neural network and needs no settings, has"
            f" {score(mean['auto'])}. It beats {registry.title(best)}"
            f" for {(gain > 0).sum()} of {len(q1)}"
        )
        if len(best_published):
            line += f", and the best published score for {(q1['auto'] > best_published).sum()}"
        lines.append(line + ". The deck *beyond_rls* tells how.")
    return Finding(title, "\n".join(lines))


def credit(scores: pd.DataFrame, published: pd.DataFrame, simulated: bool) -> str:
    """Say what the data are."""
    count = scores["patient"].nunique()
    if len(published):
        return (
            f"Data: {count} of the ICU patients of the PhysioNet/CinC Challenge 2010"
            " (G. B. Moody), as cut for Uppsala University's course 1TE651."
        )
    return f"Data: {counted(count, stamped('recording', simulated))}."
