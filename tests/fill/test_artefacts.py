"""Auto with artefact in its inputs. All signals here are SIMULATED, unless they are `real`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from ecglab import InputError, plot, q1, read
from ecglab.datasets.patients import Patient, read_patient
from ecglab.io import Recording, write
from ecglab.reconstruction import Model, fill, fit
from ecglab.reconstruction.auto import _denoising
from ecglab.reconstruction.auto._artefacts import BANDS, ArtefactDetector
from ecglab.simulate import interference
from ecglab.simulate.cohort import three_leads

FS, START = 125, 11_250
GAP, BURST = slice(START, None), slice(START + 1500, START + 2125)
KINDS = "motion", "muscle", "mains", "pop", "step", "saturation"

pytestmark = pytest.mark.filterwarnings("ignore:the inputs cannot explain")


@pytest.fixture(scope="module")
def heart(cut):
    """The truth, the target with its last 30 s missing, two inputs, and their model."""
    signals = three_leads(2, seconds=120)
    truth, inputs = signals[:, 0], signals[:, 1:]
    target = cut(truth, (START, None))
    return truth, target, inputs, fit(target, inputs, FS)


def disturb(inputs, columns, kind="motion", size=3, span=BURST, fs=FS):
    inputs = inputs.copy()
    for k in columns:
        part, scale = inputs[span, k], size * inputs[:, k].std()
        time = np.arange(len(part)) / fs
        if kind == "saturation":
            part[:] = (part + 4 * scale * np.sin(2 * time)).clip(-2 * scale, 2 * scale)
        elif kind in ("pop", "step"):
            part += scale * (2 * np.exp(-time / 0.5) if kind == "pop" else 1)
        else:
            part += interference(kind, len(part), fs, scale**2, seed=k)
    return inputs


def unguarded(model):
    return replace(model, experts=replace(model.experts, _detector=ArtefactDetector(), _backups=()))


def seconds_aside(filled, column, fs=FS):
    return sum(stop - start for k, start, stop in filled.set_aside if k == column) / fs


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_the_sound_input_does_the_work_and_the_other_is_named(heart, kind, column):
    truth, target, inputs, model = heart
    filled = fill(target, disturb(inputs, [column], kind), FS, model)
    assert q1(truth[GAP], filled.values[GAP]) > 0.94
    assert {stretch.input for stretch in filled.set_aside} == {column}
    assert BURST.start <= filled.set_aside[0].start < BURST.start + FS / 2
    assert filled.set_aside[-1].stop < BURST.stop + 2 * FS


@pytest.mark.parametrize("size", [3, 30, 1e6])
@pytest.mark.parametrize("kind", KINDS)
def test_with_no_sound_input_the_estimate_is_bounded_and_says_so(heart, kind, size):
    truth, target, inputs, model = heart
    clean, filled = (
        fill(target, x, FS, model) for x in (inputs, disturb(inputs, [0, 1], kind, size))
    )
    assert np.abs(filled.values - truth.mean()).max() < 2 * np.abs(truth - truth.mean()).max()
    assert (score := q1(truth[GAP], filled.values[GAP])) > 0.55
    assert filled.gaps[0].expected_q1 < min(clean.gaps[0].expected_q1, score + 0.2)
    assert np.mean((np.abs(filled.values - truth) <= filled.margin())[BURST]) > 0.7
    before = slice(BURST.start)
    np.testing.assert_allclose(filled.margin()[before], clean.margin()[before])


@pytest.mark.parametrize(
    ("span", "seconds"), [(GAP, 30), (slice(START - 375, START + 375), 4), (slice(3000, 3600), 0)]
)
def test_an_artefact_may_fill_the_gap_or_begin_before_it(heart, span, seconds):
    truth, target, inputs, _ = heart
    filled = fill(target, disturb(inputs, [1], span=span), FS, effort=0.5)
    assert q1(truth[GAP], filled.values[GAP]) > 0.85
    assert seconds_aside(filled, 1) == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize("kind", ["mains", "step"])
def test_lasting_hum_or_a_step_in_every_input_costs_only_its_band(heart, kind):
    truth, target, inputs, model = heart
    values = model.predict(disturb(inputs, [0, 1], kind, span=GAP), target).values
    assert q1(truth[GAP], values[GAP]) > 0.75


def test_clean_inputs_give_what_they_would_with_no_detector(heart):
    _, target, inputs, model = heart
    filled = fill(target, inputs, FS, model)
    assert not filled.set_aside
    np.testing.assert_allclose(filled.values, unguarded(model).predict(inputs, target).values)


def test_an_ectopic_beat_of_a_new_shape_is_still_drawn(heart):
    _, _, inputs, _ = heart
    time = (np.arange(len(inputs)) - BURST.start) / FS
    wave = np.exp(-0.5 * (time / 0.035) ** 2) - 0.4 * np.exp(-0.5 * ((time - 0.25) / 0.06) ** 2)
    inputs = inputs + np.outer(wave, [-4, 4] * inputs.std(axis=0))
    truth = inputs @ [0.3, -1.0]
    values = fill(np.where(time < -12, truth, np.nan), inputs, FS, effort=0.5).values
    beat = (time > -0.1) & (time < 0.4)
    assert q1(truth[beat], values[beat]) > 0.9


@pytest.mark.parametrize(("fs", "columns"), [(125, [2]), (360, [1, 2]), (1000, [1, 2])])
def test_one_input_and_other_rates(cut, fs, columns):
    signals = three_leads(2, seconds=70, fs=fs)
    truth, gap, burst = signals[:, 0], slice(50 * fs, None), slice(55 * fs, 58 * fs)
    inputs = disturb(signals[:, columns], [-1 % len(columns)], span=burst, fs=fs)
    filled = fill(cut(truth, (gap.start, None)), inputs, fs, effort=0.5)
    assert q1(truth[gap], filled.values[gap]) > (0.85 if len(columns) > 1 else 0.6)
    assert 2 < seconds_aside(filled, len(columns) - 1, fs) < 5


def test_a_slow_input_is_judged_too(heart, cut):
    _, _, leads, _ = heart
    pulse = np.convolve(np.abs(np.diff(leads[:, 1], prepend=leads[0, 1])), np.hanning(60))
    pulse = pulse[: len(leads)]
    truth, inputs = np.roll(pulse, 10), np.column_stack([leads[:, 0], pulse])
    model, noisy = fit(truth[:START], inputs[:START], FS, effort=0.5), disturb(inputs, [1])
    filled, blind = (
        fill(cut(truth, (START, None)), noisy, FS, m) for m in (model, unguarded(model))
    )
    assert q1(truth[GAP], filled.values[GAP]) > 0.9 > q1(truth[GAP], blind.values[GAP])
    assert seconds_aside(filled, 1) > 4 and not seconds_aside(filled, 0)


def test_an_input_that_sticks_is_named_even_when_another_model_takes_over(heart):
    truth, target, inputs, _ = heart
    inputs = inputs.copy()
    inputs[BURST.start :, 1] = 5
    filled = fill(target, inputs, FS, effort=0.3)
    assert filled.set_aside == ((1, BURST.start, len(truth)),)
    assert q1(truth[GAP], filled.values[GAP]) > 0.85


def test_a_saved_stream_sample_by_sample_equals_the_batch(heart, cut, tmp_path):
    truth, _, inputs, model = heart
    part = slice(BURST.start - 1500, BURST.stop)
    inputs = disturb(inputs, [0, 1])[part]
    target = cut(truth[part], (100, 110), (1600, 1800), (1850, None))
    model.save(tmp_path / "model")
    batch, stream, pushed, aside = model.stream(), Model.load(tmp_path / "model").stream(), [], []
    for sample in zip(inputs, target, strict=True):
        pushed.append(stream.push(*sample))
        aside.append(stream.set_aside)
    np.testing.assert_allclose(np.hstack(pushed), batch.push(inputs, target), atol=1e-8)
    assert np.array_equal(np.vstack(aside), batch.set_aside) and batch.set_aside.any(axis=0).all()
    assert not batch.set_aside[~np.isnan(target)].any()


@given(st.integers(1400, 2300), st.sampled_from(KINDS))
def test_no_judgement_depends_on_later_samples(heart, n, kind):
    _, _, inputs, model = heart
    inputs = disturb(inputs, [1], kind)[START : START + 2400]
    whole, early = model.stream(), model.stream()
    np.testing.assert_allclose(np.array(whole.push(inputs))[:, :n], early.push(inputs[:n]), 0, 1e-8)
    assert np.array_equal(whole.set_aside[:n], early.set_aside)


def test_denoising_equals_the_textbook_wiener_filter():
    rng, edges = np.random.default_rng(0), np.array([0, 1, 2, 4, 8])
    root, weights, seen = rng.normal(size=(8, 20)), rng.normal(size=8), rng.normal(size=(1, 8))
    signal, noise, power = root @ root.T / 20, np.zeros((8, 8)), np.zeros((1, 2, BANDS, 4))
    power[0, 1, 2], noise[4:, 4:] = 3, 3 * _denoising._correlations(tuple(edges), FS)[2]
    gain = signal @ np.linalg.inv(signal + noise)
    expected = gain @ seen[0]
    lost = _denoising.denoise(seen, power, edges, FS, np.linalg.inv(signal), weights)
    np.testing.assert_allclose(seen[0], expected, atol=1e-9)
    assert lost[0] == pytest.approx(weights @ (signal - gain @ signal) @ weights)


def test_the_command_says_in_one_line_what_was_set_aside(heart, ecglab_command, tmp_path):
    _, target, inputs, _ = heart
    signals = np.column_stack([target, disturb(inputs, [1], "step")])
    write(tmp_path / "in.csv", Recording(signals, FS, ["II", "V", "aVR"], simulated=True))
    picture = tmp_path / "gap.svg"
    status, _, err = ecglab_command("fill", tmp_path / "in.csv", "--effort", 0.2, "--plot", picture)
    (line,) = (line for line in err.splitlines() if "aside" in line)
    assert status == 0 and line.startswith("Set aside as disturbed: aVR from 102.")
    assert "aVR set aside" in picture.read_text()


def test_the_plot_shades_the_stretches_in_view(heart):
    truth, target, *_ = heart
    stretches = [(1, START + 125, START + 250), (0, START + 3000, START + 3100)]
    ax = plot.gap(target, truth, FS, set_aside=stretches, input_leads=["V", "aVR"])
    (shade,) = ax.collections
    assert shade.get_label() == "aVR set aside"
    assert set(shade.get_paths()[0].vertices[:, 0]) == {91, 92}
    for wrong in ([(91.5, 92)], [(0, 91.5, 92)], [(2, 0, 9)]):
        with pytest.raises(InputError, match=r"set_aside|input_leads"):
            plot.gap(target, truth, FS, set_aside=wrong, input_leads=["V", "aVR"])


def test_the_notebooks_plain_rule_marks_the_burst_and_little_else(heart, notebook):
    truth, target, inputs, _ = heart
    case = Patient("1", FS, target, inputs, truth, slice(START, len(truth)), simulated=True)
    cells = notebook("23_artefact_in_the_inputs", case, "plain_rule")
    marked = np.isnan(cells.plain_rule(cells.disturb([1], 3)))
    assert marked[BURST, 1].mean() > 0.9 and marked.sum() < 1000 and not marked[:START].any()


@pytest.mark.slow
def test_real_muscle_noise_and_a_real_change_of_level(real):
    """Patient 5's gap holds an ectopic beat and a change of level that the target shares."""
    case = read_patient(real("patients") / "ECG_5")
    model, truth = fit(case.target, case.inputs, case.fs), case.truth[case.gap]
    noise = resample_poly(read(real("noise") / "ma")[0], 125, 360)[5000:5625]
    noisy, start = case.inputs.copy(), case.gap.start + 2750
    noisy[start : start + 625, 1] += 3 * case.inputs[:, 1].std() * (noise - noise[0]) / noise.std()
    clean, blind, disturbed = (
        q1(truth, m.predict(x, case.target).values[case.gap])
        for m, x in [(model, case.inputs), (unguarded(model), case.inputs), (model, noisy)]
    )
    assert clean > blind - 0.003 and disturbed > 0.85
