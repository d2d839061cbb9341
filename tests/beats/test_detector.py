"""The failures that users of other detectors report, on signals whose beats are known."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import BeatDetector, InputError, detect_beats
from ecglab.beats import networks, score_beats
from ecglab.beats.candidates import CandidateFinder
from ecglab.beats.resampler import Resampler
from ecglab.simulate import add_interference, synthesize

FS = 360


def ecg(seconds=30, bpm=72, fs=FS, t_wave=0.3, heights=(1,), p_only=False, noise=0.01):
    """An ECG made without the library, whose QRS keeps its width at any rate."""
    t, period = np.arange(int(seconds * fs)) / fs, 60 / bpm
    signal = noise * np.random.default_rng(0).standard_normal(t.size)
    times = np.arange(0.4, seconds - 0.2, period)
    qt = np.sqrt(min(period, 1.2))
    for index, time in enumerate(times):
        waves = [(-0.16 * qt, 0.022 * qt, 0.15), (0.28 * qt, 0.045 * qt, t_wave)]
        size = heights[index % len(heights)]
        waves += [(-0.025, 0.008, -0.1 * size), (0, 0.01, size), (0.025, 0.008, -0.2 * size)]
        waves += [(period / 2 - 0.16 * qt, 0.022 * qt, 0.15)] * p_only
        for at, width, height in waves:
            signal += height * np.exp(-0.5 * ((t - time - at) / width) ** 2)
    return signal, times * fs


def errors(signal, beats, fs=FS, ignore=()):
    """Missed and false beats at ±10 ms, leaving out spans given in seconds."""
    score = score_beats(beats, detect_beats(signal, fs), fs, 0.01, np.multiply(ignore, fs))
    return score.true - score.matched, score.reported - score.matched


@pytest.mark.parametrize("fs", [64, 100, 125, 128, 250, 257.5, 360, 500, 1000, 8000])
def test_any_sampling_rate(fs):
    assert errors(*ecg(12, fs=fs), fs) == (0, 0)


@pytest.mark.parametrize("bpm", [20, 30, 45, 60, 100, 150, 180, 210, 240])
def test_any_heart_rate(bpm):
    assert errors(*ecg(bpm=bpm)) == (0, 0)


@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize("bpm", [30, 60, 120, 180, 240])
def test_a_beat_stretched_as_a_whole(bpm, fs):
    signal, times = synthesize(20, bpm, fs)
    assert errors(signal, times * fs, fs, ignore=[(0, 0.1), (19.9, 20)]) == (0, 0)


@pytest.mark.parametrize(
    ("gain", "offset"), [(-1, 0), (1e-3, 0), (1e3, 0), (200, 1024), (-1e-9, 0), (1e12, 0), (1, 1e6)]
)
def test_polarity_unit_and_offset_change_nothing(gain, offset):
    signal = add_interference(ecg()[0], FS, "muscle", 5)
    np.testing.assert_array_equal(
        detect_beats(gain * signal + offset, FS), detect_beats(signal, FS)
    )


@pytest.mark.parametrize("dtype", [np.int16, np.uint16, np.float32])
def test_adc_counts(dtype):
    signal, beats = ecg()
    assert errors(np.rint(signal * 20_000 + 10_000).astype(dtype), beats) == (0, 0)


@pytest.mark.parametrize("t_wave", [1.0, 1.5, 2.0, -1.5])
@pytest.mark.parametrize("bpm", [45, 75, 120])
def test_tall_t_waves(t_wave, bpm):
    assert errors(*ecg(bpm=bpm, t_wave=t_wave)) == (0, 0)


@pytest.mark.parametrize("heights", [(1, 0.5), (1, 0.3), (1, -1), (3, 1)])
@pytest.mark.parametrize("bpm", [70, 160])
def test_every_second_beat_is_not_missed(heights, bpm):
    assert errors(*ecg(bpm=bpm, heights=heights, t_wave=0.2)) == (0, 0)


def test_blocked_p_waves_are_not_beats():
    assert errors(*ecg(bpm=36, p_only=True)) == (0, 0)


@pytest.mark.parametrize("gain", [0.25, 0.1, 0.05, 10])
def test_a_sudden_change_of_amplitude(gain):
    signal, beats = ecg(60)
    signal[30 * FS :] *= gain
    assert errors(signal, beats, ignore=[(29.8, 31)]) == (0, 0)


@pytest.mark.parametrize(("gain", "seconds"), [(1e-2, 3), (1e-3, 5), (1e-6, 12), (1e-9, 52)])
def test_no_drop_blinds_it_for_good(gain, seconds):
    signal, beats = ecg(100)
    signal[30 * FS :] *= gain
    assert errors(signal, beats, ignore=[(29.8, 30 + seconds)]) == (0, 0)


@pytest.mark.parametrize("size", [0, 3, 50, 1e4])
def test_a_flat_or_noisy_start(size):
    signal, beats = ecg(40)
    signal[: 10 * FS] = size * np.random.default_rng(1).standard_normal(10 * FS)
    assert errors(signal, beats, ignore=[(0, 11)]) == (0, 0)


@pytest.mark.parametrize(
    ("level", "hiss"), [(np.nan, 0), (np.inf, 0), (0, 0), (5, 0), (0, 0.005), (-3, 0.02)]
)
@pytest.mark.parametrize("seconds", [3, 60])
def test_a_lead_that_is_off_has_no_beats_and_the_beats_resume(level, hiss, seconds):
    signal, beats = ecg(seconds + 20)
    off = slice(10 * FS, (10 + seconds) * FS)
    signal[off] = level + hiss * np.random.default_rng(2).standard_normal(seconds * FS)
    beats = beats[(beats < off.start) | (beats >= off.stop)]
    # A step as the lead comes back can hide a beat in the next half second.
    edges = [(9.9, 10.1), (seconds + 9.9, seconds + (10.5 if level in (5, -3) else 10.1))]
    assert errors(signal, beats, ignore=edges) == (0, 0)


def test_scattered_missing_samples_and_a_missing_start():
    signal, beats = ecg()
    signal[np.random.default_rng(3).random(signal.size) < 0.05] = np.nan
    signal[: 5 * FS] = np.nan
    assert errors(signal + 100, beats[beats > 5 * FS]) == (0, 0)


@pytest.mark.parametrize(
    ("kind", "snr"), [("white", 0), ("drift", -20), ("mains", -20), ("muscle", 3)]
)
def test_a_noisy_strip_from_its_first_beat(kind, snr):
    signal, beats = ecg(10, fs=500)
    assert errors(add_interference(signal, 500, kind, snr), beats, 500) == (0, 0)


def test_hours_of_noise_neither_hang_nor_blind_it():
    noise = np.random.default_rng(4).standard_normal(3 * 3600 * 125)
    signal, beats = ecg(fs=125)
    found = detect_beats(np.r_[noise, signal], 125) - noise.size
    assert (found < 0).sum() < 3 * 60  # under one false beat a minute
    assert score_beats(beats, found, 125, 0.01, [(-np.inf, 250)]).f1 == 1


@pytest.mark.parametrize(
    "signal",
    [
        [],
        [1.0],
        np.zeros(5000),
        np.full(5000, 0.1),
        np.full(5000, np.nan),
        np.arange(5000.0),
        ecg()[0][60:240],
    ],
    ids=["empty", "one", "zero", "level", "missing", "ramp", "half a second"],
)
def test_a_flat_or_very_short_signal_has_no_beats(signal):
    found = detect_beats(signal, FS)
    assert found.shape == (0,)
    assert found.dtype == np.int64


@given(
    st.lists(st.integers(0, 6000), max_size=40),
    st.sampled_from([50, 125, 257.5, 360, 1000]),
    st.integers(0, 1000),
)
def test_any_chunking_gives_the_same_beats(cuts, fs, seed):
    signal = add_interference(ecg(20, fs=fs)[0], fs, ["motion", "muscle"], -3, seed=seed)
    signal[seed : seed + 200] = np.nan
    detector = BeatDetector(fs)
    found = [detector.push(chunk) for chunk in np.split(signal, sorted(cuts))]
    np.testing.assert_array_equal(
        np.concatenate([*found, detector.flush()]), detect_beats(signal, fs)
    )


@pytest.mark.parametrize("fs", [50, 125, 360])
def test_sample_by_sample_each_beat_comes_within_a_second(fs):
    signal = add_interference(ecg(20, fs=fs, heights=(1, -2, 0.5))[0], fs, "motion", 0)
    detector, found = BeatDetector(fs), []
    for n, sample in enumerate(signal):
        for beat in detector.push(sample):
            assert 0 <= n - beat <= fs
            found.append(beat)
    late = detector.flush()
    assert len(found) > 15
    assert (signal.size - late <= fs).all()
    np.testing.assert_array_equal([*found, *late], detect_beats(signal, fs))


def test_memory_is_fixed():
    detector, signal = BeatDetector(FS), ecg()[0]
    detector.push(signal[:500])
    size = len(pickle.dumps(detector))
    for _ in range(50):
        detector.push(signal)
    assert len(pickle.dumps(detector)) - size < 16  # two counters need more digits
    assert size < 128_000


@pytest.mark.parametrize("bpm", [30, 60, 120, 240])
def test_a_train_of_single_samples(bpm):
    signal, beats = np.zeros(20 * FS), np.arange(150, 20 * FS - 50, 60 * FS // bpm)
    signal[beats] = 1
    assert errors(signal, beats) == (0, 0)


def test_a_flickering_last_bit_is_no_heart():
    counts = np.rint(0.3 * np.random.default_rng(5).standard_normal(300 * FS))
    assert detect_beats(1024 + counts, FS).size <= 5  # one a minute


def test_the_vanishing_tails_of_noiseless_waves_do_not_upset_it():
    t, beats = np.arange(40 * FS) / FS, np.arange(1, 40, 2.5)
    signal = sum(np.exp(-0.5 * ((t - beat) / 0.012) ** 2) for beat in beats)
    assert errors(signal, beats * FS) == (0, 0)
    views = CandidateFinder().push(Resampler(FS).push(signal)).views
    assert np.isfinite(views).all()


@given(st.lists(st.floats(), min_size=1, max_size=60), st.integers(1, 80))
def test_any_floats_give_rising_indices_inside_the_signal(values, repeat):
    signal = np.tile(np.repeat(values, repeat), 3)
    signal.flags.writeable = False
    found = detect_beats(signal, 125)
    assert (np.diff(found) > 0).all()
    assert ((found >= 0) & (found < signal.size)).all()


@pytest.mark.parametrize(
    ("signal", "fs", "cause"),
    [
        (np.zeros((9, 2, 2)), FS, "shape"),
        (["a"], FS, "real numbers"),
        ([0.0], 10, "at least 50"),
        ([0.0], np.nan, "rate"),
    ],
)
def test_bad_arguments(signal, fs, cause):
    with pytest.raises(InputError, match=cause):
        detect_beats(signal, fs)


def test_a_flushed_detector_takes_no_more():
    detector = BeatDetector(FS)
    detector.push(ecg(2.5)[0])
    assert detector.flush().size == 1
    assert detector.flush().size == 0
    with pytest.raises(InputError, match="flushed"):
        detector.push([0.0])


def test_damaged_or_newer_weights_are_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(networks.PATH.read_bytes()[:9000])
    np.savez(tmp_path / "new.npz", format=networks.FORMAT + 1)
    with pytest.raises(InputError, match=r"cut\.npz: .* damaged"):
        networks.load(tmp_path / "cut.npz")
    with pytest.raises(InputError, match=r"new\.npz: has format 2"):
        networks.load(tmp_path / "new.npz")
