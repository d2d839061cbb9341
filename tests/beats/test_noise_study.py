"""The noise study's experiments and sentences, on small simulated inputs."""

import numpy as np
import pandas as pd
import pytest

from ecglab import Adam, DivergenceError, InputError, fill
from ecglab.beats.candidates import TICK
from ecglab.beats.training.fit import BEAT, labelled, train
from ecglab.datasets.patients import Patient
from ecglab.datasets.source import Source
from ecglab.io import Annotations, Recording, write, write_annotations
from ecglab.report._notes import MARK
from ecglab.report.plan import Request
from ecglab.simulate import FourierBeat, interference, synthesize
from ecglab.studies.noise import (
    figures,
    findings,
    models,
    plan,
    results,
    subjects,
    sweeps,
    traces,
)


@pytest.mark.parametrize(
    ("true", "false", "expected"),
    [
        ([1, 1, 1], [0, 0, 0], -np.inf),
        ([1, 1, 0.5], [0, 0, 0], np.inf),
        ([np.nan] * 3, [0, 0, 0], np.inf),
        ([1, 1, 1], [0.4, 0, 0], 7.5),
        ([1, 0.8, 1], [0, 0, 0], 15),  # holding again at a lower SNR does not count
    ],
)
def test_breakdown(true, false, expected):
    point = results.breakdown(np.array([0, 10, 20]), np.array(true), np.array(false))
    assert point == pytest.approx(expected)


def swept(**matched):
    """Return a sweep in white noise, given each detector's matches of 10 at −10, 0 and 10 dB."""
    rows = pd.DataFrame({"interference": "white", "snr": [-10, 0, 10], "true": 10, "reported": 10})
    rows = rows.assign(reference="own", within=10, repeat=0, rate=60)
    return pd.concat(rows.assign(detector=name, matched=each) for name, each in matched.items())


@pytest.mark.parametrize(
    ("ecglab", "threshold", "where"),
    [
        ([0, 10, 10], [0, 0, 10], "white noise"),
        ([0, 0, 10], [0, 10, 10], "no interference"),
        ([10, 10, 10], [10, 10, 10], "no interference"),
        ([0, 0, 10], [0, 0, 0], "no interference"),  # the sweep shows a lead of only 1 dB
    ],
)
def test_a_lead_is_claimed_only_where_the_sweep_shows_it(ecglab, threshold, where):
    title = findings.sweep(swept(ecglab=ecglab, threshold=threshold), "these").title
    assert title.endswith(f"by over 3 dB in {where}")


def test_the_filtered_threshold_bridges_missing_samples():
    subject = subjects.synthetic(FourierBeat.builtin(), 60, 10)
    signal = subject.signal + np.linspace(0, 20, subject.signal.size)
    signal[480:520] = np.nan
    np.testing.assert_allclose(sweeps.filtered_beats(signal, 500), subject.beats, atol=15)
    assert not sweeps.filtered_beats(signal * np.nan, 500).size


def test_each_detectors_breakdown_in_white_noise_is_stated():
    counts = swept(threshold=[0, 0, 10], filtered=[0, 0, 0], ecglab=[10, 10, 10])
    assert findings.white_noise(counts) == (
        "In white noise, the plain threshold fails below 9\N{NO-BREAK SPACE}dB",
        "In white noise, the filtered threshold fails even in the weakest noise and ecglab holds"
        " throughout.",
    )


@pytest.mark.parametrize(
    ("points", "rates", "kinds"),
    [
        ([0, 1, 5], "is weakest at 180 bpm", "in mains, ecglab fails below 5"),
        ([np.inf, 1, np.inf], "is weakest at 60 and 180 bpm", "in white noise and mains, ecglab"),
        ([-np.inf] * 3, "holds throughout at each rate tried", "drift and mains, ecglab holds"),
    ],
)
def test_ties_for_the_worst_case_are_all_named(points, rates, kinds):
    rows = pd.DataFrame({"breakdown": points, "detector": "ecglab", "within": 10})
    by_rate = rows.assign(interference="white", rate=[60, 120, 180])
    by_kind = rows.assign(interference=sweeps.KINDS, reference="own", signals="patient")
    assert findings.heart_rate(by_rate).title.endswith(rates)
    assert kinds in findings.hardest(by_kind)


