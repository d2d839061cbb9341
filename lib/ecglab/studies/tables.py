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


def _signed_rank(differences: Floats) -> tuple[float, bool]:
    """Return Wilcoxon's exact two-sided p, and whether the positive differences rank higher."""
    kept = differences[differences != 0]
    if len(differences) < 2 or not len(kept):
        return np.nan, False
    # SciPy's exact test allows no ties. Doubled, the ranks that ties share are whole numbers.
    ranks = (2 * pd.Series(np.abs(kept).round(12)).rank()).to_numpy(int)
    chance = np.ones(1)  # of each sum of ranks, if every sign is a toss of a coin
    for rank in ranks:
        chance = (np.pad(chance, (0, rank)) + np.pad(chance, (rank, 0))) / 2
    above, below = ranks[kept > 0].sum(), ranks[kept < 0].sum()
    return min(1.0, 2 * float(chance[: min(above, below) + 1].sum())), bool(above > below)


def _differences(scores: pd.DataFrame, first: str, second: str) -> Floats:
    return (scores[first] - scores[second]).dropna().to_numpy(float)


def paired(scores: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Return the mean difference within each pair of columns, over rows that are patients."""
    rows = []
    for first, second in pairs:
        each, name = _differences(scores, first, second), f"{title(first)} − {title(second)}"
        mean, ahead = each.mean() if len(each) else np.nan, int((each > 0).sum())
        rows.append((name, mean, *paired_interval(each), ahead, len(each), _signed_rank(each)[0]))
    columns = ["difference", "mean", "95% from", "95% to", "ahead", "patients", "Wilcoxon p"]
    return pd.DataFrame(rows, columns=columns)


def _tally(scores: pd.DataFrame, first: str, second: str) -> str:
    """Say that `first` "wins on 7 of 8", or "loses on 7 of 8"."""
    each = _differences(scores, first, second)
    wins, losses = (each > 0).sum(), (each < 0).sum()
    return f"{'wins' if wins >= losses else 'loses'} on {max(wins, losses)} of {len(each)}"


def difference(scores: pd.DataFrame, first: str, second: str) -> str:
    """Write "-0.0283 on average; it loses on 7 of 8 (rank test, p = 0.016)"."""
    row = paired(scores, [(first, second)]).iloc[0]
    if np.isnan(p := row["Wilcoxon p"]):
        return f"{row['mean']:+z.4f}"
    test = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    return f"{row['mean']:+z.4f} on average; it {_tally(scores, first, second)} (rank test, {test})"


def verdict(scores: pd.DataFrame, first: str, second: str) -> str:
    """Say whether `first` "beats", "trails" or "is not clearly different from" `second`.

    The rank test decides, at 5%, since one outlier among few patients hides a steady difference
    from Student's test. It takes six patients to show any.
    """
    p, higher = _signed_rank(_differences(scores, first, second))
    return ("beats" if higher else "trails") if p < 0.05 else "is not clearly different from"
