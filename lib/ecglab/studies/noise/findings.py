"""The deck's sentences, built from the results so that they hold on any data."""

import numpy as np
import pandas as pd

from ecglab.datasets.people import person
from ecglab.errors import InputError
from ecglab.reconstruction import registry
from ecglab.report.markup import Finding, listed, text
from ecglab.studies.noise import results
from ecglab.studies.noise.results import select
from ecglab.studies.noise.sweeps import CLEAN, GAP_ONLY, LOOSE, REFERENCES, SNRS, THROUGHOUT, TIGHT
from ecglab.studies.noise.traces import CALLED, NAMES
from ecglab.studies.tables import difference

_SAME = 3.0  # dB; smaller differences are not worth a claim at this number of repeats


def decibels(point: float) -> str:
    """Write a breakdown point, which may lie beyond the sweep."""
    if np.isinf(point):
        return "never holds" if point > 0 else f"holds at {decibels(min(SNRS))}"
    return f"{point:z.0f}\N{NO-BREAK SPACE}dB".replace("-", "−")


def _rival(counts: pd.DataFrame) -> str:
    return "classical" if (counts["detector"] == "classical").any() else "threshold"


def reference_line(reference: str, within: int = TIGHT) -> str:
    """Say what the detections are held to."""
    return f"Reference: **{REFERENCES[reference]}**, ±{within}\N{NO-BREAK SPACE}ms."


def sweep(counts: pd.DataFrame, signals: str) -> Finding:
    """Compare the detectors on a sweep with one reference and one tolerance."""
    points = results.breakdowns(counts, ["interference", "detector"])
    points = points.pivot(index="interference", columns="detector", values="breakdown")
    points = points.loc[counts["interference"].unique(), counts["detector"].unique()]
    others = points.drop(columns="ecglab").min(axis=1)
    ahead = [NAMES[kind] for kind in points.index[points["ecglab"] + _SAME < others]]
    if ahead:
        where = "every interference" if len(ahead) == len(points) else listed(ahead)
        title = f"On {signals}, ecglab outlasts the other detectors in {where}"
    else:
        title = f"On {signals}, ecglab has no clear lead over the other detectors"
    each = [f"{NAMES[kind]}: {' / '.join(map(decibels, row))}" for kind, row in points.iterrows()]
    reference = reference_line(counts["reference"].iloc[0], counts["within"].iloc[0])
    bands = (
        f"Bands: middle 80% of {counts['repeat'].nunique()} draws of SIMULATED noise. A lead under"
        f" {_SAME:g} dB is not counted."
    )
    return Finding(
        title,
        f"Breakdown of {' / '.join(map(text, points))} in {'; '.join(each)}.\n\n{reference}"
        f" {bands}",
    )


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
    """Name the interference that breaks ecglab first."""
    own = select(points, detector="ecglab", reference="own", signals="patient")
    worst = own.loc[own["breakdown"].idxmax()]
    if worst["breakdown"] == -np.inf:
        return f"No interference breaks ecglab down to {decibels(min(SNRS))}"
    where = (
        "at any SNR" if worst["breakdown"] == np.inf else f"below {decibels(worst['breakdown'])}"
    )
    return (
        f"{NAMES[worst['interference']].capitalize()} is the first to break ecglab on patients' "
        f"beats, {where}"
    )


def heart_rate(points: pd.DataFrame) -> Finding:
    """Say whether each detector's breakdown in white noise depends on heart rate."""
    trends, lines = {}, {}
    for name, curve in select(points, interference="white", within=TIGHT).groupby("detector"):
        curve = curve.set_index("rate")["breakdown"]
        bounded = curve.clip(min(SNRS), max(SNRS))
        best, worst = bounded.idxmin(), bounded.idxmax()
        if (curve == np.inf).all():
            trends[name] = lines[name] = "holds at no heart rate"
        elif bounded[worst] - bounded[best] < _SAME:
            trends[name] = "hardly depends on heart rate"
            lines[name] = f"is within {_SAME:g} dB at every rate ({decibels(curve[best])})"
        else:
            trends[name] = f"is weakest at {worst} bpm"
            lines[name] = (
                f"is best at {best} bpm ({decibels(curve[best])}) "
                f"and worst at {worst} bpm ({decibels(curve[worst])})"
            )
    each = "; ".join(f"{CALLED.get(name, text(name))} {line}" for name, line in lines.items())
    return Finding(f"In white noise, ecglab {trends['ecglab']}", f"In white noise, {each}.")


