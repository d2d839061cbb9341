"""Steps that the tables of several studies share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglab.arrays import Floats
from ecglab.reconstruction.registry import title


def by_method(scores: pd.DataFrame, score: str = "Q1") -> pd.DataFrame:
    """Return one score with a row for each patient and a column for each method."""
    table = scores.pivot(index="patient", columns="method", values=score)
    patients, methods = scores["patient"].unique(), scores["method"].unique()
    return table.loc[patients, methods].rename_axis(columns=None)


def with_mean(table: pd.DataFrame) -> pd.DataFrame:
    """Add a last row of means."""
    return pd.concat([table, table.mean(skipna=False).to_frame("mean").T]).rename_axis(
        table.index.name
    )


def paired_interval(differences: Floats) -> tuple[float, float]:
    """Return Student's 95% interval for the mean of paired differences."""
    from scipy.special import stdtrit

    count = len(differences)
    if count < 2:
        return np.nan, np.nan
    half = stdtrit(count - 1, 0.975) * differences.std(ddof=1) / np.sqrt(count)
    return float(differences.mean() - half), float(differences.mean() + half)


def paired(scores: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Return the mean difference within each pair of columns, over rows that are patients."""
    rows = []
    for first, second in pairs:
        differences = (scores[first] - scores[second]).dropna().to_numpy(float)
        mean = differences.mean() if len(differences) else np.nan
        ahead, name = int((differences > 0).sum()), f"{title(first)} − {title(second)}"
        rows.append((name, mean, *paired_interval(differences), ahead, len(differences)))
    return pd.DataFrame(
        rows, columns=["difference", "mean", "95% from", "95% to", "ahead", "patients"]
    )


def difference(scores: pd.DataFrame, first: str, second: str) -> str:
    """Write the mean difference between two columns, with its paired interval if there is one."""
    _, mean, low, high, ahead, count = paired(scores, [(first, second)]).iloc[0]
    if count < 2:
        return f"{mean:+z.4f}"
    return (
        f"{mean:+z.4f} (paired 95% interval {low:+z.4f} to {high:+z.4f}; ahead for {ahead} of"
        f" {count})"
    )


def verdict(scores: pd.DataFrame, first: str, second: str) -> str:
    """Say whether `first` "beats", "trails" or "is not clearly different from" `second`."""
    low, high = paired(scores, [(first, second)]).iloc[0][["95% from", "95% to"]]
    if not (low > 0 or high < 0):
        return "is not clearly different from"
    narrowly = "only just " if min(abs(low), abs(high)) < 0.1 * (high - low) else ""
    return narrowly + ("beats" if low > 0 else "trails")
