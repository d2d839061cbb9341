"""The tables of the reconstruction study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglab.reconstruction.registry import adaptive_filters, title
from ecglab.studies import tables as common
from ecglab.studies.reconstruction import sweeps as swept
from ecglab.studies.reconstruction.setting import Setting, spelt, symbol
from ecglab.words import number

SHORT = 7  # the order of the short filter that Part A tries
_ROWS = 9  # patients that fit on a slide


def quality(
    scores: pd.DataFrame, methods: Sequence[str], published: dict[str, pd.Series] | None = None
) -> pd.DataFrame:
    """Return Q1 and Q2 of `methods` for each patient and on average, and published Q1 beside."""
    columns = {
        f"{title(method)} {q}": common.by_method(scores, q)[method]
        for method in methods
        for q in ("Q1", "Q2")
    }
    table = pd.DataFrame(columns)
    for name, figures in (published or {}).items():
        if len(figures):
            table[name] = figures
    table = common.with_mean(table).astype(object).where(lambda cells: cells.notna(), "diverged")
    return table.rename_axis("patient").reset_index()


def for_slide(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of `quality` as it is, or if long, its hardest patients, median and best."""
    *patients, mean = table.index
    if len(patients) <= _ROWS:
        return table
    order = (
        pd.to_numeric(table.iloc[:-1, 1], errors="coerce")
        .sort_values(na_position="first", kind="stable")
        .index
    )
    picks = {row: f"no. {rank + 1} hardest" for rank, row in enumerate(order[: _ROWS - 4])}
    picks |= {order[len(order) // 2]: "median", order[-1]: "easiest", mean: f"of {len(patients)}"}
    short = table.loc[list(picks)]
    short.insert(1, "rank", list(picks.values()))
    return short


def used_settings(scores: pd.DataFrame) -> dict[str, Setting]:
    """Return the setting of each linear method in `scores`."""
    rows = scores[scores["method"].isin(adaptive_filters())].to_dict("records")
    return {row["method"]: Setting.from_row(row) for row in rows}


def settings(used: dict[str, Setting], sweeps: pd.DataFrame) -> pd.DataFrame:
    """Return each method's parameters, with its mean Q1 on the validation gaps."""
    return pd.DataFrame(
        {
            "method": title("best_linear" if method == "least_squares" else method),
            "N": setting.N,
            "M": setting.M,
            "other parameters": spelt(setting.items),
            "validation Q1": swept.validation_q1(sweeps, setting),
        }
        for method, setting in used.items()
    )


def one_at_a_time(sweeps: pd.DataFrame) -> pd.DataFrame:
    """Return validation Q1 against each parameter, around the chosen setting."""
    parts = []
    for method in sweeps["method"].unique():
        for name in swept.LINEAR_GRID if method == "least_squares" else swept.grid(method):
            curve = swept.curve(sweeps, name, method)
            head = {"method": title(method), "parameter": symbol(name)}
            part = pd.DataFrame(head | {"value": curve.index.map(number)}, index=curve.index)
            chosen = swept.chosen_for(sweeps, method).value(name)
            part["chosen"] = np.where(curve.index == chosen, "yes", "")
            part["mean"] = curve.mean(axis=1, skipna=False)
            parts.append(
                part.join(curve.add_prefix("patient ")) if curve.shape[1] <= _ROWS else part
            )
    table = pd.concat(parts, ignore_index=True).astype(object)
    return table.where(table.notna(), "diverged")


def order_map(sweeps: pd.DataFrame) -> pd.DataFrame:
    """Return the mean validation Q1 of RLS, with a row for each N and a column for each M."""
    rows = swept.through(sweeps, swept.chosen_for(sweeps, "rls"), "N", "M")
    return rows.pivot_table(index="N", columns="M", values="Q1")


def diagnosis(diagnoses: pd.DataFrame) -> pd.DataFrame:
    """Return the tests of what limits each patient, hardest first."""
    names = {
        "patient": "patient",
        "Q1": "RLS Q1",
        "clean": "cleaned",
        "recent": "recent only",
        "short": f"N = M = {SHORT}",
        "saturated": "saturated (%)",
        "spread": "target's SD",
        "unit": "unit",
        "recent rows": "recent rows",
        "recent means": "recent means",
        "constant": "constant",
        "ahead": f"{SHORT} past + 4 future",
        "behind": f"{SHORT + 4} past",
    }
    return diagnoses.sort_values("Q1", kind="stable").filter(list(names)).rename(columns=names)


def cost(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each linear method's mean Q1 and the median seconds that its training took."""
    groups = scores[scores["method"].isin(adaptive_filters())].groupby("method", sort=False)
    table = groups.agg(N=("N", "first"), M=("M", "first"), seconds=("seconds", "median"))
    table.insert(2, "mean Q1 on the gap", common.by_method(scores).mean(skipna=False))
    return table.astype({"N": int, "M": int}).rename(index=title)


def all_scores(part_a: pd.DataFrame, part_b: pd.DataFrame, beyond: pd.DataFrame) -> pd.DataFrame:
    """Return the scores of Part A, of Part B's other filters, and of auto and its rival."""
    parts = [part_a, part_b[part_b["method"] != "rls"]]
    if len(beyond):
        parts.append(
            beyond.loc[
                beyond["method"].isin(["best_linear", "auto"]), ["patient", "method", "Q1", "Q2"]
            ]
        )
    return pd.concat(parts, ignore_index=True)


def differences(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each method's Q1 less that of RLS, and auto's less that of its rival."""
    q1 = common.by_method(scores)
    pairs = [(method, "rls") for method in q1 if method not in ("rls", "auto")]
    return common.paired(q1, [*pairs, ("auto", "best_linear")] if "best_linear" in q1 else pairs)
