"""What a newcomer tries first."""

import pydoc

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import ecglab
from ecglab import InputError, Recording, plot
from ecglab.reconstruction import LeastSquares
from ecglab.rhythm import ShockModel, shock_votes
from ecglab.simulate import FourierBeat
from ecglab.simulate.rhythms import simulate_rhythms


@pytest.fixture(scope="module")
def rec():
    return ecglab.example()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_example_is_labelled_and_help_opens_with_it(rec):
    assert rec.simulated and "SIMULATED" in repr(rec) and rec.leads == ("II", "V", "aVR")
    assert "ecglab.example()" in pydoc.render_doc(ecglab)[:400]
    assert {"write", "fill", "read_annotations", "heart_rate"} <= set(dir(ecglab))


def test_leads_by_list_and_stretches_by_seconds():
    rec = Recording(np.arange(30.0).reshape(10, 3), 2, ["I", "II", "V"], numbering=range(5, 15))
    assert rec[["V", "i"]].tolist() == [[3 * n + 2, 3 * n] for n in range(10)]
    part = rec.between(1, 2.5)
    assert part.time.tolist() == [1, 1.5, 2] and part["I"].tolist() == [6, 9, 12]
    assert part.numbering == range(7, 10) and part.between(2)["I"].tolist() == [12]
    with pytest.raises(InputError, match="from 0 to 5 s"):
        rec.between(7, 9)
    with pytest.raises(InputError, match="between"):
        rec[2:4]


def test_a_frame_keeps_its_names_both_ways(rec):
    frame = rec.to_frame()
    assert frame.index[250] == 1 and frame["aVR"].iloc[7] == rec["aVR"][7]
    assert Recording(frame, 250).leads == rec.leads
    assert Recording(pd.DataFrame({"x": [1.0]}), 250, ["II"]).leads == ("II",)


def test_the_detectors_take_rate_and_lead_from_a_recording():
    lead = simulate_rhythms([("N", 30), ("VF", 20), ("N", 30)], fs=250)[0][:, 0]
    rec = Recording(np.column_stack([np.zeros(len(lead)), lead]), 250, ["ABP", "ECG"])
    for recording in (rec, rec.select(["ECG"])):
        for function in (ecglab.detect_beats, ecglab.detect_shock, shock_votes, ecglab.baseline):
            np.testing.assert_array_equal(function(recording), function(lead, 250))
    np.testing.assert_array_equal(ecglab.detect_shock(lead), ecglab.detect_shock(lead, 360))
    with pytest.raises(InputError, match="sampling rate"):
        ecglab.detect_beats(lead)


def test_methods_and_orders_as_the_notebooks_spell_them(rec):
    problem = np.where(rec.time < 25, rec["II"], np.nan), rec[["V", "aVR"]], rec.fs
    for spelt, plain in (({"N": 3, "M": 5}, (3, 5)), ({"N": 3}, 3), ({"M": 2}, (31, 2))):
        expected = ecglab.reconstruct(*problem, "rls", orders=plain)
        assert np.array_equal(ecglab.reconstruct(*problem, "RLS", **spelt), expected)
    with pytest.raises(InputError, match="either orders"):
        ecglab.reconstruct(*problem, "Kalman", N=3, orders=3)


@pytest.mark.parametrize("cls", [ecglab.RLS, ecglab.Adam, ecglab.Kalman, LeastSquares])
def test_a_filter_shows_its_parameters(cls):
    name, default = next(iter(cls.defaults().items()))
    made = cls(4, **{name: default / 2})
    assert getattr(made, name) == default / 2
    assert eval(repr(made), {cls.__name__: cls}).parameters == made.parameters


@pytest.mark.parametrize("cls", [ecglab.RLS, ecglab.Adam, ecglab.Kalman])
def test_a_filter_takes_a_plain_matrix(cls):
    rows = np.random.default_rng(0).normal(size=(250, 3))
    target, whole, stepwise = rows @ [1.0, -2, 3], cls(3), cls(3)
    errors = [stepwise.update(h, x) for h, x in zip(rows, target, strict=True)]
    assert whole.trace(rows.tolist(), target.tolist()).errors == pytest.approx(errors, abs=1e-9)
    assert whole.predict(rows) == pytest.approx([stepwise.predict(h) for h in rows])
    with pytest.raises(InputError, match=r"shape \(250, 3\)"):
        whole.trace(rows.T, target)


