"""Beats from several leads at once."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import InputError, detect_beats, read
from ecglab.beats import BeatScore, annotated_beats, score_beats
from ecglab.datasets.people import half
from ecglab.io import read_annotations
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
