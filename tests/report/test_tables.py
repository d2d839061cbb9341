import csv
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

from ecglab.report import tables
from ecglab.report.compare import compare_tables
from ecglab.studies.tables import difference, paired, verdict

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
    ("fresh", "fault"),
    [
        ("name,Q1,seconds\na,0.9000001,7\n", None),
        ("name,Q1,seconds\na,0.9001,1\n", "line 2, Q1: stored 0.9, recomputed 0.9001"),
        ("name,Q1,seconds\na,,1\n", "recomputed nothing"),
        ("name,Q1,seconds\nb,0.9,1\n", "line 2, name"),
        ("name,Q1,seconds\na,0.9,1\nb,0.9,1\n", "rows or columns differ"),
    ],
)
def test_tables_differ_in_anything_but_timings(tmp_path, fresh, fault):
    (tmp_path / "old").write_text("name,Q1,seconds\na,0.9,1\n")
    (tmp_path / "new").write_text(fresh)
    found = list(compare_tables(tmp_path / "old", tmp_path / "new", ["seconds"], 1e-6))
    assert [fault in line for line in found] == [True] * bool(fault)


def against_zero(differences):
    return pd.DataFrame({"adam": differences, "rls": 0.0})


@pytest.mark.parametrize("seed", range(6))
def test_the_rank_test_equals_a_count_of_all_signs(seed):
    values = np.random.default_rng(seed).normal(1, 2, 5 + seed).round(seed % 2 * 6)  # with ties
    kept = values[values != 0]
    ranks = rankdata(np.abs(kept))
    sums = np.array(list(product([-1, 1], repeat=len(kept)))) @ ranks
    expected = np.mean(np.abs(sums) >= abs(np.sign(kept) @ ranks))
    assert paired(against_zero(values), [("adam", "rls")])["Wilcoxon p"][0] == expected


@pytest.mark.parametrize("values", [[0.1], [0.0, 0.0], [np.nan, np.nan]])
def test_the_rank_test_is_undefined_without_differences_to_rank(values):
    assert np.isnan(paired(against_zero(values), [("adam", "rls")])["Wilcoxon p"][0])
    assert verdict(against_zero(values), "adam", "rls") == "is not clearly different from"


def test_one_outlier_does_not_hide_a_steady_loss():
    scores = against_zero([-0.011, -0.008, -0.009, 0.0001, -0.166, -0.012, -0.018, -0.004])
    assert paired(scores, [("adam", "rls")])["95% to"][0] > 0
    assert (verdict(scores, "adam", "rls"), verdict(scores, "rls", "adam")) == ("trails", "beats")
    assert difference(scores, "adam", "rls").endswith("loses on 7 of 8 (rank test, p = 0.016)")