def test_no_repr_is_long(rec):
    holes = np.where((rec.time > 10) & (np.arange(len(rec)) % 100 == 0), np.nan, rec["II"])
    filled = ecglab.fill(holes, rec[["V", "aVR"]], rec.fs, effort=0.1)
    model, wide = filled.gaps[0].model, Recording(np.zeros((600, 500)), 1)
    history = ecglab.RLS(3).trace(rec.signals[:900], rec["II"][:900])
    shown = [filled, model, model.experts, model.predict(rec[[1, 2]][:900]), history, wide]
    for value in (*shown, ShockModel.shipped(), FourierBeat.builtin()):
        assert len(repr(value)) < 600, type(value)


def test_leads_are_drawn_in_seconds_and_stamped(rec):
    axes = rec.between(5, 20).plot()
    assert [ax.get_ylabel() for ax in axes] == ["II (mV)", "V (mV)", "aVR (mV)"]
    assert axes[0].lines[0].get_xydata()[0].tolist() == [5, rec["II"][1250]]
    assert axes[0].get_xlim() == (5, 15) and pyplot.get_fignums()
    assert [text.get_text() for text in axes[0].figure.texts] == ["SIMULATED"]


def test_on_one_axes_the_leads_do_not_overlap(rec):
    ax = pyplot.subplots()[1]
    assert plot.leads(rec.signals, rec.fs, rec.leads, ax=ax) is ax
    upper, middle, lower = (line.get_ydata() for line in ax.lines)
    assert upper.min() >= middle.max() and middle.min() >= lower.max()


@pytest.mark.parametrize(("unit", "scale"), [("mV", 1), ("uV", 1000)])
def test_ecg_paper_has_square_millimetres(rec, unit, scale):
    ax = plot.leads(scale * rec["II"], rec.fs, units=unit, stop=3, paper=True)
    ax.figure.canvas.draw()
    width, height = np.diff(ax.transData.transform([(0, 0), (0.04, 0.1 * scale)]), axis=0)[0]
    assert width == pytest.approx(height)
    times = [segment[0, 0] for segment in ax.collections[0].get_segments()]
    assert np.diff(times) == pytest.approx(0.04)


def test_thinning_keeps_every_peak():
    signal = np.zeros(1_000_003)
    signal[[17, 500_001, 1_000_002]] = 3, -2, 5
    (line,) = plot.trace(signal, 1000).lines
    assert len(line.get_xdata()) < 3000 and {3, -2, 5} <= set(line.get_ydata())


def test_a_gap_is_drawn_where_it_begins(rec):
    lost = np.where(rec.time < 25, rec["II"], np.nan)
    ax = plot.gap(lost, rec["V"], rec.fs, truth=rec["II"], margin=np.full(len(rec), 0.1))
    time, estimate = ax.lines[1].get_data()
    assert time[~np.isnan(estimate)][0] == 25 and estimate[-1] == rec["V"][-1]
    assert ax.get_legend_handles_labels()[1] == ["recorded", "estimate", "90% band"]


def test_beats_votes_and_sweeps_show_their_numbers(rec):
    top, bottom = plot.beats(rec["II"], [250, 500, 625, 5000], rec.fs)
    assert top.lines[1].get_xdata().tolist() == [1, 2, 2.5]
    assert bottom.lines[0].get_ydata()[1:3].tolist() == [60, 120]
    ax = plot.votes([0, 1, 1, 0], 0.5, detected=[[1, 3]])
    assert ax.lines[0].get_xdata().tolist() == [0.5, 1.5, 2.5, 3.5]
    assert ax.collections[0].get_paths()[0].get_extents().intervalx.tolist() == [1, 3]
    ax = plot.sweep([1e-8, 1], [[0.9, 0.7], [np.nan, 0.5]], "q", method="kalman")
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["1e-8", "1"]
    assert ax.lines[2].get_ydata()[0] == pytest.approx(0.8) and ax.lines[3].get_xdata() == [1]
