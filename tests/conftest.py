import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from ecglab.cli import main
from ecglab.errors import InputError
from ecglab.exercises import check
from ecglab.report.plan import find_notebook

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

os.environ["ECGLAB_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "agg"
os.environ.pop("ECGLAB_PROJECT", None)
DATA = Path(os.environ.get("ECGLAB_DATA") or Path(__file__).parents[1] / "data").resolve()


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    slow = [item for item in items if item.get_closest_marker("slow")]
    for item in () if config.getoption("--all") else slow:
        item.add_marker(pytest.mark.skip("slow: 'python run_all.py test --all' runs it"))


@pytest.fixture(autouse=True)
def no_word_of_compiling(monkeypatch):
    """Whichever test runs first on a new machine must see the same standard error as later ones."""
    monkeypatch.setattr("ecglab.jit._Notice.given", True)


@pytest.fixture(scope="session")
def real():
    """`real("mitdb")` is the folder of that data set; the test skips where it is absent."""

    def folder(name):
        if not (DATA / name).is_dir():
            pytest.skip(f"needs the {name} recordings: run 'ecglab fetch' or set ECGLAB_DATA")
        return DATA / name

    return folder


@pytest.fixture
def ecglab_command(capsys):
    """Run the command line and return its status, standard output and standard error."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def notebook():
    """`notebook("10_sweep", case, gaps=1)` runs its cells here, and returns its variables.

    `case` stands in for the patient. It stops after the cell that sets the variable `until`.
    `edit` is a piece of its code and what to put in its place. Cells with a tag in `skip` are
    left out.
    """

    def run(name, case=None, until=None, edit=("", ""), skip=("illustration",), **parameters):
        cells = json.loads(find_notebook(name).read_bytes())["cells"]
        code = [("".join(c["source"]), c["metadata"]) for c in cells if c["cell_type"] == "code"]
        assert any(edit[0] in source for source, _ in code)
        variables = {}
        with pytest.MonkeyPatch.context() as patch:
            if case is not None:
                patch.setattr("ecglab.studies.Run.patient", lambda *_: case)
            for source, metadata in code:
                tags = metadata.get("tags", ())
                if {*skip, "interactive"}.isdisjoint(tags) and until not in variables:
                    exec(source.replace(*edit), variables)
                if "parameters" in tags:
                    assert parameters.keys() <= variables.keys()
                    variables |= {"data": "simulated"} | parameters
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")
        return SimpleNamespace(**variables)

    return run


@pytest.fixture(scope="session")
def prose():
    """`prose("10_sweep")` is that notebook's Markdown, with single spaces between its words."""

    def read(name):
        cells = json.loads(find_notebook(name).read_bytes())["cells"]
        sources = ["".join(c["source"]) for c in cells if c["cell_type"] == "markdown"]
        return " ".join(" ".join(sources).split())

    return read


@pytest.fixture
def verdict(capsys):
    """`verdict(rls)` is the one line that the check of a student's function prints or raises."""

    def line(function):
        try:
            check(function, own_code=True)
        except InputError as error:
            return str(error)
        (printed,) = capsys.readouterr().out.splitlines()
        return printed

    return line
