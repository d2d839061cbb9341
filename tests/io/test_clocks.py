"""Times and counters: what they skip is missing, and their jitter, rounding and wraps are not."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecglab import InputError, read
from ecglab.io.formats import spacing

pytestmark = pytest.mark.filterwarnings("error")

K = np.arange(6000)
NOISE = np.random.default_rng(0).uniform(-1, 1, len(K))
UNIX = 1_577_872_800
# The rate, and times in seconds.
TIMES = {
    "exact": (250, K / 250),
    "rounded": (360, np.round(K / 360, 3)),
    "rounded, now and then to two": (990, np.round(K / 990, 3)),
    "repeating": (1024, UNIX + np.floor(K / 1.024) / 1000),
    "jittery": (200, (K + 0.4 * NOISE) / 200),
    "out of order": (200, (K + 0.8 * NOISE) / 200),
    "in packets": (130, UNIX + K // 20 * 20 / 130),
    "in packets, as they arrive": (130, UNIX + K // 20 * 20 / 130 + K % 20 * 2e-5),
    "late, then catching up": (250, np.where((K > 900) & (K < 950), 950, K) / 250),
}


@pytest.fixture
def load(tmp_path):
    def load(heading, clock, lost=(), **options):
        rows = np.delete(np.column_stack([clock, NOISE]), lost, axis=0)
        np.savetxt(tmp_path / "a.csv", rows, "%.17g", ",", header=heading, comments="")
        return read(tmp_path / "a.csv", **options)

    return load


@pytest.mark.parametrize("block", [spacing.BLOCK, 2500])
@pytest.mark.parametrize("name", TIMES)
def test_uneven_times_lose_nothing_and_a_dropout_shows(load, name, block, monkeypatch):
    monkeypatch.setattr(spacing, "BLOCK", block)
    fs, times = TIMES[name]
    recording = load("time [s],ECG", times)
    assert_array_equal(recording[0], NOISE)
    assert recording.fs == pytest.approx(fs, rel=0.004)
    with pytest.warns(UserWarning, match="in 1 dropout, the first before line 2502"):
        recording = load("time [s],ECG", times, range(2500, 2600))
    assert recording.fs == pytest.approx(fs, rel=0.004)
    assert len(recording) == pytest.approx(len(K), abs=1)
    assert np.isnan(recording[0][2500:2599]).all()


def test_one_lost_packet_shows(load):
    with pytest.warns(UserWarning, match="20 samples lost in 1 dropout"):
        assert len(load("time,ECG", TIMES["in packets"][1], range(400, 420))) == len(K)


def test_many_single_losses_leave_the_rate_exact(load):
    lost = np.flatnonzero(NOISE[:-1] > 0.9)
    with pytest.warns(UserWarning, match=f"{len(lost)} samples lost"):
        recording = load("time,ECG", K / 250, lost)
    assert (recording.fs, np.flatnonzero(np.isnan(recording[0])).tolist()) == (250, lost.tolist())


@pytest.mark.parametrize("heading", ["", "Sample Index,ECG", "nSeq,ECG"])
@pytest.mark.parametrize("counter", [K % 16, (K + 9) % 256, K % 200 + 1, (K + 65_000) % 65_536, K])
def test_counters_wrap_and_what_they_skip_is_missing(load, heading, counter):
    assert_array_equal(load(heading, counter, fs=1).signals, NOISE[:, None])
    lost = [70, 255, 256, 535, 536]
    with pytest.warns(UserWarning, match="5 samples lost in 3 dropouts"):
        recording = load(heading, counter, lost, fs=1)
    assert_array_equal(recording[0], np.where(np.isin(K, lost), np.nan, NOISE))
    assert recording.numbering == (range(len(K)) if counter is K else None)


def test_a_timer_may_overflow(load):
    assert load("micros,ECG", (2**32 - 10**7 + 4000 * K) % 2**32).fs == 250


def test_a_counter_that_starts_again_is_no_wrap(load):
    with pytest.raises(InputError, match="line 5002: the sample number goes from 4999 to 0"):
        load("sample,ECG", K % 5000, fs=1)


def test_a_repeated_heading_lets_the_time_start_again(tmp_path):
    block = "time,ECG\n" + "".join(f"{k / 250},{x}\n" for k, x in enumerate(NOISE[:99]))
    (tmp_path / "a.csv").write_text(block * 2)
    with pytest.warns(UserWarning, match="2 blocks that are not continuous.* line 102"):
        recording = read(tmp_path / "a.csv")
    assert recording.fs == 250
    assert_array_equal(recording[0], [*NOISE[:99], np.nan, *NOISE[1:99]])


@pytest.mark.parametrize("mark", ["!", "Leads off!"])
def test_lead_off_marks_may_come_first(tmp_path, mark):
    (tmp_path / "a.txt").write_text(f"{mark}\n{mark}\n340\n{mark}\n339\n341\n")
    with pytest.warns(UserWarning, match="3 lines marked lead-off, from line 1"):
        signal = read(tmp_path / "a.txt", 200)[0]
    assert_array_equal(signal, [np.nan, np.nan, 340, np.nan, 339, 341])