def rate_map(counts: pd.DataFrame, ratio: str) -> str:
    """Say in which interferences one detector is good at the most rates and SNRs."""
    cells = results.pooled(counts, ["detector", "interference", "rate", "snr"])
    if ratio == results.TRUE:
        good, what = cells[ratio] >= results.LEAST_TRUE, "finds the beats"
    else:
        good, what = cells[ratio] <= results.MOST_FALSE, "avoids false reports"
    share = cells.assign(good=good).pivot_table("good", "interference", "detector", sort=False)
    first = share.mean().idxmax()
    ahead = share.index[share[first] - share.drop(columns=first).max(axis=1) >= 0.02]
    if ahead.empty:
        return f"Over all heart rates, no detector {what} clearly best"
    where = "every interference" if len(ahead) == len(share) else listed(ahead.map(NAMES))
    return f"Over all heart rates, {CALLED.get(first, text(first))} {what} best in {where}"


def rate_error(bpm: float) -> str:
    """Say how far off a heart rate is."""
    return "lost" if np.isnan(bpm) else f"off by {bpm:,.{1 if bpm < 10 else 0}f} bpm"


def annotated(scores: pd.DataFrame) -> str:
    """Give ecglab's F1 on the held-out patients, or on whatever was scored."""
    held_out = select(scores, records="mitdb, held out")
    row = (held_out if len(held_out) else scores).iloc[0]
    which = "the held-out patients" if len(held_out) else row["records"]
    title = f"On {which}, ecglab's F1 is {row[f'ecglab ±{LOOSE}']:.4f} within ±{LOOSE} ms"
    if row.get(f"classical ±{TIGHT}", 0) > row[f"ecglab ±{TIGHT}"]:
        title += ", but the classical detector times its beats better"
    return title


def annotated_notes(records: pd.DataFrame, example: pd.DataFrame) -> str:
    """Name the hardest records, and give the counts on the ptbdb example."""
    notes = [
        f"The scores are F1 = 2 × matched / (true + reported beats), within ±{TIGHT} and ±{LOOSE}"
        " ms of the annotations."
    ]
    mitdb = select(
        records[records["records"].str.startswith("mitdb")], detector="ecglab", within=LOOSE
    )
    if len(mitdb):
        worst = results.pooled(mitdb, ["record"]).nsmallest(3, "F1")
        each = (f"{row.record} ({row.F1:.3f})" for row in worst.itertuples())
        notes.append(f"The hardest mitdb records for ecglab are {listed(each)}.")
    held_out = select(records, records="mitdb, held out", within=LOOSE)
    if len(held_out):
        people = results.pooled(
            held_out.assign(who=held_out["record"].map(person)), ["who", "detector"]
        )
        f1 = people.pivot(index="who", columns="detector", values="F1")
        notes.append(
            f"Held out, F1 of ecglab − {_rival(records)} is"
            f" {difference(f1, 'ecglab', _rival(records))}."
        )
        tight = select(records, records="mitdb, held out", within=TIGHT)
        best = results.pooled(tight, ["detector"]).set_index("detector")["F1"].idxmax()
        notes[-1] += (
            f" Within ±{TIGHT} ms, {CALLED[best]} is ahead. No weight is fitted to that half, but"
            " errors on record 231 led to more training on heart block."
        )
    for row in example.itertuples():
        notes.append(
            f"On lead i of ptbdb {text(row.record)}, which has no annotations, the threshold"
            f" reports {row.threshold} beats and ecglab {row.ecglab}."
        )
    return "\n\n".join(notes)


