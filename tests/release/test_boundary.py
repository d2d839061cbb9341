"""A new name is public only if it is in an `__all__` or a shipped notebook uses it."""

import ast
import inspect
import json
import runpy
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import ecglab

HERE = Path(__file__).parent
today = SimpleNamespace(**runpy.run_path(HERE / "record_release.py"))
RELEASED = {name for path in HERE.glob("*/names.json") for name in json.loads(path.read_bytes())}
# Recording a later release must not open `studies` again.
CLOSED = {
    name for path in HERE.glob("1.[012]/names.json") for name in json.loads(path.read_bytes())
}
# A member of `Publisher`, which `Run` inherits.
CLOSED |= {"ecglab.studies:Run.as_published", "ecglab.studies.run:Run.as_published"}


@pytest.fixture(scope="module")
def public():
    return today.names()


def resolve(path):
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)


def defined_in(module):
    """Return the names without an underscore that a module's own code gives."""
    names = []
    for node in ast.parse(Path(module.__file__).read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (n for n in ast.walk(node) if isinstance(getattr(n, "ctx", None), ast.Store))
            names += [n.id for n in stored if isinstance(n, ast.Name) and n.id in vars(module)]
    return [name for name in names if not name.startswith("_")]


def strays(public):
    """Return the names that look public, but are neither that nor released."""
    allowed, found = RELEASED | public.keys(), []
    named = [path for path in public if ":" in path and "." not in path.partition(":")[2]]
    exported = [value for value in map(resolve, named) if callable(value)]
    for module in today.modules():
        found.append(module.__name__)
        for name in defined_in(module):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            if not any(value is each for each in exported):
                own = inspect.isclass(value) and value.__module__ == module.__name__
                inherited = {n for base in value.__bases__ for n in dir(base)} if own else ()
                members = [m for m in today.members(value) if m not in inherited] if own else []
                found += [path, *(f"{path}.{member}" for member in members)]
    return [path for path in found if path not in allowed]


def test_every_other_new_name_starts_with_an_underscore(public):
    assert not strays(public)


def test_a_stray_name_is_noticed(public, monkeypatch):
    monkeypatch.setattr("ecglab.io.request.Request.helper", None, raising=False)
    monkeypatch.setitem(
        globals(), "RELEASED", RELEASED - {"ecglab.arrays:as_lead", "ecglab.archive"}
    )
    assert set(strays(public)) == {
        "ecglab.arrays:as_lead",
        "ecglab.io.request:Request.helper",
        "ecglab.archive",
    }


def test_studies_is_closed_to_new_public_names(public):
    """Code that serves one notebook lives in that notebook."""
    assert not [path for path in public if ".studies" in path and path not in CLOSED]


def test_a_release_records_the_public_names_alone(public):
    assert {
        "ecglab:detect_beats",
        "ecglab:RLS.update",
        "ecglab:AdaptiveFilter._adapt",
        "ecglab.studies.reconstruction.sweeps:gaps_of",
    } <= public.keys()
    assert not {"ecglab.arrays:as_lead", "ecglab.beats.judge:Judge"} & public.keys()
    assert [path for path in public if "._" in path or ":_" in path] == [
        "ecglab:AdaptiveFilter._adapt"
    ]


def test_public_signatures_read_as_they_are_written(public):
    spelt, listed = {}, set()
    for module in today.modules():
        listed |= {f"{module.__name__}:{name}" for name in today.listed(module)}
    for path in (path for path, arguments in public.items() if arguments):
        owner, _, member = path.rpartition(".") if "." in path.partition(":")[2] else (path, "", "")
        if owner in listed:
            value = getattr(resolve(owner), member) if member else resolve(owner)
            spelt[value.__module__, path] = str(inspect.signature(value))
    assert not sorted({module for (module, _), words in spelt.items() if "numpy." in words})
    assert len(str(inspect.signature(ecglab.detect_beats))) < 80
