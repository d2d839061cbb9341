"""Slide titles and observations, built from the tables so that they hold for any data."""

import pandas as pd

from ecglab.report.markup import Finding, listed, text
from ecglab.words import counted, plural

_NOTICEABLE = 0.001  # of Q1


def credit(simulated: bool, challenge: bool, ambulatory: bool) -> str:
    """Name the public data that the deck uses."""
    sources = ["the PhysioNet/CinC Challenge 2010 (G. B. Moody)"] if challenge else []
    if ambulatory and not simulated:
        sources.append("the MIT-BIH Arrhythmia Database (Moody and Mark)")
    return f"Data from PhysioNet: {' and '.join(sources)}." if sources else ""


def quality(table: pd.DataFrame) -> Finding:
    """Compare auto with the linear filters, and with the published figures if there are any."""
    each, mean = table.iloc[:-1], table.iloc[-1]
    linear = mean[["RLS", "least squares", "Adam", "Kalman"]].max()
    title = f"Auto reaches a mean Q1 of {mean['auto']:.4f}"
    body = (
        f"The linear filters keep their short default orders throughout this deck; the deck"
        f" *reconstruction* tunes them. The best has {linear:.4f}, and one network"
        f" {mean['neural']:.4f}. All patients get the same procedure, with nothing tuned on the"
        " gap."
    )
    if "best published" not in table:
        return Finding(f"{title}, against {mean['RLS']:.4f} for RLS", body)
    behind = each.index[each["auto"] <= each["best published"]]
    lead = "every patient" if behind.empty else f"{len(each) - len(behind)} of {len(each)} patients"
    return Finding(
        f"{title}, and beats the best published score for {lead}",
        f"{body} Published: the reports of Siggeaxe, dikioth and EliasEricsson94 on GitHub.",
    )


def example(table: pd.DataFrame) -> tuple[str, Finding]:
    """Return the patient for whom the two methods differ most, and what happens there."""
    each = table.iloc[:-1]
    name = (each["auto"] - each["RLS"]).abs().idxmax()
    rls, auto = each.loc[name, ["RLS", "auto"]]
    return name, Finding(
        f"For patient {text(name)}, Q1 goes from {rls:.3f} with RLS to {auto:.3f} with auto",
        "These are the first seconds of the gap in which the two differ most. A linear filter has"
        " one response for every wave of the beat. A network can tell from the last second where"
        " in the beat it is, and give each wave its own.",
    )


def ambulatory(records: pd.DataFrame, summary: pd.DataFrame, minutes: float) -> Finding:
    """Give the mean gain on the ambulatory records, its interval, and the worst case."""
    row, worst = summary.iloc[0], records["gain"].idxmin()
    interval = f" (paired 95% interval {row['95% from']:+.3f} to {row['95% to']:+.3f})"
    if len(records) < 2:
        interval = ""
    lowest = records["auto Q1"].idxmin()
    return Finding(
        f"On {len(records)} ambulatory records, mean Q1 is {row['auto Q1']:.3f} with auto and"
        f" {row['RLS Q1']:.3f} with RLS",
        f"The gap is the last 30 s of the first {minutes:g} minutes, and there is one input. The"
        f" mean gain is {row['gain']:+.3f}{interval}. The worst case against"
        f" RLS is {row['least gain']:+.4f} (record {text(worst)}); the lowest Q1 is"
        f" {row['lowest auto Q1']:.3f} (record {text(lowest)}). No method can know baseline wander"
        " that only the lost lead has.",
    )


def forecast(table: pd.DataFrame) -> Finding:
    """Say how well the band and the expected Q1 hold."""
    parts = [
        f"{row['coverage']:.1%} for the {name} (expected Q1 is typically {row['median miss']:.4f}"
        " off)"
        for name, row in table.drop("all", errors="ignore").iterrows()
    ]
    return Finding(
        f"The 90% band holds {table['coverage'].iloc[-1]:.1%} of the true samples",
        f"Coverage is {' and '.join(parts)}. Each point is one gap. The band is right on average"
        " only: an artefact that the inputs do not share cannot be foreseen.",
    )


def costs(table: pd.DataFrame) -> Finding:
    """Set auto's gain against its cost."""
    rls, auto = table.loc["RLS"], table.loc["auto"]
    body = (
        f"Auto trains in {auto['seconds']:.1f} CPU-seconds and RLS in {1000 * rls['seconds']:.0f}"
        f" ms. Frozen, they take {auto['kB']:,.0f} and {rls['kB']:.1f} kB."
    )
    if "auto, effort 0.1" in table.index:
        quick = table.loc["auto, effort 0.1"]
        body += f" A tenth of the steps gives Q1 {quick['Q1']:.4f} in {quick['seconds']:.1f} s."
    share = (1 - auto["Q1"]) / max(1 - rls["Q1"], 1e-12)
    return Finding(
        f"Auto leaves {share:.0%} of RLS's error, for"
        f" {auto['operations'] / rls['operations']:,.0f} times the arithmetic",
        body,
    )


