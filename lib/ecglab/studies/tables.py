"""Steps that the tables of several studies share."""

import pandas as pd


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
