"""Slide titles and text: numbers, orders and tests, but no cause or verdict."""

import pandas as pd

from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed, text
from ecglab.studies.tables import _tally, difference, verdict
from ecglab.words import counted

_RIVAL = "best linear"
_NOTICEABLE = 0.001  # of Q1


def credit(simulated: bool, challenge: bool, ambulatory: bool) -> str:
    """Name the public data that the deck uses."""
    sources = ["the PhysioNet/CinC Challenge 2010 (G. B. Moody)"] if challenge else []
    if ambulatory and not simulated:
        sources.append("the MIT-BIH Arrhythmia Database (Moody and Mark)")
    return f"Data from PhysioNet: {' and '.join(sources)}." if sources else ""


def quality(table: pd.DataFrame, setting: str = "their short defaults") -> Finding:
    """Compare auto with its rival. `setting` says what the adaptive filters are set to."""
    each, mean = table.iloc[:-1], table.iloc[-1]
    body, notes = [], ["Q1 is 1 for a perfect estimate, and 0 for one no better than a flat line."]
    if len(each) > 1:
        body.append(f"Against that filter, auto {_tally(each, 'auto', _RIVAL)} patients.")
        notes.append(
            f"Auto {verdict(each, 'auto', _RIVAL)} best linear: {difference(each, 'auto', _RIVAL)}."
        )
    linear = mean.drop(["auto", "neural", "least squares", "best course report"], errors="ignore")
    if linear.max() > mean[_RIVAL] + _NOTICEABLE:
        body.append(f"Of the linear filters, {text(linear.idxmax())} has a higher mean.")
    body.append(f"The adaptive filters use {setting}.")
    notes.append(
        "By default, *best linear* is the least-squares setting that did best on earlier gaps."
        " *Neural* is one network alone. No method learns from the samples in the gap."
    )
    if "best course report" in table:  # so these are the patients that it was designed on
        body.append("These gaps were in view while auto was designed, which may flatter it.")
        notes.append(
            "Scores on these gaps also suggested the window and the constant of best linear. The"
            " deck *validation* tests both on people who played no part in the design. The last"
            " column is the best of three students' course reports (Siggeaxe, dikioth and"
            " EliasEricsson94 on GitHub), partly tuned on the gap."
        )
    return Finding(
        f"Auto reaches a {'mean ' * (len(each) > 1)}Q1 of {mean['auto']:.3f}, and the best linear"
        f" filter {mean[_RIVAL]:.3f}",
        with_notes(" ".join(body), " ".join(notes)),
    )


def _scores(auto: float, linear: float) -> str:
    return f"auto scores {auto:.3f} and the linear filter {linear:.3f}"


def example(table: pd.DataFrame) -> tuple[str, Finding]:
    """Return the patient for whom auto and its rival differ most, and their scores."""
    each = table.iloc[:-1]
    name = (each["auto"] - each[_RIVAL]).abs().idxmax()
    linear, auto = each.loc[name, [_RIVAL, "auto"]]
    where, body = "In this gap", "The lower panel shows how far each estimate is off."
    if len(each) > 1:
        where, body = "Where they differ most", f"This is the gap of patient {text(name)}. {body}"
    notes = "These are the gap's first seconds. The scores are Q1 over all of it."
    return name, Finding(f"{where}, {_scores(auto, linear)}", with_notes(body, notes))


def ambulatory(
    records: pd.DataFrame, summary: pd.DataFrame, minutes: float, simulated: bool = False
) -> Finding:
    """Give the mean gain on the ambulatory records, its interval, and the worst case."""
    row, worst, lowest = summary.iloc[0], records["gain"].idxmin(), records["auto Q1"].idxmin()
    gain, linear = f"{row['gain']:+.3f}", f"{_RIVAL} Q1"
    if pd.notna(row["95% from"]):
        gain += f", with a 95% interval over people of {row['95% from']:+.3f} to"
        gain += f" {row['95% to']:+.3f}"
    body = (
        f"With one input lead, auto {_tally(records, 'auto Q1', linear)} records. The linear filter"
        " was not tuned again for them."
    )
    if not simulated:
        body += " Auto was designed on other minutes of them, so these people are not new to it."
    notes = (
        f"The gap is the last 30 s of each record's first {minutes:g} min. The linear filter is"
        f" scaled to their sampling rate. The mean gain is {gain}. The smallest is"
        f" {row['least gain']:+.3f}, in record {text(worst)}. Auto's lowest Q1 is"
        f" {row['lowest auto Q1']:.3f}, in record {text(lowest)}."
    )
    return Finding(
        f"On ambulatory records, {_scores(row['auto Q1'], row[linear])}",
        with_notes(body, notes),
    )


