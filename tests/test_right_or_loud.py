"""A call that a user could guess either gives the right answer or says what it needs."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from threadpoolctl import threadpool_info, threadpool_limits

import ecglab
from ecglab import InputError, plot, q1, reconstruction, rhythm
from ecglab._warnings import quiet
from ecglab.beats import match_beats, score_beats
from ecglab.datasets.patients import read_patient
from ecglab.io import Annotations, write_annotations, write_table
from ecglab.reconstruction import LeastSquares, Problem, Regressors, order_map, validate
from ecglab.reconstruction.auto.model import one_thread
from ecglab.simulate import FourierBeat, add_interference, interference, synthesize
from ecglab.simulate.cohort import three_leads

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
GAPS = [[3000, 3500], [3500, 4000]]


@pytest.fixture(scope="module")
def rec():
    return ecglab.example()


@pytest.fixture(scope="module")
def leads():
    return three_leads(1, seconds=80)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "call", [ecglab.detect_shock, ecglab.baseline, rhythm.shock_votes, rhythm.unreadable_stretches]
)
def test_an_assumed_rate_draws_a_warning_at_the_callers_line(rec, call):
    with pytest.warns(UserWarning, match="360 Hz is assumed") as caught:
        assumed = call(rec["II"])
    assert [each.filename for each in caught] == [__file__]
    np.testing.assert_array_equal(assumed, call(rec["II"], 360))
    call(rec), ecglab.threshold_beats(rec["II"])


def test_one_name_is_not_a_list_of_letters(tmp_path):
    rec = ecglab.Recording(np.arange(30).reshape(10, 3), 125, ["I", "II", "III"])
    assert rec.select("II").leads == rec.select(1).leads == ("II",)
    assert rec[np.array(["III", "I"])][0].tolist() == rec[pd.Index([2, 0])][0].tolist() == [2, 0]
    ecglab.write(tmp_path / "a.csv", rec)
    assert ecglab.read(tmp_path / "a.csv", leads=lambda _: "II").leads == ("II",)
    assert Annotations([0], "+", "(VT").notes == ("(VT",)


@pytest.mark.parametrize("method", ["rls", "least_squares", "kalman", "adam"])
@pytest.mark.parametrize("dead", ["missing", "held", "zero", "rail"])
def test_an_input_that_dies_in_the_gap_is_left_out(leads, method, dead):
    target, inputs = np.r_[leads[:-2000, 0], np.full(2000, np.nan)], leads[:, 1:] + 2
    whole = ecglab.reconstruct(target, inputs, 125, method)
    alone = ecglab.reconstruct(target, inputs[:, 0], 125, method)
    inputs[-1500:-500, 1] = {"missing": np.nan, "held": inputs[-1500, 1], "zero": 0, "rail": 9}[
        dead
    ]
    with pytest.warns(
        UserWarning, match=r"input 1 is missing or flat in a gap, first at 68\.[01] s"
    ):
        filled = ecglab.reconstruct(target, inputs, 125, method)
    np.testing.assert_allclose(filled[-1480:-500], alone[-1480:-500], atol=1e-6)
    np.testing.assert_allclose(filled[:-1500], whole[:-1500])
    np.testing.assert_allclose(filled[-450:], whole[-450:])
    with quiet():
        sooner = ecglab.reconstruct(target[:-1495], inputs[:-1495], 125, method)
    np.testing.assert_allclose(sooner, filled[:-1495])


@pytest.mark.filterwarnings("error")
def test_an_input_that_rests_longer_than_in_the_known_part_is_not_dead():
    beat = np.r_[np.sin(np.linspace(0, 6, 90)), np.zeros(8)]
    lead = np.r_[np.tile(beat, 15), np.zeros(20), np.tile(beat, 5)]
    filled = ecglab.reconstruct(np.r_[2 * lead[:1250], [np.nan] * 730], lead, 125, "rls", N=1)
    assert q1(2 * lead, filled) > 0.9999


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("patient", [3, 4, 8])
def test_live_leads_are_kept_with_ten_seconds_known(real, patient):
    case = read_patient(real("patients") / f"ECG_{patient}")
    last = slice(case.gap.start - 1250, None)
    filled = ecglab.reconstruct(
        case.target[last], case.inputs[last], 125, **reconstruction.recommended(125)
    )
    assert q1(case.truth[case.gap], filled[1250:]) > 0.9


def test_an_input_that_always_moves_in_steps_is_not_dead():
    stairs = np.repeat(np.random.default_rng(0).normal(size=400), 25)
    truth = stairs + 0.5 * np.roll(stairs, 1)
    filled = ecglab.reconstruct(np.r_[truth[:5000], [np.nan] * 5000], stairs, 125, "rls", N=1)
    assert q1(truth, filled) > 0.9999


@pytest.mark.parametrize("rate", [30, 60, 77, 200])
def test_beats_in_seconds_are_refused(rate):
    signal, times = synthesize(20, rate, 250)
    found = ecglab.detect_beats(signal, 250)
    for call in (
        lambda seconds: score_beats(seconds, found, 250),
        lambda seconds: score_beats(found, seconds.tolist(), 250),
        lambda seconds: match_beats(seconds, found, 10),
        lambda seconds: match_beats(found, seconds, 10),
        lambda seconds: ecglab.heart_rate(seconds, 250),
        lambda seconds: ecglab.label_beats(signal, seconds, 250),
        lambda seconds: ecglab.hrv(signal, 250, beats=seconds),
        lambda seconds: plot.beats(signal, seconds, 250),
        lambda seconds: FourierBeat.from_recording(signal, 250, seconds),
    ):
        for seconds in (times, times.round(), times.astype(int)):
            with pytest.raises(InputError, match=r"in seconds.*times \* fs"):
                call(seconds)
    assert score_beats(times * 250, found, 250) == score_beats(times, found / 250, fs=1)
    assert ecglab.heart_rate(times * 250, 250)[1:] == pytest.approx(rate)


def test_crowded_sample_indices_are_not_taken_for_seconds():
    signal, times = synthesize(20, 60, 250)
    for found in (np.flatnonzero(signal > signal.max() / 2), np.arange(0, len(signal), 2)):
        assert score_beats(times * 250, found, 250).true_ratio == 1
        assert len(match_beats(np.rint(times * 250).astype(int), found, 10)) == len(times)
        assert len(ecglab.heart_rate(found, 250, signal)) == len(found)
        assert len(ecglab.label_beats(signal, found, 250)) == len(found)


def test_other_units_are_checked_too():
    assert score_beats([1, 2, 3], [1, 2, 3], 250).matched == 3
    with pytest.warns(UserWarning, match="tolerance is in seconds"):
        score_beats([100], [100], 360, tolerance=54)
    with pytest.raises(InputError, match="whole number of samples"):
        interference("white", 2.5, 250)
    with pytest.raises(InputError, match="whole numbers of samples"):
        reconstruction.validation_gaps(570, 2.5, 3)


def test_intervals_in_samples_are_drawn_in_seconds():
    votes, detected = np.zeros(60), np.array([[2500, 5000]])
    with pytest.raises(InputError, match="give fs"):
        plot.votes(votes, detected=detected)
    with pytest.warns(UserWarning, match="give fs"):
        plot.votes(np.zeros(6000), detected=detected)
    for ax in plot.votes(votes, detected=detected, fs=250), plot.votes(votes, detected=[[10, 20]]):
        assert set(ax.collections[0].get_paths()[0].vertices[:, 0]) == {10, 20}


def test_transposed_arrays_are_refused_or_turned(leads):
    spans = np.array([[1, 5, 9], [2, 6, 10]])
    for call in (
        lambda: add_interference(leads.T, 125, "white", 0),
        lambda: Regressors(leads[:50].T, 1),
        lambda: Problem(leads[:, 0], leads[:, 1:].T, 1, 100),
        lambda: validate(leads[:, 0], leads[:, 1:].T, GAPS, "rls"),
        lambda: score_beats([1], [1], 125, ignore=spans),
        lambda: plot.votes(np.zeros(20), detected=spans),
        lambda: plot.sweep([1, 2, 3], np.zeros((2, 6))),
    ):
        with pytest.raises(InputError, match="shape"):
            call()
    scores = np.array([[0.1, 0.2, 0.3], [0.5, 0.6, 0.7]])
    for each in (scores, scores.T):
        assert plot.sweep([1, 2, 3], each).lines[2].get_ydata() == pytest.approx([0.3, 0.4, 0.5])


def direct(x, X):
    learner = LeastSquares(4)
    learner.learn(Regressors(X, 1), x, 10, 3000)
    return learner.coefficients


CALLS = {
    "validate": lambda x, X: validate(x, X, GAPS, "kalman", 3),
    "recommended": lambda x, X: validate(x, X, GAPS, fs=125, **reconstruction.recommended(125)),
    "order_map": lambda x, X: order_map(x, X, GAPS, [(1, 2), (3, 3)]),
    "Problem": lambda x, X: Problem(x, X, 2, 3000).regressors.rows(0, 9),
    "LeastSquares": direct,
    "q1": lambda x, _: q1(x, np.roll(x, 1)),
    "find_gaps": lambda x, _: reconstruction.find_gaps(x, 125),
    "detect_beats": lambda x, _: ecglab.detect_beats(x, 125),
    "threshold_beats": lambda x, _: ecglab.threshold_beats(x),
    "shock_votes": lambda x, _: rhythm.shock_votes(x, 125),
    "baseline": lambda x, _: ecglab.baseline(x, 125),
    "zero_crossings": lambda x, _: ecglab.zero_crossings(x, 2),
    "add_interference": lambda _, X: add_interference(X, 125, "white", 3),
}


@pytest.mark.parametrize("name", CALLS)
def test_pandas_lists_and_integers_give_what_floats_give(leads, name):
    counts = np.round(5000 * leads[:4000])
    frame, short = pd.DataFrame(counts, np.arange(4000)[::-1]), counts.astype(np.int16)
    expected = CALLS[name](counts[:, 0], counts[:, 1:])
    for x, X in (
        (frame[0], frame[[1, 2]]),
        (short[:, 0], short[:, 1:]),
        (counts[:, 0].tolist(), counts[:, 1:].tolist()),
    ):
        np.testing.assert_allclose(CALLS[name](x, X), expected, rtol=1e-9)


def test_validate_scores_what_reconstruct_fills(leads):
    x, setting = leads[:4000, 0], reconstruction.recommended(125)
    filled = ecglab.reconstruct(np.r_[x[:3500], [np.nan] * 500], leads[:4000, 1], 125, **setting)
    scores = validate(x, leads[:4000, 1], [3500, 4000], fs=125, **setting)
    assert scores[0, 0] == pytest.approx(q1(x[3500:], filled[3500:]))
    with pytest.raises(InputError, match="give fs"):
        validate(x, leads[:4000, 1], GAPS, **setting)
    for gaps in ([[27.5, 30]], [[3500, 4001]], GAPS[::-1], []):
        with pytest.raises(InputError, match="gaps must"):
            validate(x, leads[:4000, 1], gaps, "rls")


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_threads_leave_the_warning_filters_and_blas_alone(rec, tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "a.mat")]
    for path in paths:
        ecglab.write(path, rec)
    problem = np.where(rec.time < 25, rec["II"], np.nan), rec[["V", "aVR"]], rec.fs
    alone = ecglab.fill(*problem, "neural", effort=0.05).values
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        before = list(warnings.filters), blas_threads()
        list(pool.map(ecglab.read, paths * 20))
        filled = list(pool.map(lambda _: ecglab.fill(*problem, "neural", effort=0.05), range(4)))
        assert (warnings.filters, blas_threads()) == before
    assert all(np.array_equal(each.values, alone) for each in filled)


@pytest.mark.skipif(sys.platform == "darwin", reason="Apple's BLAS has no limit to set")
def test_the_last_thread_to_finish_lifts_the_limit_on_blas():
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as first:
        first.submit(one_thread().__enter__).result()
        with one_thread():
            first.submit(one_thread().__exit__).result()
            assert blas_threads() == {1}
        assert blas_threads() == {2}


def test_silence_in_one_thread_hides_no_warning_of_another():
    other = threading.Thread(target=warnings.warn, args=["theirs"])
    with warnings.catch_warnings(record=True, action="always") as caught, quiet():
        warnings.warn("ours", stacklevel=1)
        other.start()
        other.join()
    assert [str(each.message) for each in caught] == ["theirs"]


def test_a_tilde_is_the_home_folder(rec, tmp_path, monkeypatch, ecglab_command):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("a.csv", "b.mat", "c.hea"):
        ecglab.write(f"~/{name}", rec)
        assert len(ecglab.read(f"~/{name}")) == len(rec)
    write_table("~/d.csv", {"a": [1]})
    write_annotations("~/c.atr", Annotations([1], "N"), 125)
    rhythm.ShockModel.shipped().save("~/e.npz")
    assert rhythm.ShockModel.load("~/e.npz").k
    assert ecglab_command("beats", "~/a.csv", "--out=~/f.csv")[0] == 0
    assert "not overwritten" in ecglab_command("beats", "~/a.csv", "--out=~/a.csv")[2]
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert len(list((tmp_path / "home").iterdir())) == 8


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.mat", "a.hea"])
@pytest.mark.parametrize("numbered", [False, True])
def test_a_slice_keeps_its_time_in_a_file(rec, tmp_path, name, numbered):
    part = replace(rec, numbering=range(len(rec)) if numbered else None).between(10.4, 20)
    ecglab.write(tmp_path / name, part)
    np.testing.assert_allclose(ecglab.read(tmp_path / name).time, part.time)


def test_another_programs_clock_counts_from_zero(tmp_path):
    (tmp_path / "a.csv").write_text("Time (s),II\n100.00,1\n100.01,2\n100.02,1\n")
    assert ecglab.read(tmp_path / "a.csv").start == 0


def test_a_slice_keeps_its_time_in_pictures(rec):
    part = rec.between(12, 24)
    beats = ecglab.detect_beats(part)
    top, bottom = plot.beats(part, beats)
    assert top.get_xlim() == (12, 22) and bottom.get_xlim() == plot.trace(part).get_xlim() == (
        12,
        24,
    )
    np.testing.assert_allclose(bottom.lines[0].get_xdata(), part.time[beats])
    assert top.lines[1].get_xdata()[0] == pytest.approx(part.time[beats[0]])
    assert plot.beats(part, beats, start=1, stop=5)[0].get_xlim() == (1, 5)
