"""A filter that a user writes works wherever those that come with ecglab do."""

import json
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import ecglab
from ecglab import explore
from ecglab.datasets.patients import hold_out
from ecglab.plot.style import COLORS, to_svg
from ecglab.reconstruction.registry import FILTERS, titles
from ecglab.report import store
from ecglab.studies import Run
from ecglab.studies.beyond import experiments as beyond
from ecglab.studies.beyond import figures as beyond_figures
from ecglab.studies.beyond import tables as beyond_tables
from ecglab.studies.noise import figures as noise_figures
from ecglab.studies.noise import findings as noise_findings
from ecglab.studies.reconstruction import (
    figures,
    findings,
    sweep_findings,
    sweeps,
    tables,
)
from ecglab.studies.reconstruction.setting import Setting

FEW = {
    "rls_grid": {"N": [1, 3], "M": [1, 3], "forgetting": [0.999]},
    "adam_grid": {"N": [3], "alpha": [1e-4, 1e-3]},
    "kalman_grid": {"N": [3]},
    "linear_grid": {"N": [3]},
}


class NLMS(ecglab.AdaptiveFilter):
    # Its step has the name of Adam's, and its other parameter is a whole number.
    def __init__(self, taps, alpha=0.05, power=1):
        super().__init__(taps)
        self.alpha, self.power = alpha, power

    def _adapt(self, rows, target, errors):
        for n, h in enumerate(rows):
            errors[n] = target[n] - h @ self.coefficients
            self.coefficients += self.alpha * errors[n] * h / (1e-9 + h @ h) ** self.power


@pytest.fixture(autouse=True)
def forget_it():
    yield
    FILTERS.pop("nlms", None)


@pytest.fixture(scope="module")
def patient():
    return hold_out(ecglab.example().between(0, 12))


def test_its_class_is_a_method_and_leaves_the_table_alone(patient):
    problem = patient.target, patient.inputs, patient.fs
    filled = ecglab.reconstruct(*problem, NLMS, N=3, M=3, alpha=0.1)
    assert "nlms" not in titles() and repr(NLMS(2)) == "NLMS(taps=2, alpha=0.05, power=1)"
    ecglab.register(NLMS)
    assert np.array_equal(filled, ecglab.reconstruct(*problem, "NLMS", orders=3, alpha=0.1))
    with pytest.raises(ecglab.InputError, match="comes with ecglab"):
        ecglab.register(NLMS, "RLS")


def test_it_is_swept_chosen_drawn_and_tabulated(notebook, patient, tmp_path):
    ecglab.register(NLMS)
    first = notebook("10_sweep", patient, gaps=1, out=tmp_path / "10", **FEW)
    second = notebook(
        "11_choose_settings", patient, gaps=1, results=[tmp_path / "10"], out=tmp_path / "11"
    )
    swept, chosen = pd.concat([first.swept, second.added]), second.chosen
    assert len(sweeps.curve(swept, "alpha", "nlms")) == 6 and len(sweeps.curve(swept, "alpha")) == 2
    assert chosen["nlms"].parameters["power"] == 1
    passed_on = json.loads((tmp_path / "11" / "notes.json").read_bytes())["parameters"]
    del passed_on["linear"]
    part_b = notebook("13_part_b_adam_kalman", patient, out=tmp_path, **passed_on)
    scores, curves = part_b.table, part_b.curves
    shown = [
        to_svg(figures.sweep(swept, ["alpha"], "nlms")),
        to_svg(figures.estimate(dict(np.load(tmp_path / "kept" / "traces.npz")))),
        to_svg(figures.convergence(curves)),
        tables.settings(tables.used_settings(scores), swept).to_csv(),
        tables.one_at_a_time(swept).to_csv(),
        tables.quality(scores, list(chosen)).to_csv(),
        tables.cost(scores).to_csv(),
        findings.convergence(curves, scores).body,
        findings.conclusions(scores, pd.Series()).body,
        sweep_findings.guidelines(swept, scores).body,
    ]
    assert all("NLMS" in each for each in shown)
    assert list(COLORS.values()).count(COLORS["nlms"]) == 1


def test_it_joins_the_other_studies(notebook, patient):
    assert Setting(NLMS, 3, 3).method == "nlms"
    scores = notebook("22_reconstruction_in_noise", patient, orders=1, draws=1).quality
    assert "NLMS" in to_svg(noise_figures.quality(scores, "throughout"))
    assert "NLMS Q1" in noise_findings.quality_table(scores, 0)
    scores = beyond.scores([beyond.attempt(patient, method) for method in ("rls", NLMS)])
    assert "NLMS" in to_svg(beyond_figures.costs(beyond_tables.cost_by_method(scores, scores[:0])))


def test_the_explorer_offers_it():
    ecglab.register(NLMS)
    panel = explore.reconstruction(Run("reconstruction", data="simulated"))
    before = panel.sentence.value
    panel.controls["method"].label = "NLMS"
    assert "Q1 = 0.9" in panel.sentence.value and panel.sentence.value != before


@pytest.mark.slow
def test_the_manuals_recipe_runs_it_in_a_batch_and_again_after_an_edit(tmp_path):
    def command(*words):
        words = [sys.executable, "-P", "-m", "ecglab", *words]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    def report():
        grids = [word for name, grid in FEW.items() for word in ("-p", name, repr(grid))]
        words = command(
            "report", "--only", "reconstruction", "--recording", "a.csv", "--out", "out", *grids
        )
        return words, pd.read_csv(tmp_path / "out/tables/reconstruction_q.csv")["NLMS Q1"][0]

    manual = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    code = re.findall(r"```python\n(.*?)```", manual, re.S)[0]
    module, other = tmp_path / "notebooks" / "my_filters.py", tmp_path / "in_the_project.py"
    command("notebooks", "notebooks")
    module.write_text(code, encoding="utf-8")
    other.touch()
    for folder in (module.parent, other.parent):
        (folder / "signal.py").write_text("raise SystemExit('this must hide nothing')")
    for path in tmp_path.glob("notebooks/1*.ipynb"):
        copy = nbformat.read(path, 4)
        copy.cells.insert(2, nbformat.v4.new_code_cell("import my_filters, in_the_project"))
        nbformat.write(copy, path)
    ecglab.write(tmp_path / "a.csv", ecglab.example().between(0, 12))
    assert report()[1] > 0.9
    (record,) = tmp_path.glob("out/runs/10_sweep/*/job.json")
    watched = {Path(name).name for name in json.loads(record.read_bytes())["own"]}
    assert watched == {module.name, other.name}
    assert "Ran 0 notebooks" in report()[0]
    job = record.parent, json.loads(record.read_bytes())["key"], store.library_digests()
    assert store.current_record(*job)
    module.write_text(code.replace("+= self.step", "+= 1e-5 * self.step"), encoding="utf-8")
    assert store.current_record(*job) is None  # so the runner runs it again
