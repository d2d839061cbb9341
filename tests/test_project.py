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
from ecglab.compat import MOVED
from ecglab.report.plan import declared_parameters, shipped_notebooks

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(shipped_notebooks().glob("*.ipynb"))
ANALYSES = {"reconstruction", "beats", "rhythm"}
# A package may import those of a lower level, and those of its own unless it is an analysis.
LEVELS = [
    {"archive", "arrays", "errors", "files", "jit", "words", "_arguments", "_paths", "_warnings"},
    {"io", "simulate", *ANALYSES},
    {"report", "plot", "datasets", "monitor", "exercises"},
    {"studies"},
    {"cli", "explore"},
]


def test_the_library_loads_no_report_machinery():
    code = "import sys; from ecglab import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ecglab.reconstruction" in loaded
    assert not {"pandas", "matplotlib", "IPython", "nbformat"} & set(loaded)


def imports():
    """Yield each file of the library with each part of ecglab that it imports."""
    root = Path(ecglab.__file__).parent
    for file in root.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ecglab":
                for name in node.names:
                    yield file.relative_to(root).with_suffix("").parts, f"{node.module}.{name.name}"


def test_imports_run_one_way():
    level = {name: k for k, names in enumerate(LEVELS) for name in names}
    pairs = set()
    for parts, name in imports():
        used = name.split(".")[1]
        if parts[0] in level and used not in (parts[0], "__version__"):
            pairs.add(("training" if parts[:2] == ("beats", "training") else parts[0], used))
    pairs -= {("io", "plot")}  # Recording.plot, when it is called
    pairs -= {("rhythm", "beats")}
    pairs = {(user, used) for user, used in pairs if user != "training"}
    assert not [(user, used) for user, used in pairs if level[used] > level[user]]
    assert not [(user, used) for user, used in pairs if user in ANALYSES and level[used]]
    assert not [(user, used) for user, used in pairs if (used, user) in pairs]


def test_the_library_uses_no_name_of_an_earlier_release():
    old = {name.replace(":", ".") for name in MOVED}
    used = {name for _, name in imports()}
    assert not {name for name in used if {name, name.rpartition(".")[0]} & old}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_parameterised_and_hold_no_outputs(path):
    source = {"report"} if path.stem == "60_report" else {"data", "recording", "fs"}
    assert source <= declared_parameters(path).keys()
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
    cause = f"no such data folder in {tmp_path.resolve()}"
    assert (done.returncode, done.stderr) == (2, f"ecglab: nowhere: {cause}\n")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_in_the_docs_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize("page", ["README.md", "docs/extending.md"])
def test_the_example_in_the_docs_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    assert blocks
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
