"""The deck's sentences, built from the results so that they hold on any data."""

import numpy as np
import pandas as pd

from ecglab.datasets.people import person
from ecglab.errors import InputError
from ecglab.reconstruction import registry
from ecglab.report._notes import with_notes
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


def _called(name: str) -> str:
    return CALLED.get(name, name)


def _sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."


def _f1(counts: pd.DataFrame, within: int = LOOSE) -> pd.Series:
    return results.pooled(select(counts, within=within), ["detector"]).set_index("detector")["F1"]


def _points(counts: pd.DataFrame) -> pd.DataFrame:
    """Return breakdown points, with a row for each detector and a column for each interference."""
    points = results.breakdowns(counts, ["interference", "detector"])
    points = points.pivot(index="detector", columns="interference", values="breakdown")
    return points.loc[counts["detector"].unique(), counts["interference"].unique()]


def _fails(point: float) -> str:
    if np.isinf(point):
        return "fails even in the weakest noise" if point > 0 else "never fails"
    return f"fails below {decibels(point)}"


def reference_line(reference: str, within: int = TIGHT) -> str:
    """Say what the detections are held to."""
    return (
        f"A report counts as true within ±{within}\N{NO-BREAK SPACE}ms of {REFERENCES[reference]}."
    )


def sweep(counts: pd.DataFrame, signals: str) -> Finding:
    """Compare the detectors on a sweep with one reference and one tolerance."""
    points = _points(counts)
    ahead = points.columns[points.loc["ecglab"] + _SAME < points.drop("ecglab").min()].map(NAMES)
    if len(ahead):
        where = "every interference" if len(ahead) == points.shape[1] else listed(ahead)
        title = f"On {signals}, ecglab outlasts the other detectors in {where}"
    else:
        title = f"On {signals}, ecglab has no clear lead over the other detectors"
    body = (
        "The SIMULATED noise grows towards the left. A detector holds until one of its curves"
        " crosses a dotted line."
    )
    notes = (
        "The upper row is the share of beats that are found, and the lower the share of reports"
        f" that are false. {reference_line(counts['reference'].iloc[0], counts['within'].iloc[0])}"
        f" The bands span the middle 80% of the draws of noise, {counts['repeat'].nunique()} at"
        f" each point. Differences under {_SAME:g} dB count as ties."
    )
    return Finding(title, with_notes(body, notes))


def white_noise(counts: pd.DataFrame) -> Finding:
    """Say how far each detector of a sweep works in white noise."""
    points = _points(counts)["white"]
    others = points.drop("threshold")
    close = others.index[(others <= others.min() + _SAME) & (others < np.inf)]
    if "filtered" in close and len(close) == len(others) > 1:
        title = "In white noise, a filtered threshold rivals the other detectors"
    elif len(close):
        verb = "lasts" if len(close) == 1 else "last"
        title = f"In white noise, {listed(map(_called, close))} {verb} longest"
    if not len(close) or points["threshold"] <= others.min() + _SAME:
        title = "In white noise, no detector clearly outlasts the plain threshold"
    lines = [f"In white noise the plain threshold {_fails(points['threshold'])}."]
    if len(close) == len(others) and np.isfinite(others).all():
        lines.append(f"The others all work down to about {decibels(others.mean())}.")
    else:
        best = text(_called(others.idxmin()))
        lines.append(f"The best of the others, {best}, {_fails(others.min())}.")
    return Finding(title, " ".join([*lines, f"Differences under {_SAME:g} dB count as ties."]))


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
    kind = NAMES[worst["interference"]]
    return f"{kind.capitalize()} breaks ecglab first: it {_fails(worst['breakdown'])}"


def heart_rate(points: pd.DataFrame) -> Finding:
    """Say whether each detector's breakdown in white noise depends on heart rate."""
    trends = {}
    for name, curve in select(points, interference="white", within=TIGHT).groupby("detector"):
        bounded = curve.set_index("rate")["breakdown"].clip(min(SNRS), max(SNRS))
        if (curve["breakdown"] == np.inf).all():
            trends[name] = "holds at no heart rate"
        elif np.ptp(bounded.to_numpy()) < _SAME:
            trends[name] = "hardly depends on heart rate"
        else:
            trends[name] = f"is weakest at {bounded.idxmax()} bpm"
    own = trends.pop("ecglab")
    others = (_sentence(f"{text(_called(name))} {trend}") for name, trend in trends.items())
    return Finding(f"In white noise, ecglab {own}", " ".join(others))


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
    return f"Over all heart rates, {text(_called(first))} {what} best in {where}"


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
    title = f"On {which}, ecglab finds the beats with an F1 of {row[f'ecglab ±{LOOSE}']:.4f}"
    if row.get(f"classical ±{TIGHT}", 0) > row[f"ecglab ±{TIGHT}"]:
        title += ", but the classical detector times them better"
    return title


def annotated_table(records: pd.DataFrame) -> pd.DataFrame:
    """Return each detector's F1 on the records that `annotated` speaks of."""
    return pd.DataFrame(
        {f"F1 within ±{ms} ms": _f1(_headline(records), ms) for ms in (LOOSE, TIGHT)}
    )


