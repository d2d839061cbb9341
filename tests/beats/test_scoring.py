import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from ecglab import InputError, threshold_beats
from ecglab.beats import BeatScore, annotated_beats, heart_rate, match_beats, score_beats

POSITIONS = st.lists(st.integers(0, 60), max_size=15)


@given(POSITIONS, POSITIONS, st.integers(0, 8))
def test_matching_is_one_to_one_and_as_large_as_can_be(true, reported, tolerance):
    near = abs(np.subtract.outer(true, reported)) <= tolerance
    pairs = match_beats(true, reported, tolerance)
    assert len(pairs) == near[linear_sum_assignment(near, maximize=True)].sum()
    assert near[*pairs.T].all()
    assert len(set(pairs[:, 0])) == len(set(pairs[:, 1])) == len(pairs)


@pytest.mark.parametrize(
    ("fs", "tolerance", "samples"), [(360, 0.01, 3), (500, 0.01, 5), (360, 0.15, 54)]
)
def test_the_tolerance_is_inclusive_and_not_rounded_up(fs, tolerance, samples):
    assert score_beats([100], [100 + samples], fs, tolerance).matched == 1
    assert score_beats([100], [99 - samples], fs, tolerance).matched == 0


def test_ratios_pool_the_counts():
    score = BeatScore(10, 5, 4) + BeatScore(0, 3, 0)
    assert (score.true_ratio, score.false_ratio, score.f1) == (0.4, 0.5, 8 / 18)
    assert BeatScore(3, 0, 0).false_ratio == 0


def test_only_beats_outside_flutter_count():
    beats, spans = annotated_beats([1, 5, 10, 12, 20, 30, 40], ["N", "+", "[", "!", "]", "/", "["])
    assert beats.tolist() == [1, 30]
    assert score_beats(beats, [1, 15, 25, 99], 100, 0.01, spans) == BeatScore(2, 2, 1)


def test_no_rate_is_given_across_a_gap():
    signal = np.zeros(500)
    signal[150], signal[250:300] = np.nan, np.nan
    np.testing.assert_array_equal(
        heart_rate([100, 200, 400, 450], 100, signal), [np.nan, 60, np.nan, 120]
    )
    assert heart_rate([], 100, signal).size == 0
    with pytest.raises(InputError, match="rising"):
        heart_rate([5, 5], 100)


@given(st.lists(st.integers(-3, 3) | st.just(np.nan), max_size=40), st.integers(-3, 3))
def test_threshold_against_a_plain_loop(signal, threshold):
    expected, waiting = [], False
    for n, value in enumerate(signal):
        if value > threshold and not waiting:
            expected.append(n)
        waiting = waiting if np.isnan(value) else value > threshold
    assert threshold_beats(signal, threshold).tolist() == expected


def test_the_default_threshold_is_two_deviations_above_the_mean():
    assert threshold_beats([0, 0, 0, 0, 5]).tolist() == []  # mean 1, deviation 2: not above
    assert threshold_beats([0, 0, 0, 0, 0, 5]).tolist() == [5]
    assert threshold_beats(np.full(1000, 0.1)).tolist() == threshold_beats([]).tolist() == []
