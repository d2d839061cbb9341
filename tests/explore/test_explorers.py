import re

import numpy as np
import pytest
from ipywidgets import IntSlider

from ecglab import Recording, explore, q1, reconstruct
from ecglab.explore.panel import Panel
from ecglab.io import write
from ecglab.plot.style import figure
from ecglab.report.plan import shipped_notebooks
from ecglab.report.workspace import START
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


def test_finding_nothing_comes_with_the_time_that_was_unreadable(tmp_path):
    lead = three_leads(1, seconds=40)[:, :1]
    lead[10 * 125 : 30 * 125] = np.nan
    write(tmp_path / "lost.csv", Recording(lead, 125, ["II"]))
    sentence = explore.shock(Run("shock_knn", recording=tmp_path / "lost.csv")).sentence.value
    assert re.search(r"found: 0, 0 s\. Unreadable: 2\d s", sentence)


def test_a_panel_says_that_it_is_working_until_it_has_a_result_or_is_stopped():
    said = []

    def draw(n):
        if n:
            said.append(panel.sentence.value)
        if n == 2:
            raise KeyboardInterrupt
        return f"n is {n}", False

    panel = Panel(figure()[0], draw, n=IntSlider(0))
    panel.controls["n"].value = 1
    assert "Working…" in said[0] and panel.sentence.value == "<b>n is 1</b>"
    with pytest.raises(KeyboardInterrupt):
        panel.controls["n"].value = 2
    assert panel.sentence.value == "<b>Stopped before there was a result.</b>"


def test_a_long_label_at_the_end_of_the_axis_is_whole():
    fig, ax = figure()
    ax.set_xticks([0, 86400.5], ["0", "86400.5"])
    Panel(fig, lambda: ("", False))
    assert ax.get_xticklabels()[-1].get_window_extent().x1 < fig.bbox.x1


def test_the_start_notebook_links_to_every_other(prose):
    linked = set(re.findall(r"\((\w+\.ipynb)\)", prose("00_start_here")))
    assert linked == {path.name for path in shipped_notebooks().glob("*.ipynb")} - {START}


@pytest.mark.parametrize(
    ("patient", "name", "value", "words"),
    [("4", "M", 120, "raise M"), ("5", "forgetting", 0.999, "lower λ")],
)
def test_things_to_try_on_a_lost_lead(real, prose, patient, name, value, words):
    panel = explore.reconstruction(Run("reconstruction", data=real("patients").parent))

    def q1_with(control, value):
        panel.controls[control].value = value
        return float(re.search(r"Q1 = ([\d.]+)", panel.sentence.value)[1])

    first = panel.controls[name].value
    before, after = q1_with("patient", patient), q1_with(name, value)
    assert (
        f"Choose patient {patient}, and {words} from {first} to {value}."
        f" Q1 rises from {before:.2f} to {after:.2f}."
    ) in prose("00_start_here")


def test_the_thing_to_try_in_noise(real, prose):
    panel = explore.beats(Run("reconstruction", data=real("mitdb").parent))
    panel.controls["snr"].value = -6
    false = []
    for detector in ("ecglab", "classical", "threshold"):
        panel.controls["detector"].value = detector
        false.append(re.search(r"false ([\d.]+)", panel.sentence.value)[1] + f" for `{detector}`")
    assert (
        f"record {panel.controls['signal'].value} to −6 dB."
        f" The false detection ratio is {false[0]}, {false[1]} and {false[2]}."
    ) in prose("00_start_here")
