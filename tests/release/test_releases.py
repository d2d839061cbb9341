"""Programs written against a release, and the files stored with it, keep working."""

import gzip
import json
import pickle
import runpy
import subprocess
import sys
from dataclasses import replace
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ecglab
from ecglab.reconstruction import Model
from ecglab.report.manifest import read_manifest, text_digest
from ecglab.rhythm import ShockModel, shock_votes

today = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("record_release.py")))
RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def released(release, part):
    return json.loads((release / f"{part}.json").read_text(encoding="utf-8"))


def takes_the_same_calls(old, new):
    """Each argument keeps its name, place and default, and those that were added are optional.

    A default may become None, which the function then resolves.
    """
    was, now = (dict(word.partition("=")[::2] for word in words) for words in (old, new))
    by_place = [name for name in list(was)[: [*was, "*"].index("*")] if name[0] != "*"]
    return (
        list(now)[: len(by_place)] == by_place
        and all(name in now for name in was if name != "*")
        and all(now[name] in (was[name], "None") for name in was if was[name])
        and all(now[name] for name in now if name not in was and name[0] != "*")
    )


@pytest.mark.parametrize(
    "new", [["b", "a=1"], ["a"], ["a", "b"], ["a", "b=2"], ["a", "b=1", "c"], ["a", "*", "b=1"]]
)
def test_the_comparison_notices_a_break(new):
    assert takes_the_same_calls(["a", "b=1"], ["a", "b=1", "*", "c=2"])
    assert not takes_the_same_calls(["a", "b=1"], new)


def test_released_names_keep_their_arguments(release):
    broken = []
    for path, old in released(release, "names").items():
        module, _, dotted = path.partition(":")
        try:
            *owners, name = dotted.split(".")
            owner = reduce(getattr, owners, import_module(module))
            if not name or name in getattr(owner, "__dataclass_fields__", ()):
                continue
            value = getattr(owner, name)
            if old is not None and not takes_the_same_calls(old, today.arguments(value)):
                broken.append(f"{path}: {old} became {today.arguments(value)}")
        except (ImportError, AttributeError) as error:
            broken.append(f"{path}: {error}")
    assert not broken, "\n".join(broken)


def test_released_modules_are_attributes_of_their_packages():
    code = (
        "import ecglab, ecglab.studies.noise.split;"
        "print(ecglab.reconstruction.adaptive.AdaptiveFilter.__name__, ecglab.io.reader.COURSE_FS,"
        " ecglab.studies.noise.split.half('100'));"
        "from ecglab.reconstruction.linear import *; print(ORDERS, *FILTERS)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed == "AdaptiveFilter 125.0 tuning\n31 rls least_squares adam kalman\n"


def test_the_released_training_command_still_starts():
    command = [sys.executable, "-m", "ecglab.studies.noise.training", "--help"]
    assert "--strips" in subprocess.check_output(command, text=True)


def test_released_flags_remain(release):
    assert released(release, "flags").items() <= today.flags().items()


def test_released_notebook_parameters_remain(release):
    now = today.notebook_parameters()
    for notebook, parameters in released(release, "notebook_parameters").items():
        assert set(parameters) <= set(now[notebook]), notebook


def test_released_pickles_go_on_where_they_stopped(release):
    _, pickled, expected = pickle.loads(
        gzip.decompress((release / "objects.pickle.gz").read_bytes())
    )
    objects = pickle.loads(pickled)
    for found, was in zip(today.resume(*objects), expected, strict=True):
        np.testing.assert_allclose(found, was, atol=1e-6)
    problem, (rls, adam, kalman, direct), *_ = objects
    assert (rls.forgetting, adam.alpha, kalman.process_noise) == (0.99, 0.01, 1e-10)
    assert problem.taps == direct.taps == 4 and "Model" in repr(objects)


def test_records_of_the_first_release_are_instances_and_take_their_old_fields(tmp_path):
    from ecglab.studies.shock.records import Record, read_record

    from ecglab.studies.noise.subjects import Subject
    from ecglab.studies.shock.exemplars import Stretch

    ecglab.write(tmp_path / "a.csv", ecglab.example())
    made = Record("a", "p", np.ones((9, 2)), 250, [(0, 9, "N")], "mV")
    for record in (made, read_record(tmp_path / "a.csv")):
        changed = replace(record, fs=100, name="b", patient="q")
        assert isinstance(record, Record) and isinstance(changed, Record)
        assert (changed.fs, changed.name, changed.patient, changed.unit) == (100, "b", "q", "mV")
        assert changed.spans == record.spans and np.array_equal(changed.leads, record.leads)
        shorter = replace(record, leads=record.leads[:5, :1], unit="V")
        assert (shorter.leads.shape, shorter.unit, shorter.fs) == ((5, 1), "V", record.fs)
    assert not isinstance(made.recording, Record)
    with pytest.raises(TypeError, match="colour"):
        replace(made, colour=1)
    stretch = replace(Stretch("a", 2.0, np.ones(4), 2, "mV"), start=3.0, signal=np.zeros(2))
    assert isinstance(stretch, Stretch) and stretch.times.tolist() == [3, 3.5]
    assert Subject(made.recording)._replace(beats=[1]).beats == [1]


def test_subjects_and_recipes_of_the_first_release_take_their_old_fields():
    from ecglab.reconstruction.network import Recipe

    from ecglab.rhythm.training import Case
    from ecglab.studies.shock.subjects import Subject

    recipe = Recipe(1, 2, dwell=3)._replace(dwell=0.5, fade=4)
    assert isinstance(recipe, Recipe) and recipe == (4, 2, 0.5) and recipe.dwell == 0.5
    subject = Subject("db", "role", Case("a", "p", *[None] * 4), (), {})
    changed = replace(subject, case=Case("b", "q", *[None] * 4), role="other")
    assert isinstance(changed, Subject)
    assert (changed.case.name, changed.database, changed.role) == ("b", "db", "other")


def test_a_released_fill_model_gives_the_same_values(release):
    target, inputs = today.fill_problem()
    estimate = Model.load(release / "fill_model.npz").predict(inputs, target)
    expected = np.load(release / "outputs.npz")["filled"]
    np.testing.assert_allclose(np.array(estimate)[:, 4500:], expected, atol=1e-7)


def test_a_released_shock_model_gives_the_same_votes(release):
    model = ShockModel.load(release / "shock_model.npz")
    assert model.simulated
    expected = np.load(release / "outputs.npz")["votes"]
    np.testing.assert_allclose(shock_votes(today.shock_lead(), 250, model), expected)


def test_a_released_manifest_opens_with_its_tables(release):
    report = release / "report"
    manifest = read_manifest(report / "manifests" / "reconstruction.json")
    assert (
        manifest["simulated"]
        and len(manifest["tables"]) == {"1.0": 8, "1.1": 9, "1.2": 11}[release.name]
    )
    for name in manifest["tables"]:
        for file in (f"tables/{name}.{suffix}" for suffix in ("csv", "md", "tex")):
            assert text_digest(report / file) == manifest["files"][file]
