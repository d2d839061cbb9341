"""The edition with exercises, and what every check has in common."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pytest

from ecglab import InputError
from ecglab.cli import main
from ecglab.exercises import check
from ecglab.exercises._check import _EXERCISES
from ecglab.exercises._exercise import Exercise
from ecglab.report.plan import declared_parameters, shipped_notebooks

ROOT = Path(__file__).parents[2]
NAMES = ["12_part_a_rls", "13_part_b_adam_kalman", "20_beat_sweep", "30_shock_features"]


@pytest.fixture(scope="module")
def edition(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["notebooks", str(folder), "--exercises"]) == 0
    return folder


def role(cell, name):
    return cell.metadata.get("nbgrader", {}).get(name, False)


def test_it_holds_four_notebooks_that_run_the_students_code(edition):
    assert [path.stem for path in sorted(edition.iterdir())] == NAMES
    for path in edition.iterdir():
        nbformat.validate(nbformat.read(path, 4))
        whole = declared_parameters(shipped_notebooks() / path.name)
        assert declared_parameters(path) == whole | {"own_code": True} != whole


@pytest.mark.parametrize("name", NAMES)
def test_each_solution_is_left_out_and_its_check_asks_for_it(edition, name):
    whole = nbformat.read(shipped_notebooks() / f"{name}.ipynb", 4).cells
    whole = [cell for cell in whole if "shows-solution" not in cell.metadata.get("tags", ())]
    cells = nbformat.read(edition / f"{name}.ipynb", 4).cells
    solutions = [k for k, cell in enumerate(whole) if "### BEGIN SOLUTION" in cell.source]
    assert solutions == [k for k, cell in enumerate(cells) if role(cell, "solution")] != []
    for k in solutions:
        assert "SOLUTION" not in cells[k].source and role(cells[k + 1], "grade")
        variables = {"np": np}
        exec(cells[k].source, variables)
        unwritten = re.findall(r"write `(\w+)` first", cells[k].source)
        assert unwritten == re.findall(r"check\((\w+), own_code\)", cells[k + 1].source)
        for function in unwritten:
            with pytest.raises(InputError, match=f"^write `{function}` first$"):
                check(variables[function], own_code=True)


def test_no_other_cell_gives_the_update_of_rls_away(edition):
    assert "theta +=" not in (edition / "12_part_a_rls.ipynb").read_text(encoding="utf-8")


def test_the_manual_lists_every_exercise():
    page = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
    assert [name for name in _EXERCISES if f"`{name}`" not in page] == []


def test_a_students_work_is_never_overwritten(ecglab_command, tmp_path):
    mine = tmp_path / "12_part_a_rls.ipynb"
    mine.write_text("mine")
    status, printed, errors = ecglab_command("notebooks", tmp_path, "--exercises")
    assert (status, mine.read_text()) == (0, "mine")
    assert printed.startswith("Wrote 3 ") and f"{mine} is already there" in errors


def test_exercises_never_take_the_place_of_the_reports_notebooks(
    ecglab_command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    status, _, errors = ecglab_command("notebooks", "notebooks", "--exercises")
    assert status == 2 and "name another folder" in errors and not list(tmp_path.iterdir())
    assert ecglab_command("notebooks", "--exercises")[0] == 0
    assert [path.name for path in tmp_path.iterdir()] == ["exercises"]


@pytest.mark.parametrize("name", _EXERCISES)
def test_each_mistake_can_be_told_from_the_answer_and_from_the_others(name):
    exercises = _EXERCISES[name]()
    named = {each.fault(wrong) for each in exercises for wrong in each.mistakes.values()}
    assert named - {None} == {words for each in exercises for words in each.mistakes}


@pytest.fixture
def doubling(monkeypatch):
    x = np.array([1.0, 2.0, 3.0])
    exercise = Exercise((x,), [2, 4, 6], {"squares its input": [1, 4, 9]})
    monkeypatch.setitem(_EXERCISES, "<lambda>", lambda: [exercise])


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: x**2, "squares its input"),
        (lambda x: 2 * x[1:], "returns 2 numbers, and the library 3"),
        (lambda x: x / 0, "returns values that are not finite"),
        (lambda x: 2 * x + 0.25, "differs from the library by up to 0.25"),
    ],
)
def test_a_difference_is_one_line_and_stops_only_without_own_code(
    doubling, capsys, function, words
):
    check(function, own_code=True)
    printed = capsys.readouterr().out
    assert printed.startswith(f"CHECK FAILED: `<lambda>` {words}") and printed.count("\n") == 1
    with pytest.raises(InputError, match=re.escape(words)):
        check(function)


def test_a_right_function_is_not_blamed_for_one_that_it_calls(verdict):
    cells = {"np": np}
    exec("def nearest(point, training, k): return np.arange(k)", cells)
    exec("def vote(point, rows, known, k): return known[nearest(point, rows, k)].mean()", cells)
    assert "`vote` uses `nearest`, which differs" in verdict(cells["vote"])


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: None, "returns nothing"),
        (lambda x: (x, 1), "returns a tuple"),
        (lambda x: np.where(x > 0), r"shape \(1, 3\)"),
        (lambda x: x > 0, "differs"),
        (lambda x: np.multiply(x, 2, out=x), "changes an array that it is given"),
    ],
)
def test_a_result_that_later_cells_cannot_use_always_stops(doubling, function, words):
    with pytest.raises(InputError, match=words):
        check(function, own_code=True)


def test_a_function_that_fails_is_told_where(doubling):
    with pytest.raises(InputError, match=r"stops at `.*x\[3\].*` with IndexError: index 3"):
        check(lambda x: x[3], own_code=True)