@pytest.mark.parametrize(("other", "whose"), [("118e06", "one person's"), ("119e06", "2 people's")])
def test_the_result_in_motion_says_how_many_people_it_rests_on(other, whose):
    rows = pd.DataFrame({"record": ["118e00", other], "within": 150, "true": 10, "reported": 10})
    rows = rows.assign(real=True, reference="known")
    matched = {"filtered": 9, "classical": 8, "ecglab": 10}
    title, body = findings.motion(
        pd.concat(rows.assign(detector=name, matched=count) for name, count in matched.items())
    )
    assert whose in title and "0.900 for the filtered threshold" in body


def test_a_shared_model_serves_only_the_same_signals_and_seed(tmp_path, monkeypatch):
    x = np.random.default_rng(0).normal(size=1100)
    target = np.where(np.arange(1100) < 1000, 2 * x, np.nan)
    patient = Patient("copy", 125, target, x[:, None], 2 * x, slice(1000, 1100))
    folders = [tmp_path / name / "job" for name in ("40_fill_patient", "23")]
    for folder in folders:
        folder.mkdir(parents=True)
    filled = fill(target, x, 125, effort=0.05)
    models.share(filled, patient, {"seed": 0}, folders[0])

    monkeypatch.setattr(models, "fit", lambda *_, **__: "fitted")
    model = models.shared_or_fitted(patient, {"seed": 0}, folders[1])
    np.testing.assert_array_equal(fill(target, x, 125, model).values, filled.values)
    other = Patient("copy", 125, target, -x[:, None], 2 * x, patient.gap)
    for case, seed, out in ((patient, 1, folders[1]), (other, 0, folders[1]), (patient, 0, None)):
        assert models.shared_or_fitted(case, {"seed": seed}, out) == "fitted"


def test_record_names_give_the_snr():
    names = pd.DataFrame({"records": "nstdb", "record": ["118e24", "118e_6", "118e00", "em"]})
    assert results.motion_records(names)["snr"].tolist() == [-6, 0, 24]


def test_reconstruction_of_a_copy_meets_the_wiener_bound(notebook):
    truth = np.random.default_rng(0).standard_normal(20_000)
    target = np.where(np.arange(20_000) < 10_000, truth, np.nan)
    patient = Patient("copy", 125, target, truth[:, None], truth, slice(10_000, 20_000))
    scores = notebook("22_reconstruction_in_noise", patient, orders=0, draws=1).quality
    scores = results.select(scores, method="rls", interference="white")
    q1 = scores.set_index(["noise", "snr"])["Q1"]
    # Learning in noise of relative power p gives 1 / (1 + p); a frozen gain of 1 gives 1 - p.
    assert q1["throughout"][[0, 10]].tolist() == pytest.approx([1 / 2, 1 / 1.1], abs=0.02)
    assert q1["in the gap only"][[0, 10]].tolist() == pytest.approx([0, 0.9], abs=0.03)


def test_divergence_is_reported_and_not_scored(notebook, monkeypatch):
    def diverge(*_):
        raise DivergenceError("diverged")

    monkeypatch.setattr(Adam, "learn", diverge)
    truth = np.random.default_rng(0).standard_normal(600)
    target = np.where(np.arange(600) < 500, truth, np.nan)
    patient = Patient("copy", 125, target, truth[:, None], truth, slice(500, 600))
    scores = notebook("22_reconstruction_in_noise", patient, orders=0, draws=1).quality
    assert (scores["diverged"] == (scores["method"] == "adam")).all()
    assert (scores["diverged"] == scores["Q1"].isna()).all()
    shown, notes = findings.quality(scores, "throughout", 0).body.split(MARK)
    assert "Adam in 15 of 15 runs" in shown and "RLS with N = 0, M = 0, λ = 0.9999" in notes
    assert "x" in [
        line.get_marker() for line in figures.quality(scores, "throughout").axes[0].lines
    ]


