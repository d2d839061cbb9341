"""The tolerances of `ecglab verify`, tried on the committed tables."""

from pathlib import Path

import pandas as pd
import pytest

from ecglab.report.compare import compare_tables
from ecglab.report.store import read_json
from ecglab.studies.verify import TOLERANCES, _for_fewer

TABLES = Path(__file__).parents[2] / "reports" / "tables"


def test_every_table_has_tolerances_and_they_name_its_columns():
    tolerances = read_json(TOLERANCES)
    assert set(tolerances) == {path.stem for path in TABLES.glob("*.csv")}
    for name, columns in tolerances.items():
        assert set(columns) <= set(pd.read_csv(TABLES / f"{name}.csv")), name


@pytest.mark.parametrize(
    ("name", "column", "change", "accepted"),
    [
        ("reconstruction_q", "auto Q1", -2e-4, True),  # as on another processor
        ("reconstruction_q", "RLS Q1", -2e-4, False),
        ("beyond_quality", "auto", 0.972 - 0.991, False),
        ("noise_f1", "ecglab ±150", -0.003, False),  # four times the held-out error
        ("shock_summary", "value", -0.01, False),
    ],
)
def test_only_what_processors_and_seeds_change_is_accepted(
    tmp_path, name, column, change, accepted
):
    stored, fresh = TABLES / f"{name}.csv", tmp_path / "fresh.csv"
    table = pd.read_csv(stored)
    table.loc[0, column] += change
    table.to_csv(fresh, index=False)
    found = list(compare_tables(stored, fresh, [], read_json(TOLERANCES)[name]))
    assert [f"line 2, {column}" in line for line in found] == ([] if accepted else [True])


def test_a_mean_of_fewer_patients_may_move_more_but_no_single_patient():
    tolerances = {"mean": 0.001, "95% to": 0.001}
    means, each = TABLES / "reconstruction_paired.csv", TABLES / "reconstruction_q.csv"
    assert _for_fewer(tolerances, 8, means) == _for_fewer(tolerances, 1, each) == tolerances
    assert _for_fewer(tolerances, 1, means)["mean"] == 0.008
    assert _for_fewer(tolerances, 2, means)["95% to"] == pytest.approx(0.004 * 12.71 / 2.365, 1e-3)
