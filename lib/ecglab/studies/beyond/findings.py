"""Slide titles and observations, built from the tables so that they hold for any data."""

import pandas as pd

from ecglab.report.markup import Finding, listed, text
from ecglab.studies.tables import difference, verdict
from ecglab.words import counted

_RIVAL = "best linear"
_NOTICEABLE = 0.001  # of Q1


def credit(simulated: bool, challenge: bool, ambulatory: bool) -> str:
    """Name the public data that the deck uses."""
    sources = ["the PhysioNet/CinC Challenge 2010 (G. B. Moody)"] if challenge else []
    if ambulatory and not simulated:
        sources.append("the MIT-BIH Arrhythmia Database (Moody and Mark)")
    return f"Data from PhysioNet: {' and '.join(sources)}." if sources else ""


def quality(table: pd.DataFrame) -> Finding:
    """Compare auto with its rival, and with the course reports if they apply."""
    each, mean = table.iloc[:-1], table.iloc[-1]
    body = (
        "*Best linear* is the least-squares setting that did best on validation gaps. In this deck"
        " the other filters keep their short defaults, unlike the tuned ones of the"
        " deck *reconstruction*. *Neural* is one network. Nothing is tuned on the gap."
        f" Auto {verdict(each, 'auto', _RIVAL)} best linear: {difference(each, 'auto', _RIVAL)}."
    )
    if "best course report" in table:
        body += (
            " The last column is the best of three students' course reports (Siggeaxe, dikioth and"
            " EliasEricsson94 on GitHub), partly tuned on the gap."
        )
    title = (
        f"Mean Q1 is {mean['auto']:.4f} with auto, and {mean[_RIVAL]:.4f} with the best linear"
        " filter"
    )
    return Finding(title, body)


def example(table: pd.DataFrame) -> tuple[str, Finding]:
    """Return the patient for whom auto and its rival differ most, and by how much."""
    each = table.iloc[:-1]
    name = (each["auto"] - each[_RIVAL]).abs().idxmax()
    linear, auto = each.loc[name, [_RIVAL, "auto"]]
    return name, Finding(
        f"Where they differ most, Q1 is {auto:.3f} with auto and {linear:.3f} with the linear"
        " filter",
        f"The first seconds of the gap of patient {text(name)}. A linear filter has one response"
        " for"
        " every wave of the beat. A network could give each wave its own, so we expect it to gain"
        " where the leads' relation is not linear; that cause is not tested here.",
    )


def ambulatory(records: pd.DataFrame, summary: pd.DataFrame, minutes: float) -> Finding:
    """Give the mean gain on the ambulatory records, its interval, and the worst case."""
    row, worst, lowest = summary.iloc[0], records["gain"].idxmin(), records["auto Q1"].idxmin()
    gain = f"{row['gain']:+.3f}"
    if pd.notna(row["95% from"]):
        gain += f" (paired 95% interval {row['95% from']:+.3f} to {row['95% to']:+.3f})"
    return Finding(
        f"On ambulatory records, mean Q1 is {row['auto Q1']:.3f} with auto and"
        f" {row[f'{_RIVAL} Q1']:.3f} with the linear filter",
        f"In each of {counted(len(records), 'record')}, the gap is the last 30 s of the first"
        f" {minutes:g} minutes, and there is one input. The linear filter is scaled to their rate,"
        " and not tuned again. Auto was designed on other minutes of mitdb, so its patients are not"
        f" new to it. The mean gain is {gain}."
        f" The least is {row['least gain']:+.4f} (record {text(worst)});"
        f" the lowest Q1 is {row['lowest auto Q1']:.3f} (record {text(lowest)}).",
    )


