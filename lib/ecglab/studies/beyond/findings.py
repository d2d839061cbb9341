"""Slide titles and observations, built from the tables so that they hold for any data."""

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
        body.append(f"Of the linear filters, {text(linear.idxmax())} does better here.")
    body.append(f"The adaptive filters use {setting}.")
    notes.append(
        "*Best linear* is the least-squares setting that did best on earlier gaps. *Neural* is one"
        " network alone. No method learns from the samples in the gap."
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


def _error_left(auto: float, linear: float) -> str:
    """Set auto's squared error against the linear filter's, from the Q1 of each."""
    share = (1 - auto) / max(1 - linear, 1e-12)
    if 0.95 < share < 1.05:
        return "errs as much as the linear filter"
    amount = f"{share:.0%} of" if share < 1 else f"{share:,.1f} times"
    return f"leaves {amount} the linear filter's error"


def example(table: pd.DataFrame) -> tuple[str, Finding]:
    """Return the patient for whom auto and its rival differ most, and by how much."""
    each = table.iloc[:-1]
    name = (each["auto"] - each[_RIVAL]).abs().idxmax()
    linear, auto = each.loc[name, [_RIVAL, "auto"]]
    where, body = "In this gap", "The lower panel shows how far each estimate is off."
    if len(each) > 1:
        where, body = "Where they differ most", f"This is the gap of patient {text(name)}. {body}"
    notes = (
        f"These are the gap's first seconds. Over all of it, Q1 is {auto:.3f} with auto and"
        f" {linear:.3f} with the linear filter. A linear filter has one response for every wave of"
        " the beat, and a network can give each wave its own. We expect that to help the network,"
        " but do not test it here."
    )
    return name, Finding(f"{where}, auto {_error_left(auto, linear)}", with_notes(body, notes))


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
        f"The gap is the last 30 s of each record's first {minutes:g} minutes. The linear filter is"
        f" scaled to their sampling rate. The mean gain is {gain}. The smallest is"
        f" {row['least gain']:+.3f}, in record {text(worst)}. Auto's lowest Q1 is"
        f" {row['lowest auto Q1']:.3f}, in record {text(lowest)}."
    )
    return Finding(
        f"On ambulatory records, auto {'raises' if row['gain'] > 0 else 'lowers'} mean Q1 from"
        f" {row[linear]:.2f} to {row['auto Q1']:.2f}",
        with_notes(body, notes),
    )


def forecast(table: pd.DataFrame) -> Finding:
    """Say how well the band and the expected Q1 hold."""
    notes = [
        f"For the {name}, the band holds {row['coverage']:.1%}. Auto expected a Q1 of"
        f" {row['mean expected Q1']:.3f} there, and scored {row['mean Q1']:.3f}."
        for name, row in table.drop("all", errors="ignore").iterrows()
    ]
    notes.append("We expect the band to fail where only the lost lead has an artefact.")
    coverage, gaps = table[["coverage", "gaps"]].iloc[-1]
    body = (
        f"{'Each point is one gap' if gaps > 1 else 'One gap is a weak test of a forecast'}. Left:"
        " above the line, auto erred more than it expected. Right: below the line, its band was too"
        " narrow."
    )
    band = f"The 90% band is {_width(coverage)}: it" if gaps > 1 else "In this gap, the 90% band"
    title = f"{band} holds {coverage:.0%} of the true samples"
    return Finding(title, with_notes(body, " ".join(notes)))


def _width(coverage: float) -> str:
    """Judge a 90% band by the share of the samples that it holds."""
    if 0.88 <= coverage <= 0.92:
        return "about right"
    side = "narrow" if coverage < 0.9 else "wide"
    return f"a little {side}" if 0.85 <= coverage <= 0.95 else f"too {side}"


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
        f" {auto['kB']:,.0f} kB, and the best linear filter {linear['kB']:.1f} kB. *Least squares*"
        " solves the problem of RLS in one step, so it has the same error and size."
    )
    return Finding(
        f"Auto {_error_left(auto['Q1'], linear['Q1'])}, for"
        f" {auto['operations'] / linear['operations']:,.0f} times the work",
        with_notes(body, notes),
    )


def orders(table: pd.DataFrame, rows: pd.DataFrame) -> Finding:
    """Compare the recursion with the direct solution."""
    last, apart = table.iloc[-1], rows["apart"].max()
    ratio = last["RLS seconds"] / max(last["direct seconds"], 1e-6)
    body = (
        "Both minimise the same sum, so they give the same estimate. RLS is worth its time only"
        " where an answer is needed after every sample. Both run at their default λ here, not at"
        " the chosen setting."
    )
    notes = (
        f"Their estimates differ by at most {apart:.0e} of the target's standard deviation. With p"
        " coefficients, RLS costs O(p²) a sample. The direct sums cost O(p) a sample, and one"
        f" solution O(p³). Q1 is highest at {table['RLS Q1'].idxmax()} coefficients."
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
    title = f"Auto needs {auto} bits, and the linear filter {linear}"
    body = (
        "Coefficients and signals are rounded to fixed point after training. Beyond that word"
        f" length, more bits add less than {_NOTICEABLE} to Q1."
    )
    notes = (
        "Each bit should quarter the rounding noise, until the model's own error hides it. For the"
        f" coefficients alone, auto needs {enough('coefficients', 'auto')} bits and the filter"
        f" {enough('coefficients', _RIVAL)}. For the signals alone, they need"
        f" {enough('signals', 'auto')} and {enough('signals', _RIVAL)}. No word shorter than"
        f" {table.loc['both'].index[0]} bits was tried. Sums keep full precision, and the converter"
        " spans the training range, artefacts included."
    )
    same = f"{auto} bits are enough for both auto and the linear filter"
    return Finding(same if auto == linear else title, with_notes(body, notes))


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
        f" passes it in {counted(auto, 'gap') if auto else 'no gap'}, and the linear filter in"
        f" {linear or 'none'}."
    )
    if linear:
        body += " So passing it does not show that a relation is nonlinear."
        return Finding("In the gap, even a linear filter can pass the known part's ceiling", body)
    return Finding("In the gap, the linear filter stays below the known part's ceiling", body)


