"""The tables of the validation study. Intervals are over people, not recordings."""

import numpy as np
import pandas as pd

from ecglab.datasets.people import person
from ecglab.reconstruction.registry import title
from ecglab.studies.beyond.experiments import RIVAL
from ecglab.studies.tables import by_method, paired, paired_interval

LONG = "127_taps"  # least squares at its defaults, with 127 taps an input
BEHIND = 0.05  # of Q1
# Mean Q1 and Q2 on its 100 hidden records (Moody, Computing in Cardiology 37, 2010, table 2).
CHALLENGE = {
    "Rodrigues": (0.830, 0.905),
    "Sullivan et al.": (0.813, 0.897),
    "Mneimneh and Elturk": (0.734, 0.843),
    "Silva": (0.706, 0.841),
    "Hartmann": (0.697, 0.813),
}
# F1 on the 67 records of qtdb, by tolerance in ms, as benchmarks/beats.py measures it.
SLEEPECG, QTDB_RECORDS = {150: 0.9992, 75: 0.9983}, 67


def by_person(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean Q1, with a row for each person."""
    return scores.assign(who=scores["patient"].map(person)).pivot_table(
        "Q1", "who", "method", sort=False, dropna=False
    )


def lead_ii(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each method's median, mean and lowest Q1, its gain over the rival, and auto's wins."""
    q1, people = by_method(scores), by_person(scores)
    gains = paired(people, [(method, RIVAL) for method in q1]).set_axis(q1.columns)
    table = q1.agg(["median", "mean", "min"]).T.rename(columns={"min": "lowest"}).add_suffix(" Q1")
    table["diverged"] = q1.isna().sum()
    gains = gains[["mean", "95% from", "95% to"]].rename(columns={"mean": "less best linear"})
    wins = paired(people, [("auto", method) for method in q1]).set_axis(q1.columns)
    wins = wins[["ahead", "Wilcoxon p"]].rename(columns={"ahead": "auto ahead"}).drop("auto")
    return table.join([gains.drop(RIVAL), wins]).rename(index=title).rename_axis("method")


def worst(scores: pd.DataFrame, count: int = 3) -> pd.DataFrame:
    """Return auto's lowest scores, with the test of whether disturbed inputs explain them."""
    rows = scores[scores["method"] == "auto"].nsmallest(count, "Q1").set_index("patient")
    return rows[
        ["Q1", "expected Q1", "disturbed (s)", "their share of the error", "Q1 without them"]
    ]


def kinds(scores: pd.DataFrame) -> pd.DataFrame:
    """Return auto's scores and forecast beside both linear filters, by kind of signal."""
    q1 = scores.pivot(index=["kind", "patient"], columns="method", values="Q1")
    auto = scores[scores["method"] == "auto"].set_index(["kind", "patient"])
    gaps = auto[["Q1", "Q2", "expected Q1", "coverage"]].assign(
        **{f"{title(m)} Q1": q1[m] for m in (RIVAL, LONG)}, behind=q1["auto"] < q1[LONG] - BEHIND
    )
    groups = dict(list(gaps.groupby("kind"))) | {"all": gaps}
    table = pd.DataFrame({kind: rows.mean() for kind, rows in groups.items()}).T
    table.insert(0, "gaps", [len(rows) for rows in groups.values()])
    return table.rename_axis("signal")


def challenge(table: pd.DataFrame) -> pd.DataFrame:
    """Return auto's mean scores from the table of `kinds` above the Challenge's best entries."""
    own = (
        "ecglab, auto",
        f"{table.at['all', 'gaps']} gaps in BIDMC",
        *table.loc["all", ["Q1", "Q2"]],
    )
    others = [(name, "100 hidden records", *scores) for name, scores in CHALLENGE.items()]
    return pd.DataFrame([own, *others], columns=["system", "scored on", "mean Q1", "mean Q2"])


def beats(records: pd.DataFrame) -> pd.DataFrame:
    """Return pooled F1 at each tolerance, as found and with each record's offset removed."""
    sums = records.groupby("within (ms)", sort=False).sum(numeric_only=True)
    both = sums["true"] + sums["reported"]
    table = pd.DataFrame({"ecglab F1": 2 * sums["matched"] / both})
    if records["record"].nunique() == QTDB_RECORDS:
        table["SleepECG F1"] = pd.Series(SLEEPECG)
    return table.assign(**{"ecglab F1, offsets removed": 2 * sums["aligned"] / both})


def alarms(records: pd.DataFrame) -> pd.DataFrame:
    """Return false alarms an hour in each database, with a 95% interval over people."""
    rows = []
    for database, each in records.groupby("database", sort=False):
        people = each.groupby(each["record"].map(person))[["false alarms", "hours"]].sum()
        count, hours = people.sum()
        low, high = paired_interval((people["false alarms"] / people["hours"].mean()).to_numpy())
        interval = (np.maximum(low, 0), high) if count else (0, 3 / hours)  # the rule of three
        affected = (each["false alarms"] > 0).sum()
        rows.append((database, len(each), hours, int(count), affected, count / hours, *interval))
    columns = ["database", "records", "hours", "false alarms", "records with one", "an hour"]
    table = pd.DataFrame(rows, columns=[*columns, "95% from", "95% to"])
    return table.join(records.filter(like="4 s").groupby(records["database"]).sum(), "database")
