"""What the beats' labels add to the windows, and the matching of shapes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from ecglab import InputError, detect_shock
from ecglab.arrays import runs
from ecglab.datasets.records import read_record
from ecglab.rhythm._recurrence import best_matches
from ecglab.rhythm._runs import BEAT, union
from ecglab.rhythm.detector import Measured, Reading, measure_lead
from ecglab.rhythm.scoring import covered, match_episodes
from ecglab.simulate.rhythms import simulate_rhythms
from ecglab.studies.shock.runs import missed_by_windows

FS = 100
SHARES = {"N": (1, 0, 0, 0), "V": (0, 0, 1, 0), "v": (0.45, 0, 0.55, 0), "Q": (0, 0, 0, 1)}


def beats(labels, interval, start=0):
    """Beats with these labels, evenly spaced from `start` seconds on. A `v` is a doubtful V."""
    times = start + interval * np.arange(len(labels))
    rows = [(round(t * FS), *SHARES[x], t, 0) for t, x in zip(times, labels, strict=True)]
    return np.array(rows, BEAT)


def intervals(found, votes, obscured=0.0, threshold=0.4, **settings):
    """What these beats and these votes, one a second, join into, in seconds."""
    votes = np.array(votes, float)
    lead = Measured(None, ~np.isnan(votes), np.empty((0, 2), int), FS, FS * len(votes), None, found)
    reading = Reading(lead, votes, obscured + 0 * votes, threshold, **settings)
    return (reading.intervals / FS).round(1).tolist()


@pytest.mark.parametrize(
    ("labels", "interval", "vote", "obscured", "expected"),
    [
        ("NNVVVNN", 0.5, 0, 0, [[1, 2]]),
        ("NNVVNVN", 0.5, 0, 0, []),
        ("NNVVVNN", 0.7, 0, 0, []),  # under 100 a minute
        ("NNvvvNN", 0.5, 0, 0, []),
        ("QNVVVNQ", 0.5, 0, 0, []),
        ("NNVVVNN", 0.5, 0, 0.6, []),
        ("NNVVVNN", 0.5, np.nan, 0, []),
        ("NNvvvNN", 0.5, 0.3, 0, [[1, 2]]),  # the windows settle the doubt
        ("NvvVVVvvN", 0.5, 0, 0, [[0.5, 3.5]]),
        ("", 0.5, 0, 0, []),
    ],
)
def test_which_runs_are_reported(labels, interval, vote, obscured, expected):
    assert intervals(beats(labels, interval), [vote] * 30, obscured) == expected


def test_a_lower_limit_lets_a_doubtful_run_pass():
    assert intervals(beats("NNvvvNN", 0.5), [0] * 30, least_evidence=0.5) == [[1, 2]]


def test_the_example_run_is_the_median_of_the_database_with_most():
    table = pd.DataFrame({"database": [*"aaabbb"], "seconds": [3, 1, 2, 4, 5, 6], "start": 0})
    table = table.assign(found=True, **{"by windows": [False] * 5 + [True]})
    assert missed_by_windows(table)["seconds"].tolist() == [2]
    assert missed_by_windows(table.assign(found=False)).empty


def test_a_run_has_the_edges_of_its_beats_where_the_windows_see_it_too():
    votes = [0] * 10 + [1] * 5 + [0] * 10
    assert intervals(None, votes) == [[10.5, 14.5]]
    assert intervals(beats("V" * 9, 0.4, 10.8), votes) == [[10.8, 14]]
    assert intervals(beats("V" * 3, 0.4, 10.1), votes) == [[10.1, 14.5]]


@pytest.mark.parametrize(("label", "expected"), [("V", [[10.2, 11]]), ("N", []), ("v", [])])
def test_one_high_vote_is_a_run_only_after_a_ventricular_beat(label, expected):
    assert intervals(beats(label, 1, 10.2), [0] * 10 + [0.9] + [0] * 10) == expected


def test_a_strip_with_usual_beats_gets_no_benefit_of_the_doubt():
    assert intervals(beats("N" * 9, 0.9), [0.2] * 9) == []
    for others in (beats("", 1), beats("Q" * 9, 0.9), beats("N" * 25, 0.3)):
        assert intervals(others, [0.2] * 9) == [[0, 9]]


def test_a_low_threshold_does_not_extend_the_benefit_to_very_low_votes():
    assert intervals(beats("", 1), [0.12] * 9, threshold=0.25) == [[0, 9]]
    assert intervals(beats("", 1), [0.08] * 9, threshold=0.25) == []


def test_an_episode_goes_on_until_beats_return_or_the_lead_goes_flat():
    votes, returning = [1] * 10 + [0.05] * 60, beats("N" * 10, 1, 60)
    assert intervals(beats("", 1), votes) == [[0, 70]]
    assert intervals(beats("N" * 60, 1, 10), votes) == [[0, 9.5]]
    assert intervals(returning, votes[:60] + [1] * 10) == [[0, 70]]
    assert intervals(None, votes[:60] + [1] * 10) == [[0, 9.5], [60.5, 70]]
    assert intervals(beats("", 1), votes[:10] + [np.nan] * 3 + votes[13:]) == [[0, 9.5]]


@given(st.integers(0, 9999), st.floats(0, 1))
def test_the_union_covers_what_either_does(seed, share):
    masks = np.random.default_rng(seed).random((2, 40)) < share
    joined = union(*(runs(mask) - [0, 1] for mask in masks))
    assert joined.tolist() == (runs(masks.any(axis=0)) - [0, 1]).tolist()


@pytest.mark.parametrize(("fs", "seed"), [(45, 0), (125, 1), (250, 2), (360, 3)])
def test_a_brief_run_is_reported_from_its_first_beat(fs, seed):
    lead = simulate_rhythms([("N", 30), ("VT", 1.6), ("N", 30)], 360, seed)[0][:, 0]
    lead = resample_poly(lead, fs, 360)
    found = detect_shock(lead, fs)
    assert (abs(found / fs - [[30, 31.4]]) < [0.1, 0.7]).tolist() == [[True, True]]
    seconds = (found[0, 1] - found[0, 0] + 1) / fs
    assert detect_shock(lead, fs, shortest=seconds).tolist() == found.tolist()
    assert detect_shock(lead, fs, shortest=seconds + 0.001).shape == (0, 2)
    assert detect_shock(lead, fs, windows_only=True).shape == (0, 2)


@pytest.mark.parametrize("shortest", [-1, np.nan, "long"])
def test_a_bad_shortest_is_refused(shortest):
    with pytest.raises(InputError, match="shortest"):
        detect_shock(np.zeros(1000), FS, shortest=shortest)


def test_the_runs_of_record_205_are_found_by_a_labeller_that_never_saw_it(real):
    record = read_record(real("mitdb") / "205")
    lead = measure_lead(record.signal, record.fs)
    held_out, seen = (lead._with_beats(record.signal, name) for name in (record.patient, ""))
    assert not np.array_equal(held_out._beats, seen._beats)
    reading = Reading(held_out, np.zeros(len(lead.readable)), None, 0.5)
    assert np.sum(match_episodes(record.labels, reading.intervals)[1][:, 0] >= 0) >= 4
    assert record.labels[covered(reading.intervals, lead.length)].mean() > 0.9
    assert not replace(reading, lead=lead).intervals.size


@given(st.integers(0, 9999))
def test_the_best_match_is_that_of_a_plain_search(seed):
    x, steepness = np.random.default_rng(seed).normal(size=(2, 200))
    stretches = np.lib.stride_tricks.sliding_window_view(x, 40)
    at = steepness[20:181].argmax()
    a, others = stretches[at], stretches[abs(np.arange(161) - at) > 20]
    plain = np.max(2 * others @ a / (a @ a + np.sum(others**2, axis=1)))
    assert best_matches(x[None], steepness[None], 20)[0, 0, 0] == pytest.approx(plain, abs=1e-3)
