"""The detectors on public recordings."""

import pytest

from ecglab import detect_beats, read, threshold_beats
from ecglab.beats import BeatScore, annotated_beats, score_beats
from ecglab.datasets.people import TUNING
from ecglab.io import read_annotations


def pooled(folder, tolerances):
    totals = [BeatScore()] * len(tolerances)
    for path in sorted(folder.glob("*.atr")):
        recording, labels = read(path, leads=[0]), read_annotations(path)
        true, ignore = annotated_beats(labels.samples, labels.symbols)
        found = detect_beats(recording[0], recording.fs)
        scores = [score_beats(true, found, recording.fs, each, ignore) for each in tolerances]
        totals = [total + score for total, score in zip(totals, scores, strict=True)]
    return totals


def test_mitdb(real):
    loose, tight = pooled(real("mitdb"), [0.15, 0.01])
    assert loose.true == 109_494
    assert loose.f1 >= 0.997
    assert tight.f1 >= 0.92


def test_nstdb(real):
    assert pooled(real("nstdb"), [0.15])[0].f1 >= 0.94


def test_the_split_is_by_patient_and_holds_out_the_noise_stress_record(real):
    patients = sorted(path.stem for path in real("mitdb").glob("*.hea") if path.stem != "202")
    assert set(TUNING) == {*patients[::2], "202"}
    assert "201" in TUNING
    assert "118" not in TUNING


def test_threshold_on_ptbdb(real):
    found = threshold_beats(read(real("ptbdb") / "s0010_re")["i"]).tolist()
    assert (len(found), found[:4], found[-1]) == (60, [636, 1383, 2106, 2833], 38051)


@pytest.mark.parametrize("lead", range(15))
def test_every_ptbdb_lead_has_the_same_beats(real, lead):
    recording = read(real("ptbdb") / "s0010_re")
    found = detect_beats(recording[lead], recording.fs)
    score = score_beats(detect_beats(recording["v2"], recording.fs), found, recording.fs, 0.1)
    assert score == BeatScore(52, 52, 52)
