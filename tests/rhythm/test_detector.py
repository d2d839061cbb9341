import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, resample_poly, sosfilt, sosfiltfilt

from ecglab import InputError, detect_shock, read
from ecglab.rhythm import shock_votes
from ecglab.rhythm.features import NAMES, measure
from ecglab.rhythm.intervals import SWITCH_COST, alarm_times, join
from ecglab.rhythm.windows import RATE, WIDTH, resample
from ecglab.simulate import interference
from ecglab.simulate.rhythms import simulate_rhythms

FS = 360
T = np.arange(60 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=len(T))
NORMAL = simulate_rhythms([("N", 60)])[0][:, 0]
EPISODE = simulate_rhythms([("N", 20), ("VF", 20), ("N", 20)])[0][:, 0]


def sine(hz):
    return np.sin(2 * np.pi * hz * T)


def band(low, high):
    noise = sosfiltfilt(butter(2, [low, high], "bandpass", fs=FS, output="sos"), NOISE)
    return noise / noise.std()


def seconds(signal, fs=FS):
    return detect_shock(signal, fs) / fs


@pytest.mark.parametrize("rhythm", ["VT", "VFL", "VF"])
@pytest.mark.parametrize("seed", range(4))
def test_edges_are_close_to_the_true_ones(rhythm, seed):
    leads, spans = simulate_rhythms([("N", 20 + seed / 4), (rhythm, 15.3), ("N", 20)], 250, seed)
    assert seconds(leads[:, seed % 2], 250) == pytest.approx(
        np.array([spans[1][:2]]) / 250, abs=1.5
    )


@given(st.floats(-30, 30), st.floats(-1e4, 1e4), st.sampled_from([1, -1]))
def test_gain_offset_and_polarity_change_nothing(exponent, offset, sign):
    changed = (sign * EPISODE + offset) * 10**exponent
    assert detect_shock(changed, FS).tolist() == detect_shock(EPISODE, FS).tolist()


@pytest.mark.parametrize("fs", [64, 125, 128.5, 250, 1000])
def test_the_rate_changes_little(fs):
    lead = resample_poly(EPISODE, int(2 * fs), 2 * FS)
    assert seconds(lead, fs) == pytest.approx(seconds(EPISODE), abs=1.01)


NOT_SHOCKABLE = {
    "normal": NORMAL,
    "flat": np.full(len(T), 1024.0),
    "missing": np.full(len(T), np.nan),
    "half missing": np.where(NOISE > 0, np.nan, NORMAL),
    "asystole": simulate_rhythms([("N", 30), ("ASYS", 30)])[0][:, 0],
    "faint ripple after beats": np.where(T < 40, NORMAL, 0.003 * sine(5)),
    "flicker of one count": np.round(0.3 * NOISE),
    "white noise": NOISE,
    "random walk": NOISE.cumsum(),
    "ramp": T,
    "50 Hz": sine(50),
    "60 Hz in counts": np.round(8 * sine(60)),
    "railway hum": sine(16.7),
    "beats under hum": NORMAL + 3 * sine(60),
    "rail to rail": np.sign(sine(3)),
    "rail to rail in noise": np.sign(sine(4)) + 0.01 * NOISE,
    "saturated beats": NORMAL.clip(-0.1, 0.1),
    "saturated sway": (5 * band(0.3, 3)).clip(-1, 1),
    "rumble": band(0.5, 5),
    "broad rumble": band(1, 12),
    "electrode motion": interference("motion", len(T), FS),
    "beats in motion": NORMAL + 0.3 * band(1, 10),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NOT_SHOCKABLE)
def test_not_shockable(name):
    assert detect_shock(NOT_SHOCKABLE[name], FS).shape == (0, 2)


SPOILT = {
    "hum": EPISODE + 2 * sine(50),
    "wander": EPISODE + 2 * sine(0.25),
    "clipped": EPISODE.clip(-0.35, 0.35),
    "lost at a rail": np.where(EPISODE < -0.4, np.nan, EPISODE),
    "dropouts": np.where(T % 3 < 0.3, np.inf, EPISODE),
    "narrow band": sosfilt(butter(2, [1.5, 15], "bandpass", fs=FS, output="sos"), EPISODE),
}


