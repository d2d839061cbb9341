"""Record what a release offers and stores, for test_releases.py to hold later versions to.

Run it once, with that release's library on the path:  python record_release.py FOLDER
All the data that it uses are SIMULATED.
"""

import argparse
import ast
import dataclasses
import inspect
import json
import pkgutil
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

import ecglab
from ecglab import cli
from ecglab.io import Annotations, write, write_annotations
from ecglab.reconstruction import fit
from ecglab.report.plan import declared_parameters, shipped_notebooks
from ecglab.rhythm import ShockModel, shock_votes
from ecglab.simulate.cohort import three_leads
from ecglab.simulate.rhythms import simulate_rhythms

SCRIPT = [("N", 40), ("VT", 15), ("N", 20), ("VF", 25), ("N", 20)]


def arguments(function):
    """Spell a signature as words: "x", "x=1", "*" before those that go by keyword, "**x"."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        plain = each.default is None or isinstance(each.default, int | float | str)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=..."
        words.append(stars + each.name + default)
    return words


def defined_names(module):
    names = list(getattr(module, "__all__", ()))
    for node in ast.parse(Path(module.__file__).read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (n for n in ast.walk(node) if isinstance(getattr(n, "ctx", None), ast.Store))
            names += [n.id for n in stored if isinstance(n, ast.Name) and n.id in vars(module)]
    return sorted({name for name in names if not name.startswith("_")})


def names():
    """Map each dotted name to its arguments, or to None if it is not a function or class."""
    found = {}
    modules = [each.name for each in pkgutil.walk_packages(ecglab.__path__, "ecglab.")]
    for path in ["ecglab", *modules]:
        module = import_module(path)
        found[path] = None
        for name in defined_names(module):
            value = getattr(module, name)
            own = getattr(value, "__module__", "").startswith("ecglab")
            described = own and (inspect.isfunction(value) or inspect.isclass(value))
            if described and not (inspect.isclass(value) and issubclass(value, Exception)):
                found[f"{path}:{name}"] = arguments(value)
            else:
                found[f"{path}:{name}"] = None
            if inspect.isclass(value) and value.__module__ == path:
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                for member in sorted({*vars(value), *(field.name for field in fields)}):
                    if not member.startswith("_"):
                        method = getattr(value, member, None)
                        routine = inspect.isfunction(method) or inspect.ismethod(method)
                        found[f"{path}:{name}.{member}"] = arguments(method) if routine else None
    return found


def flags():
    """Map each command to its flags and positional arguments, with how many words each takes."""
    found = {}
    for command in [*cli.COMMANDS, "rhythm"]:
        parser = argparse.ArgumentParser()
        import_module(f"ecglab.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = action.nargs
    return found


def notebook_parameters():
    notebooks = sorted(shipped_notebooks().glob("*.ipynb"))
    return {path.name: list(declared_parameters(path)) for path in notebooks}


def fill_problem():
    leads = three_leads(1, 40)
    return np.where(np.arange(len(leads)) < 4500, leads[:, 0], np.nan), leads[:, 1:]


def shock_lead():
    return simulate_rhythms(SCRIPT, 250, seed=9)[0][:, 0]


def store(folder, scratch):
    target, inputs = fill_problem()
    model = fit(target, inputs, 125)
    model.save(folder / "fill_model.npz")
    for seed in range(2):
        leads, spans = simulate_rhythms(SCRIPT, 250, seed)
        write(scratch / f"s{seed}.hea", ecglab.Recording(leads, 250, simulated=True))
        starts, _, rhythms = zip(*spans, strict=True)
        labels = Annotations(starts, "+" * len(spans), [f"({name}" for name in rhythms])
        write_annotations(scratch / f"s{seed}.atr", labels, 250, simulated=True)
    assert cli.main(["train", str(scratch), "-o", str(folder / "shock_model.npz")]) == 0
    np.savez_compressed(
        folder / "outputs.npz",
        note="SIMULATED",
        filled=np.array(model.predict(inputs, target))[:, 4500:],
        votes=shock_votes(shock_lead(), 250, ShockModel.load(folder / "shock_model.npz")),
    )
    report = ["report", "--data", "simulated", "--patients", "1", "--only", "reconstruction"]
    assert cli.main([*report, "--out", str(scratch / "report")]) == 0
    for part in ("manifests", "tables"):
        shutil.copytree(scratch / "report" / part, folder / "report" / part)


def main(folder):
    shutil.copytree(shipped_notebooks(), folder / "notebooks", dirs_exist_ok=True)
    for part in (names, flags, notebook_parameters):
        rows = ",\n".join(
            f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part().items()
        )
        (folder / f"{part.__name__}.json").write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        store(folder, Path(scratch))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