def forecast(table: pd.DataFrame) -> Finding:
    """Say how well the band and the expected Q1 hold."""
    parts = [
        f"For the {name} it holds {row['coverage']:.1%}, and the mean Q1 is {row['mean Q1']:.3f}"
        f" where {row['mean expected Q1']:.3f} was expected."
        for name, row in table.drop("all", errors="ignore").iterrows()
    ]
    coverage = table["coverage"].iloc[-1]
    return Finding(
        f"The 90% band holds {coverage:.1%} of the true samples",
        f"So on average it is {_width(coverage)}. {' '.join(parts)} Each point is one gap. We"
        " expect the band to fail where the target has an artefact that the inputs do not share.",
    )


def _width(coverage: float) -> str:
    """Judge a 90% band by the share of the samples that it holds."""
    if 0.88 <= coverage <= 0.92:
        return "about right"
    side = "narrow" if coverage < 0.9 else "wide"
    return f"a little {side}" if _usable(coverage) else f"too {side}"


def _usable(coverage: float) -> bool:
    return 0.85 <= coverage <= 0.95


def costs(table: pd.DataFrame) -> Finding:
    """Set auto's gain against its cost."""
    rls, auto = table.loc[_RIVAL], table.loc["auto"]
    body = (
        f"Auto trains in {auto['seconds']:.1f} CPU-seconds, the filter in"
        f" {1000 * rls['seconds']:.0f}"
        f" ms. Frozen, they take {auto['kB']:,.0f} and {rls['kB']:.1f} kB."
    )
    if "auto, effort 0.1" in table.index:
        quick = table.loc["auto, effort 0.1"]
        body += f" A tenth of the steps gives Q1 {quick['Q1']:.4f} in {quick['seconds']:.1f} s."
    share = (1 - auto["Q1"]) / max(1 - rls["Q1"], 1e-12)
    return Finding(
        f"Auto leaves {share:.0%} of the best linear filter's error, for"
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

    auto, linear = enough("both", "auto"), enough("both", _RIVAL)
    return Finding(
        f"Auto needs {auto} bits, and the linear filter {linear if linear != auto else 'as many'}",
        f"That is to stay within {_NOTICEABLE} of the Q1 at 16 bits."
        " Each bit should quarter the rounding noise, until the model's own error hides it. For the"
        f" coefficients alone, auto needs {enough('coefficients', 'auto')} bits and the filter"
        f" {enough('coefficients', _RIVAL)}; for the signals alone, {enough('signals', 'auto')} and"
        f" {enough('signals', _RIVAL)}. Rounding follows training, and sums keep full precision."
        " The"
        " converter spans the training range, artefacts included.",
    )


def spectra(table: pd.DataFrame) -> Finding:
    """Say for whom the inputs explain least."""
    ceiling = table["linear ceiling"].iloc[:-1]
    return Finding(
        f"In the known part, a fixed linear filter can explain from {ceiling.min():.0%} to"
        f" {ceiling.max():.0%} of the target",
        "At each frequency the inputs can explain the share $\\gamma^2(f)$ of the target's"
        " spectrum $S(f)$, which gives the *linear ceiling* $\\int \\gamma^2 S \\, df / \\int S \\,"
        f" df$. It is lowest for patient {text(ceiling.idxmin())}. It holds for the stretch that it"
        " was measured on, and need not hold in the gap.",
    )


def ceilings(table: pd.DataFrame) -> Finding:
    """Compare each method in the gap with the linear ceiling of the known part."""
    each = table.iloc[:-1]
    auto, linear = ((each[f"{m} Q1"] > each["linear ceiling"]).sum() for m in ("auto", _RIVAL))
    body = (
        "The ceiling is that of the known part, less its loudest artefacts, for a filter of up to"
        f" about 4 s. Of {counted(len(each), 'patient')}, auto passes it for {auto} and the linear"
        f" filter for {linear}."
    )
    if linear:
        body += " So passing it does not show that a relation is nonlinear."
        return Finding("In the gap, even a linear filter can pass the known part's ceiling", body)
    return Finding("In the gap, the linear filter stays below the known part's ceiling", body)


def lengths(gaps: pd.DataFrame, training: pd.DataFrame) -> Finding:
    """Say how much known signal auto needs, and what a longer gap costs."""
    auto, body = training["auto Q1"], ""
    ahead = auto > training[f"{_RIVAL} Q1"]
    if ahead.all():
        title = f"Auto leads the linear filter from {auto.index[0]:g} s of known signal on"
    elif ahead.any():
        behind = listed(f"{seconds:g}" for seconds in auto.index[~ahead])
        title = f"Auto leads the linear filter, but not with {behind} s of known signal"
    else:
        title = "More known signal does not lift auto above the linear filter here"
    if len(gaps):
        short, long = gaps["auto Q1"].iloc[[0, -1]]
        body = (
            f"Left: auto, trained for a fifth of its usual steps, has a mean Q1 of {short:.4f} in"
            f" gaps of {gaps.index[0]:g} s and {long:.4f} in {gaps.index[-1]:g} s. The frozen"
            " filter ignores the errors just before a gap, so its line is level. "
        )
    each = listed(f"{q1:.4f} from {seconds:g} s" for seconds, q1 in auto.items())
    return Finding(title, f"{body}Right: auto has {each}.")


def largest_loss(rows: pd.DataFrame) -> str:
    """Name the patient and the known length at which auto is furthest below its rival, if far."""
    q1 = rows.pivot_table("Q1", ["patient", "known"], "method")
    loss = q1["best_linear"] - q1["auto"]
    if not loss.max() > 10 * _NOTICEABLE:
        return "For no patient and length is auto far below the linear filter."
    (patient, known), row = loss.idxmax(), q1.loc[loss.idxmax()]
    return (
        f"Its largest loss is for patient {text(patient)} from {known:g} s: {row['auto']:.3f}"
        f" against {row['best_linear']:.3f}."
    )


def heartbeats(table: pd.DataFrame) -> Finding:
    """Say whether the rebuilt lead keeps the beats."""
    auto, linear = table.loc["auto"], table.loc[_RIVAL]
    true, matched, found = (int(auto[column]) for column in ("true", "within 150 ms", "found"))
    return Finding(
        f"Auto's lead keeps {matched} of the {true} heartbeats",
        "The same detector runs on the true and on each rebuilt gap; *found* is what it reports in"
        f" the rebuilt one. Auto adds {found - matched or 'no'} false beats. The linear filter"
        " keeps"
        f" {linear['within 150 ms']:.0f}. Within 10 ms are {auto['within 10 ms']:.0f} of auto's"
        f" beats and {linear['within 10 ms']:.0f} of the filter's.",
    )


def advice(quality: pd.DataFrame, forecasts: pd.DataFrame, cost: pd.DataFrame) -> str:
    """Say which method to use, and how far to trust its band."""
    each, coverage = quality.iloc[:-1], forecasts["coverage"].iloc[-1]
    gain = each["auto"] - each[_RIVAL]
    if gain.mean() > _NOTICEABLE:
        choice = (
            f"**Use auto if you can wait {cost.at['auto', 'seconds']:.0f} s.** It gains most for"
            f" patient {text(gain.idxmax())}, where the linear filter reaches"
            f" {each.at[gain.idxmax(), _RIVAL]:.3f}."
        )
    else:
        choice = "**Keep to the linear filter.** Auto gains nothing worth its cost here."
    if _usable(coverage):
        band = (
            f"**Quote a filled gap with its band.** On average it is {_width(coverage)}, but in a"
            " single gap it can hold far less."
        )
    else:
        band = "**Do not rely on the band.** On these signals it misses its claim of 90%."
    small = (
        "**On a small device, use the linear filter.** It can learn as the samples arrive, and"
        f" takes {cost.at[_RIVAL, 'kB']:.1f} kB when frozen."
    )
    return "\n".join(f"- {line}" for line in (choice, band, small))
