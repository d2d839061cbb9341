import csv

import numpy as np
import pandas as pd
import pytest

from ecglab.report import tables
from ecglab.report.compare import compare_tables

FRAME = pd.DataFrame({"lead": ["=cmd", "a_b#$%&"], "Q1 at λ": [0.123456789, np.nan], "n": [1, 20]})


def test_a_table_is_written_three_ways_with_text_kept_as_text(tmp_path):
    tables.save(FRAME, tmp_path / "t", "50% of #1", 3, simulated=True)
    content = {k: (tmp_path / f"t.{k}").read_text(encoding="utf-8") for k in ("csv", "md", "tex")}
    rows = list(csv.reader(content["csv"].splitlines()))
    assert rows[1][0].endswith("=cmd") and not rows[1][0].startswith("=")
    assert rows[1][1:] == ["0.1234568", "1", "SIMULATED"]
    assert content["md"].startswith(r"SIMULATED. 50% of \#1")
    assert r"| a\_b\#\$%\& |       – |  20 |" in content["md"]
    assert r"\caption{SIMULATED. 50\% of \#1}" in content["tex"]
    assert r"a\_b\#\$\%\& & – & 20 \\" in content["tex"]
    assert r"Q1 at \ensuremath{\lambda}" in content["tex"]


@pytest.mark.parametrize(
    ("fresh", "difference"),
    [
        ("name,Q1,seconds\na,0.9000001,7\n", None),
        ("name,Q1,seconds\na,0.9001,1\n", "line 2, Q1: stored 0.9, recomputed 0.9001"),
        ("name,Q1,seconds\na,,1\n", "recomputed nothing"),
        ("name,Q1,seconds\nb,0.9,1\n", "line 2, name"),
        ("name,Q1,seconds\na,0.9,1\nb,0.9,1\n", "rows or columns differ"),
    ],
)
def test_tables_differ_in_anything_but_timings(tmp_path, fresh, difference):
    (tmp_path / "old").write_text("name,Q1,seconds\na,0.9,1\n")
    (tmp_path / "new").write_text(fresh)
    found = list(compare_tables(tmp_path / "old", tmp_path / "new", ["seconds"], 1e-6))
    assert [difference in line for line in found] == [True] * bool(difference)