def forecast(table: pd.DataFrame) -> Finding:
    """Give the band's coverage, and the expected Q1 beside the true one."""
    notes = [
        f"For the {name}, the band holds {row['coverage']:.1%}. Auto expected a Q1 of"
        f" {row['mean expected Q1']:.3f} there, and scored {row['mean Q1']:.3f}."
        for name, row in table.drop("all", errors="ignore").iterrows()
    ]
    body = (
        "Each point is one gap. Left: above the line, auto erred more than it expected. Right:"
        " below the line, its band held less than 90%."
    )
    title = f"The 90% band holds {table['coverage'].iloc[-1]:.0%} of the true samples"
    return Finding(title, with_notes(body, " ".join(notes)))


def costs(table: pd.DataFrame, setting: str = "their short defaults") -> Finding:
    """Set auto's gain against its cost. `setting` is as for `quality`."""
    linear, auto = table.loc[_RIVAL], table.loc["auto"]
    body = (
        f"Lower is better, and further left is cheaper. Auto trains in {auto['seconds']:.1f} s, and"
        f" the best linear filter in {1000 * linear['seconds']:.0f} ms. The adaptive filters use"
        f" {setting}."
    )
    notes = (
        f"The multiplications and the size are those of the frozen model: auto takes"
        f" {auto['kB']:,.0f} kB, and the best linear filter {linear['kB']:.2g} kB. *Least squares*"
        " solves the problem of RLS in one step."
    )
    return Finding(
        f"For {auto['operations'] / linear['operations']:,.0f} times the work, auto scores"
        f" {auto['Q1']:.3f} against the linear filter's {linear['Q1']:.3f}",
        with_notes(body, notes),
    )


def orders(table: pd.DataFrame, rows: pd.DataFrame) -> Finding:
    """Compare the recursion with the direct solution."""
    last, apart = table.iloc[-1], rows["apart"].max()
    ratio = last["RLS seconds"] / max(last["direct seconds"], 1e-6)
    body = (
        f"Both minimise the same sum. Their estimates differ by at most {apart:.0e} of the target's"
        " standard deviation. Both run at their default λ here, not at the chosen setting."
    )
    notes = (
        "With p coefficients, RLS costs O(p²) a sample. The direct sums cost O(p) a sample, and one"
        " solution O(p³)."
    )
    return Finding(
        f"At {table.index[-1]} coefficients, RLS takes {ratio:.1f} times as long as a direct solve",
        with_notes(body, notes),
    )


def quantisation(table: pd.DataFrame) -> Finding:
    """Say from which word length on rounding costs less than `_NOTICEABLE`."""

    def enough(what: str, method: str) -> int:
        q1 = table.loc[what, f"{method} Q1"]
        return int(q1.index[q1.index > max(q1.index[q1 < q1.iloc[-1] - _NOTICEABLE], default=0)][0])

    auto, linear = enough("both", "auto"), enough("both", _RIVAL)
    title = f"{auto} bits are enough for auto, and {linear} for the linear filter"
    body = (
        "Coefficients and signals are rounded to fixed point after training. *Enough* means that"
        f" from there on, Q1 is at most {_NOTICEABLE} below that of {table.index[-1][1]} bits."
    )
    notes = (
        "Each bit should quarter the rounding noise, until the model's own error hides it. For the"
        f" coefficients alone, auto needs {enough('coefficients', 'auto')} bits and the filter"
        f" {enough('coefficients', _RIVAL)}. For the signals alone, they need"
        f" {enough('signals', 'auto')} and {enough('signals', _RIVAL)}. No word shorter than"
        f" {table.loc['both'].index[0]} bits was tried. Sums keep full precision, and the converter"
        " spans the training range, artefacts included."
    )
    return Finding(title, with_notes(body, notes))


