import numpy as np
import pytest

from ecglab.datasets.records import read_record
from ecglab.rhythm.labels import OTHER, UNREADABLE, VF, VT, label_samples, rhythm_spans
from ecglab.rhythm.scoring import (
    _predictivity,
    match_episodes,
    tally,
    window_detected,
    window_truth,
)


def labels(length, *rows):
    return label_samples(rhythm_spans(*zip(*rows, strict=True), length), length)


@pytest.mark.parametrize(
    ("note", "kind"),
    [("(VT", VT), ("(VT)", VT), ("(VF\0", VF), ("(VFL)", VF), ("(VFIB", VF), ("(vf", VF),
     ("(NOISE", UNREADABLE), ("(SVTA", OTHER), ("(N", OTHER)],
)  # fmt: skip
def test_spellings_of_rhythms(note, kind):
    assert labels(3, (1, "+", note)).tolist() == [OTHER, kind, kind]


def test_brackets_overrule_rhythms_and_beats_change_nothing():
    found = labels(
        8,
        (0, "+", "(VT"),
        (1, "N", "(N"),
        (2, "[", ""),
        (3, "+", "(N"),
        (4, "]", ""),
        (6, "]", ""),
        (99, "+", "(VF"),
    )
    assert found.tolist() == [VT, VT, VF, VF, VF, OTHER, OTHER, OTHER]


def test_mixed_noisy_and_partial_windows_are_left_out():
    samples = np.array([0] * 4 + [0, 0, 0, 1] + [1] * 4 + [1, 2, 2, 2] + [0, 3, 0, 0] + [2] * 3)
    assert window_truth(samples, 1).tolist() == [OTHER, UNREADABLE, VT, VF, UNREADABLE]


def test_half_a_window_counts():
    assert window_detected(np.array([[2, 4], [8, 8], [11, 11]]), 16, 1).tolist() == [1, 0, 1, 0]


def test_episodes_and_false_alarms():
    samples = np.repeat([OTHER, VF, OTHER, VT, OTHER, UNREADABLE], 8)
    intervals = np.array([[0, 1], [7, 9], [15, 17], [32, 33], [41, 47]])
    episodes, touching = match_episodes(samples, intervals)
    assert (episodes.tolist(), touching.tolist()) == ([[8, 15], [24, 31]], [[1, 2], [-1, -1]])
    assert tally(samples, intervals, 1) == {
        "other": 6, "other detected": 3, "VT": 2, "VT detected": 0, "VF": 2, "VF detected": 1,
        "episodes": 2, "episodes found": 1, "false alarms": 2, "hours not shockable": 24 / 3600,
        "false seconds": 7,
    }  # fmt: skip


def test_touching_an_episode_does_not_excuse_an_interval():
    samples = np.repeat([OTHER, VT, OTHER, VT, OTHER, UNREADABLE], [20, 4, 12, 4, 20, 12])
    counts = tally(samples, np.array([[18, 71]]), 1)
    # Of its three stretches of other rhythm, the 2 s before the start are too brief for an alarm.
    assert (counts["false alarms"], counts["false seconds"]) == (2, 2 + 12 + 20)
    assert _predictivity(counts) == pytest.approx(
        {"positive predictivity": 2 / 11, "false seconds an hour": 34 / 52 * 3600}
    )


def test_windows_of_the_public_records(real):
    paths = [path for name in ("vfdb", "mitdb") for path in real(name).glob("*.hea")]
    records = (read_record(path, most=1) for path in paths)
    truth = np.concatenate([window_truth(record.labels, record.fs) for record in records])
    assert np.bincount(truth)[[VF, VT, OTHER]].tolist() == [705, 1265, 29283]