def orders(table: pd.DataFrame, rows: pd.DataFrame) -> Finding:
    """Compare the recursion with the direct solution."""
    last, apart = table.iloc[-1], rows["apart"].max()
    ratio = last["RLS seconds"] / max(last["direct seconds"], 1e-6)
    return Finding(
        f"At {table.index[-1]} coefficients, RLS takes {ratio:.1f} times as long as direct least"
        " squares",
        "Both minimise the same sum, so theory expects one answer: their estimates differ by at"
        f" most {apart:.0e} of the target's standard deviation. RLS costs O(p²) a sample; the"
        " direct sums cost O(p), and one solution O(p³). Only RLS has an answer after every"
        f" sample. Mean Q1 is highest at {table['RLS Q1'].idxmax()} coefficients"
        f" ({table['RLS Q1'].max():.4f}).",
    )


def quantisation(table: pd.DataFrame) -> Finding:
    """Say from which word length on rounding costs less than `_NOTICEABLE`."""

    def enough(what: str, method: str) -> int:
        q1 = table.loc[what, f"{method} Q1"]
        return int(q1.index[q1.index > max(q1.index[q1 < q1.iloc[-1] - _NOTICEABLE], default=0)][0])

    return Finding(
        f"Auto needs {enough('both', 'auto')} bits and RLS {enough('both', 'RLS')} bits to stay"
        f" within {_NOTICEABLE} of their 16-bit Q1",
        "Each bit should quarter the rounding noise, until the model's own error hides it. For the"
        f" coefficients alone, auto needs {enough('coefficients', 'auto')} bits and RLS"
        f" {enough('coefficients', 'RLS')}; for the signals alone, {enough('signals', 'auto')} and"
        f" {enough('signals', 'RLS')}. Rounding follows training, and sums keep full precision. The"
        " converter spans the training range, artefacts included.",
    )


def spectra(table: pd.DataFrame) -> Finding:
    """Say for whom the inputs explain least."""
    ceiling = table["linear ceiling"].iloc[:-1]
    return Finding(
        f"Coherence caps a fixed linear filter at Q1 {ceiling.min():.3f} for patient"
        f" {text(ceiling.idxmin())}",
        "At each frequency the inputs can explain the share $\\gamma^2(f)$ of the target's"
        " spectrum $S(f)$, so $Q_1 \\le \\int \\gamma^2 S \\, df / \\int S \\, df$, even for a"
        " filter that looks ahead. What counts is the coherence where the spectrum is high.",
    )


def ceilings(table: pd.DataFrame) -> Finding:
    """Compare each method with the linear ceiling."""
    each = table.iloc[:-1]
    above = {m: each.index[each[f"{m} Q1"] > each["linear ceiling"]] for m in ("auto", "RLS")}
    body = (
        "The ceiling is that of the known part, less its loudest artefacts, for a filter of up to"
        " about 4 s. Passing it takes a nonlinear or changing filter, or a gap that is cleaner"
        " than the known part"
    )
    if len(above["RLS"]):
        body += f"; RLS passes it for {plural(len(above['RLS']), 'patient')} {listed(above['RLS'])}"
    count = f"{len(above['auto'])} of {counted(len(each), 'patient')}"
    return Finding(f"Auto passes the linear ceiling for {count}", f"{body}.")


def lengths(gaps: pd.DataFrame, training: pd.DataFrame) -> Finding:
    """Say how much known signal auto needs, and what a longer gap costs."""
    auto, bar = training["auto Q1"], training["RLS Q1"].max()
    ahead = auto.index[auto > bar]
    title = "More known signal does not lift auto above RLS here"
    if len(ahead):
        title = f"From {ahead.min():g} s of known signal, auto beats RLS at its best length"
    body = f"Auto's mean Q1 is {auto.iloc[-1]:.4f} from {auto.index[-1]:g} s"
    body += f" and {auto.iloc[0]:.4f} from {auto.index[0]:g} s." if len(auto) > 1 else "."
    if not auto.is_monotonic_increasing:
        body += " More is not always better: it can take in an artefact, or an older state."
    if len(gaps):
        short, long = gaps["auto Q1"].iloc[[0, -1]]
        body += (
            f" In gaps of {gaps.index[0]:g} s it is {short:.4f}, and of {gaps.index[-1]:g} s"
            f" {long:.4f} (same samples, a fifth of the steps). Only short gaps should gain from"
            " the errors just before them; a frozen RLS does not use those, so its line is level."
        )
    return Finding(title, body)


def heartbeats(table: pd.DataFrame) -> Finding:
    """Say whether the rebuilt lead keeps the beats."""
    auto, rls = table.loc["auto"], table.loc["RLS"]
    true, matched, found = (int(auto[column]) for column in ("true", "within 150 ms", "found"))
    return Finding(
        f"Auto's lead keeps {matched} of the {true} heartbeats, and adds"
        f" {found - matched or 'none'}",
        "The same detector runs on the true and on each rebuilt gap. A beat needs only a QRS"
        f" complex, so even a rough estimate should keep it: RLS keeps {rls['within 150 ms']:.0f}."
        f" Timing needs the right shape: {auto['within 10 ms']:.0f} of auto's beats and"
        f" {rls['within 10 ms']:.0f} of RLS's are within 10 ms.",
    )


def conclusions(*found: Finding | None) -> str:
    """Return the titles of some findings as a list."""
    return "\n".join(f"- {finding.title}." for finding in found if finding)