def spectra(table: pd.DataFrame) -> Finding:
    """Say for whom the inputs explain least."""
    ceiling = table["linear ceiling"].iloc[:-1]
    share = f"{ceiling.min():.1%}" + f" to {ceiling.max():.1%}" * (len(ceiling) > 1)
    body = (
        "Left: where the lost lead's power lies. Right: the share of it that the inputs explain"
        " linearly. Together they give a *ceiling* for a fixed filter, but only before the gap."
    )
    notes = (
        "The ceiling is the mean of the coherence, weighted by the spectrum. The gap is another"
        " stretch, so it need not hold there."
    )
    if len(ceiling) > 1:
        notes += f" It is lowest for patient {text(ceiling.idxmin())}."
    title = f"A linear filter could explain {share} of the known signal"
    return Finding(title, with_notes(body, notes))


def ceilings(table: pd.DataFrame) -> Finding:
    """Compare each method in the gap with the linear ceiling of the known part."""
    each = table.iloc[:-1]
    auto, linear = ((each[f"{m} Q1"] > each["linear ceiling"]).sum() for m in ("auto", _RIVAL))
    body = (
        "The ceiling leaves out the loudest artefacts, and is for a filter of up to about 4 s. Auto"
        f" passes it in {auto} of {counted(len(each), 'gap')}, and the linear filter in {linear}."
    )
    return Finding(f"The linear filter passes the ceiling in {counted(linear, 'gap')}", body)


def lengths(gaps: pd.DataFrame, training: pd.DataFrame) -> Finding:
    """Give the scores with the least known signal, and in the shortest and the longest gaps."""
    auto, linear = (training[f"{method} Q1"].sort_index() for method in ("auto", _RIVAL))
    title = f"With {auto.index[0]:g} s to learn from, {_scores(auto.iloc[0], linear.iloc[0])}"
    body = "Right: the error against the length of the known signal."
    each = listed(f"{q1:.3f} from {seconds:g} s" for seconds, q1 in auto.items())
    notes = f"On the right, auto's Q1 is {each}."
    if len(gaps):
        short, long = gaps["auto Q1"].iloc[[0, -1]]
        left = f"Left: auto scores {short:.3f} in the shortest gaps and {long:.3f} in the longest."
        body = f"{left} {body}"
        notes += (
            " On the left, every length is scored on the same samples. Auto carries its last errors"
            " into a gap, and the frozen filter ignores them."
        )
    return Finding(title, with_notes(body, notes))


def largest_loss(rows: pd.DataFrame) -> str:
    """Name the patient and the known length at which auto is furthest below its rival, if far."""
    q1 = rows.pivot_table("Q1", ["patient", "known"], "method")
    loss = q1["best_linear"] - q1["auto"]
    if rows["patient"].nunique() == 1 or not loss.max() > 10 * _NOTICEABLE:
        return ""
    (patient, known), row = loss.idxmax(), q1.loc[loss.idxmax()]
    tally = _tally(q1.xs(known, level="known"), "auto", "best_linear")
    return with_notes(
        f"With {known:g} s, auto {tally} patients.",
        f"Auto's largest loss is with {known:g} s, on patient {text(patient)}:"
        f" {_scores(row['auto'], row['best_linear'])}.",
    )


def heartbeats(table: pd.DataFrame) -> Finding:
    """Count the beats that the rebuilt lead keeps."""
    true, matched, found = map(int, table.loc["auto", ["true", "within 150 ms", "found"]])
    false = counted(found - matched, "false beat") if found > matched else "no false beat"
    body = (
        f"The same detector runs on the true gap and on each rebuilt one. Auto adds {false}. The"
        " tighter tolerance also asks that a beat is marked at the same point."
    )
    notes = (
        "*True* counts the beats in the recorded lead, and *found* those in the rebuilt one. They"
        " are matched one to one. *Least squares* has the setting of RLS."
    )
    title = f"The lead that auto rebuilds keeps {matched} of {counted(true, 'heartbeat')}"
    return Finding(title if true else "No heartbeat was found in the gap", with_notes(body, notes))


def advice(quality: pd.DataFrame, forecasts: pd.DataFrame, cost: pd.DataFrame) -> str:
    """List the numbers on which a choice of method rests."""
    gain = quality["auto"].iloc[-1] - quality[_RIVAL].iloc[-1]
    return (
        f"- Auto's Q1 less the linear filter's is {gain:+z.3f}.\n"
        f"- Its 90% band holds {forecasts['coverage'].iloc[-1]:.0%} of the true samples.\n"
        f"- It trains in {cost.at['auto', 'seconds']:.1f} s. When frozen it takes"
        f" {cost.at['auto', 'kB']:,.0f} kB, and the linear filter {cost.at[_RIVAL, 'kB']:.2g} kB."
    )
