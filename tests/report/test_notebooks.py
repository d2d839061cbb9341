"""What holds for every notebook, and for the copies that the report publishes."""

import json
from pathlib import Path

import nbformat
import pytest

from ecglab.reconstruction import recommended
from ecglab.report.plan import declared_parameters

ROOT = Path(__file__).parents[2]
METHODS = sorted((ROOT / "notebooks").glob("[1-5][0-8]_*.ipynb"))


def used_in_the_report(notebook):
    manifests = [json.loads(path.read_bytes()) for path in ROOT.glob("reports/manifests/*.json")]
    jobs = (job for manifest in manifests for job in manifest["jobs"])
    return next(job["parameters"] for job in jobs if job["notebook"] == notebook.name)


@pytest.mark.parametrize("notebook", METHODS, ids=lambda path: path.stem)
def test_the_defaults_are_the_settings_of_the_report(notebook):
    defaults = declared_parameters(notebook)
    used = used_in_the_report(notebook)
    if "linear" in used:
        assert recommended(125).items() <= used.pop("linear").items()
    used.pop("patient", None)
    assert used == {name: defaults[name] for name in used}


def test_the_validation_study_keeps_the_chosen_settings():
    chosen = used_in_the_report(ROOT / "notebooks" / "13_part_b_adam_kalman.ipynb")
    frozen = declared_parameters(ROOT / "notebooks" / "50_validate_gaps.ipynb")
    for method in ("rls", "adam", "kalman"):
        for name, value in frozen[method].items():
            assert chosen.get(f"{method}_{name}", chosen.get(name)) == value


@pytest.mark.parametrize("notebook", METHODS, ids=lambda path: path.stem)
def test_the_published_copy_is_this_notebook_executed(notebook):
    copy = nbformat.read(ROOT / "reports" / "notebooks" / notebook.name, 4)
    own = [c for c in copy.cells if "injected-parameters" not in c.metadata.get("tags", ())]
    lines = [cell.source.splitlines() for cell in nbformat.read(notebook, 4).cells]
    unmarked = [[line for line in cell if not line.endswith(" SOLUTION")] for cell in lines]
    assert [cell.source.splitlines() for cell in own] == unmarked
    assert any(cell.get("outputs") for cell in own)
    assert "## Things to try" in own[-1].source
