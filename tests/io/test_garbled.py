"""A garbled row in mid-file is a missing sample, and every other sample keeps its place."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecglab import InputError, read

ECG = np.random.default_rng(0).uniform(0.1, 0.9, 300).round(4)
TABLES = {
    "time": ("time,ecg,ax", lambda k: f"{k / 250:.3f},{ECG[k]:.4f},{k % 7}"),
    "index": ("sample,ecg", lambda k: f"{k + 1000},{ECG[k]:.4f}"),
    "counter that wraps": ("nSeq,ecg", lambda k: f"{k % 16},{ECG[k]:.4f}"),
    "packets": ("time,ecg", lambda k: f"{k // 10 / 25:.2f},{ECG[k]:.4f}"),
    "no clock": ("ecg,V", lambda k: f"{ECG[k]:.4f},0.5"),
    "trailing comma": ("ecg,V,", lambda k: f"{ECG[k]:.4f},{k % 7},"),
}
DAMAGE = {  # the rows that it spoils, and what it makes of their text
    "dropped comma": (1, lambda text: text.replace(",", "", 1)),
    "dropped line feed": (2, lambda text: text.replace("\n", "")),
    "one cell more": (1, lambda text: f"{text},7"),
    "junk": (1, lambda text: text.replace("0.", "0\xff\0.")),
}


@pytest.fixture
def load(tmp_path):
    def load(heading, rows):
        (tmp_path / "a.csv").write_text("\n".join([heading, *rows, ""]), "latin-1")
        return read(tmp_path / "a.csv", default_fs=250, leads=["ecg"])

    return load


@pytest.mark.parametrize("at", [1, 144, 297])
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("table", TABLES)
def test_a_garbled_row_is_missing(load, table, damage, at):
    (heading, row), (count, spoil) = TABLES[table], DAMAGE[damage]
    rows, expected = list(map(row, range(len(ECG)))), ECG.copy()
    rows[at : at + count] = [spoil("\n".join(rows[at : at + count]))]
    expected[at : at + count] = np.nan
    with pytest.warns(UserWarning) as caught:
        recording = load(heading, rows)
    assert f"1 garbled line read as missing (line {at + 2}:" in str(caught[-1].message)
    assert_array_equal(recording[0], expected)
    assert recording.fs == 250


@pytest.mark.parametrize(("line", "count"), [("0.1.2", 1), ("\xfe@", 1), ("0.12340.5678", 2)])
def test_a_single_column_keeps_its_length(load, line, count):
    with pytest.warns(UserWarning, match="garbled"):
        signal = load("ecg", [*map(str, ECG[:99]), line, *map(str, ECG[99 + count :])])[0]
    assert_array_equal(signal, [*ECG[:99], *[np.nan] * count, *ECG[99 + count :]])


def test_a_message_between_timed_rows_costs_no_sample(load):
    heading, row = TABLES["time"]
    with pytest.warns(UserWarning, match="line 101"):
        rows = [*map(row, range(99)), "Battery 87", *map(row, range(99, len(ECG)))]
        assert_array_equal(load(heading, rows)[0], ECG)


def test_a_short_row_does_not_make_up_for_a_long_one(load):
    rows = ["1,2,3"] * 100 + ["12,3"] + ["1,2,3"] * 100 + ["1,2,3,4", "1,2,3"]
    with pytest.warns(UserWarning, match="2 garbled lines"):
        assert np.flatnonzero(load("ecg,a,b", rows)[0] != 1).tolist() == [100, 201]


@pytest.mark.parametrize("table", TABLES)
def test_a_table_that_is_largely_garbled_is_refused(load, table):
    heading, row = TABLES[table]
    rows = [row(k).replace(",", "", int(k % 10 == 5)) for k in range(len(ECG))]
    with pytest.raises(InputError, match=r"line 7: .*too much is garbled: 30 of"):
        load(heading, rows)
