"""What notebooks 20 to 23 say of their named cases, and what the published deck concludes."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pptx import Presentation

from ecglab import q1
from ecglab.datasets.people import person
from ecglab.datasets.source import Source
from ecglab.simulate import FourierBeat, add_interference, synthesize
from ecglab.studies.noise import results, subjects, sweeps
from ecglab.studies.noise.results import FALSE, TRUE, select

TABLES = Path(__file__).parents[2] / "reports" / "tables"
SWEEP, RECORDS = "20_beat_sweep", "21_beat_records"
NOISY, MOVING = "22_reconstruction_in_noise", "23_artefact_in_the_inputs"
FILTERING = ["filtered", "classical", "ecglab"]


def published(name, *index):
    table = pd.read_csv(TABLES / f"noise_{name}.csv")
    return table.set_index(list(index)).sort_index() if index else table


def breakdowns(name, across, **chosen):
    """Return published breakdown points, with a row for each detector."""
    table = select(published(name).rename(columns={"within (ms)": "within"}), **chosen)
    beyond = table["note"].map({"never holds": np.inf, "holds throughout": -np.inf})
    table = table.assign(point=table["breakdown (dB)"].fillna(beyond))
    return table.pivot(index="detector", columns=across, values="point")


def on_patients(reference="own", within=10):
    chosen = {"signals": "patient", "reference": reference, "within": within}
    return breakdowns("breakdown", "interference", **chosen)


def limits(cells, records):
    """Sweep one draw of noise with the notebook's functions, and return the breakdown points."""
    counts = select(cells.sweep(records, 1), reference="own", within=10)
    return cells.breakdown_table(counts, "interference")


@pytest.fixture(scope="module")
def sweeping(notebook, real):
    def run(snrs, **changes):
        return notebook(SWEEP, until="sweep", data=real("mitdb").parent, snrs=snrs, **changes)

    return run


@pytest.fixture(scope="module")
def default(sweeping):
    return sweeping([-10, -5])


def test_the_notebooks_signals_and_filter_equal_the_librarys(notebook):
    cells = notebook(SWEEP, until="filtered")
    clean, fs, period = cells.clean, cells.rate, cells.beat.source
    for kind, make in cells.kinds.items():
        q = make(len(clean), fs, 1, np.random.default_rng(1))
        noisy = add_interference(clean, fs, kind, 3, seed=1)
        np.testing.assert_allclose(clean + cells.noise_gain(clean, 3) * q, noisy, atol=1e-9)
        np.testing.assert_array_equal(cells.filtered(noisy, fs), sweeps.filtered_beats(noisy, fs))
    wave = synthesize(2, 120, 500, FourierBeat.from_period(period, fs, cells.most))[0]
    np.testing.assert_allclose(cells.many, wave, atol=1e-9)


def test_the_reports_at_3_db(default, prose):
    counts = default.at_3_db.set_index("detector")[["reports, clean", "reports, noisy"]]
    before, after = counts.loc["threshold"]
    (steady,) = np.unique(counts.drop("threshold"))
    assert f"record {default.recorded[0].recording.name}, the plain" in prose(SWEEP)
    assert f"from {before} reports to {after}. The other two stay at {steady}." in prose(SWEEP)


def test_the_sweep_on_the_patients_alone(notebook, real, prose, tmp_path, capsys):
    shutil.copytree(real("patients") / "ECG_1", tmp_path / "patients" / "ECG_1")
    cells = notebook(SWEEP, data=tmp_path, own_code=True, repeats=1, snrs=[30], rates=[60])
    assert "The matching and *ecglab* are not." in capsys.readouterr().out
    plain, _, classical = cells.at_3_db["reports, clean"]
    words = f"reports {plain} beat in the clean signal, and the classical detector {classical}."
    assert words in prose(SWEEP)
    assert len(cells.threshold(-cells.clean)) == pytest.approx(classical, rel=0.1)  # upside down


def test_white_noise_is_hardest_and_a_band_pass_helps_everywhere(prose):
    points = on_patients()
    white, gain = points["white"], points.loc["threshold"] - points.loc["filtered"]
    low, high = white[FILTERING].min(), white[FILTERING].max()
    assert (points.idxmax(axis=1) == "white").all()
    assert white["filtered"] < low + 3  # it "rivals the other detectors"
    for words in (
        f"in it below {white['threshold']:.0f} dB",
        f"the other three between −{-low:.0f} and {high:.0f} dB",
        "gains {:.0f} dB in white noise, {:.0f} dB in drift and {:.0f}".format(*gain[sweeps.KINDS]),
    ):
        assert words in prose(SWEEP)


