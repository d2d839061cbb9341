"""A deck may name causes only with the published recordings, settings and notebooks."""

import json
import shutil
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ecglab.datasets.source import Source
from ecglab.report.plan import Job, Request, shipped_notebooks
from ecglab.studies._as_published import PINS, as_published, pins_of
from ecglab.studies.batch import build

RELEASED = Path(__file__).parents[1] / "release" / "1.2" / "notebooks"


@pytest.fixture
def source(real, tmp_path, monkeypatch):
    """The eight patients, in a project of the test's own."""
    shutil.copytree(real("patients"), tmp_path / "data" / "patients", copy_function=shutil.copyfile)
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path)
    return Source(tmp_path / "data")


def test_the_pins_are_those_of_these_notebooks():
    assert json.loads(PINS.read_bytes()) == pins_of([shipped_notebooks(), RELEASED]), (
        "check the decks' causes, and pin the notebooks again as docs/extending.md says"
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"parameters": {"author": "A. Student"}}, True),
        ({"parameters": {"mains": 60}}, True),  # a parameter of another study
        ({"chosen": list("87654321")}, True),
        ({"chosen": ["4"]}, False),
        ({"parameters": {"N": 7}}, False),
        ({"parameters": {"inputs": "aVR"}}, False),
        ({"recording": Path("mine.csv")}, False),
    ],
)
def test_it_depends_on_the_request(source, changes, expected):
    assert as_published("reconstruction", Request(source, **changes)) is expected


def test_it_needs_every_recording_of_the_study(source):
    assert not as_published("reconstruction", Request(Source(None)))
    assert not as_published("beyond_rls", Request(source))  # which also reads mitdb
    assert not as_published("summary", Request(source))


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: next(folder.glob("ECG_3/*")).write_bytes(b"another"),
        lambda folder: shutil.rmtree(folder / "ECG_8"),
        lambda folder: shutil.copytree(folder / "ECG_8", folder / "ECG_9"),
    ],
    ids=["changed", "missing", "added"],
)
def test_other_recordings_are_noticed(source, change):
    for folder in (source.folder / "patients", *source.folder.glob("patients/*")):
        folder.chmod(0o755)
    change(source.folder / "patients")
    assert not as_published("reconstruction", Request(source))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("12_part_a_rls", "forgetting = 0.999 ", "forgetting = 0.99 ", False),
        ("12_part_a_rls", "stop=gap.start", "stop=gap.start // 2", False),
        ("12_part_a_rls", "patient = None", "patient = 5", True),  # a batch sets it anyway
        ("12_part_a_rls", "Things to try", "My notes", True),
        ("19_reconstruction_deck", 'author = \\"\\"', 'author = \\"Me\\"', True),
    ],
)
def test_an_edit_counts_if_it_can_change_a_result(source, name, old, new, expected):
    text = (shipped_notebooks() / f"{name}.ipynb").read_text(encoding="utf-8")
    assert old in text
    Path("notebooks", f"{name}.ipynb").write_text(text.replace(old, new), encoding="utf-8")
    assert as_published("reconstruction", Request(source)) is expected


def test_unedited_copies_of_the_last_release_still_count(source):
    shutil.copytree(RELEASED, "notebooks", dirs_exist_ok=True)
    assert as_published("reconstruction", Request(source))


def test_the_deck_is_told_and_runs_again_when_the_answer_changes(tmp_path, monkeypatch):
    parameters = new_code_cell("data = None\nout = None", metadata={"tags": ["parameters"]})
    code = new_code_cell(
        "import pandas as pd\nfrom ecglab.report.publisher import Publisher\n"
        "run = Publisher(out)\nrun.table('told', pd.DataFrame({'told': [int(run.as_published)]}))"
    )
    (tmp_path / "notebooks").mkdir()
    cells = [new_markdown_cell("# A deck"), parameters, code]
    nbformat.write(new_notebook(cells=cells), tmp_path / "notebooks" / "deck.ipynb")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ecglab.studies._suitability.jobs", lambda *_: [Job("deck", "deck")])
    for answer in (True, False):
        monkeypatch.setattr("ecglab.studies.batch.as_published", lambda *_, a=answer: a)
        assert not build(Request(Source(None)), tmp_path, ["reconstruction"]).failures
        assert (tmp_path / "tables" / "told.csv").read_text().split()[-1] == str(int(answer))
