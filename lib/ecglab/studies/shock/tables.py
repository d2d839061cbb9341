"""The tables of the deck. Intervals come from a bootstrap over patients, not over windows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ecglab.rhythm.scoring import KINDS, _predictivity, rates
from ecglab.rhythm.training import TARGETS, TARGETS_BY_DATABASE
from ecglab.studies.shock.cohort import FOLDED, NOISY, OWN
from ecglab.studies.shock.validation import ELSEWHERE, KNN, TREES

COUNTS = [name for kind in KINDS for name in (kind, f"{kind} detected")]
RHYTHMS = {
    "VF": "ventricular fibrillation", "VFL": "flutter or fibrillation",
    "VT": "ventricular tachycardia",
    "N": "normal", "ASYS": "asystole", "SVTA": "supraventricular tachyarrhythmia",
    "HGEA": "high-grade ventricular ectopy", "NOD": "nodal", "AFIB": "atrial fibrillation",
    "AFL": "atrial flutter", "B": "ventricular bigeminy", "T": "ventricular trigeminy",
    "BI": "first-degree block", "BII": "second-degree block", "P": "paced", "PM": "pacemaker",
    "IVR": "idioventricular", "VER": "ventricular escape", "SBR": "sinus bradycardia",
    "AB": "atrial bigeminy", "PREX": "pre-excitation", "none": "not named",
}  # fmt: skip
PUBLISHED = [
    ("Figuera et al., PLoS ONE 2016", "a selection of public records", 0.966, 0.988),
    ("Picon et al., PLoS ONE 2019", "likewise", 0.997, 0.989),
]
# The American Heart Association's goals for defibrillators (Kerber et al., Circulation 95, 1997),
# with the annotated rhythms that come nearest to each of its classes.
GOALS = {
    "fibrillation and flutter": (("VF", "VFL"), "0.90, if coarse"),
    "ventricular tachycardia": (("VT",), "0.75, if rapid"),
    "normal rhythm": (("N",), "0.99"),
    "asystole": (("ASYS",), "0.95"),
    "other rhythms": ((), "0.95"),
}
_RESAMPLES = 2000


def resampled(patients: int) -> np.ndarray:
    """Return how often each patient is drawn in each bootstrap sample, the same at every call."""
    return np.random.default_rng(0).multinomial(patients, [1 / patients] * patients, _RESAMPLES)


def estimate(counts: pd.DataFrame, figures: Callable[[dict], dict] = rates) -> pd.DataFrame:
    """Return pooled figures with the ends of their 95% intervals, which need three patients."""
    patients = counts.groupby("patient").sum(numeric_only=True)
    draws = resampled(len(patients)) @ patients.to_numpy(float)
    table = pd.DataFrame(figures(dict(zip(patients, draws.T, strict=True)))).quantile(
        [0.025, 0.975]
    )
    table = table.set_axis(["low", "high"]).T * (1 if len(patients) > 2 else np.nan)
    table[table["low"] == table["high"]] = np.nan  # too few patients differ, not certainty
    table.insert(0, "value", pd.Series(figures(patients.sum().to_dict()), dtype=float))
    return table


def spelt(row: pd.Series, digits: int = 3) -> str:
    """Write a row of `estimate` as "0.95 (0.90–0.98)"."""
    value, low, high = (f"{number:.{digits}f}" for number in row[["value", "low", "high"]])
    return "–" if value == "nan" else value if low == "nan" else f"{value} ({low} to {high})"


def main(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of k-NN on the first leads."""
    return counts[(counts["method"] == KNN) & counts["test"].isin([FOLDED, OWN])]


