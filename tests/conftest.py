import os
from pathlib import Path

import pytest
from hypothesis import settings

from ecglab.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

os.environ["ECGLAB_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "agg"
os.environ.pop("ECGLAB_PROJECT", None)
DATA = Path(os.environ.get("ECGLAB_DATA") or Path(__file__).parents[1] / "data").resolve()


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