def test_against_known_beats_neither_threshold_holds():
    assert (on_patients("known").loc[["threshold", "filtered"]] == np.inf).all(axis=None)
    assert (on_patients("known", within=150).loc["filtered"] < 0).all()  # only its timing fails


def test_each_detector_is_weakest_at_one_end(prose):
    points = breakdowns("breakdown_by_rate", "rate", interference="white", within=10)
    weakest = points.idxmax(axis=1)
    (others,) = weakest[FILTERING].unique()
    assert (weakest["threshold"], others) == (points.columns.min(), points.columns.max())
    assert f"at {weakest['threshold']} bpm. The other three are weakest at {others}" in prose(SWEEP)
    assert points.at["classical", 240] == np.inf


def test_slow_beats_bring_false_reports_and_fast_ones_are_missed(default):
    def ratios(bpm):
        counts = default.sweep([subjects.synthetic(default.beat, bpm, 20)], 2)
        counts = select(counts, interference="white", reference="own", within=150, snr=-10)
        return results.pooled(counts, ["detector"]).set_index("detector")

    slow, usual, fast = ratios(30), ratios(90), ratios(240)
    assert (slow[FALSE] > usual[FALSE]).all() and (slow[TRUE] > 0.9).all()
    assert (fast[TRUE] < usual[TRUE])[FILTERING].all()


def test_a_lower_level_fails_sooner(sweeping):
    cells = sweeping([0, 5], edit=("2 * np.std(x)", "np.std(x)"), own_code=True)
    assert limits(cells, cells.recorded).at["filtered", "white"] > 5
    assert on_patients().at["filtered", "white"] < 0


def test_railway_mains_passes_the_filters(sweeping):
    cells = sweeping([-5], mains=16.7)
    assert (limits(cells, cells.recorded).loc[FILTERING, "mains"] > -5).all()
    assert (on_patients().loc[FILTERING, "mains"] < -5 - 15).all()


def test_a_shorter_pause_lets_the_classical_detector_hold_at_240_bpm(sweeping):
    cells = sweeping([20, 30], edit=("0.25 * fs", "0.2 * fs"), own_code=True)
    fast = subjects.synthetic(cells.beat, 240, 20)
    assert limits(cells, [fast]).at["classical", "white"] == -np.inf


def test_the_scores_on_annotated_records(prose):
    table = published("f1", "records")
    f1, motion = table.loc["mitdb, held out"], table.loc["nstdb"]
    loose, tight = f1.filter(like="±150"), f1.filter(like="±10")
    assert (loose.idxmax(), tight.idxmax()) == ("ecglab ±150", "classical ±10")
    assert motion.filter(like="±150").idxmax() == "ecglab ±150"
    assert f1["threshold ±10"] < f1["threshold ±150"] / 2
    for words in (
        f"{f1['ecglab ±150']:.4f} against the classical detector's {f1['classical ±150']:.4f}",
        f"with {f1['classical ±10']:.4f} against {f1['ecglab ±10']:.4f}",
        f"falls from {f1['filtered ±150']:.4f} to {f1['filtered ±10']:.4f}",
        f"from {motion['threshold ±150']:.3f} to {motion['filtered ±150']:.3f}",
        f"reaches {motion['classical ±150']:.3f}, and ecglab {motion['ecglab ±150']:.3f}",
    ):
        assert words in prose(RECORDS)


def test_both_leads_leave_fewer_errors_than_either(prose):
    errors = 1 - published("leads", "records")
    left = errors["both"] / errors[["first", "second"]].min(axis=1)
    assert (left < 1).all()
    assert f"leave {left['mitdb, held out']:.0%} of it" in prose(RECORDS)
    assert f"leave {left['nstdb']:.0%} in `nstdb`" in prose(RECORDS)


def test_the_hardest_records(prose):
    records = published("records").assign(detector="ecglab")
    (code,) = (piece for piece in prose(RECORDS).split("`") if "nsmallest" in piece)
    hardest = eval(code, {"results": results, "records": records})
    assert hardest["record"].tolist() == ["118e_6", "118e00", "118e06", "203"]
    assert select(records, records="nstdb")["record"].map(person).nunique() == 1


def test_the_second_lead_is_mistimed_and_the_12_lead_counts(notebook, real, prose, monkeypatch):
    real("ptbdb")
    few = [("nstdb", path) for path in Source(real("nstdb").parent).records("nstdb")]
    monkeypatch.setattr(subjects, "annotated", lambda *_: few)
    cells = notebook(RECORDS, data=real("nstdb").parent, edit=("within = 150", "within = 10"))
    f1 = select(cells.by_leads, leads="second")["F1"].item()
    assert f"the second lead's F1 falls to {f1:.2f}." in prose(RECORDS)
    (row,) = cells.rows
    (others,) = {row[name] for name in FILTERING}
    assert f"{row['record']}, the threshold reports {row['threshold']} beats" in prose(RECORDS)
    assert f"each of the other detectors {others}." in prose(RECORDS)