def _first_leads(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `main`, and those of the noise stress test."""
    return counts[(counts["method"] == KNN) & counts["test"].isin([FOLDED, OWN, NOISY])]


def predictivity(counts: pd.DataFrame) -> pd.DataFrame:
    """Return how far a detection can be trusted in each database, with 95% intervals."""
    groups = _first_leads(counts).groupby("database", sort=False)
    parts = {name: estimate(rows, _predictivity) for name, rows in groups}
    return pd.concat(parts, names=["database", "figure"]).reset_index()


def headline(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the detector's figures over all records, and its specificity in each database."""
    table, scored = estimate(main(counts)), counts[counts["method"] == KNN]
    groups = scored[scored["test"].isin([FOLDED, NOISY])].groupby("database", sort=False)
    for database, rows in groups:
        table.loc[f"specificity, {database}"] = estimate(rows).loc["specificity"]
    return table.rename_axis("figure").reset_index()


def by_database(counts: pd.DataFrame) -> pd.DataFrame:
    """Return k-NN's figures for each group of databases, then each database's specificity."""
    scored = counts[(counts["method"] == KNN) & counts["test"].isin([FOLDED, NOISY])]
    folded = scored[scored["test"] == FOLDED]
    groups = folded["database"].where(folded["database"].isin(TARGETS_BY_DATABASE), "")
    rows = {}
    for group, records in folded.groupby(groups):
        name, figures = " and ".join(records["database"].unique()), estimate(records)
        for figure in TARGETS_BY_DATABASE.get(group, TARGETS):
            rows[name, figure] = {**figures.loc[figure]}
    for name, records in scored.groupby("database", sort=False):
        rows.setdefault((name, "specificity"), {**estimate(records).loc["specificity"]})
    table = pd.DataFrame.from_dict(rows, "index")
    return table.rename_axis(["database", "figure"]).reset_index()


def strips(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the share of right windows in isolated strips, and of the same in their records."""

    def right(sums: dict) -> dict:
        alone, whole = (np.divide(sums[name], sums["windows"]) for name in compared)
        return {"alone": alone, "in the record": whole, "difference": alone - whole}

    compared, rows = ["alone", "in the record"], []
    for kind, positive in (("shockable", True), ("other", False)):
        part = counts[counts["shockable"] == positive].copy()
        if not positive:
            part[compared] = part[compared].rsub(part["windows"], axis=0)
        for name, group in (
            [("all", part), *part.groupby("database", sort=False)] if len(part) else []
        ):
            figures = estimate(group, right)
            about = {"rhythm": kind, "database": name, "windows": group["windows"].sum()}
            rows.append(about | {**figures["value"], **figures.loc["difference", ["low", "high"]]})
    return pd.DataFrame(rows)


def unseen_databases(counts: pd.DataFrame) -> pd.DataFrame:
    """Return k-NN on each database by folds, and by a model trained on the others alone."""
    table = transfer(counts)
    return table[table["test"].isin(["folds by patient", ELSEWHERE])]


def other_leads(counts: pd.DataFrame) -> pd.DataFrame:
    """Return k-NN on the first database's own lead, its second, and through another monitor."""
    table = transfer(counts)
    return table[(table["scored on"] == table["scored on"].iloc[0]) & (table["test"] != ELSEWHERE)]


def beside_goals(rhythms: pd.DataFrame) -> pd.DataFrame:
    """Return the share of right windows in each class of rhythm, beside the AHA's goal for it."""
    classes = {rhythm: name for name, (members, _) in GOALS.items() for rhythm in members}
    right = rhythms["detected"].where(
        rhythms["shockable"], rhythms["windows"] - rhythms["detected"]
    )
    groups = rhythms.assign(right=right).groupby(
        rhythms["rhythm"].map(classes).fillna("other rhythms")
    )
    table = groups.agg(
        patients=("patient", "nunique"), windows=("windows", "sum"), right=("right", "sum")
    )
    table = table.reindex([name for name in GOALS if name in table.index]).rename_axis("rhythm")
    table["share right"] = table.pop("right") / table["windows"]
    return table.assign(**{"AHA's goal": [GOALS[name][1] for name in table.index]}).reset_index()


def differences(counts: pd.DataFrame) -> pd.DataFrame:
    """Return k-NN's rates less each rival's, with intervals from resampling the same patients."""
    folded = counts[counts["test"] == FOLDED]
    both = folded.pivot_table(COUNTS, "patient", "method", aggfunc="sum")
    both.columns = [f"{method} {name}" for name, method in both.columns]
    parts = {}
    for rival in folded.loc[folded["method"] != KNN, "method"].unique():

        def gain(sums: dict, rival: str = rival) -> dict:
            own, other = (
                rates({name: sums[f"{m} {name}"] for name in COUNTS}) for m in (KNN, rival)
            )
            return {name: own[name] - other[name] for name in own}

        parts[f"{KNN} − {rival}"] = estimate(both.reset_index(), gain)
    return pd.concat(parts, names=["difference", "figure"]).reset_index()


def _curves(sweep: pd.DataFrame, figure: str, false_shares: np.ndarray) -> dict[str, np.ndarray]:
    """Return each method's ROC in row 0, and below it those of the same resampled patients."""
    curves = {}
    for method, rows in sweep.groupby("method", sort=False):
        table = rows.pivot_table(COUNTS, "patient", "threshold", aggfunc="sum")
        draws = np.vstack([np.ones(len(table)), resampled(len(table))])
        found = rates({name: (draws @ table[name].to_numpy(float))[:, ::-1] for name in COUNTS})
        x, y = np.pad([1 - found["specificity"], found[figure]], [(0, 0), (0, 0), (1, 1)])
        x[:, -1] = y[:, -1] = 1
        curves[method] = np.array([np.interp(false_shares, *xy) for xy in zip(x, y, strict=True)])
    return curves


def equal_specificity(sweep: pd.DataFrame) -> pd.DataFrame:
    """Read each method's sensitivity off its ROC, and pair the trees with k-NN over patients."""
    levels, parts = np.array([0.98, 0.99, 0.995, 0.997, 0.999]), []
    for figure in ("sensitivity", "VF sensitivity"):
        curves = _curves(sweep, figure, 1 - levels)
        gain = curves[TREES] - curves[KNN]
        low, high = np.nanquantile(gain[1:], [0.025, 0.975], axis=0)
        columns = {"figure": figure, "specificity": levels} | {m: c[0] for m, c in curves.items()}
        parts.append(pd.DataFrame(columns | {"trees − k-NN": gain[0], "low": low, "high": high}))
    return pd.concat(parts, ignore_index=True)


def grouped(counts: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the three rates of each group, each followed by the ends of its interval."""
    rows = []
    for key, group in counts.groupby(by, sort=False):
        figures = estimate(group).stack(future_stack=True)
        named = {f"{name} {end}".removesuffix(" value"): x for (name, end), x in figures.items()}
        alarms = group["false alarms"].sum() / max(group["hours not shockable"].sum(), 1e-9)
        rows.append(dict(zip(by, key, strict=True)) | named | {"false alarms an hour": alarms})
    return pd.DataFrame(rows)


def for_slide(table: pd.DataFrame) -> pd.DataFrame:
    """Fold the interval columns of `grouped` into their figures."""
    table = table.copy()
    for name in TARGETS:
        ends = {
            "value": table[name],
            "low": table.pop(f"{name} low"),
            "high": table.pop(f"{name} high"),
        }
        table[name] = pd.DataFrame(ends).apply(spelt, axis=1)
    return table


def methods(counts: pd.DataFrame) -> pd.DataFrame:
    """Compare the methods on the same folds, and in motion noise."""
    table = grouped(counts[counts["test"] == FOLDED], ["method"])
    noisy = counts[counts["test"] == NOISY].groupby("method")[COUNTS].sum()
    table["specificity in noise"] = table["method"].map(rates(noisy)["specificity"])
    return table


def transfer(counts: pd.DataFrame) -> pd.DataFrame:
    """Return k-NN on each database, and on leads and databases unlike its training."""
    rows = counts[(counts["method"] == KNN) & (counts["test"] != NOISY)]
    rows = pd.concat(group for _, group in rows.groupby("database", sort=False))
    table = grouped(rows.replace({"test": {FOLDED: "folds by patient"}}), ["database", "test"])
    return table.drop(columns="false alarms an hour").rename(columns={"database": "scored on"})


def confusion(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the confusion matrix, with the share of each kind that is called shockable."""
    shares = estimate(
        counts, lambda c: {k: pd.Series(c[f"{k} detected"]).div(c[k]).squeeze() for k in KINDS}
    )
    total = counts[COUNTS].sum()
    return pd.DataFrame(
        {
            "annotated": kind,
            "called shockable": total[f"{kind} detected"],
            "called not shockable": total[kind] - total[f"{kind} detected"],
            "share called shockable (95% interval)": spelt(shares.loc[kind]),
        }
        for kind in reversed(KINDS)
    )


def by_record(counts: pd.DataFrame) -> pd.DataFrame:
    """Return each record's counts, those with most wrong windows first."""
    table = counts[["database", "record"]].assign(
        shockable=counts["VT"] + counts["VF"],
        missed=counts["VT"] + counts["VF"] - counts["VT detected"] - counts["VF detected"],
        other=counts["other"],
        false=counts["other detected"],
    )
    table = table.join(counts[["episodes", "episodes found", "false alarms"]])
    table["false seconds"] = counts["false seconds"].round().astype(int)
    order = (table["missed"] + table["false"]).sort_values(ascending=False, kind="stable").index
    return table.loc[order].rename(columns={"false": "falsely detected"})


def by_rhythm(rhythms: pd.DataFrame) -> pd.DataFrame:
    """Return each rhythm's windows: the shockable ones first, then by the share called wrongly."""
    table = rhythms.groupby(["shockable", "rhythm"], as_index=False).agg(
        patients=("patient", "nunique"), windows=("windows", "sum"), detected=("detected", "sum")
    )
    share = table["detected"] / table["windows"]
    table["share right"] = share.where(table["shockable"], 1 - share)
    table = table.sort_values(
        ["shockable", "share right", "windows"], ascending=[False, True, False]
    )
    table["rhythm"] = table["rhythm"].replace(RHYTHMS)
    return table.assign(shockable=table["shockable"].map({True: "yes", False: "no"}))


def episodes(found: pd.DataFrame) -> pd.DataFrame:
    """Return the episodes by length: how many are found, how soon, and how exactly."""
    names = ["under 4 s", "4 to 10 s", "10 to 30 s", "30 s or more"]
    length = pd.cut(found["seconds"], [0, 4, 10, 30, np.inf], labels=names, right=False)
    errors = found.assign(start=found["start error"].abs(), end=found["end error"].abs())
    errors["timely"] = found["start error"].abs() <= 2
    columns = {
        "episodes": ("found", "size"),
        "found": ("found", "sum"),
        "start within 2 s": ("timely", "sum"),
        "median delay (s)": ("delay", "median"),
        "median error of start (s)": ("start", "median"),
        "median error of end (s)": ("end", "median"),
    }
    return errors.groupby(length.rename("length"), observed=True).agg(**columns).reset_index()


def intervals(timeline: pd.DataFrame) -> pd.DataFrame:
    """Return the detected intervals, in seconds."""
    found = timeline.loc[timeline["kind"] == "detected", ["record", "start", "end"]]
    return found.rename(columns={"start": "start (s)", "end": "end (s)"})


def published(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the published figures below the detector's own."""
    own = estimate(main(counts))["value"]
    rows = [
        ("ecglab, VF", "this deck's windows", own["VF sensitivity"], own["specificity"]),
        ("ecglab, VF and VT", "this deck's windows", own["sensitivity"], own["specificity"]),
    ]
    return pd.DataFrame(rows + PUBLISHED, columns=["system", "data", "sensitivity", "specificity"])


def typical_record(counts: pd.DataFrame) -> pd.Series:
    """Return the counts of the record with the median errors, among those with episodes.

    It is from the first database, as the resuscitations of `cudb` are often unreadable.
    """
    table = by_record(counts[counts["database"] == counts["database"].iloc[0]])
    table = table[table["shockable"] >= min(20, table["shockable"].max())]
    return counts.loc[table.index[len(table) // 2]]
