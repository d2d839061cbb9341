"""What the results on the real gaps say, in sentences that are built from them."""

import numpy as np
import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report.markup import Finding, brief, listed, text
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.figures import Traces
from ecglab.studies.reconstruction.sweeps import validation_q1
from ecglab.studies.tables import _tally, by_method, difference, verdict
from ecglab.words import counted, plural, stamped

ARTEFACT_SHARE = 0.1  # of the training seconds, which Part A leaves out to see what they cost
ALIKE = 0.005  # a difference in Q1 below this is not worth a word


def patients(names: pd.Index | pd.Series | list[str]) -> str:
    """Return "patient 4" or "patients 4 and 5"."""
    return f"{plural(len(names), 'patient')} {listed(map(brief, names), most=4)}"


def score(value: float) -> str:
    """Return "Q1 = 0.9876", or say that there is none."""
    return "no score, as it diverged" if np.isnan(value) else f"Q1 = {value:.4f}"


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
    steep = np.argsort(np.abs(np.gradient(truth)), kind="stable")[-len(truth) // 10 :]
    total = squares.sum() or 1
    share = squares[steep].sum() / total
    burst = sum(sorted(part.sum() for part in np.array_split(squares, 30))[-3:]) / total
    if burst > max(share, 0.25):
        where = f"The worst tenth of the time holds {burst:.0%} of the error."
    elif share > 0.25:
        where = f"The steepest tenth of the samples holds {share:.0%} of the error."
    else:
        where = "No tenth of the time, nor the steepest tenth, holds over 25% of the error."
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
        body += f" The validation gaps gave {validation:.4f}."
    if len(published):
        gain = difference(pd.DataFrame({"own": q1, "other": published}), "own", "other")
        body += (
            " The course report is a student's, with N = M = 99 and λ = 1"
            f" (Siggeaxe/Reconstruction-of-ECG-Signals); we differ from it by {gain}."
        )
    return Finding(title, body)


def part_b(scores: pd.DataFrame, published: pd.Series) -> Finding:
    """Describe the table of Adam and Kalman."""
    q1, claims = by_method(scores), {}
    body = "Kalman differs from RLS only in how it forgets, so it should be close. Adam should"
    body += " trail, as its coefficients jitter until they are frozen."
    for method in ("kalman", "adam"):
        name, failed = registry.title(method), q1.index[q1[method].isna()]
        if len(failed):
            claims[name] = f"diverges for {patients(failed)}"
        else:
            claims[name] = f"{_tally(q1, method, 'rls')} against RLS"
            body += f" {name} − RLS in Q1: {difference(q1, method, 'rls')}."
    if len(published):
        body += " The course report used Adam's defaults at N = M = 14."
    return Finding(f"Part B: Kalman {claims['Kalman']}, and Adam {claims['Adam']}", body)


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
    """Say which of Part A's tests moves each of the two lowest scores."""
    lines, claims = [], []
    for row in diagnoses.nsmallest(2, "Q1").sort_index().itertuples():
        artefacts, change, memory = row.clean - row.Q1, row.recent - row.Q1, row.Q1 - row.short
        if row.Q1 > 1 - 2 * ALIKE:
            claim, why = (
                "is rebuilt almost exactly",
                f"Q1 is {row.Q1:.3f}, so little is left to explain.",
            )
        elif max(artefacts, change) > 2 * ALIKE:
            claim = (
                "does better on recent training data alone"
                if change > artefacts
                else "is misled by a few training seconds"
            )
            why = (
                f"Q1 goes from {row.Q1:.3f} to {row.recent:.3f} on recent data only, and to"
                f" {row.clean:.3f} cleaned."
            )
        elif memory > 4 * ALIKE:
            claim = "needs a long history"
            why = (
                f"the short filter reaches only {row.short:.3f}, and other training data do not"
                " help. These tests do not explain the error that remains."
            )
        else:
            claim = "is not explained by these tests"
            why = (
                f"history changes Q1 by {memory:+z.3f}, cleaning by {artefacts:+z.3f}, and recent"
                f" data by {change:+z.3f}."
            )
        claims.append(f"{patients([row.patient])} {claim}")
        lines.append(f"- **Patient {text(brief(row.patient))}**: {why}")
    lines.append(
        f"\n*Cleaned*: trained without the {ARTEFACT_SHARE:.0%} of seconds that fit worst. *Recent"
        " only*: trained on a stretch as long as the gap, just before it. *Saturated*: training"
        " samples with a lead at its limit."
    )
    return Finding(f"P{', and '.join(claims)[1:]}", "\n".join(lines))


def means(diagnoses: pd.DataFrame) -> Finding:
    """Say what removing the means is worth."""
    loss = (diagnoses["centred"] - diagnoses["uncentred"]).set_axis(diagnoses["patient"])
    return Finding(
        f"Why remove the mean? It changes a short filter's mean Q1 by {loss.mean():+z.3f}",
        "The model has no constant term. With the offsets left in, the"
        " coefficients must map one lead's offset onto another's, which should pull them off the"
        f" waveform. At N = 1, M = 2 the mean Q1 is {diagnoses['centred'].mean():.3f} with the"
        f" means removed and {diagnoses['uncentred'].mean():.3f} without; the largest change is"
        f" {loss[loss.abs().idxmax()]:+z.3f}, for {patients([loss.abs().idxmax()])}.",
    )


def conclusions(scores: pd.DataFrame, best_published: pd.Series) -> Finding:
    """Say what follows from the study."""
    q1 = by_method(scores)
    adaptive = q1.mean(skipna=False).filter(list(registry.adaptive_filters()))
    title, lines = "Conclusions", []
    if len(q1) > 1:
        between, within = np.ptp(q1["rls"]), adaptive.max() - adaptive.min()
        title += f": the patient matters {'more' if between > within else 'less'} than the filter"
        advice = "look at the signals before tuning" if between > within else "compare the filters"
        lines.append(
            f"- **{advice.capitalize()}.** RLS ranges over {between:.3f} in Q1 between patients,"
            f" and the filters' means over {within:.3f}."
        )
    if "best_linear" in q1:
        lines.append(
            f"- **Is more tuning worth it?** The best linear setting, with a mean"
            f" {score(q1['best_linear'].mean())}, {verdict(q1, 'best_linear', 'rls')} RLS:"
            f" {difference(q1, 'best_linear', 'rls')}."
        )
        lines.append(
            "- **Is a richer model?** *Auto*, which adds small neural networks, has"
            f" {score(q1['auto'].mean())}."
            f" It {verdict(q1, 'auto', 'best_linear')} the best linear setting:"
            f" {difference(q1, 'auto', 'best_linear')}. The deck *beyond_rls* tells how."
        )
    if "auto" in q1 and len(best_published):
        lines.append(
            "- **Beside others?** Auto is above the best of three students' course reports for"
            f" {(q1['auto'] > best_published).sum()} of {counted(len(q1), 'patient')}."
        )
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


def answers(scores: pd.DataFrame, diagnoses: pd.DataFrame) -> str:
    """Return the deck's answers as a list."""
    q1, none = by_method(scores), pd.Series(dtype=float)
    lines = [
        f"**How well?** RLS explains {q1['rls'].mean():.1%} of the lost lead's variance on average,"
        f" and at least {q1['rls'].min():.1%}",
        "**Which filter?**"
        f" {part_b(scores, none).title.removeprefix('Part B: ').replace('neither', 'Neither')}",
        f"**The hard patients?** {hard_patients(diagnoses).title}",
    ]
    if "best_linear" in q1:
        lines.append(
            "**How much more is there?** The best linear setting explains"
            f" {q1['best_linear'].mean():.1%}, and a trained model {q1['auto'].mean():.1%}"
        )
    return "\n".join(f"- {line}." for line in lines)
