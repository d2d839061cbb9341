import pytest

from ecglab import Recording, explore, q1, reconstruct
from ecglab.io import write
from ecglab.simulate.cohort import three_leads
from ecglab.studies import Run


@pytest.fixture(scope="module")
def run():
    return Run("reconstruction", data="simulated")


def test_reconstruction_follows_its_controls(run):
    panel = explore.reconstruction(run)
    before = panel.plot.value
    for name, value in {"patient": "3", "N": 12, "forgetting": 0.999}.items():
        panel.controls[name].value = value
    case = run.patient(3)
    filled = reconstruct(case.target, case.inputs, 125, "rls", orders=(12, 2), forgetting=0.999)
    assert (
        f"SIMULATED. Q1 = {q1(case.truth[case.gap], filled[case.gap]):.4f}" in panel.sentence.value
    )
    assert panel.plot.value != before
    panel.controls["method"].value = "adam"
    assert panel.controls["forgetting"].disabled


def test_noise_misleads_the_threshold_first(run):
    panel = explore.beats(run)
    panel.controls["signal"].value = "synthetic, 70 bpm"
    panel.controls["kind"].value, panel.controls["snr"].value = "mains", -10
    assert "ratio 1.00, false 0.00" in panel.sentence.value
    panel.controls["detector"].value = "threshold"
    assert "ratio 1.00, false 0.00" not in panel.sentence.value


def test_both_simulated_episodes_are_found(run):
    sentence = explore.shock(run).sentence.value
    assert "found: 2," in sentence and "Annotated: 2, 70 s" in sentence


def test_a_single_lead_gets_a_sentence_where_it_cannot_be_rebuilt(tmp_path):
    write(tmp_path / "one.csv", Recording(three_leads(1, seconds=40)[:, :1], 125, ["II"]))
    run = Run("reconstruction", recording=tmp_path / "one.csv")
    assert "needs another" in explore.reconstruction(run).sentence.value
    assert "true detection ratio 1.00" in explore.beats(run).sentence.value
    assert "found: 0," in explore.shock(run).sentence.value