@pytest.mark.parametrize("name", SPOILT)
def test_fibrillation_is_found_through(name):
    assert seconds(SPOILT[name]) == pytest.approx(np.array([[20, 40]]), abs=2)


@pytest.mark.parametrize("value", [np.nan, 0.0, 5.0])
def test_a_dead_stretch_is_cut_out_of_an_episode(value):
    lead = simulate_rhythms([("VF", 60)])[0][:, 0]
    lead[28 * FS : 32 * FS] = value
    (start, before), (after, end) = detect_shock(lead, FS)
    assert (start, end) == (0, len(lead) - 1)
    assert 26 * FS < before < 28 * FS
    assert 32 * FS <= after < 34 * FS
    assert np.isnan(shock_votes(lead, FS)[29:31]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [0, 1, 2, 500])
def test_too_short_to_have_a_rhythm(length):
    found = detect_shock(sine(5)[:length], FS)
    assert (found.shape, found.dtype) == ((0, 2), np.int64)


@pytest.mark.parametrize(("signal", "fs"), [(NORMAL, 0), (NORMAL, 10), (np.ones((9, 2)), FS)])
def test_bad_arguments(signal, fs):
    with pytest.raises(InputError):
        detect_shock(signal, fs)


@pytest.mark.slow
def test_working_memory_is_below_the_size_of_a_long_lead():
    detect_shock(NORMAL, FS)  # what is loaded once does not count
    lead = np.tile(NORMAL, 240)  # long enough to fill a batch of beats
    tracemalloc.start()
    detect_shock(lead, FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * lead.nbytes


@pytest.mark.parametrize("fs", [128.5, 250, 1000])
def test_resampling_keeps_a_wave_across_blocks_and_removes_hum(fs):
    t = np.arange(int(150 * fs)) / fs
    samples = resample(7 + np.sin(2 * np.pi * 5 * t) + np.sin(2 * np.pi * 50 * t), fs).samples
    wanted = 7 + np.sin(2 * np.pi * 5 * np.arange(len(samples)) / RATE)
    assert samples[RATE:-RATE] == pytest.approx(wanted[RATE:-RATE], abs=1e-3)


def test_features_of_a_sine_wave():
    wave = np.sin(2 * np.pi * 5 * np.arange(WIDTH) / RATE + 1)
    found = dict(zip(NAMES, measure(wave[None])[0], strict=True))
    logged = {
        "kurtosis": 1.5,
        "crossing rate": 10.25,
        "lead rate": 5,
        "peak frequency": 5,
        "complexity": 1,
    }
    assert {name: np.exp(found[name]) for name in logged} == pytest.approx(logged, rel=0.04)
    assert found["wave frequency"] == pytest.approx(5, rel=0.03)
    assert found["concentration"] == pytest.approx(1, abs=0.01)


@given(st.integers(0, 9999), st.integers(1, 9))
def test_joining_is_the_best_of_all_paths(seed, length):
    gains = np.random.default_rng(seed).normal(0, 7, length)
    paths = np.array(list(itertools.product([0, 1], repeat=length)))
    best = paths[np.argmax(paths @ gains - SWITCH_COST * np.abs(np.diff(paths)).sum(axis=1))]
    assert join(gains).tolist() == best.astype(bool).tolist()


def test_the_alarm_waits_for_evidence_and_for_the_window_to_fill():
    gains = np.r_[np.full(10, -5.0), np.full(10, SWITCH_COST / 2)]
    assert alarm_times(gains, np.array([[1050, 1999]]), 100) == pytest.approx([13.5 + 2.56])


def test_real_flutter_and_real_motion(real):
    found = seconds(read(real("mitdb") / "207")[0])
    assert found[np.diff(found).argmax()] == pytest.approx([1540.8, 1638.0], abs=4)
    assert np.diff(seconds(read(real("nstdb") / "118e_6")[0])).sum() < 0.02 * 1800
