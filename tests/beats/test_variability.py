"""Variability from given beats and intervals, in Python and as a command. All is SIMULATED."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import ecglab
from ecglab import InputError, Recording, hrv
from ecglab.io import Annotations, read_beats, write_annotations
from ecglab.simulate import add_interference, synthesize

pytestmark = pytest.mark.filterwarnings("error")
FS = 250


def sinus(count=300, depth=30, period=4.6, seed=0):
    breaths = depth * np.sin(2 * np.pi * np.arange(count) / period)
    return np.round(850 + breaths + np.random.default_rng(seed).normal(0, 6, count))


def fibrillation(count):
    return np.random.default_rng(1).uniform(420, 1000, count)


def rmssd(rr):
    return np.sqrt(np.mean(np.diff(rr) ** 2))


def lead(rr):
    """Return a lead with these intervals, and its beats in samples."""
    times = 0.5 + np.r_[0, np.cumsum(rr)] / 1000
    t = np.arange(round((times[-1] + 0.5) * FS))[:, None] / FS - times
    waves = [(0, 0.011, 1.1), (0.03, 0.01, -0.25), (0.22, 0.04, 0.25)]
    signal = sum(h * np.exp(-0.5 * ((t - at) / w) ** 2).sum(axis=1) for at, w, h in waves)
    return signal + np.random.default_rng(0).normal(0, 0.005, len(t)), times * FS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def measured(ecglab_command):
    def run(*words):
        status, out, err = ecglab_command("hrv", *words)
        assert status == 0, err
        return pd.read_csv(io.StringIO(out), comment="#")

    return run


def test_a_pause_in_a_clean_lead_counts_and_is_told_of():
    rr = sinus(40)
    rr[20] = 1700
    signal, beats = lead(rr)
    for leads in (signal, np.column_stack([0 * signal, signal])):
        with pytest.warns(UserWarning, match="include 1 pause, .* ends at 19 s"):
            assert hrv(leads, FS).rmssd == pytest.approx(rmssd(rr), rel=0.01)
    assert len(hrv(beats=beats, labels="N" * 41, fs=FS).left_out_times) == 1  # with no signal


@pytest.mark.parametrize("fault", ["shrunk", "faded", "noise", "flat", "missing", "swing"])
def test_a_lost_beat_is_no_pause(fault):
    rr = sinus(40)
    signal, beats = lead(rr)
    rng, at = np.random.default_rng(1), round(beats[20])
    qrs, whole = slice(at - 10, at + 12), slice(at - 60, at + 100)
    signal[qrs] = rng.normal(0, 0.005, 22) + 0.3 * signal[qrs] * (fault == "shrunk")
    if fault == "missing":
        signal[qrs] = np.nan  # too brief to count as a gap
    elif fault == "noise":
        signal[whole] += rng.normal(0, 0.3, 160)
    elif fault == "swing":
        signal[whole] += 3 * np.hanning(160)
    elif fault != "shrunk":
        signal[whole] *= 0.05 * (fault == "faded")
    result = hrv(signal, FS, beats=np.delete(beats, 20), labels="N" * 40)
    assert result.left_out_times == pytest.approx([beats[21] / FS])


def test_intervals_give_the_textbook_measures():
    result = hrv(intervals=[800, 850, 790, 800])
    assert (result.mean_rate, result.pnn50) == pytest.approx((60_000 / 810, 100 / 3))
    assert (result.sdnn, result.rmssd) == pytest.approx((np.sqrt(2200 / 3), np.sqrt(6200 / 3)))
    assert result.times == pytest.approx([0.8, 1.65, 2.44, 3.24])


@pytest.mark.parametrize("seed", range(5))
def test_ectopic_false_and_lost_beats_are_left_out_by_their_timing(seed):
    rr = sinus(depth=12, seed=seed)
    beats = np.r_[0, np.cumsum(rr)]
    beats[[30, 90]] -= 300, 90
    spoilt = np.diff(np.sort(np.r_[np.delete(beats, 150), beats[200] + 400]))
    result = hrv(intervals=spoilt)
    assert result.rmssd == pytest.approx(rmssd(rr), rel=0.03)
    assert 7 <= len(result.left_out_times) <= 8
    assert hrv(intervals=spoilt, clean=False).rmssd == pytest.approx(rmssd(spoilt))


@pytest.mark.parametrize("period", [3.7, 5, 10])
def test_deep_breathing_is_neither_ectopic_nor_irregular(period):
    result = hrv(intervals=sinus(depth=80, period=period))
    assert (result.left_out, result.irregular) == (0, 0)


@pytest.mark.parametrize("jitter", [0, 0.6])
def test_times_show_a_dropout_though_they_jitter(jitter):
    rr = np.r_[np.full(100, 800), np.full(100, 900)]
    times = (
        np.cumsum(rr) / 1000 + 9 * (rr == 900) + np.random.default_rng(0).uniform(0, jitter, 200)
    )
    result = hrv(intervals=rr, times=times)
    assert (result.rmssd, len(result.intervals)) == (0, 200)
    assert result.times[-1] == pytest.approx(179, abs=2 * jitter + 1e-9)


def test_given_labels_are_obeyed_in_any_order():
    rr, labels = sinus(40), np.array(list("NLR" * 14)[:41])
    labels[[10, 20, 30]] = "A", "V", "/"
    signal, beats = lead(rr)
    marks, symbols = np.r_[beats, 0, beats[5], 999][::-1], [*labels, "+", "~", "|"][::-1]
    result = hrv(signal, FS, beats=marks, labels=symbols)
    assert result.intervals == pytest.approx(np.delete(rr, [9, 10, 19, 20, 29, 30]))
    assert hrv(beats=marks, labels=symbols, fs=FS).rmssd == result.rmssd


def test_unlabelled_beats_are_judged_and_blanked_time_is_left_out():
    rr = sinus(60, depth=10)
    rr[20:22] += -300, 300
    signal, beats = lead(rr)
    signal[round(beats[40]) + 60 : round(beats[40]) + 120] = np.nan
    assert hrv(signal, FS, beats=beats).intervals == pytest.approx(np.delete(rr, [20, 21, 40]))
    assert len(hrv(signal, FS, beats=beats, clean=False).intervals) == 59
    with pytest.warns(UserWarning, match="every beat is labelled normal"):
        assert len(hrv(signal, FS, beats=beats, labels="N" * 61).intervals) == 59


def test_windows_and_stretches_measure_their_own_intervals():
    rest, exercise = np.tile([990, 1010], 30), np.tile([498, 502], 70)
    result = hrv(intervals=np.r_[rest, exercise], clean=False)
    table = pd.DataFrame(result.table(60.001))
    assert table.intervals.tolist() == [60, 120, 20]
    assert table.rmssd.tolist() == pytest.approx([20, 4, 4])
    assert table.end_s.iloc[-1] == pytest.approx(130)
    assert result.between(60.1).mean_rate == pytest.approx(120)
    assert result.between(0, 60.1).table()["rmssd"] == pytest.approx([20])
    with pytest.raises(InputError, match="runs from 0 to 130 s"):
        result.between(200, 300)


def test_irregular_rhythm_is_placed_in_time():
    rr = np.r_[sinus(200), fibrillation(250), sinus(200)]
    ends = np.cumsum(rr) / 1000
    with pytest.warns(UserWarning, match=r"irregular for [23]\d% of the time"):
        result = hrv(intervals=rr)
    assert result.irregular_times == pytest.approx(ends[None, [199, 449]], abs=25)
    assert result.between(0, 120).irregular == 0
    assert result.table(100)["irregular"][[0, 2]].tolist() == [0, 1]


def test_half_a_minute_of_ecg_shows_irregular_rhythm():
    with pytest.warns(UserWarning) as caught:
        assert hrv(lead(fibrillation(42))[0], FS).irregular == 1
    assert "irregular for 100%" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "give either"),
        ({"intervals": [800], "beats": [1]}, "give either"),
        ({"intervals": [800], "labels": "N"}, "needs beats"),
        ({"intervals": [0.8, 0.9]}, "in seconds"),
        ({"intervals": [800, -5]}, "positive"),
        ({"intervals": [800, 810], "times": [800, 1610]}, "times must be in seconds"),
        ({"beats": [100, 300]}, "sampling rate"),
        ({"beats": [1, 2, 3], "fs": FS}, "in seconds"),
        ({"beats": [100, 300], "labels": "N", "fs": FS}, "1 labels"),
        ({"beats": [100, 300], "labels": ["N", "PVC"], "fs": FS}, "'PVC'"),
        ({"beats": [100, 300, 300, 500], "fs": FS}, "two beats lie at 1.200 s"),
        ({"signal": np.zeros(500), "beats": [100, 500], "fs": FS}, "outside the 2 s"),
    ],
)
def test_slips_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        hrv(**given)


@pytest.mark.parametrize(
    "given", [{"intervals": []}, {"intervals": [0, 0]}, {"beats": [], "fs": 1}]
)
def test_nothing_to_measure_is_a_warning(given):
    with pytest.warns(UserWarning, match="cannot be measured"):
        assert np.isnan(hrv(**given).table(60)["rmssd"]).all()


RR = sinus()
ENDS = np.cumsum(RR) / 1000
CLOCK = pd.Timestamp("2024-05-01 23:58") + pd.to_timedelta(np.ceil(ENDS), "s")
LISTS = {
    "ms": "".join(f"{rr:.0f}\n" for rr in RR),
    "seconds": "".join(f"{rr / 1000}\n".replace(".", ",") for rr in RR),
    "one row": ",".join(f"{rr:.0f}" for rr in RR),
    "indexed": pd.DataFrame(RR).to_csv(),
    "timed": "".join(f"{t:.3f} {rr / 1000}\n" for t, rr in zip(ENDS, RR, strict=True)),
    "named": pd.DataFrame({"HR": 60_000 // RR, "ibi": RR, "quality": RR % 3}).to_csv(index=False),
    "tagged": pd.DataFrame({"stage": "rest", "RR": RR}).to_csv(index=False),
    "strap": pd.DataFrame({"Phone timestamp": CLOCK.time, "RR-interval [ms]": RR}).to_csv(sep=";"),
    "beat times": "".join(f"{t:.3f}\n" for t in [0, *ENDS]),
    "beat samples": "Fs: 1000\n\n" + "".join(f"{1000 * t:.0f}\n" for t in [0, *ENDS]),
}


@pytest.mark.parametrize("form", LISTS)
def test_a_list_is_measured_here_and_refused_elsewhere(form, folder, measured, ecglab_command):
    (folder / "rr.csv").write_text(LISTS[form])
    (row,) = measured("rr.csv").itertuples()
    assert (row.intervals, row.rmssd) == (300, pytest.approx(rmssd(RR), abs=1e-3))
    for command in ("info", "beats", "beats --fs 250", "fill", "--shock", "threshold"):
        status, out, err = ecglab_command(*command.split(), "rr.csv")
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert "'ecglab hrv'" in err


def test_the_command_takes_windows_stretches_and_packed_lists(folder, measured, ecglab_command):
    (folder / "rr.txt.gz").write_bytes(gzip.compress(f"{LISTS['ms']}1700\n850\n".encode()))
    assert measured("rr.txt.gz", "--window", 100).start_s.tolist() == [0, 100, 200]
    assert measured("rr.txt.gz", "--between", 0, 50, "--between", 90, 99).end_s.tolist() == [50, 99]
    assert "301 intervals used and 1 left out" in ecglab_command("hrv", "rr.txt.gz")[2]
    assert measured("rr.txt.gz", "--no-clean").intervals[0] == 302
    assert "'ecglab hrv'" in ecglab_command("report", "--recording", "rr.txt.gz")[2]


def test_a_long_bare_list_at_a_given_rate_draws_a_warning(folder):
    np.savetxt("rr.txt", sinus(3000))
    with pytest.warns(UserWarning, match="'ecglab hrv'"):
        ecglab.read("rr.txt", 250)


@pytest.mark.parametrize("fs", [125, 250, 1000])
@pytest.mark.parametrize("noise", ["white", "mains", "motion"])
@pytest.mark.parametrize(("level", "gain"), [(512, 150), (1.65, 0.5)])
def test_an_ecg_in_counts_or_volts_is_no_list(fs, noise, level, gain):
    signal = add_interference(synthesize(6, 70, fs=fs)[0], fs, {noise: 1}, snr=10, seed=0)
    np.savetxt("ecg.txt", level + gain * signal, "%.4g")
    assert len(ecglab.read("ecg.txt", fs)) == len(ecglab.read("ecg.txt", default_fs=360))


def test_a_column_of_intervals_beside_a_signal_makes_no_list():
    pd.DataFrame({"x": synthesize(4, 70, fs=FS)[0], "RR": np.repeat(RR[:5], 200)}).to_csv("a.csv")
    assert len(ecglab.read("a.csv", FS)) == 1000


@pytest.mark.parametrize("first", [0, 5000])
def test_a_table_of_beats_survives_a_spreadsheet(first, measured, ecglab_command):
    rr = sinus(60)
    signal = lead(rr)[0]
    numbers = range(first, first + len(signal))
    ecglab.write("rec.csv", Recording(signal, FS, ["II"], numbering=numbers))
    ecglab_command("beats", "rec.csv", "--labels", "-o", "beats.csv")
    whole = measured("rec.csv")
    pd.testing.assert_frame_equal(measured("rec.csv", "--beats", "beats.csv"), whole, atol=0.002)

    table = pd.read_csv("beats.csv")
    table.loc[5, ["sample", "rr_ms", "label"]] = None  # added by its time
    table.loc[9, ["time_s", "rr_ms"]] = None  # added by its sample
    table.loc[14, "sample"] = table.loc[13, "sample"]  # copies, with one cell changed
    table.loc[18, "time_s"] = table.loc[17, "time_s"]
    table.loc[[30, 31], "label"] = "v", "n"
    table.drop(40).sample(frac=1, random_state=0).to_csv("e.csv", sep=";", decimal=",", index=False)
    kept = np.delete(rr, [29, 30, 39, 40])
    for words in (["rec.csv", "--beats", "e.csv"], ["e.csv"]):
        (row,) = measured(*words).itertuples()
        assert (row.intervals, row.sdnn) == (56, pytest.approx(kept.std(ddof=1), abs=0.4))


@pytest.mark.parametrize("columns", ["sample time_s rr_ms", "time_s", "sample label"])
def test_a_long_table_may_be_sorted_by_any_column(columns):
    rr = sinus(2000) + 0.25
    times = np.cumsum(rr) / 1000
    table = pd.DataFrame(
        {"sample": (times * FS).round(), "time_s": times, "rr_ms": rr, "label": "N"}
    )
    table.sort_values("rr_ms")[columns.split()].to_csv("beats.csv", index=False)
    beats, _ = read_beats("beats.csv", Recording(np.zeros(9), FS))
    assert np.sort(beats) == pytest.approx(times * FS, abs=0.5 if "label" in columns else 1e-6)


@pytest.mark.parametrize("name", ["mine.qrs", "mine.atr.csv"])
def test_annotations_need_not_lie_beside_their_recording(name):
    write_annotations(name, Annotations([0, 100, 300], "+NV", ["(N", "", ""]), FS)
    beats, labels = read_beats(name, Recording(np.zeros(500), FS))
    assert (beats.tolist(), "".join(labels)) == ([0, 100, 300], "+NV")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("sample,time_s\n100,0.401\n300,1.2\n510,abc\n700,2.8\n", "line 4: 'abc' is not a number"),
        ("sample,time_s,label\n100,.4,N\n,,V\n300,1.2,N\n510,2.04,N\n", "line 3: has no sample"),
        ("sample,time_s\n500,1.001\n900,1.8\n1310,2.62\n", "do not fit a recording at 250 Hz"),
        ("RR\n800\n810\n", "holds neither"),
    ],
)
def test_a_faulty_table_of_beats_is_refused(rows, cause, folder):
    (folder / "beats.csv").write_text(rows)
    with pytest.raises(InputError, match=f"beats.csv: .*{cause}"):
        read_beats("beats.csv", Recording(np.zeros(2500), FS))


def test_the_cardiologists_beats_give_their_rmssd(real, measured):
    marks = ecglab.read_annotations(real("mitdb") / "100")
    normal, rr = np.array(marks.symbols[1:]) == "N", np.diff(marks.samples[1:]) / 0.36
    steps = np.diff(rr)[normal[:-2] & normal[1:-1] & normal[2:]]
    table = measured(real("mitdb") / "100", "--beats", real("mitdb") / "100.atr")
    assert table.rmssd[0] == pytest.approx(np.sqrt(np.mean(steps**2)), abs=1e-3)
