"""What is written comes back, here and in other programs, and never replaces an input."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from ecglab import InputError, Recording, read
from ecglab.cli.options import refuse_overwrite
from ecglab.io import write, write_table

COUNTS = np.random.default_rng(0).integers(-300, 300, (2000, 3)).astype(float)
COUNTS[[0, 50, 1999], 0] = COUNTS[70] = np.nan
RECORDING = Recording(COUNTS / 200, 360, ["=II", "V #1, $x_2", "ABP"], ["mV", "", "mmHg"])
NAMES = ["out.csv", "out.tsv", "out.mat", "out.hea"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_round_trip(tmp_path, name, simulated):
    write(tmp_path / name, replace(RECORDING, simulated=simulated))
    back = read(tmp_path / name)
    assert_array_equal(back.signals, RECORDING.signals)
    assert (back.fs, back.leads, back.units) == (360, RECORDING.leads, RECORDING.units)
    assert back.simulated == simulated


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("gain", [1e-3, 20.4733, 510, 2048, 1e5, 1e9])
def test_known_samples_are_kept_beside_estimates(tmp_path, name, gain):
    signal = COUNTS[:, 1] / gain
    signal[1900:] = np.random.default_rng(1).normal(0, 100 / gain, 100)
    write(tmp_path / name, Recording(signal, 199.5))
    back = read(tmp_path / name)
    assert_array_equal(back[0][:1900], signal[:1900])
    assert_allclose(back[0], signal, atol=1e-3 / gain)
    assert back.fs == 199.5


@pytest.mark.parametrize("name", NAMES[:3])
def test_sample_numbers_are_kept(tmp_path, name):
    write(tmp_path / name, replace(RECORDING, numbering=range(7, 2007)))
    assert read(tmp_path / name).numbering == range(7, 2007)


def test_wfdb_keeps_the_adc_scale_and_opens_elsewhere(tmp_path):
    signals = (COUNTS - 307) / 20.4733
    write(tmp_path / "out", Recording(signals, 125, gains=[20.4733] * 3, baselines=[307] * 3))
    theirs = wfdb.rdrecord(tmp_path / "out")
    assert (theirs.adc_gain[0], theirs.baseline[0], theirs.fmt[0]) == (20.4733, 307, "16")
    assert_array_equal(theirs.p_signal, signals)


def test_wfdb_finds_the_scale_of_samples_that_were_counts(tmp_path):
    write(tmp_path / "out", RECORDING)
    theirs = wfdb.rdheader(tmp_path / "out")
    assert (theirs.adc_gain, theirs.fmt) == ([200] * 3, ["16"] * 3)


def test_wfdb_names_with_spaces_do_not_take_anothers_file(tmp_path):
    write(tmp_path / "my_out.hea", Recording(np.zeros(9), 1))
    with pytest.warns(UserWarning, match="other WFDB programs"):
        write(tmp_path / "my out.hea", RECORDING)
    assert_array_equal(read(tmp_path / "my out.hea").signals, RECORDING.signals)


def test_csv_opens_in_pandas(tmp_path):
    write(tmp_path / "out.csv", RECORDING)
    frame = pd.read_csv(tmp_path / "out.csv")
    assert list(frame) == ["time [s]", "'=II [mV]", "V #1, $x_2", "ABP [mmHg]"]
    assert_allclose(frame.iloc[:, 1:], RECORDING.signals)


def test_tables_keep_text_as_text():
    file = io.StringIO()
    write_table(
        file, {"a": ["=1+1", "@x", "-cmd", "+", None], "b": np.array([-1, 0.1, np.nan, 2, 3])}
    )
    assert file.getvalue() == "a,b\n'=1+1,-1.0\n'@x,0.1\n'-cmd,\n+,2.0\n,3.0\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match="equally long"):
        write_table(tmp_path / "out.csv", {"a": [1], "b": []})
    with pytest.raises(InputError, match="cannot write this format"):
        write(tmp_path / "out.edf", RECORDING)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_no_file_of_the_input_may_be_overwritten(tmp_path):
    write(tmp_path / "in.hea", RECORDING)
    (tmp_path / "in.atr").write_bytes(b"\0\0")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "in.dat")
    for source in (tmp_path / "in", tmp_path / "in.dat", tmp_path):
        for output in ("in", "in.hea", "in.dat", "in.atr", "link.csv"):
            with pytest.raises(InputError, match="not overwritten"):
                refuse_overwrite(tmp_path / output, source)
        refuse_overwrite(tmp_path / "in.csv", source)
