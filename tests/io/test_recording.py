import numpy as np
import pytest

from ecglab import InputError, Recording, read, write
from ecglab.io import find_recordings


def named(*leads, **fields):
    return Recording(np.ones((4, len(leads))), 250, leads, **fields)


@pytest.mark.parametrize(
    ("lead", "column"),
    [("aVR", 2), ("II", 1), ("lead ii", 1), ("MLII", 1), ("i", 3), (0, 0), (-1, 3), ("2", 2)],
)
def test_leads_are_found_as_people_name_them(lead, column):
    assert named("ABP", "ECG II", "ECG AVR", "I").index(lead) == column


def test_an_unknown_or_ambiguous_lead_lists_the_choices():
    with pytest.raises(InputError, match=r"a11: no lead 'V'; the leads are V1, V2$"):
        named("V1", "V2", name="a11")["V"]
    with pytest.raises(InputError, match="could be aVR or AVR"):
        named("aVR", "AVR")["avr"]
    assert "v1" in named("V1") and "V2" not in named("V1")


@pytest.mark.parametrize(
    ("leads", "likeliest"),
    [
        (["V5", "MLII"], "MLII"),
        (["i", "ii", "iii"], "ii"),
        (["ABP", "RESP", "V"], "V"),
        (["ramp", "ECG", "noise"], "ECG"),
        (["ECG_IBI_LL_RA", "ECG_Status", "ECG_LA-RA", "ECG_LL-RA"], "ECG_LL-RA"),
        (["ECG", "ECG"], "ECG"),
    ],
)
def test_the_likeliest_ecg_lead(leads, likeliest):
    noise = np.random.default_rng(0).normal(size=(99, len(leads)))
    assert Recording(noise, 250, leads).ecg_lead() == likeliest


def test_it_shows_as_a_table_of_plain_text():
    html = Recording([1, np.nan, 3], 250, "<b>$x$", name="a&b", simulated=True)._repr_html_()
    assert "SIMULATED Recording a&amp;b" in html and "<b>" not in html and "$x" not in html
    assert "<td>1<td>2<td>3<td>1<td><img " in html


def test_numpy_sees_the_signals():
    assert np.asarray(named("II", "V")).tolist() == [[1, 1]] * 4


def test_a_transposed_array_is_pointed_out():
    with pytest.warns(UserWarning, match="2 samples of 500 leads.*transpose"):
        Recording(np.ones((2, 500)), 250)
    with pytest.raises(InputError, match="transpose"):
        Recording(np.ones((2, 500)), 250, ["II", "V"])


def test_bad_arguments():
    with pytest.raises(InputError, match="1 leads given for 2 signals"):
        Recording(np.ones((4, 2)), 250, ["II"])
    with pytest.raises(InputError, match="sampling rate"):
        Recording(np.ones(4), 0)


def test_the_notes_of_macos_are_no_recordings(tmp_path):
    write(tmp_path / "100.hea", named("II", "V"))
    (tmp_path / "._100.hea").write_bytes(b"\0\5\x16\7\0\2\0\0Mac OS X")
    (tmp_path / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    assert find_recordings(tmp_path) == [tmp_path / "100.hea"]
    assert read(tmp_path).name == "100"
    for name in ("._100.hea", ".DS_Store"):
        with pytest.raises(InputError, match="macOS's note"):
            read(tmp_path / name)


def test_paths_that_are_no_recording(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder with 0 recordings"):
        read(tmp_path)
