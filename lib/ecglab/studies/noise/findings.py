"""The deck's measurements in words: numbers, orders and tests, and never a cause."""

import numpy as np
import pandas as pd

from ecglab.datasets.people import person
from ecglab.errors import InputError
from ecglab.reconstruction import registry
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed, text
from ecglab.studies.noise import results
from ecglab.studies.noise.results import select
from ecglab.studies.noise.sweeps import CLEAN, GAP_ONLY, LOOSE, REFERENCES, THROUGHOUT, TIGHT
from ecglab.studies.noise.traces import CALLED, NAMES
from ecglab.studies.tables import difference

_SAME = 3.0  # dB; smaller differences are not worth a claim at this number of repeats


def decibels(point: float) -> str:
    """Write a breakdown point, which may lie beyond the sweep."""
    if np.isinf(point):
        return "never holds" if point > 0 else "holds throughout"
    return f"{point:z.0f}\N{NO-BREAK SPACE}dB".replace("-", "−")


def _called(name: str) -> str:
    return CALLED.get(name, name)


def _f1(counts: pd.DataFrame, within: int = LOOSE) -> pd.Series:
    return results.pooled(select(counts, within=within), ["detector"]).set_index("detector")["F1"]


def _points(counts: pd.DataFrame) -> pd.DataFrame:
    """Return breakdown points, with a row for each detector and a column for each interference."""
    points = results.breakdowns(counts, ["interference", "detector"])
    points = points.pivot(index="detector", columns="interference", values="breakdown")
    return points.loc[counts["detector"].unique(), counts["interference"].unique()]


def _fails(point: float) -> str:
    if np.isinf(point):
        return "fails even in the weakest noise" if point > 0 else "holds throughout"
    return f"fails below {decibels(point)}"


def reference_line(reference: str, within: int = TIGHT) -> str:
    """Say what the detections are held to."""
    return (
        f"A report counts as true within ±{within}\N{NO-BREAK SPACE}ms of {REFERENCES[reference]}."
    )


def sweep(counts: pd.DataFrame, signals: str) -> Finding:
    """Compare the detectors on a sweep with one reference and one tolerance."""
    points = _points(counts).clip(counts["snr"].min(), counts["snr"].max())
    ahead = points.columns[points.loc["ecglab"] + _SAME < points.drop("ecglab").min()]
    where = listed(ahead.map(NAMES)) or "no interference"
    title = f"On {signals}, ecglab outlasts the others by over {_SAME:g} dB in {where}"
    body = (
        "The SIMULATED noise grows towards the left. A detector holds until one of its curves"
        " crosses a dotted line."
    )
    notes = (
        "The upper row is the share of beats that are found, and the lower the share of reports"
        f" that are false. {reference_line(counts['reference'].iloc[0], counts['within'].iloc[0])}"
        f" The bands span the middle 80% of the draws of noise, {counts['repeat'].nunique()} at"
        " each point."
    )
    return Finding(title, with_notes(body, notes))


def white_noise(counts: pd.DataFrame) -> Finding:
    """Say how far each detector of a sweep works in white noise."""
    fails = _points(counts)["white"].map(_fails)
    others = listed(f"{_called(name)} {how}" for name, how in fails.drop("threshold").items())
    title = f"In white noise, the plain threshold {fails['threshold']}"
    return Finding(title, f"In white noise, {others}.")


def breakdown_table(points: pd.DataFrame) -> pd.DataFrame:
    """Lay out breakdown points for a slide, with one column for each interference."""
    words = points.assign(
        breakdown=points["breakdown"].map(decibels), interference=points["interference"].map(NAMES)
    )
    table = words.pivot(
        index=["signals", "reference", "detector"], columns="interference", values="breakdown"
    )
    return table[words["interference"].unique()].reset_index()


def hardest(points: pd.DataFrame) -> str:
    """Give ecglab's highest breakdown point, and the interferences that have it."""
    own = select(points, detector="ecglab", reference="own", signals="patient")
    worst = own["breakdown"].max()
    kinds = select(own, breakdown=worst)["interference"].map(NAMES)
    return f"At its worst, in {listed(kinds)}, ecglab {_fails(worst)}"


def heart_rate(points: pd.DataFrame) -> Finding:
    """Say at which heart rates each detector has its highest breakdown point in white noise."""
    trends = {}
    for name, curve in select(points, interference="white", within=TIGHT).groupby("detector"):
        worst = curve["breakdown"].max()
        rates = select(curve, breakdown=worst)["rate"]
        trends[name] = f"is weakest at {listed(rates, most=8)} bpm"
        if len(rates) == len(curve):
            trends[name] = f"{_fails(worst)} at each rate tried"
    title = f"In white noise, ecglab {trends.pop('ecglab')}"
    others = listed(f"{_called(name)} {trend}" for name, trend in trends.items())
    return Finding(title, f"In white noise, {others}.")