def lengths(gaps: pd.DataFrame, training: pd.DataFrame) -> Finding:
    """Say how much known signal auto needs, and what a longer gap costs."""
    auto = training["auto Q1"]
    ahead = auto > training[f"{_RIVAL} Q1"]
    if ahead.all():
        title = f"Auto leads the linear filter with only {auto.index[0]:g} s of known signal"
    elif ahead.iloc[-1]:
        title = f"Auto leads with {auto.index[-1]:g} s of known signal, but not with"
        title += f" {auto.index[~ahead][-1]:g} s"
    else:
        title = f"With all {auto.index[-1]:g} s of known signal, auto is not ahead"
    body, notes = "Right: the recording is too short to try less known signal.", ""
    if len(auto) > 1:
        body = f"Right: auto does best with {auto.idxmax():g} s to learn from."
    if len(gaps):
        short, long = 1 - gaps["auto Q1"].iloc[[0, -1]]
        change = short / max(long, 1e-12) - 1
        body = (
            f"Left: auto errs {abs(change):.0%} {'less' if change < 0 else 'more'} in the shortest"
            f" gaps than in the longest. {body}"
        )
        notes = (
            "On the left, every length is scored on the same samples. Auto carries its last errors"
            " into a gap. The frozen filter ignores them, so its line is level. "
        )
    each = listed(f"{q1:.3f} from {seconds:g} s" for seconds, q1 in auto.items())
    return Finding(title, with_notes(body, f"{notes}On the right, auto's Q1 is {each}."))


def largest_loss(rows: pd.DataFrame) -> str:
    """Name the patient and the known length at which auto is furthest below its rival, if far."""
    q1 = rows.pivot_table("Q1", ["patient", "known"], "method")
    loss = q1["best_linear"] - q1["auto"]
    if rows["patient"].nunique() == 1 or not loss.max() > 10 * _NOTICEABLE:
        return ""
    (patient, known), row = loss.idxmax(), q1.loc[loss.idxmax()]
    tally = _tally(q1.xs(known, level="known"), "auto", "best_linear")
    return with_notes(
        f"One patient can decide these means: with {known:g} s, auto {tally}.",
        f"Its largest loss is there, on patient {text(patient)}."
        f" It scores {row['auto']:.3f}, and the linear filter {row['best_linear']:.3f}.",
    )


def heartbeats(table: pd.DataFrame) -> Finding:
    """Say whether the rebuilt lead keeps the beats."""
    true, matched, found = map(int, table.loc["auto", ["true", "within 150 ms", "found"]])
    false = counted(found - matched, "false beat") if found > matched else "no false beat"
    body = (
        f"The same detector runs on the true gap and on each rebuilt one. Auto adds {false}. The"
        " tighter tolerance also asks that a beat is marked at the same point."
    )
    notes = (
        "*True* counts the beats in the recorded lead, and *found* those in the rebuilt one. They"
        " are matched one to one. *Least squares* gives the same estimate as RLS."
    )
    title = f"The lead that auto rebuilds keeps {matched} of {counted(true, 'heartbeat')}"
    return Finding(title if true else "No heartbeat was found in the gap", with_notes(body, notes))


def advice(quality: pd.DataFrame, forecasts: pd.DataFrame, cost: pd.DataFrame) -> str:
    """Say which method to use, and how far to trust its band."""
    each, coverage = quality.iloc[:-1], forecasts["coverage"].iloc[-1]
    gain = each["auto"] - each[_RIVAL]
    if gain.mean() > _NOTICEABLE:
        choice = (
            "**Use auto where accuracy matters most.** It takes"
            f" {cost.at['auto', 'seconds']:.1f} s to train."
        )
    else:
        choice = "**Keep to the linear filter.** Auto gains nothing worth its cost here."
    if coverage >= 0.85:
        band = "**Quote a filled gap with its band.** In any one gap it may hold less than 90%."
    else:
        band = "**Do not rely on the band.** On these signals it is too narrow."
    small = (
        "**On a small device, use a linear filter.** It can learn as the samples arrive, and"
        f" takes {cost.at[_RIVAL, 'kB']:.1f} kB when frozen."
    )
    return "\n".join(f"- {line}" for line in (choice, band, small))
