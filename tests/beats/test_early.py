"""Which beats are premature, on SIMULATED hearts whose every interval is known."""

import numpy as np
import pytest

from ecglab import label_beats
from ecglab.beats import _labels

FS = 250
QRS_AND_T = [(-0.03, 0.009, -0.1), (0, 0.011, 1.1), (0.03, 0.01, -0.25), (0.2, 0.035, 0.25)]


def early(rr, inverted=(), p_height=0.12):
    """Return the S beats, where `rr` are the seconds before each and some P waves are inverted."""
    times = np.cumsum(rr)
    t = np.arange(round((times[-1] + 0.6) * FS)) / FS
    signal = np.random.default_rng(0).normal(0, 0.008, len(t))
    for beat, time in enumerate(times):
        near, p = abs(t - time) < 0.5, (-0.16, 0.025, -p_height if beat in inverted else p_height)
        for at, width, height in (p, *QRS_AND_T):
            signal[near] += height * np.exp(-0.5 * ((t[near] - time - at) / width) ** 2)
    labels = label_beats(signal, np.rint(times * FS), FS)
    return np.flatnonzero(labels == "S").tolist()


def sinus(count, mean=0.85, depth=0.015, period=5.3):
    return mean * (1 + depth * np.sin(2 * np.pi * np.arange(count) / period))


@pytest.mark.parametrize("mean", [0.6, 0.85, 1.2])
@pytest.mark.parametrize("pause", [1.0, 1.1])
def test_a_beat_a_tenth_early_in_a_steady_rhythm(mean, pause):
    rr, ectopic = sinus(70, mean, 0.008), np.arange(8, 68, 12)
    rr[ectopic] *= 0.9
    rr[ectopic + 1] *= pause
    assert early(rr) == ectopic.tolist()


@pytest.mark.parametrize("period", [3.3, 4, 5.3, 8])
@pytest.mark.parametrize("count", [12, 80])
def test_breathing_is_not_ectopic_however_deep(period, count):
    for depth in (0.05, 0.1, 0.15):
        assert early(sinus(count, 0.95, depth, period)) == []


@pytest.mark.parametrize(
    "breath", [[0.92, 0.8, 0.78, 0.92, 1.2, 1.15], [0.93, 0.85, 0.77, 1.1, 1.15, 1.05]]
)
def test_one_deep_breath_in_a_steady_rhythm_is_not_ectopic(breath):
    rr = sinus(60, 0.92, 0.03)
    rr[30:36] *= breath
    assert early(rr) == []


def test_the_p_wave_decides_a_doubtful_beat():
    rr = sinus(60, depth=0.045)
    rr[30:32] = rr[29] * np.array([0.86, 1])
    assert early(rr) == []
    assert early(rr, inverted=[30]) == [30]


@pytest.mark.parametrize("every", [2, 3, 4])
def test_frequent_early_beats_do_not_hide_each_other(every):
    rr, ectopic = sinus(90), np.arange(3, 88, every)
    rr[ectopic] *= 0.85
    assert early(rr) == ectopic.tolist()


@pytest.mark.parametrize("length", [2, 4, 12, 150])
def test_an_atrial_run_is_early_throughout_whatever_the_batches(length, monkeypatch):
    monkeypatch.setattr(_labels, "_BATCH", 64)
    rr = np.r_[sinus(60), np.full(length, 0.52), 1.0, sinus(40)]
    assert early(rr) == [*range(60, 60 + length)]


def test_a_tachycardia_may_warm_up_and_recur_at_once():
    run = np.r_[0.73, np.full(30, 0.56), 0.95]
    rr = np.r_[sinus(40), run, sinus(4), run[1:], sinus(20)]
    assert early(rr) == np.flatnonzero(rr < 0.75).tolist()


def test_a_gradual_or_lasting_tachycardia_is_the_new_rhythm():
    assert early(np.r_[sinus(30), np.linspace(0.85, 0.52, 8), sinus(20, 0.52), sinus(30)]) == []
    assert early(np.r_[sinus(30), sinus(250, 0.52)]) == []


@pytest.mark.parametrize("mean", [0.5, 0.85])
def test_the_beats_between_lost_ones_are_not_early(mean):
    rr = sinus(80, mean)
    rr[10:70:7] *= 2
    assert early(rr) == []


def test_few_beats_of_fibrillation_are_early():
    assert len(early(np.random.default_rng(1).uniform(0.45, 1.0, 300), p_height=0)) <= 9
