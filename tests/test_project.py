"""Promises that hold across the project."""

import ast
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import ecglab
from ecglab.cli import COMMANDS
from ecglab.io import write
from ecglab.report.plan import declared_parameters, shipped_notebooks
from ecglab.simulate.cohort import LEADS, three_leads

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(shipped_notebooks().glob("*.ipynb"))
ANALYSES = {"reconstruction", "beats", "rhythm"}


def test_the_library_loads_no_report_machinery():
    code = "import sys; from ecglab import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ecglab.reconstruction" in loaded
    assert not {"pandas", "matplotlib", "IPython", "nbformat"} & set(loaded)


@pytest.mark.parametrize("package", sorted(ANALYSES))
def test_analysis_packages_stand_alone(package):
    files = (Path(ecglab.__file__).parent / package).glob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    used = {module.split(".")[1] for module in modules if module.startswith("ecglab.")}
    assert not used & (ANALYSES - {package} | {"io", "report", "studies"})


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_parameterised_and_hold_no_outputs(path):
    assert {"data", "recording", "fs"} <= declared_parameters(path).keys()
    assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, ecglab_command, capsys):
    with pytest.raises(SystemExit, match="0"):
        ecglab_command(command, "--help")
    assert capsys.readouterr().out.startswith(f"usage: ecglab {command}")


def test_copying_the_notebooks_out_overwrites_no_edit(ecglab_command, tmp_path):
    (tmp_path / NOTEBOOKS[0].name).write_text("mine")
    assert ecglab_command("notebooks", tmp_path)[0] == 0
    assert (tmp_path / NOTEBOOKS[0].name).read_text() == "mine"
    assert len(list(tmp_path.iterdir())) == len(NOTEBOOKS)


def test_the_launcher_checks_versions_and_hands_over(tmp_path):
    spec = importlib.util.spec_from_file_location("run_all", ROOT / "run_all.py")
    launcher = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(launcher)
    wanted = ["numpy", "numpy>=1.9", "numpy>=99", "not-a-package"]
    assert [launcher.has(each) for each in wanted] == [True, True, False, False]
    command = [sys.executable, ROOT / "run_all.py", "--data", "nowhere"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "ecglab: nowhere: no such data folder\n")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_in_the_docs_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize("page", ["README.md", "docs/extending.md"])
def test_the_example_in_the_docs_runs(page, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    write(tmp_path / "my_recording.csv", ecglab.Recording(three_leads(1, 40), 125, LEADS))
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
