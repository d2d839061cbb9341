"""The steady mark, against simulated hearts whose beat times are known."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import Recording, detect_beats, hrv, read
from ecglab.beats import BeatScore, annotated_beats, score_beats
from ecglab.beats._timing import steady_times
from ecglab.datasets.people import half
from ecglab.io import read_annotations, write

FS = 500


def heart(times, *waves, fs=FS):
    """Sum Gaussian waves, each given as its heights, its delay and its width in seconds."""
    signal = np.random.default_rng(0).normal(0, 0.005, round((times[-1] + 0.6) * fs))
    for heights, delay, width in (*waves, (0.2, 0.3, 0.05)):
        for time, height in zip(times, np.broadcast_to(heights, times.shape), strict=True):
            near = np.arange(max(round((time - 0.3) * fs), 0), round((time + 0.55) * fs))
            signal[near] += height * np.exp(-0.5 * ((near / fs - time - delay) / width) ** 2)
    return signal


def sinus(count):
    return 0.5 + np.cumsum(0.8 + 0.02 * np.sin(np.arange(count)))


def r_and_s(times, fs=FS):
    breath = 0.3 * np.sin(1.3 * times)
    return heart(times, (1 + breath, 0, 0.01), (breath - 1, 0.035, 0.01), fs=fs)


def span(found, times, fs=FS):
    """Return how widely the marks' offsets from the true times vary, in ms."""
    return 1000 * np.ptp(found / fs - times)


@pytest.mark.parametrize(("fs", "count"), [(125, 12), (1000, 12), (250, 610)])
def test_the_mark_keeps_to_r_or_to_s(fs, count):
    times = sinus(count)
    signal = r_and_s(times, fs)
    beats = detect_beats(signal, fs)
    assert span(beats, times, fs) > 25
    assert span(steady_times(signal[:, None], beats, fs), times, fs) < 3


@pytest.mark.parametrize("tallest", [0.5, -1, 3])
def test_a_paced_heart_has_no_variability(tallest):
    times = np.arange(0.5, 10)
    spikes = tallest * np.random.default_rng(1).random(10)
    result = hrv(heart(times, (spikes, 0, 0.002), (-0.4, 0.09, 0.02)), FS)
    assert result.rmssd < 3
    assert result.mean_rate == pytest.approx(60, abs=0.05)


def test_the_command_prints_steady_times_and_intervals(ecglab_command, tmp_path):
    times = sinus(20)
    write(tmp_path / "a.csv", Recording(r_and_s(times), FS, "II"))
    table = pd.read_csv(io.StringIO(ecglab_command("beats", tmp_path / "a.csv")[1]))
    np.testing.assert_allclose(table.rr_ms[1:], 1000 * np.diff(times), atol=2)
    np.testing.assert_allclose(table["sample"], FS * table.time_s, atol=0.501)


def test_marks_at_the_onset_stay_there_and_a_stray_one_joins_them():
    times = sinus(20)
    marks = np.rint((times - 0.04) * FS).astype(int)
    marks[7] += 40
    found = steady_times(r_and_s(times)[:, None], marks, FS)
    np.testing.assert_allclose(found / FS, times - 0.04, atol=0.002)


def test_a_beat_of_another_shape_keeps_its_mark():
    times, odd = sinus(20), np.arange(20) == 9
    times[odd] -= 0.25
    signal = heart(times, (1.0 * ~odd, 0, 0.01), (-2.0 * odd, 0, 0.035))
    marks = np.rint(times * FS).astype(int)
    assert steady_times(signal[:, None], marks, FS)[odd] == pytest.approx(marks[odd])


def test_a_mark_does_not_leave_the_rhythm_for_noise_that_looks_like_a_beat():
    times, odd = sinus(20), np.arange(20) == 9
    signal = heart(times, (1.0 * ~odd, 0, 0.012), (-0.5 * odd, 0, 0.03), (2.0 * odd, 0.15, 0.024))
    marks = np.rint(times * FS).astype(int)
    assert span(steady_times(signal[:, None], marks, FS), times) < 3


def test_leads_that_fail_in_turn_put_no_step_into_the_times():
    times = sinus(40)
    leads = np.column_stack([r_and_s(times), 1e-6 * heart(times, (-1, 0.02, 0.015))])
    leads[2000:5000, 0], leads[9000:12_000, 1] = np.nan, 0
    marks = np.rint(times * FS + np.resize([0, 0, 17], 40)).astype(int)
    assert span(steady_times(leads, marks, FS), times) < 3


@given(
    st.lists(st.integers(0, 1999), max_size=30, unique=True),
    st.sampled_from([0.0, np.nan, np.inf, 1e-30, 1.0, 1e90]),
    st.sampled_from([50, 360, 2000]),
)
def test_any_marks_stay_in_order_and_inside(marks, scale, fs):
    leads = scale * np.random.default_rng(0).normal(size=(2000, 2))
    found = steady_times(leads, np.sort(marks).astype(int), fs)
    assert len(found) == len(marks)
    assert np.all(np.diff(found) > 0)
    assert np.all((found >= 0) & (found <= 1999))


@pytest.mark.slow
def test_steady_marks_are_no_further_from_the_annotations_than_the_detectors(real):
    steady = plain = BeatScore()
    for path in (path for path in real("mitdb").glob("*.atr") if half(path.stem) == "held out"):
        lead, labels = read(path).signals[:, :1], read_annotations(path)
        true, ignore = annotated_beats(labels.samples, labels.symbols)
        beats = detect_beats(lead, 360)
        plain += score_beats(true, beats, 360, 0.01, ignore)
        steady += score_beats(true, np.rint(steady_times(lead, beats, 360)), 360, 0.01, ignore)
    assert steady.f1 >= plain.f1
