"""The tables of the study of the trained methods."""

import numpy as np
import pandas as pd

from ecglab.datasets.people import person
from ecglab.reconstruction.registry import title
from ecglab.studies.beyond.experiments import RIVAL
from ecglab.studies.tables import by_method, paired_interval, with_mean

_SLIDE_ROWS = 8
_PUBLISHED = {"best": "best course report"}


def for_slide(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Keep the last row, and of too many others those lowest in the column `by`."""
    if len(table) <= _SLIDE_ROWS + 1:
        return table[:1] if len(table) == 2 else table  # the mean of one row only repeats it
    kept = table.iloc[:-1].nsmallest(_SLIDE_ROWS, by)
    last = table.iloc[-1:].rename(index=lambda name: f"{name} of all {len(table) - 1}")
    return pd.concat([kept, last])


def with_filters(scores: pd.DataFrame, filters: pd.DataFrame) -> pd.DataFrame:
    """Put the adaptive filters of Parts A and B above `scores`, with their costs when frozen."""
    inputs = scores.groupby("patient")["inputs"].first() if "inputs" in scores else {}
    further = filters["patient"].map(inputs).fillna(2) - 1
    taps = filters["N"] + 1 + (filters["M"] + 1) * further
    filters = filters.assign(operations=taps, kB=8 * taps / 1000).filter(scores.columns)
    return pd.concat([filters, scores]).drop_duplicates(["patient", "method"], ignore_index=True)


def quality(scores: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Return Q1 of every method, beside the course reports' best if they cover every patient."""
    table = by_method(scores).rename(columns=title)
    if len(published) == len(table):
        table = table.join(published.set_index("patient")[["best"]].rename(columns=_PUBLISHED))
    return with_mean(table)


def headline(quality: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Return auto's Q1 beside its rival's, the course reports' best, and its own forecast."""
    auto = scores[scores["method"] == "auto"].set_index("patient")
    shown = quality.filter(["best linear", "best course report", "auto"]).add_suffix(" Q1")
    return shown.join(with_mean(auto[["expected Q1", "coverage"]]))


def ambulatory(scores: pd.DataFrame) -> pd.DataFrame:
    """Return Q1 of auto and its rival for each record, with auto's forecast."""
    table = by_method(scores).rename(columns=title).add_suffix(" Q1").sort_index()
    auto = scores[scores["method"] == "auto"].set_index("patient")
    table["gain"] = table["auto Q1"] - table["best linear Q1"]
    return table.join(auto[["expected Q1", "coverage"]]).rename_axis("record")


def paired(records: pd.DataFrame) -> pd.DataFrame:
    """Return the one-row summary of the `ambulatory` table; the interval is over people."""
    low, high = paired_interval(records["gain"].groupby(person).mean().to_numpy())
    row = {"records": len(records), **records[["best linear Q1", "auto Q1", "gain"]].mean()}
    row |= {"95% from": low, "95% to": high, "least gain": records["gain"].min()}
    return pd.DataFrame([row | {"lowest auto Q1": records["auto Q1"].min()}])


def forecast(groups: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the band's coverage and the error of the expected Q1, by group and overall."""
    everything = {"all": pd.concat(groups.values())} if len(groups) > 1 else {}
    rows = [
        (name, len(g), g["coverage"].mean(), g["expected Q1"].mean(), g["Q1"].mean(), miss.median())
        for name, g in (groups | everything).items()
        for miss in [(g["expected Q1"] - g["Q1"]).abs()]
    ]
    columns = ["gaps of", "gaps", "coverage", "mean expected Q1", "mean Q1", "median miss"]
    return pd.DataFrame(rows, columns=columns).set_index("gaps of")


def cost_by_method(scores: pd.DataFrame, low_effort: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean Q1 and costs."""
    parts = [scores.assign(method=scores["method"].map(title))]
    if len(low_effort):
        parts.append(low_effort.assign(method="auto, effort 0.1"))
    table = pd.concat(parts).groupby("method", sort=False)[["Q1", "seconds", "operations", "kB"]]
    means = table.agg(lambda column: column.mean(skipna=False))  # divergence leaves no mean
    return means.round({"operations": 0}).astype({"operations": int})


def orders(rows: pd.DataFrame) -> pd.DataFrame:
    """Return mean scores and times by the number of taps."""
    return rows.drop(columns=["patient", "apart"]).groupby("taps").mean()


def mean_by(rows: pd.DataFrame, *index: str) -> pd.DataFrame:
    """Return the mean Q1 of each method, with a row for each value of the columns `index`."""
    if rows.empty:
        return pd.DataFrame(columns=["auto Q1"])
    table = rows.pivot_table("Q1", list(index), "method", sort=False)
    return table.rename(columns=title).add_suffix(" Q1").rename_axis(columns=None)


def training(rows: pd.DataFrame, scores: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Add the full-length fits to `rows`, at the patients' median known length."""
    full = scores[scores["method"].isin([RIVAL, "auto"])][["patient", "method", "Q1"]]
    full = full.assign(known=round(float(np.median(known["known"]))))
    return pd.concat([rows, full]) if len(rows) else full


def ceilings(limits: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Return the linear ceiling of each patient's known part, beside Q1 in the gap."""
    q1 = by_method(scores)[[RIVAL, "auto"]].rename(columns=title).add_suffix(" Q1")
    return with_mean(limits.set_index("patient")[["linear ceiling"]].join(q1, how="inner"))


def heartbeats(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the beat counts of each method, pooled over the patients."""
    table = rows.drop(columns="patient").groupby("method", sort=False).sum().rename(index=title)
    both = (table["true"] + table["found"]).replace(0, np.nan)
    return table.assign(**{f"F1, {ms} ms": 2 * table[f"within {ms} ms"] / both for ms in (150, 10)})
