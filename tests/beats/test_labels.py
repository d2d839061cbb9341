"""Beat labels and variability, on SIMULATED hearts whose every beat is known."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.signal import resample_poly

import ecglab
from ecglab import InputError, Recording, detect_beats, hrv, label_beats
from ecglab.beats import _labeller, _labels, match_beats
from ecglab.cli.pictures import beats_and_rate
from ecglab.datasets.people import person
from ecglab.io import Annotations, write_annotations
from ecglab.simulate import add_interference

FS = 250
# The time and width in seconds, and the height, of each wave.
NARROW = [(-0.17, 0.025, 0.12), (-0.03, 0.009, -0.1), (0, 0.011, 1.1), (0.03, 0.01, -0.25)]
SHAPES = {
    "N": [*NARROW, (0.25, 0.05, 0.28)],
    "V": [(0, 0.032, -1.5), (0.06, 0.025, -0.3), (0.24, 0.06, 0.6)],
    "block": [(-0.2, 0.025, 0.1), (-0.02, 0.02, 0.8), (0.025, 0.02, 0.9), (0.28, 0.06, -0.35)],
    "paced": [(-0.06, 0.003, 1), (0, 0.03, 1.2), (0.28, 0.07, -0.5)],
    "other lead": [(-0.17, 0.025, 0.06), (-0.025, 0.01, 0.2), (0, 0.013, -0.8), (0.25, 0.05, 0.3)],
}


def heart(symbols, rr=0.85, usual="N", fs=FS, times=None):
    """Return a lead and its beats. S and V come early, and a pause follows the last of them."""
    rng, early = np.random.default_rng(0), np.array([symbol != "N" for symbol in symbols])
    if times is None:
        share = np.where(early, 0.55, np.where(np.r_[False, early[:-1]], 1.3, 1))
        times = np.cumsum(rr * share * rng.normal(1, 0.01, len(share)))
    t = np.arange(round((times[-1] + 0.6) * fs)) / fs
    signal = rng.normal(0, 0.008, len(t))
    for symbol, time in zip(symbols, times, strict=True):
        near = slice(max(round((time - 0.4) * fs), 0), round((time + 0.6) * fs))
        for at, width, height in SHAPES["V" if symbol == "V" else usual]:
            signal[near] += height * np.exp(-0.5 * ((t[near] - time - at) / width) ** 2)
    return signal, np.rint(times * fs).astype(int)


def labelled(signal, beats, fs=FS):
    return "".join(label_beats(signal, beats, fs))


MIXED = "NNNNNVNNNNNSNNNNNVVVVNNNNNNVNNNN"


@pytest.mark.parametrize("usual", ["N", "block", "paced"])
@pytest.mark.parametrize("symbols", [MIXED, "NNNNVNNNNSNN", "N" * 12, "NV" * 15 + "N"])
def test_each_beat_gets_its_label_whatever_the_usual_shape(symbols, usual):
    assert labelled(*heart(symbols, usual=usual)) == symbols


@pytest.mark.parametrize(("usual", "rate"), [("N", 35), ("N", 160), ("block", 120), ("paced", 110)])
def test_a_steady_rhythm_is_normal_at_any_rate(usual, rate):
    assert set(labelled(*heart("N" * 40, 60 / rate, usual))) == {"N"}


def test_fast_or_irregular_beats_of_the_usual_shape_are_not_ventricular():
    assert set(labelled(*heart("N" * 20 + "S" * 15 + "N" * 20))) == {"N", "S"}
    fibrillation = np.cumsum(np.random.default_rng(1).uniform(0.35, 0.9, 100))
    for usual in ("N", "block"):
        assert labelled(*heart("N" * 100, usual=usual, times=fibrillation)).count("V") <= 2


def test_atrial_bigeminy_is_early():
    assert labelled(*heart("NN" + "NS" * 12 + "N")) == "NN" + "NS" * 12 + "N"


def test_a_long_tachycardia_does_not_become_the_usual_beat():
    symbols = "N" * 15 + "V" * 70 + "N" * 10
    assert labelled(*heart(symbols, rr=0.7)) == symbols


@given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.sampled_from([100, 128, 360, 1000]))
def test_gain_polarity_offset_and_sampling_rate_change_nothing(decades, sign, fs):
    signal, beats = heart(MIXED)
    other = sign * 10**decades * (resample_poly(signal, fs, FS) + 40)
    assert labelled(other, np.rint(beats * fs / FS), fs) == MIXED


def test_the_usual_shape_may_change_and_batches_do_not_show(monkeypatch):
    symbols = ("N" * 19 + "V") * 15 + "NNN"
    parts = [heart(symbols, usual=usual) for usual in ("N", "block", "other lead")]
    signal = np.concatenate([lead for lead, _ in parts])
    beats = np.concatenate([at + k * len(lead) for k, (lead, at) in enumerate(parts)])
    whole = labelled(signal, beats)
    assert whole == 3 * symbols
    monkeypatch.setattr(_labels, "_BATCH", 128)
    assert labelled(signal, beats) == whole


def test_noise_gives_q_and_no_run_and_a_clean_lead_overrules_it():
    clean, beats = heart("N" * 50 + "VNNN")
    for seed, kind in enumerate(["white", "muscle", "motion"] * 3):
        noisy, burst = clean.copy(), slice(15 * FS, 25 * FS)
        noisy[burst] = add_interference(clean[burst], FS, kind, -18, seed=seed)
        found = detect_beats(noisy, FS)
        assert not len(_labels.ventricular_runs(found, label_beats(noisy, found, FS), FS))
        assert labelled(noisy, beats)[19:28].count("Q") >= 5
        assert labelled(np.c_[noisy, clean], beats) == "N" * 50 + "VNNN"


@pytest.mark.parametrize("level", [np.nan, np.inf, 0])
def test_beats_in_a_dead_stretch_are_q(level):
    signal, beats = heart("N" * 30)
    signal[beats[10] - 50 : beats[14] + 50] = level
    assert labelled(signal, beats)[8:17] == "NNQQQQQNN"


def test_a_run_is_three_fast_beats_and_bridges_no_gap():
    def runs(symbols, step):
        beats = step * np.arange(len(symbols))
        return (_labels.ventricular_runs(beats, np.array([*symbols]), 100) // step).tolist()

    assert runs("NVVNVVVNVVVVV", 59) == [[4, 6], [8, 12]]
    assert runs("NVVVVN", 60) == runs("VVQVV", 40) == runs("VV", 40) == runs("", 40) == []
    signal, beats = heart("N" * 10 + "VVSV" + "N" * 10, rr=0.7)
    signal[beats[12] - 40 : beats[12] + 40] = np.nan
    beats = np.delete(beats, 12)
    assert not len(_labels.ventricular_runs(beats, label_beats(signal, beats, FS), FS))


@given(st.sets(st.integers(0, 999), max_size=12), st.sampled_from([0, 1, 1e-200, 1e90, np.nan]))
def test_any_beats_in_any_signal_get_one_label_each_without_a_warning(beats, gain):
    assume(len(beats) < 3 or max(beats) >= 16)  # or they are taken for seconds
    signal = gain * np.random.default_rng(0).normal(size=1000)
    with warnings.catch_warnings(action="error"):
        labels = label_beats(signal, sorted(beats), FS)
    assert len(labels) == len(beats)
    assert set(labels) <= set("NSVQ")


def test_recordings_series_and_counts_give_the_same_labels():
    signal, beats = heart(MIXED)
    later = Recording(np.r_[np.zeros(FS), signal], FS, ["II"]).between(1)
    assert "".join(label_beats(later, beats + 0.2)) == MIXED
    assert labelled(pd.Series(signal, -np.arange(len(signal))), pd.Series(beats)) == MIXED
    assert labelled((20_000 * signal).astype(np.int16), beats.tolist()) == MIXED


def test_slips_are_refused():
    signal, beats = heart(MIXED)
    for arguments, cause in [
        ((signal, beats), "sampling rate"),
        ((signal, beats, 10), "at least 50"),
        ((signal, beats / FS, FS), "in seconds"),
        ((signal, beats[::-1], FS), "rising"),
        ((signal, [5, 5], FS), "rising"),
        ((signal, [-1, 300], FS), "do not all lie"),
        ((signal[:999], beats, FS), "do not all lie"),
        ((np.array([signal, signal]), beats, FS), "transpose"),
    ]:
        with pytest.raises(InputError, match=cause):
            label_beats(*arguments)


def breathing(count, depth=0.04):
    return 0.9 + depth * np.sin(2 * np.pi * np.arange(count) / 6.3)


@pytest.mark.parametrize(("fs", "depth"), [(100, 0.01), (250, 0.04), (500, 0.15)])
def test_variability_equals_the_textbook_formulas(fs, depth):
    rr = breathing(120, depth)
    result = hrv(heart("N" * 120, fs=fs, times=np.cumsum(rr))[0], fs)
    ms = 1000 * rr[1:]
    np.testing.assert_allclose(result.intervals, ms, atol=2.5)
    np.testing.assert_allclose(result.times, np.cumsum(rr)[1:], atol=0.003)
    assert result.mean_rate == pytest.approx(60_000 / ms.mean(), rel=1e-3)
    assert result.sdnn == pytest.approx(ms.std(ddof=1), rel=0.03)
    assert result.rmssd == pytest.approx(np.sqrt(np.mean(np.diff(ms) ** 2)), rel=0.04)
    assert result.pnn50 == pytest.approx(100 * np.mean(abs(np.diff(ms)) > 50), abs=2)
    assert result.left_out == 0


def test_ectopic_beats_gaps_and_lost_beats_leave_variability_as_it_was():
    times, symbols = np.cumsum(breathing(200)), np.full(200, "N")
    clean = hrv(heart(symbols, times=times)[0], FS)
    symbols[[20, 60]], symbols[40] = "V", "S"
    times[[20, 40, 60]] -= 0.3
    signal, beats = heart(symbols, times=times)
    signal[beats[100] + 100 : beats[100] + 150] = np.nan
    signal[beats[150] - 70 : beats[150] + 110] = 0
    with warnings.catch_warnings(action="error"):
        result = hrv(Recording(signal, FS, ["II"]))
    assert result.rmssd == pytest.approx(clean.rmssd, rel=0.03)
    assert len(result.intervals) == 199 - 3 * 2 - 1 - 2
    assert result.left_out == pytest.approx(8 / 198)


def test_variability_warns_when_it_leaves_much_out():
    with pytest.warns(UserWarning, match="leaves out 40% of the intervals"):
        hrv(heart("NNNNV" * 8 + "N")[0], FS)
    with pytest.warns(UserWarning, match=r"0% of the intervals and 5\d% of the time"):
        hrv(np.r_[heart("N" * 30)[0], np.zeros(30 * FS)], FS)
    for signal in (heart("NV" * 10)[0], np.zeros(999), [], heart("N" * 900)[1]):
        with pytest.warns(UserWarning, match="cannot be measured"):
            assert np.isnan(hrv(signal, FS).rmssd)


def test_the_plot_marks_all_but_the_normal_beats():
    signal, beats = heart("NNNNVNNNSNN")
    top, bottom = ecglab.plot.beats(signal, beats, FS, labels=[*"NNNNVNNNSNN"])
    marks = {text.get_text(): text.get_position()[0] for text in top.texts}
    assert marks == {"V": beats[4] / FS, "S": beats[8] / FS}
    assert [text.get_text() for text in bottom.get_legend().texts] == ["S", "V"]
    with pytest.raises(InputError, match="as many labels"):
        ecglab.plot.beats(signal, beats, FS, labels=["N"])


def column(table, name):
    return [row[name] for row in csv.DictReader(io.StringIO(table))]


def test_the_flag_adds_a_column_symbols_and_a_summary(ecglab_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    symbols = MIXED + "N" * 40
    ecglab.write("a.hea", Recording(heart(symbols)[0], FS, ["II"], ["mV"]))
    _, plain, brief = ecglab_command("beats", "a")
    status, table, summary = ecglab_command("beats", "a", "--labels")
    assert status == 0
    assert [line.rpartition(",")[0] for line in table.splitlines()] == plain.splitlines()
    assert "".join(column(table, "label")) == symbols
    assert summary.startswith(f"{brief}65 N, 1 S, 6 V, 0 Q\n")
    assert f"RMSSD {hrv(ecglab.read('a')).rmssd:.1f} ms" in summary
    assert ecglab_command("beats", "a", "--labels", "-o", "a.qrs", "--plot", "a.svg")[0] == 0
    assert "".join(wfdb.rdann("a", "qrs").symbol) == symbols


@pytest.mark.parametrize("names", [["ABP", "V1", "II"], ["a", "b", "c"]])
def test_every_ecg_lead_is_suggested_and_then_loses_no_beat(ecglab_command, tmp_path, names):
    symbols = "N" * 30 + "V" + "N" * 30
    (first, beats), (second, _) = heart(symbols), heart(symbols, usual="other lead")
    first[beats[20] - 90 : beats[40] + 110] = np.nan
    pulse = 90 + 20 * np.sin(np.arange(len(first)) / 34)
    ecglab.write(file := tmp_path / "a.csv", Recording(np.c_[pulse, second, first], FS, names))
    assert "--lead all" in ecglab_command("beats", file, "--lead", names[2])[2]
    assert "--lead all" not in ecglab_command("beats", file, "--lead", names[1])[2]
    status, table, summary = ecglab_command("beats", file, "--lead", "all", "--labels")
    assert status == 0
    assert f"in leads {'II, V1' if 'II' in names else 'c, b'}," in summary
    assert "".join(column(table, "label")) == symbols
    assert all(column(table, "rr_ms")[1:])


@pytest.mark.parametrize("level", [np.nan, 0])
def test_the_plot_of_every_lead_shows_one_that_is_alive_and_all_the_rates(level):
    (first, beats), (second, _) = heart("N" * 60), heart("N" * 60, usual="other lead")
    first[15 * FS : 35 * FS] = level
    recording = Recording(np.c_[first, second], FS, ["II", "V1"])
    for start, lead in [(0, "II"), (20, "V1")]:
        top, bottom = beats_and_rate(recording, beats.astype(float), start).axes
        assert top.get_ylabel().startswith(lead)
        drawn = top.lines[0].get_ydata()
        np.testing.assert_array_equal(drawn, recording[lead][start * FS :][: len(drawn)])
        assert np.isfinite(bottom.lines[0].get_ydata()[1:]).all()


def test_a_pause_in_every_lead_suggests_nothing(ecglab_command, tmp_path):
    lead = heart("N" * 60)[0]
    lead[10 * FS : 25 * FS] = 0
    ecglab.write(file := tmp_path / "a.csv", Recording(np.c_[lead, -lead], FS, ["I", "II"]))
    assert ecglab_command("beats", file)[2].count("\n") == 1


def test_far_too_few_beats_get_a_warning(ecglab_command, tmp_path):
    hum, beat = 0.05 * np.sin(2 * np.pi * 50 * np.arange(60 * FS) / FS), heart("NN")[0]
    hum[: len(beat)] += beat
    ecglab.write(file := tmp_path / "a.csv", Recording(hum, FS, ["II"]))
    assert "only 2 beats in 60 s of lead II" in ecglab_command("beats", file)[2]


def test_each_person_is_left_out_of_exactly_one_fold():
    everyone, *folds = _labeller.load()
    assert len(everyone.people) == 64
    assert all(sum(who not in fold.people for fold in folds) == 1 for who in everyone.people)
    assert person("202") not in _labeller.unseen_by(person("202")).people
    assert _labeller.unseen_by("a stranger") is everyone


def test_held_out_labels_agree_with_the_cardiologists(real):
    true, said = [], []
    for name in ("109", "119", "205", "217", "233"):
        rec, marks = (
            ecglab.read(real("mitdb") / name),
            ecglab.read_annotations(real("mitdb") / name),
        )
        beats = detect_beats(rec[0], rec.fs)
        labels = _labels.label(rec[0], beats, rec.fs, _labeller.unseen_by(name))
        ventricular = marks.samples[np.array(marks.symbols) == "V"]
        true.append(np.isin(range(len(beats)), match_beats(ventricular, beats, 54)[:, 1]))
        said.append(labels == "V")
    true, said = np.concatenate(true), np.concatenate(said)
    assert said[true].mean() > 0.92
    assert true[said].mean() > 0.92


def test_the_notebooks_vote_is_the_labellers(notebook, tmp_path):
    symbols = MIXED * 12
    signal, beats = heart(symbols)
    ecglab.write(tmp_path / "a.hea", Recording(signal, FS, ["II"], ["mV"]))
    write_annotations(tmp_path / "a.atr", Annotations(beats, symbols), FS)
    run = notebook("32_beat_labels", recording=tmp_path / "a")
    ours = run.scores.iloc[0]
    assert ours["V beats"] == symbols.count("V")
    assert (ours["sensitivity"], ours["false runs"]) == (1, 12)  # no rhythm is annotated
    expected = _labeller.load()[0].vote(run.features.loc[run.shown].to_numpy())[:, _labeller.V]
    np.testing.assert_allclose(run.table["share of V"], expected, atol=0.05)


@pytest.mark.slow
def test_training_is_reproducible_and_its_model_works_from_a_file(
    real, tmp_path, monkeypatch, request
):
    monkeypatch.syspath_prepend(request.config.rootpath / "scripts")
    import train_labeller as training

    noise, record = np.zeros(60_000), training.annotated(real("mitdb") / "233")
    first, second = (training.examples(record, noise, 150, seed=0) for _ in range(2))
    np.testing.assert_array_equal(first[0], second[0])
    _labeller.save(tmp_path / "a.npz", [training.fit([("233", first)] * 8)])
    (model,) = _labeller.load(tmp_path / "a.npz")
    assert "".join(_labels.label(*heart("NNNNVNNNNNN"), FS, model)) == "NNNNVNNNNNN"
