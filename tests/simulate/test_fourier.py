import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks

from ecglab import InputError
from ecglab.simulate import FourierBeat, synthesize


@given(st.integers(3, 60), st.integers(0, 99))
def test_all_harmonics_give_the_period_back(length, seed):
    period = np.random.default_rng(seed).standard_normal(length)
    beat = FourierBeat.from_period(period, 100)
    np.testing.assert_allclose(beat(np.arange(2 * length) / 100), np.tile(period, 2), atol=1e-9)


def test_a_constant_rate_follows_the_formula():
    period = np.random.default_rng(0).standard_normal(41)
    a = [np.mean(period * np.exp(-2j * np.pi * k * np.arange(41) / 41)) for k in range(6)]
    length, t = 41 / 50, np.arange(1500) / 500
    warped = 95 * length * t / 60
    waves = [
        abs(a[k]) * np.cos(2 * np.pi * k * warped / length + np.angle(a[k])) for k in range(1, 6)
    ]
    signal, _ = synthesize(3, 95, beat=FourierBeat.from_period(period, 50, harmonics=5))
    np.testing.assert_allclose(signal, a[0].real + 2 * np.sum(waves, axis=0), atol=1e-9)


@pytest.mark.parametrize("rate", [[60, 180], lambda t: 60 + 12 * t])
def test_a_varying_rate_is_integrated(rate):
    signal, times = synthesize(10, rate, fs=2000)
    # 60 + 12 t beats a minute add up to t + t² / 10 beats.
    np.testing.assert_allclose(times + times**2 / 10, np.arange(20), atol=1e-3)
    np.testing.assert_allclose(find_peaks(signal, height=1)[0] / 2000, times[1:], atol=1e-3)


def test_a_step_in_rate_makes_no_jump():
    stepped, _ = synthesize(4, lambda t: np.where(t < 1.37, 60, 120), fs=4000)
    steady, _ = synthesize(4, 120, fs=4000)
    assert abs(np.diff(stepped)).max() <= 1.01 * abs(np.diff(steady)).max()


def test_harmonics_from_nyquist_up_are_dropped():
    t = np.arange(200) / 200
    low, high = np.cos(2 * np.pi * 3 * t), np.cos(2 * np.pi * 25 * t) + np.cos(2 * np.pi * 40 * t)
    signal, _ = synthesize(1, 60, fs=50, beat=FourierBeat.from_period(low + high, 200))
    np.testing.assert_allclose(signal, low[::4], atol=1e-9)


def test_true_times_follow_the_peak_of_a_period_cut_elsewhere():
    beat = FourierBeat.from_period(np.roll(FourierBeat.builtin().source, 150), 500)
    signal, times = synthesize(5, 100, beat=beat)
    np.testing.assert_allclose(find_peaks(signal, height=1)[0] / 500, times, atol=2e-3)


def test_a_recording_gives_its_typical_period_with_level_ends():
    signal, times = synthesize(20, 75)
    signal[400:800] += np.hanning(400)
    signal[900] = np.nan
    drifting = signal + np.arange(signal.size) / 2000
    beat = FourierBeat.from_recording(drifting, 500, np.rint(times * 500))
    assert beat.period == 0.8
    assert np.ptp(beat.source - FourierBeat.builtin().source) < 1e-5


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: synthesize(-1), "length"),
        (lambda: synthesize(1e12), "at most"),
        (lambda: synthesize(1, [60, 0]), "heart rate"),
        (lambda: synthesize(1, 600, fs=10), "too slow"),
        (lambda: FourierBeat.builtin(0), "harmonics"),
        (lambda: FourierBeat.from_period([1, np.nan, 2], 10), "none missing"),
        (lambda: FourierBeat.from_recording([1, 2, 3], 10, [1]), "no whole"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