def test_patient_1_with_noisy_inputs(notebook, real, prose):
    def rls(orders):
        cells = notebook(NOISY, data=real("patients").parent, orders=orders, input_snrs=[0])
        scores = select(cells.quality, method="rls")
        return scores.groupby(["noise", "interference"])[["Q1", "Q2"]].mean()

    usual, short, long = rls(15), rls(0)["Q1"], rls(31)["Q1"]
    clean, learnt, frozen = (usual["Q1"][when] for when in ("none", "throughout", sweeps.GAP_ONLY))
    assert frozen[["white", "drift"]].max() < 0.005
    for words in (
        f"a Q1 of {clean['none']:.2f} on patient 1's",
        "{mains:.2f} in mains, {drift:.2f} in drift and {white:.2f} in white".format(**learnt),
        f"keeps {frozen['mains']:.2f} in mains and nothing",
        f"drift is still {usual['Q2'][sweeps.GAP_ONLY, 'drift']:.2f}",
        f"from {short['none', 'none']:.3f} to {short['throughout', 'mains']:.3f}",
        f"from {learnt['white']:.3f} to {long['throughout', 'white']:.3f}",
    ):
        assert words in prose(NOISY)


def test_learning_in_the_noise_removes_mains_and_much_drift_but_not_white_noise():
    table = select(published("reconstruction"), method="rls")
    clean = select(table, noise="none")["Q1"].item()
    scores = select(table, snr=0).set_index(["noise", "interference"])["Q1"]
    learnt, frozen = scores["throughout"], scores[sweeps.GAP_ONLY]
    assert (learnt > frozen + 0.1).all()
    assert clean - learnt["mains"] < 0.01 < clean - learnt["drift"] < 0.1 < clean - learnt["white"]


def test_it_pays_to_set_a_disturbed_input_aside():
    scores = published("artefact").query("size > 0")
    assert (scores["auto"] > scores["no detector"] + 0.01).all()


@pytest.mark.slow
def test_patient_1_in_motion(notebook, real, prose):
    data = real("noise").parent
    cells = notebook(MOVING, data=data, until="scores", sizes=[0, 0.1, 10])
    scores = cells.scores.pivot_table("Q1", ["artefact in", "size"], "method")
    one, every = scores.loc["aVR", 3], scores.loc["all inputs"]
    words = f"of {one['auto']:.2f} with auto and {one['plain rule']:.2f} with the plain rule"
    assert words in prose(MOVING) and one["no detector"] < 0.005
    assert f"costs auto {every.at[0, 'auto'] - every.at[10, 'auto']:.2f}," in prose(MOVING)
    small = scores.xs(0.1, level="size")
    assert (small["auto"] - small["no detector"]).abs().max() < 0.001

    (line,) = (piece for piece in prose(MOVING).split("`") if piece.startswith("motion = "))
    hum = notebook(MOVING, data=data, until="disturb", edit=("def disturb", f"{line}\ndef disturb"))
    filled, truth = cells.estimates(hum.disturb([0, 1], 3)), cells.case.truth[cells.gap]
    lost = every.loc[0] - pd.Series({name: q1(truth, x[cells.gap]) for name, x in filled.items()})
    assert lost["auto"] < lost["plain rule"] / 2


def test_the_plain_rule_sets_some_of_patient_3s_clean_gap_aside(notebook, real):
    cells = notebook(MOVING, data=real("patients").parent, until="plain_rule", patient=3)
    inputs = cells.case.inputs
    assert np.isnan(cells.plain_rule(inputs)).sum() > np.isnan(inputs).sum()


@pytest.mark.slow
def test_another_deck_has_notes_and_says_what_was_varied(ecglab_command, tmp_path):
    small = {"repeats": 1, "draws": 1, "snrs": "0,20", "rates": "60,120", "input_snrs": "5,20"}
    flags = [word for pair in (small | {"sizes": "0,3"}).items() for word in ("-p", *pair)]
    flags += ["--data", "simulated", "--patients", 1, "--out", tmp_path]
    assert ecglab_command("report", "--only", "noise", *flags)[0] == 0
    slides = list(Presentation(tmp_path / "slides" / "noise_robustness.pptx").slides)
    titles = [slide.shapes.title.text for slide in slides]
    notes = [each.notes_slide.notes_text_frame.text for each in slides[: titles.index("Appendix")]]
    assert len(notes) > 12 and all(notes)
    assert "What was varied" in titles and "What follows" not in titles
    said = " ".join([*titles, *notes])
    assert not [
        words for words in ("expected", "it pays to", "rivals the", "notches") if words in said
    ]