def rate_map(counts: pd.DataFrame, ratio: str) -> str:
    """Say at what share of the rates, SNRs and interferences one ratio is good enough."""
    cells = results.pooled(counts, ["detector", "interference", "rate", "snr"])
    if ratio == results.TRUE:
        good, what = cells[ratio] >= results.LEAST_TRUE, "finds the beats"
    else:
        good, what = cells[ratio] <= results.MOST_FALSE, "avoids false reports"
    share = good.groupby(cells["detector"]).mean()
    best = share.drop("ecglab").max()
    return f"ecglab {what} in {share['ecglab']:.0%} of its map, and its best rival in {best:.0%}"


def rate_error(bpm: float) -> str:
    """Say how far off a heart rate is."""
    return "lost" if np.isnan(bpm) else f"off by {bpm:,.{1 if bpm < 10 else 0}f} bpm"


def _headline(scored: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the held-out patients, or else those of the first set of records."""
    held_out = select(scored, records="mitdb, held out")
    return held_out if len(held_out) else select(scored, records=scored["records"].iloc[0])


def annotated(scores: pd.DataFrame) -> str:
    """Give ecglab's F1 on the held-out patients, or on whatever was scored."""
    row = _headline(scores).iloc[0]
    which = row["records"].replace("mitdb, held out", "held-out patients")
    return f"On {which}, ecglab finds the beats with an F1 of {row[f'ecglab ±{LOOSE}']:.4f}"


def annotated_table(records: pd.DataFrame) -> pd.DataFrame:
    """Return each detector's F1 on the records that `annotated` speaks of."""
    return pd.DataFrame(
        {f"F1 within ±{ms} ms": _f1(_headline(records), ms) for ms in (LOOSE, TIGHT)}
    )


def annotated_notes(records: pd.DataFrame, example: pd.DataFrame) -> str:
    """Explain F1, and in the notes name the hardest records and the counts on the ptbdb example."""
    body = (
        "F1 is 1 when every annotated beat is found and no report is false. The narrow tolerance"
        " also tests the timing."
    )
    notes = ["F1 is twice the matched beats, over the true plus the reported beats."]
    if len(held_out := select(records, records="mitdb, held out", within=LOOSE)):
        rival = "classical" if (records["detector"] == "classical").any() else "threshold"
        people = held_out.assign(who=held_out["record"].map(person))
        f1 = results.pooled(people, ["who", "detector"]).pivot_table("F1", "who", "detector")
        worst = results.pooled(select(held_out, detector="ecglab"), ["record"]).nsmallest(1, "F1")
        notes.append(
            f"Person by person, ecglab's F1 differs from that of {CALLED[rival]} by"
            f" {difference(f1, 'ecglab', rival)}. Its hardest record here is"
            f" {worst['record'].item()}, with {worst['F1'].item():.3f}. No weight is fitted to this"
            " half of MIT-BIH, but errors on its record 231 led to more training on heart block."
        )
    for row in example.itertuples():
        notes.append(
            f"On lead i of ptbdb {text(row.record)}, which has no annotations, the threshold"
            f" reports {row.threshold} beats and ecglab {row.ecglab}."
        )
    return with_notes(body, "\n\n".join(notes))


def _in_motion(counts: pd.DataFrame) -> str:
    """Give ecglab's F1, and say whose electrode motion was scored."""
    where = "SIMULATED electrode motion"
    if counts["real"].all():
        people = counts["record"].map(person).nunique()
        whose = "one person's" if people == 1 else f"{people} people's"
        where = f"{whose} ECG with real electrode motion"
    return f"In {where}, ecglab has an F1 of {_f1(counts)['ecglab']:.3f}"


def motion(counts: pd.DataFrame) -> Finding:
    """Compare ecglab's F1 in electrode motion with that of the best other detector."""
    f1, reference = _f1(counts), counts["reference"].iloc[0]
    rival = f1.drop("ecglab").idxmax()
    body = f"Its F1 is {f1['ecglab']:.3f}, against {f1[rival]:.3f} for {text(_called(rival))}."
    notes = f"F1 is 1 at best, and is pooled over all SNRs. {reference_line(reference, LOOSE)}"
    if counts["real"].all():
        body += " The result may differ for other people."
        notes += (
            " These are the MIT-BIH Noise Stress Test records. Their SNR is by QRS amplitude, and"
            " holds only in the noisy stretches. Their noise was not trained on."
        )
    elif reference == "ecglab":
        body += " Its own beats in the clean signal serve as the truth, which favours it."
    return Finding(_in_motion(counts), with_notes(body, notes))


def quality_table(scores: pd.DataFrame, snr: float) -> pd.DataFrame:
    """Return each filter's mean Q1 and Q2 on clean inputs and at one SNR."""
    shown = scores[(scores["snr"] == snr) | (scores["noise"] == CLEAN)]
    means = shown.groupby(["noise", "interference", "method"], sort=False)[["Q1", "Q2"]].mean()
    table = means.unstack("method", sort=False)
    table.columns = [f"{registry.title(method)} {score}" for score, method in table.columns]
    table = table.reset_index().sort_values(
        "noise", key=lambda noise: noise.map([CLEAN, THROUGHOUT, GAP_ONLY].index), kind="stable"
    )
    where, kind = table.pop("noise"), table.pop("interference")
    table.insert(
        0, "noise", (kind + ", " + where.replace(GAP_ONLY, "gap")).mask(where == CLEAN, CLEAN)
    )
    return table


def setting(scores: pd.DataFrame, method: str = "rls") -> str:
    """Name a filter with its setting, which differs from deck to deck."""
    used = select(scores, method=method).get("setting")  # the released notebooks keep none
    spelt = "its default parameters" if used is None else text(used.iloc[0])
    return f"{text(registry.title(method))} with {spelt}"


def _q1(mean: float) -> str:
    return "undefined" if np.isnan(mean) else f"{mean:.2f}"  # every run may have diverged


def quality(scores: pd.DataFrame, where: str, snr: float) -> Finding:
    """Give the Q1 of RLS on clean inputs, and in each interference at one SNR."""
    rls = select(scores, method="rls")
    clean = select(rls, noise=CLEAN)["Q1"].mean()
    noisy = select(rls, noise=where, snr=snr).groupby("interference")["Q1"].mean().sort_values()
    title = (
        f"With {NAMES[noisy.index[0]]} {where}, RLS's Q1 at {decibels(snr)} is {_q1(noisy.iloc[0])}"
    )
    each = listed(f"{_q1(q1)} in {NAMES[kind]}" for kind, q1 in noisy.items())
    body = (
        f"Q1 is the share of the lost lead that is rebuilt. For RLS it is {_q1(clean)} on clean"
        f" inputs. In SIMULATED noise at {decibels(snr)}, it is {each}."
    )
    count, lost = scores["patient"].nunique(), divergence(shown := select(scores, noise=where))
    spread = f"Lines are means of {count} patients, and bands span their middle half. "
    notes = (
        f"{spread if count > 1 else ''}Dotted lines are the scores on clean inputs, and Q2 is the"
        f" correlation. The Q1 quoted is that of {setting(scores)}. Nothing is tuned to the noise."
    )
    return Finding(title, with_notes(f"{body} {lost}" if shown["diverged"].any() else body, notes))


def divergence(scores: pd.DataFrame) -> str:
    """Say which filters diverged, and how often."""
    runs = scores.groupby("method", sort=False)["diverged"].agg(["sum", "size"])
    each = [
        f"{registry.title(method)} in {lost} of {count} runs"
        for method, lost, count in runs.itertuples()
        if lost
    ]
    return (
        f"**Diverged** (×), and left out of the means: {listed(each)}."
        if each
        else "No filter diverged."
    )


def learning_in_noise(scores: pd.DataFrame, snr: float) -> str:
    """Count the interferences in which the mean Q1 is higher for having learnt in the noise."""
    means = select(scores, snr=snr).groupby(["noise", "interference"])["Q1"].mean()
    higher = means[THROUGHOUT] > means[GAP_ONLY]
    return f"Learning in the noise raises Q1 in {higher.sum()} of the {len(higher)} interferences"


def conclusions(points: pd.DataFrame, motion: pd.DataFrame, quality: pd.DataFrame) -> str:
    """List a measurement each from the breakdown `points`, the motion and the filters' scores."""
    lines = [hardest(select(points, within=TIGHT)), _in_motion(motion)]
    lines += [learning_in_noise(quality, 0)] if len(quality) else []
    return "\n".join(f"- {line}." for line in lines)


def check_reference(reference: str) -> str:
    """Return `reference` if it is one."""
    if reference not in ("own", "known"):
        raise InputError(f"reference must be own or known, not {reference!r}")
    return reference