def motion(counts: pd.DataFrame) -> Finding:
    """Give each detector's F1 in electrode motion."""
    loose, real = select(counts, within=LOOSE), counts["real"].all()
    f1 = results.pooled(loose, ["detector"]).set_index("detector")["F1"]
    noise = "real" if real else "SIMULATED"
    title = (
        f"In {noise} electrode motion, F1 is {f1['ecglab']:.3f} for ecglab and "
        f"{f1[_rival(counts)]:.3f} for {CALLED[_rival(counts)]}"
    )
    origin = (
        "MIT-BIH Noise Stress Test records; their SNR is by QRS amplitude, and holds only in the "
        "noisy stretches. Neither their patient nor their noise was trained on."
        if real
        else "Simulated motion on the patient signals stands in for the noise stress test records."
    )
    return Finding(
        title,
        "F1 is pooled over all SNRs. "
        f"{reference_line(loose['reference'].iloc[0], LOOSE)}\n\n{origin}",
    )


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


def quality(scores: pd.DataFrame, where: str, snr: float) -> Finding:
    """Say what each interference costs RLS at one SNR."""
    rls = select(scores, method="rls")
    clean = select(rls, noise=CLEAN)["Q1"].mean()
    noisy = select(rls, noise=where, snr=snr).groupby("interference")["Q1"].mean().sort_values()
    title = f"With noise {where}, RLS suffers most from {NAMES[noisy.index[0]]}"
    each = listed(f"{q1:.2f} in {NAMES[kind]}" for kind, q1 in noisy.items())
    levels = f"At {decibels(snr)} its Q1 is {each}, against {clean:.2f} without noise. "
    count = scores["patient"].nunique()
    spread = f"Means of {count} patients; bands span their middle half. " if count > 1 else ""
    return Finding(
        title,
        f"{levels}{spread}The noise is SIMULATED. Dotted: clean inputs."
        f" {divergence(select(scores, noise=where))}",
    )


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


def _helped(scores: pd.DataFrame, snr: float) -> tuple[list[str], list[str]]:
    """Return the interferences in which it pays to have learnt, and the others."""
    means = select(scores, snr=snr).pivot_table("Q1", "interference", "noise", sort=False)
    pays = means[THROUGHOUT] > means[GAP_ONLY] + 0.01
    return [NAMES[kind] for kind in pays.index[pays]], [NAMES[kind] for kind in pays.index[~pays]]


def learning_in_noise(scores: pd.DataFrame, snr: float) -> str:
    """Say in which interferences it is worth having met the noise while learning."""
    helped, others = _helped(scores, snr)
    if not helped:
        return "A filter that learns in the noise rebuilds a lead no better"
    title = f"A filter that learns in the noise rebuilds a lead better in {listed(helped)}"
    return title + (f", but not in {listed(others)}" if others else "")


def conclusions(points: pd.DataFrame, motion: pd.DataFrame, quality: pd.DataFrame) -> str:
    """Say what follows from the breakdown `points`, the motion counts and the filters' scores."""
    own = select(points, signals="patient", reference="own", within=TIGHT)
    each = own.pivot(index="interference", columns="detector", values="breakdown")
    rival, lines = _rival(points), []
    if filtered := [NAMES[k] for k in each.index[each[rival] + _SAME < each["threshold"]]]:
        lines.append(
            f"**Filter first.** In {listed(filtered)}, the classical filters outlast a plain"
            " threshold."
        )
    f1 = results.pooled(select(motion, within=LOOSE), ["detector"]).set_index("detector")["F1"]
    if f1["ecglab"] > f1[rival] + 0.01:
        lines.append(
            f"**For a patient who moves, use ecglab.** Its F1 is {f1['ecglab'] - f1[rival]:.3f}"
            f" higher than that of {CALLED[rival]}."
        )
    else:
        lines.append(f"**In motion, {CALLED[rival]} is enough here.** ecglab has no clear lead.")
    if len(quality) and (helped := _helped(quality, 0)[0]):
        lines.append(
            f"**Train a filter in the noise that it will meet.** In {listed(helped)}, it then"
            " rebuilds a lead better than one trained on clean signal."
        )
    return "\n".join(f"- {line}" for line in lines)


def check_reference(reference: str) -> str:
    """Return `reference` if it is one."""
    if reference not in ("own", "known"):
        raise InputError(f"reference must be own or known, not {reference!r}")
    return reference
