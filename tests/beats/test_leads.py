"""Beats from several leads at once."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import InputError, Recording, detect_beats, hrv, label_beats, read
from ecglab.beats import BeatScore, annotated_beats, score_beats
from ecglab.datasets.people import half
from ecglab.io import read_annotations, write
from ecglab.simulate import interference, synthesize

FS = 250
CLEAN, TIMES = synthesize(60, rate=[60, 100], fs=FS)


def lagging(lags):
    """Return leads that show each beat this many samples late, and the beats of the first."""
    leads = np.column_stack([(-0.5) ** k * np.roll(CLEAN, lag) for k, lag in enumerate(lags)])
    true = TIMES * FS + lags[0] - 100
    return leads[100:-100], true[(true > 0) & (true < len(leads) - 200)]


def spoilt(length, fault, seed):
    noise = {"motion": 1.0, "muscle": 1.0, "white": 1e-5}
    if fault in noise:
        return interference(fault, length, FS, power=noise[fault], seed=seed)
    return {"missing": np.nan, "flat": 0.0, "rail": 5.0}[fault]


@given(
    st.lists(st.integers(-12, 12), min_size=2, max_size=4),
    st.sampled_from(["missing", "flat", "rail", "white", "motion", "muscle"]),
    st.integers(FS, 20 * FS),
    st.integers(0, 99),
)
def test_leads_that_fail_in_turn_cost_no_beat_and_no_interval(lags, fault, length, seed):
    leads, true = lagging(lags)
    leads[5 * FS :, 0][:length] = spoilt(length, fault, seed)
    for k in range(1, len(lags)):
        leads[32 * FS :, k][:length] = spoilt(length, fault, seed + k)
    found = detect_beats(leads, FS)
    assert score_beats(true, found, FS, 0.05).f1 == 1
    assert np.quantile(np.abs(np.diff(found) - np.diff(true)), 0.95) <= 2


@pytest.mark.parametrize("lag", [-15, 10])
def test_a_change_of_lead_puts_no_step_into_the_intervals(lag):
    leads, true = lagging([0, lag, 2 * lag])
    leads[25 * FS :, 0] = leads[: 30 * FS, 1] = leads[: 15 * FS, 2] = leads[45 * FS :, 2] = np.nan
    np.testing.assert_allclose(detect_beats(leads, FS), true, atol=1.5)


def test_one_live_lead_outvotes_many_that_are_off():
    leads, true = lagging(range(12))
    leads[10 * FS : 11 * FS, 1:] = leads[20 * FS : 23 * FS, :-1] = np.nan
    assert score_beats(true, detect_beats(leads, FS), FS, 0.01).f1 == 1
    # These show a knock now and then, and are otherwise sure that there is no beat.
    knocks = np.zeros((len(leads), 3))
    for beat in true[::9].astype(int):
        knocks[beat - 20 : beat + 20] = leads[int(true[0]) - 20 : int(true[0]) + 20, :1]
    assert score_beats(true, detect_beats(np.c_[knocks, lagging([0])[0]], FS), FS, 0.06).f1 == 1


def test_a_pause_in_every_lead_stays_a_pause():
    leads, true = lagging([0, 5, 9])
    first, last = int(true[20] + 100), int(true[25] - 60)
    leads[first:last] = leads[first]
    assert detect_beats(leads, FS).size == true.size - 4


def test_dead_leads_and_copies_change_nothing():
    alone, nothing = detect_beats(CLEAN, FS), np.full(len(CLEAN), np.nan)
    for leads in ([nothing, CLEAN, 0 * CLEAN], [CLEAN, CLEAN], [CLEAN]):
        assert detect_beats(pd.DataFrame(leads).T, FS).tolist() == alone.tolist()
    assert detect_beats(np.zeros((999, 3)), FS).size == detect_beats(np.eye(3), FS).size == 0
    assert detect_beats(lagging([0, 3])[0][:300], FS).tolist() == [149]


def pulses(length, width=0.05):
    return 5.0 * ((np.arange(length) / FS + 0.3) % 1.13 < width)


@pytest.mark.parametrize(("place", "count", "width"), [(0, 1, 0.004), (1, 2, 0.1), (2, 2, 0.05)])
def test_a_trigger_channel_is_left_out_and_named(place, count, width):
    leads = lagging(range(count))[0]
    every, beats = np.insert(leads, place, pulses(len(leads), width), 1), detect_beats(leads, FS)
    with pytest.warns(UserWarning, match=f"column {place} is left out"):
        assert detect_beats(every, FS).tolist() == beats.tolist()
    with pytest.warns(UserWarning, match=f"column {place} is left out"):
        assert label_beats(every, beats, FS).tolist() == label_beats(leads, beats, FS).tolist()
    with pytest.warns(UserWarning, match=f"column {place} is left out"):
        assert hrv(every, FS).rmssd == hrv(leads, FS).rmssd


def test_the_command_names_the_channel_once(ecglab_command, tmp_path):
    leads = lagging([0, 4])[0]
    write(tmp_path / "a.hea", Recording(np.c_[leads, pulses(len(leads))], FS, ["I", "II", "V1"]))
    write(tmp_path / "b.hea", Recording(leads, FS, ["I", "II"]))
    with_it, without = (
        ecglab_command("beats", tmp_path / name, "--lead", "all", "--labels") for name in "ab"
    )
    assert with_it[:2] == without[:2]
    warning, summary = with_it[2].split("\n", 1)
    assert "lead V1 is left out" in warning
    assert summary == without[2]


def test_another_heart_is_outvoted_by_two_leads_and_only_doubted_by_one():
    leads, true = lagging([0, 4])
    other = synthesize(60, rate=53, fs=FS)[0][: len(leads)]
    with pytest.warns(UserWarning, match="column 0 is left out"):
        assert score_beats(true, detect_beats(np.c_[other, leads], FS), FS, 0.01).f1 == 1
    with pytest.warns(UserWarning, match="column 0 and column 1 disagree.*the first is used"):
        assert score_beats(true, detect_beats(np.c_[leads[:, 0], other], FS), FS, 0.01).f1 == 1


@pytest.mark.filterwarnings("error")
def test_a_lead_that_shows_pulses_for_a_while_is_kept():
    leads, true = lagging([0, 4])
    leads[: 15 * FS, 1], leads[40 * FS :, 0] = pulses(15 * FS) / 5, np.nan
    assert score_beats(true, detect_beats(leads, FS), FS, 0.01, [(0, 18 * FS)]).f1 == 1


@pytest.mark.parametrize("delay", [0.26, 0.31])
def test_an_atrial_spike_that_most_leads_show_is_no_beat(delay):
    t, true = np.arange(10 * FS)[:, None] / FS, np.arange(0.4, 10)

    def waves(at, width):
        return np.exp(-0.5 * ((t - true - at) / width) ** 2).sum(axis=1, keepdims=True)

    complexes = 0.1 * waves(0.27, 0.05) - 0.3 * waves(0, 0.022)
    spikes = waves(-delay, 0.004) + waves(-0.07, 0.002)
    leads = complexes + spikes * [0, 0.6, -0.6, 0.8, 0.5, -0.8]
    leads += np.random.default_rng(0).normal(0, 0.005, leads.shape)
    assert len(detect_beats(leads[:, 3], FS)) > len(true)
    np.testing.assert_allclose(detect_beats(leads, FS) / FS, true, atol=0.01)


def test_a_long_recording_has_no_seams():
    signal, times = synthesize(700, rate=[60, 100], fs=125)
    leads = np.c_[signal, -np.roll(signal, 2), np.resize(np.r_[1, np.zeros(110)], len(signal))]
    with pytest.warns(UserWarning, match="column 2 is left out"):
        assert score_beats(125 * times, detect_beats(leads, 125), 125, 0.01, [(0, 9)]).f1 == 1


def test_leads_need_their_rate_and_time_to_run_down():
    with pytest.raises(InputError, match="transpose"):
        detect_beats([CLEAN, CLEAN], FS)
    with pytest.raises(InputError, match="give fs"):
        detect_beats(np.c_[CLEAN, CLEAN])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nstdb", "mitdb"])
def test_both_leads_beat_either_alone_in_people_who_were_held_out(real, name):
    totals = [BeatScore()] * 3
    for path in (path for path in real(name).glob("*.atr") if half(path.stem) == "held out"):
        recording, labels = read(path), read_annotations(path)
        true, ignore = annotated_beats(labels.samples, labels.symbols)
        for k, leads in enumerate([recording[0], recording[1], recording.signals]):
            totals[k] += score_beats(true, detect_beats(leads, 360), 360, 0.15, ignore)
    first, second, both = (total.f1 for total in totals)
    assert both > max(first, second)
