"""The detector in C against the one in Python."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecglab import detect_beats, read
from ecglab.beats import match_beats
from ecglab.monitor.build import shipped_firmware
from ecglab.monitor.replay import beats_in, play_on_host, to_counts
from ecglab.monitor.tables import tables
from ecglab.simulate import add_interference

PYTHON_TESTS = runpy.run_path(str(Path(__file__).parents[1] / "beats" / "test_detector.py"))
ecg = PYTHON_TESTS["ecg"]


@pytest.fixture
def run_c(sanitized):
    """Return the beats and when each was reported, under the sanitizers."""

    def run(signal, fs, seconds=0):
        with np.errstate(over="ignore", invalid="ignore"):
            samples = np.asarray(signal, np.float32).tobytes()
        command = [sanitized("detect.c", "detector/*.c", fs), str(seconds)]
        lines = subprocess.check_output(command, input=samples)
        return np.array(lines.split(), np.int64).reshape(-1, 2).T

    return run


class TestTheAwkwardSignalsOfThePythonTests:
    """Those very tests, with the C detector in the place of `detect_beats`."""

    @pytest.fixture(autouse=True)
    def in_c(self, run_c, monkeypatch):
        monkeypatch.setitem(ecg.__globals__, "detect_beats", lambda *given: run_c(*given)[0])


for name in """
    any_heart_rate a_beat_stretched_as_a_whole adc_counts tall_t_waves
    every_second_beat_is_not_missed blocked_p_waves_are_not_beats a_sudden_change_of_amplitude
    no_drop_blinds_it_for_good a_flat_or_noisy_start
    a_lead_that_is_off_has_no_beats_and_the_beats_resume
    scattered_missing_samples_and_a_missing_start a_noisy_strip_from_its_first_beat
    hours_of_noise_neither_hang_nor_blind_it a_flat_or_very_short_signal_has_no_beats
    a_train_of_single_samples a_flickering_last_bit_is_no_heart
    the_vanishing_tails_of_noiseless_waves_do_not_upset_it
    any_floats_give_rising_indices_inside_the_signal
""".split():  # noqa: SIM905
    test = staticmethod(PYTHON_TESTS[f"test_{name}"])
    setattr(TestTheAwkwardSignalsOfThePythonTests, f"test_{name}", test)


# The Python tests' offset of a million is left out: a float beside it has no digits for the ECG.
@pytest.mark.parametrize(
    ("gain", "offset"), [(-1, 0), (1e-3, 0), (1e3, 0), (200, 1024), (-1e-9, 0), (1e12, 0), (1, 1e3)]
)
def test_polarity_unit_and_offset_change_nothing(run_c, gain, offset):
    signal = add_interference(ecg()[0], 360, "muscle", 5)
    np.testing.assert_array_equal(run_c(gain * signal + offset, 360)[0], detect_beats(signal, 360))


@pytest.mark.parametrize("fs", [50, 125, 257.5, 360, 500, 8000])
def test_at_any_rate_the_beats_are_pythons_and_come_within_a_second(run_c, fs):
    signal = add_interference(ecg(20, fs=fs, heights=(1, -2, 0.5))[0], fs, "motion", 0)
    signal[int(5 * fs) : int(6 * fs)] = np.nan
    beats, reported = run_c(signal, fs)
    assert beats.size > 15
    np.testing.assert_array_equal(beats, detect_beats(signal, fs))
    assert 0 <= (reported - beats).min() <= (reported - beats).max() <= fs


@pytest.mark.parametrize(
    "seconds",
    [35 * 86_400, 2**31 // 360 - 10, 2**32 // 360 - 10, 2**32 // 125 - 10, 100 * 365 * 86_400],
    ids=["five weeks", "2**31 samples", "2**32 samples", "2**32 ticks", "a century"],
)
def test_time_stays_exact(run_c, seconds):
    signal = np.r_[np.full(360, np.nan), add_interference(ecg()[0], 360, "motion", 3)]
    expected = detect_beats(np.r_[np.full(3600, np.nan), signal], 360) - 3600
    assert expected.size > 30
    np.testing.assert_array_equal(run_c(signal, 360, seconds)[0] - 360 * seconds, expected)


def test_a_lead_that_keeps_coming_off_at_the_rail_costs_no_precision(run_c):
    # Were the level carried on from gap to gap, it would reach 1e7 times the ECG.
    signal = np.r_[np.tile([0, 1e4, *[np.nan] * 6], 1000), ecg(90, fs=125)[0]]
    found, expected = run_c(signal, 125)[0], detect_beats(signal, 125)
    settled = signal.size - 30 * 125
    assert (expected > settled).sum() > 30
    np.testing.assert_array_equal(found[found > settled], expected[expected > settled])


@pytest.mark.parametrize("name", ["mitdb", "nstdb"])
def test_agreement_on_every_record(real, built, name):
    python = c = matched = 0
    for path in sorted(real(name).glob("*.hea")):
        recording = read(path, leads=[0])
        counts = to_counts(recording[0], recording.gains[0])
        expected = detect_beats(counts, recording.fs)
        found = beats_in(play_on_host(built("host", recording.fs), counts))
        python, c = python + expected.size, c + found.size
        matched += len(match_beats(expected, found, 1))
    assert matched >= 0.999 * python > 10_000
    assert c - matched <= 0.001 * python


def test_the_generated_tables_are_not_stale():
    folder = shipped_firmware() / "detector"
    stale = [name for name, text in tables().items() if (folder / name).read_text() != text]
    assert not stale, "run: python -m ecglab.monitor lib/firmware"


def test_copying_the_firmware_out_replaces_only_the_tables(tmp_path):
    (tmp_path / "detector").mkdir()
    for name in ("judge.c", "beat_rate.h"):
        (tmp_path / "detector" / name).write_text("mine")
    subprocess.run([sys.executable, "-m", "ecglab.monitor", tmp_path, "--fs", "250"], check=True)
    assert (tmp_path / "detector" / "judge.c").read_text() == "mine"
    assert "BEAT_FS_MILLIHERTZ 250000 " in (tmp_path / "detector" / "beat_rate.h").read_text()
    assert (tmp_path / "Makefile").is_file()
