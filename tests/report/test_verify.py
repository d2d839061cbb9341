"""How far `ecglab verify` lets a number move."""

from pathlib import Path

import pandas as pd
import pytest

from ecglab.report.compare import compare_tables
from ecglab.report.store import read_json
from ecglab.studies.verify import TOLERANCES

TABLES = Path(__file__).parents[2] / "reports" / "tables"


def test_every_table_of_the_report_has_measured_tolerances():
    measured = read_json(TOLERANCES)
    assert measured.keys() == {path.stem for path in TABLES.glob("*.csv")}
    for name, columns in measured.items():
        assert columns.keys() <= set(pd.read_csv(TABLES / f"{name}.csv"))


@pytest.mark.parametrize(
    ("name", "column", "change", "accepted"),
    [
        ("reconstruction_q", "auto Q1", lambda q: q - 2e-4, True),
        ("reconstruction_q", "RLS Q1", lambda q: q - 2e-4, False),
        ("beyond_quality", "auto", lambda q: q - 0.019, False),
        ("noise_f1", "ecglab ±150", lambda f1: f1.where(f1 < 0.99, 1 - 2 * (1 - f1)), False),
    ],
)
def test_each_column_has_its_own_tolerance(tmp_path, name, column, change, accepted):
    table = pd.read_csv(TABLES / f"{name}.csv")
    table.assign(**{column: change(table[column])}).to_csv(tmp_path / "new.csv", index=False)
    tolerance = read_json(TOLERANCES)[name]
    differences = compare_tables(TABLES / f"{name}.csv", tmp_path / "new.csv", [], tolerance)
    assert (not list(differences)) == accepted