def annotated_notes(records: pd.DataFrame, example: pd.DataFrame) -> str:
    """Explain F1, and in the notes name the hardest records and the counts on the ptbdb example."""
    body = (
        "F1 is 1 when every annotated beat is found and no report is false. The narrow tolerance"
        " also tests the timing. A threshold is poor at that, since it marks a crossing and not the"
        " peak."
    )
    notes = ["F1 is twice the matched beats, over the true plus the reported beats."]
    if len(held_out := select(records, records="mitdb, held out", within=LOOSE)):
        people = held_out.assign(who=held_out["record"].map(person))
        f1 = results.pooled(people, ["who", "detector"]).pivot_table("F1", "who", "detector")
        worst = results.pooled(select(held_out, detector="ecglab"), ["record"]).nsmallest(1, "F1")
        notes.append(
            f"Person by person, ecglab's F1 differs from that of {CALLED[_rival(records)]} by"
            f" {difference(f1, 'ecglab', _rival(records))}. Its hardest record here is"
            f" {worst['record'].item()}, with {worst['F1'].item():.3f}. No weight is fitted to this"
            " half of MIT-BIH, but errors on its record 231 led to more training on heart block."
        )
    for row in example.itertuples():
        notes.append(
            f"On lead i of ptbdb {text(row.record)}, which has no annotations, the threshold"
            f" reports {row.threshold} beats and ecglab {row.ecglab}."
        )
    return with_notes(body, "\n\n".join(notes))


def _moving(counts: pd.DataFrame) -> str:
    """Say whose electrode motion was scored."""
    if not counts["real"].all():
        return "SIMULATED electrode motion"
    people = counts["record"].map(person).nunique()
    whose = "one person's" if people == 1 else f"{people} people's"
    return f"{whose} ECG with real electrode motion"


def motion(counts: pd.DataFrame) -> Finding:
    """Compare ecglab's F1 in electrode motion with that of the best other detector."""
    f1, reference = _f1(counts), counts["reference"].iloc[0]
    rival = f1.drop("ecglab").idxmax()
    outcome = "seems to err least" if reference == "ecglab" else "errs least"
    outcome = outcome if f1["ecglab"] > f1[rival] + 0.01 else "has no clear lead"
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
    return Finding(f"In {_moving(counts)}, ecglab {outcome}", with_notes(body, notes))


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


def quality(scores: pd.DataFrame, where: str, snr: float) -> Finding:
    """Say which interference costs RLS most at one SNR."""
    rls = select(scores, method="rls")
    clean = select(rls, noise=CLEAN)["Q1"].mean()
    noisy = select(rls, noise=where, snr=snr).groupby("interference")["Q1"].mean().sort_values()
    when = "In rebuilding a lead" if where == THROUGHOUT else f"With noise {where}"
    title = f"{when}, RLS suffers most from {NAMES[noisy.index[0]]}"
    body = (
        f"Q1 is the share of the lost lead that is rebuilt. SIMULATED {NAMES[noisy.index[0]]} at"
        f" {decibels(snr)} takes it from {clean:.2f} to {noisy.iloc[0]:.2f}, for {setting(scores)}."
    )
    count, lost = scores["patient"].nunique(), divergence(shown := select(scores, noise=where))
    spread = f"Lines are means of {count} patients, and bands span their middle half. "
    each = listed(f"{q1:.2f} in {NAMES[kind]}" for kind, q1 in noisy.items())
    notes = (
        f"{spread if count > 1 else ''}Dotted lines are the scores on clean inputs, and Q2 is the"
        f" correlation. At {decibels(snr)}, Q1 of RLS is {each}. No setting is tuned to the noise."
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


def _helped(scores: pd.DataFrame, snr: float) -> tuple[list[str], list[str]]:
    """Return the interferences in which it pays to have learnt, and the others."""
    means = select(scores, snr=snr).pivot_table("Q1", "interference", "noise", sort=False)
    pays = means[THROUGHOUT] > means[GAP_ONLY] + 0.01
    return [NAMES[kind] for kind in pays.index[pays]], [NAMES[kind] for kind in pays.index[~pays]]


def learning_in_noise(scores: pd.DataFrame, snr: float) -> str:
    """Say in which interferences it is worth having met the noise while learning."""
    helped, others = _helped(scores, snr)
    if not helped:
        return "Learning in the noise does not help to rebuild a lead"
    where = listed(helped) if others else "every interference"
    title = f"Learning in the noise helps to rebuild a lead in {where}"
    return title + (f", but not in {listed(others)}" if others else "")


def conclusions(points: pd.DataFrame, motion: pd.DataFrame, quality: pd.DataFrame) -> str:
    """Say what follows from the breakdown `points`, the motion counts and the filters' scores."""
    own = select(points, signals="patient", reference="own", within=TIGHT)
    each = own.pivot(index="interference", columns="detector", values="breakdown")
    cure, lines = "filtered" if "filtered" in each else _rival(points), []
    if filtered := [NAMES[k] for k in each.index[each[cure] + _SAME < each["threshold"]]]:
        lines.append(f"**Filter first.** A band-pass helps against {listed(filtered)}.")
    f1 = _f1(motion)
    if motion["reference"].iloc[0] == "ecglab":
        lines.append("**Motion is an open question.** Only annotated beats would test it fairly.")
    elif f1["ecglab"] > f1.drop("ecglab").max() + 0.01:
        lines.append(
            "**For a patient who moves, a filter is not enough.** Weighing shape and rhythm too,"
            f" ecglab did best in {_moving(motion)}."
        )
    else:
        lines.append("**In motion, a simpler detector is enough here.** ecglab has no clear lead.")
    if len(quality) and _helped(quality, 0)[0]:
        lines.append(
            "**Train a filter in the noise that it will meet.** It can then rebuild a lead better"
            " than one trained on clean signal."
        )
    return "\n".join(f"- {line}" for line in lines)


def check_reference(reference: str) -> str:
    """Return `reference` if it is one."""
    if reference not in ("own", "known"):
        raise InputError(f"reference must be own or known, not {reference!r}")
    return reference