def test_a_users_single_lead_is_studied_from_where_it_has_beats(notebook, tmp_path):
    signal, times = synthesize(70, 70, fs=250)
    signal[: 31 * 250 - 500] = np.nan
    path = tmp_path / "mine.hea"
    write(path, Recording(signal, 250, ["I"]))
    peaks = np.rint(times[times > 29] * 250).astype(int)
    write_annotations(
        tmp_path / "mine.atr", Annotations(peaks, "N" * peaks.size, [""] * peaks.size), 250
    )
    (subject,) = subjects.recorded(Source(None), path)
    np.testing.assert_allclose(
        subject.recording[0][subject.beats.astype(int)], signal[peaks[0]], rtol=0.05
    )
    records = notebook("21_beat_records", until="records", recording=path).records
    scored = results.pooled(records, ["detector", "within"])
    loose = results.select(scored, detector="ecglab", within=150)["F1"].item()
    assert f"F1 of {loose:.4f}" in findings.annotated(results.by_database(records))
    assert results.select(scored, detector="ecglab")["F1"].min() > 0.98
    names = [job.name for job in plan.jobs(Request(Source(None), path))]
    assert names == ["beat-sweep", "beat-records", "deck"]


def test_a_recording_without_beats_is_refused(tmp_path):
    write(tmp_path / "flat.csv", Recording(np.zeros(3000), 250))
    with pytest.raises(InputError, match=r"flat\.csv: has no stretch"):
        subjects.recorded(Source(None), tmp_path / "flat.csv")


def test_training_labels_each_beat_once_and_is_reproducible():
    signal, times = synthesize(300, 70, fs=360)
    candidates, labels = labelled(signal[:3600], times[1:12])
    np.testing.assert_allclose(candidates.marks[labels == BEAT, TICK] / 125, times[1:12], atol=0.02)
    records = [(np.array([signal, -signal]), times * 360)]
    first, second = (train(records, 48, lambda _: None) for _ in range(2))
    for one, other in zip(first, second, strict=True):
        assert one[0].any() and one[1].any()
        np.testing.assert_array_equal(one, other)


def test_the_stages_figure_marks_candidates_and_beats_where_they_are():
    subject = subjects.synthetic(FourierBeat.builtin(), 60, 10)
    _, smooth, energy = traces.stages(subject.recording, subject.recording[0]).axes
    beats, candidates = smooth.lines[1].get_xdata(), energy.lines[1].get_xdata()
    np.testing.assert_allclose(beats, np.arange(4) + 0.5, atol=0.01)
    assert abs(beats[:, None] - candidates).min(axis=1).max() < 0.02


def test_both_filters_meet_the_same_drift_in_the_gap(notebook):
    noise = interference("drift", 1000, 125)[:, None]
    patient = Patient("copy", 125, noise[:, 0], noise, noise[:, 0], slice(900, 1000))
    later = notebook("22_reconstruction_in_noise", patient, "from_the_gap").from_the_gap(noise)
    assert not later[:900].any() and np.array_equal(later[900:], noise[900:])


@pytest.mark.parametrize(("learnt", "count"), [([0.9, 0.9], 2), ([0.9, 0.5], 1), ([np.nan, 0], 0)])
def test_learning_in_noise_is_counted_over_the_interferences(learnt, count):
    rows = pd.DataFrame({"interference": ["white", "drift"], "snr": 0, "noise": "throughout"})
    scores = pd.concat([rows.assign(Q1=learnt), rows.assign(noise="in the gap only", Q1=0.5)])
    assert findings.learning_in_noise(scores, 0).endswith(f"in {count} of the 2 interferences")


def test_the_map_is_summed_up_by_the_share_of_its_good_cells():
    counts = swept(ecglab=[0, 0, 9], threshold=[0, 10, 10], classical=[0, 0, 0])
    words = "ecglab finds the beats in 33% of its map, and its best rival in 67%"
    assert findings.rate_map(counts, results.TRUE) == words


def test_rows_of_one_snr_keep_their_order_on_any_processor():
    rows = pd.DataFrame({"records": "nstdb", "record": ["118e06", "118e00"] * 50})
    assert results.motion_records(rows).index.tolist() == [*range(1, 100, 2), *range(0, 100, 2)]
