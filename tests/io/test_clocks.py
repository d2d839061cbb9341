"""Times and counters: what they skip is missing, and their jitter, rounding and wraps are not."""

import os
import warnings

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


@pytest.mark.parametrize("spell", [3, 60, 700])
@pytest.mark.parametrize(("short", "long"), [(6, 8), (9, 10), (2, 3)])
def test_stamps_that_come_in_spells_are_warned_of(load, short, long, spell):
    lengths = np.random.default_rng(spell).integers(spell // 2, 2 * spell, len(K))
    steps = np.where(lengths.cumsum().searchsorted(K) % 2, short, long)
    with pytest.warns(UserWarning, match="stamps are uneven") as caught:
        recording = load("t_us,ECG", 1000 * steps.cumsum())
    assert_array_equal(recording[0], NOISE)
    # The true error of intervals of one second, when the rows are taken as even.
    rows = steps.cumsum().searchsorted(np.arange(0, steps.sum(), 1000))
    error = np.std(np.diff(rows) * steps.mean())
    told = float(str(caught[0].message).split("about ")[1].split()[0])
    assert 0.5 * error < told < 2.5 * error


def test_spells_too_slight_to_matter_pass(load):
    assert load("t_us,ECG", np.where(K // 100 % 2, 3996, 4004).cumsum()).fs == 250


def test_a_timer_may_overflow(load):
    assert load("micros,ECG", (2**32 - 10**7 + 4000 * K) % 2**32).fs == 250


def test_a_counter_that_starts_again_is_no_wrap(load):
    with pytest.raises(InputError, match=r"line 5002: the sample number goes from 4999 to 0.*--fs"):
        load("sample,ECG", K % 5000, default_fs=1)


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


def recorder(rng):
    """Return a rate, each sample's stamp, which samples arrive, and whether the stamps are plain.

    Plain stamps are so fine and so punctual that no loss can hide among them.
    """
    fs = rng.choice([100, 125, 130, 250, 256, 360, 500, 720, 1000, 1024, rng.integers(50, 1500)])
    packet = rng.choice([1, 1, 1, 2, 8, 20, 73, rng.integers(2, 100)])
    count = rng.integers(max(60, 1500 // packet), max(200, 6000 // packet))
    jitter, digits = rng.choice([0, 0, 0.02, 0.1, 0.5, 2]) * packet, rng.choice([2, 3, 3, 4, 6])
    delays = rng.choice([rng.random(count), rng.exponential(0.3, count), rng.integers(0, 2, count)])
    arrivals = np.arange(count) * packet + jitter * delays
    if stalls := rng.random() < 0.2:  # the computer is busy, and then catches up
        at = rng.integers(5, count - 20)
        arrivals[at : at + 8] = arrivals[at + 8]
    # The rows of a packet share its stamp, follow it at once, or are spaced at the rate.
    spacing = rng.choice([0, 0.01, 1])
    within = np.arange(count * packet) % packet * spacing
    samples = np.repeat(np.maximum.accumulate(arrivals), packet) + within
    arrives = np.ones(count, bool)
    for at in rng.choice(
        np.arange(10, count * 5 // 6, 12), rng.choice([0, 0, 1, 3]), replace=False
    ):
        arrives[at : at + min(rng.choice([1, 1, 2, 5, 30]), count // 12)] = False
    plain = jitter <= 0.1 * (1 if spacing == 1 else packet) and fs < 0.2 * 10**digits and not stalls
    plain &= not (packet == 1 and fs in (100, 1000))  # where drift too can skip one digit
    drift = 0 if plain else rng.normal(0, 1e-4)  # of the computer's clock against the crystal
    stamps = np.round(samples / fs * (1 + drift) + rng.choice([0, 12.3456, UNIX]), digits)
    return fs, stamps, np.repeat(arrives, packet), plain


@pytest.mark.parametrize("seed", range(int(os.environ.get("ECGLAB_FUZZ", "60")) // 10))
def test_any_recorder_gives_its_samples_rate_and_losses_or_a_warning(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for trial in range(50):
        fs, stamps, arrives, plain = recorder(rng)
        signal = rng.normal(size=len(stamps))
        np.savez(tmp_path / "a.npz", time_s=stamps[arrives], ecg=signal[arrives])
        with warnings.catch_warnings(record=True, action="always") as caught:
            recording = read(tmp_path / "a.npz")
        told = " ".join(str(each.message) for each in caught)
        found = recording[0]
        assert_array_equal(found[~np.isnan(found)], signal[arrives])
        assert "stamps" not in told, trial
        if "uncertain" in told:
            assert not plain, trial
        else:
            assert_array_equal(found, np.where(arrives, signal, np.nan), str(trial))
            assert recording.fs == pytest.approx(fs, rel=0 if plain else 0.005), trial
            assert ("lost" in told) != arrives.all(), trial


@pytest.mark.parametrize("spaced_at", [130, 133])
@pytest.mark.parametrize("late", [0, 20, -1])
def test_a_chest_strap_whose_packets_wait_for_the_radio(load, spaced_at, late):
    due = np.arange(83) * 73 / 130
    arrivals = (np.ceil(due / 0.045) + np.random.default_rng(1).geometric(0.8, 83)) * 0.045
    arrivals[late] += 0.4
    times = (arrivals[K // 73] + K % 73 / spaced_at).round(3)
    recording = load("time,ECG", times)
    assert (recording.fs, len(recording)) == (130, len(K))
    with pytest.warns(UserWarning, match="73 samples lost in 1 dropout"):
        assert np.isnan(load("time,ECG", times, range(2920, 2993))[0][2920:2993]).all()


@pytest.mark.parametrize("wait", [0.008, 0.015])
@pytest.mark.parametrize("seed", range(5))
def test_packets_that_are_late_by_about_one_sample(tmp_path, wait, seed):
    rows, delays = np.arange(20 * 73), np.random.default_rng(seed).random(20) * wait
    times = (rows / 130 + delays[rows // 73]).round(3)
    np.savez(tmp_path / "a.npz", time_s=times, ecg=NOISE[rows])
    recording = read(tmp_path / "a.npz")
    assert (recording.fs, len(recording)) == (130, len(rows))


@pytest.mark.parametrize(("fs", "kept", "lost"), [(360, 100, 5), (250, 250, 25), (360, 512, 7)])
def test_a_logger_that_pauses_like_clockwork_loses_samples(load, fs, kept, lost):
    missing = np.flatnonzero(K % (kept + lost) >= kept)
    with pytest.warns(UserWarning, match=f"{len(missing)} samples lost"):
        recording = load("time,ECG", np.round(K / fs, 3), missing)
    assert (recording.fs, len(recording)) == (fs, len(K))


def test_losses_among_the_ticks_of_a_coarse_clock_are_uncertain(load):
    with pytest.warns(UserWarning, match="lost.*uncertain"):
        load("time,ECG", np.floor(K / 130 * 64) / 64, range(2000, 2041))


def test_a_packet_counter_beside_row_numbers_shows_its_losses(tmp_path):
    kept = np.delete(K, range(2000, 2030))
    rows = np.column_stack([K[: len(kept)], kept // 10 % 256, NOISE[kept]])
    np.savetxt(tmp_path / "a.csv", rows, "%.17g", ",", header="index,seq_id,ECG", comments="")
    with pytest.warns(UserWarning, match="30 samples lost"):
        assert read(tmp_path / "a.csv", 250).signals.shape == (len(K), 1)


@pytest.mark.parametrize("fs", [600, 720, 800, 900, 1500, 2048])
@pytest.mark.parametrize("heading", ["", "time,ECG"])
def test_times_in_whole_milliseconds_are_no_lead_and_no_counter(load, fs, heading):
    recording = load(heading, np.round(K / fs, 3))
    assert (recording.fs, recording.signals.shape) == (fs, (len(K), 1))
    if fs < 1000:
        with pytest.warns(UserWarning, match="taken as ms"):
            recording = load(heading, np.round(1000 * K / fs))
        assert (recording.fs, recording.signals.shape) == (fs, (len(K), 1))


def test_rounded_times_without_a_heading_may_hold_a_dropout(load):
    with pytest.warns(UserWarning, match="146 samples lost"):
        recording = load("", np.round(K / 720, 3), range(730, 876))
    assert (recording.fs, recording.signals.shape) == (720, (len(K), 1))


def test_a_slow_signal_that_starts_by_rising_is_no_time(load):
    assert load("", np.sin(K / 900 - 0.6).round(3), fs=1).signals.shape == (len(K), 2)


@pytest.mark.parametrize("start", [8191, 8189, 9000])
def test_times_in_single_precision_lose_nothing(load, start):
    recording = load("time,ECG", (start + K / 1000).astype(np.float32))
    assert (recording.fs, len(recording)) == (1000, len(K))


@pytest.mark.parametrize("rows", [[0], [324], [-1], range(900, 2000), np.flatnonzero(K % 20)])
@pytest.mark.parametrize(("heading", "clock"), [("time,ECG", K / 250), ("nSeq,ECG", K % 256)])
def test_a_row_without_its_time_keeps_its_sample(load, rows, heading, clock):
    clock = np.where(np.isin(K, K[rows]), np.nan, clock)
    with pytest.warns(UserWarning, match=f"is missing in {len(rows):,} row"):
        recording = load(heading, clock, default_fs=250)
    assert_array_equal(recording.signals, NOISE[:, None])
    assert recording.fs == 250


@pytest.mark.parametrize(
    "times",
    [K % 5000 / 250, (K // 17 * 17 / 250) ** 1.1, np.where(K, UNIX + K / 250, 0), -K / 250],
    ids=["starts again", "slows down", "is set late", "runs backwards"],
)
def test_a_given_rate_settles_a_bad_clock(load, times):
    with pytest.raises(InputError, match=r"line .*--fs"):
        load("time,ECG", times)
    for heading, fs in (("time,ECG", 250), ("# fs: 250\ntime,ECG", None)):
        with pytest.warns(UserWarning, match="that column is ignored"):
            recording = load(heading, times, fs=fs)
        assert_array_equal(recording.signals, NOISE[:, None])
        assert recording.fs == 250


def test_pauses_are_no_losses_where_the_times_do_not_fit_the_given_rate(load):
    times = (K // 17 * 17 + 300 * (K // 2000) + 8 * NOISE[K // 17]) / 1130
    with pytest.warns(UserWarning, match="do not fit 1000 Hz"):
        assert len(load("time,ECG", times, fs=1000)) == len(K)


GANGLION = np.resize([0, *np.repeat(np.arange(101, 201), 2)], len(K))


@pytest.mark.parametrize("heading", ["", "packet_id,ECG"])
@pytest.mark.parametrize(
    ("counter", "lost"),
    [
        (K // 2 % 100, range(1380, 1440)),
        (K // 2 % 100 + 100, range(700, 702)),
        (GANGLION, range(1003, 1008)),
        (K // 20, range(2000, 2040)),
        (K // 12 % 256, range(3060, 3096)),
    ],
)
def test_a_counter_may_step_once_a_packet(load, heading, counter, lost):
    assert_array_equal(load(heading, counter, fs=1).signals, NOISE[:, None])
    with pytest.warns(UserWarning, match=f"{len(lost)} samples lost in 1 dropout"):
        recording = load(heading, counter, lost, fs=1)
    assert_array_equal(recording[0], np.where(np.isin(K, lost), np.nan, NOISE))


def test_a_counter_that_sticks_still_shows_earlier_losses(load):
    with pytest.warns(UserWarning) as caught:
        recording = load("nSeq,ECG", np.minimum(K + 60_000, 65_535), [77], fs=1)
    assert_array_equal(recording[0], np.where(K == 77, np.nan, NOISE))
    assert "stays at 65535 from line 5536" in str(caught[0].message)


@pytest.mark.parametrize("counter", [np.where(K == 900, 7, K), np.where(K == 900, 7, K % 256)])
def test_one_garbled_count_is_no_loss(load, counter):
    assert_array_equal(load("nSeq,ECG", counter, fs=1).signals, NOISE[:, None])


def test_a_counter_of_long_packets_is_no_lead(load):
    with pytest.warns(UserWarning, match="200 samples lost"):
        assert load("seq,ECG", K // 200, range(1000, 1200), fs=1).signals.shape == (len(K), 1)


def test_a_last_stamp_that_was_cut_short_hides_no_loss(load):
    with pytest.warns(UserWarning, match="1 sample lost"):
        recording = load("time,ECG", np.where(K[-1] > K, K / 250, 2), [77])
    assert (recording.fs, len(recording)) == (250, len(K))


@pytest.mark.parametrize(
    "times",
    [np.floor(K / 100.02 + 0.3), np.where(K > 900, np.maximum(K, 1300 + K / 2), K) / 100],
    ids=["whole seconds of a clock that drifts", "a long stall, slowly caught up"],
)
def test_no_loss_is_invented(load, times):
    with pytest.warns(UserWarning, match="uncertain"):
        assert_array_equal(load("time,ECG", times)[0], NOISE)


def test_a_recorders_counter_outranks_its_times_but_for_whole_turns(tmp_path):
    rows = np.column_stack([K % 16, (K + 3 * (K > 900)) / 250, NOISE])
    rows = np.delete(rows, [500, *range(2000, 2035)], axis=0)
    np.savetxt(tmp_path / "a.csv", rows, "%.17g", ",", header="nSeq,time,ECG", comments="")
    with pytest.warns(UserWarning, match="36 samples lost in 2 dropouts"):
        assert len(read(tmp_path / "a.csv", 250)) == len(K)
