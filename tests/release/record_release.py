"""Record what a release offers and stores, for test_releases.py to hold later versions to.

Run it once, with that release's library on the path:  python record_release.py FOLDER
All the data that it uses are SIMULATED.
"""

import argparse
import ast
import dataclasses
import gzip
import inspect
import json
import pickle
import pkgutil
import shutil
import sys
import tempfile
from importlib import import_module
from inspect import ismodule
from pathlib import Path

import numpy as np

import ecglab
from ecglab import cli
from ecglab.io import Annotations, write, write_annotations
from ecglab.reconstruction import LeastSquares, Problem, fit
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


def is_own(value):
    return str(getattr(value, "__module__", "")).startswith("ecglab")


def modules():
    """Yield each module whose path has no part that starts with an underscore."""
    found = (each.name for each in pkgutil.walk_packages(ecglab.__path__, "ecglab."))
    yield from (import_module(path) for path in ["ecglab", *found] if "._" not in path)


def listed(module):
    """Return the `__all__` that is written in a module; `compat` makes one up for some others."""
    return vars(module).get("__all__", ())


def members(cls):
    """Return the methods, properties and fields of a class that start with no underscore."""
    own = [name for base in filter(is_own, cls.__mro__) for name in vars(base)]
    fields = (
        [each.name for each in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    return sorted({name for name in own + fields if not name.startswith("_")})


def notebook_code():
    """Yield each node of the code in the shipped notebooks."""
    for notebook in sorted(shipped_notebooks().glob("*.ipynb")):
        for cell in json.loads(notebook.read_bytes())["cells"]:
            if cell["cell_type"] == "code":
                yield from ast.walk(ast.parse("".join(cell["source"])))


def used_by_notebooks():
    """Return the pairs of module and name that the notebooks use, and all attributes they name."""
    pairs, attributes, imported = set(), set(), {"ecglab": ecglab}
    for node in notebook_code():
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ecglab":
            for each in node.names:
                value = getattr(__import__(node.module, fromlist=[each.name]), each.name)
                imported[each.asname or each.name] = value
                pairs.add((value.__name__, "") if ismodule(value) else (node.module, each.name))
        elif isinstance(node, ast.Attribute):
            attributes.add(node.attr)
            owner = imported.get(getattr(node.value, "id", None))
            if ismodule(owner) and hasattr(owner, node.attr):
                pairs.add((owner.__name__, node.attr))
    return pairs, attributes


def describe(value):
    """Return the arguments of a function or class of ours, and None for anything else."""
    if inspect.isclass(value):
        return arguments(value) if is_own(value) and not issubclass(value, Exception) else None
    routine = inspect.isfunction(value) or inspect.ismethod(value)
    return arguments(value) if routine and is_own(value) else None


def names():
    """Map each public name, as "module:name.member", to what `describe` makes of it.

    A name is public if it is in an `__all__` or a notebook uses it. So are the members of such a
    class, and those of any other class that a notebook names.
    """
    pairs, attributes = used_by_notebooks()
    pairs |= {(each.__name__, name) for each in modules() for name in listed(each)}
    found = {"ecglab:AdaptiveFilter._adapt": arguments(ecglab.AdaptiveFilter._adapt)}
    for path, name in pairs:
        found[path] = None
        if name:
            value = getattr(import_module(path), name)
            found[f"{path}:{name}"] = describe(value)
            for member in members(value) if inspect.isclass(value) else ():
                found[f"{path}:{name}.{member}"] = describe(getattr(value, member, None))
    for module in modules():
        for name, cls in inspect.getmembers(module, inspect.isclass):
            if cls.__module__ == module.__name__ and not name.startswith("_"):
                for member in attributes.intersection(members(cls)):
                    path = f"{module.__name__}:{name}.{member}"
                    found[path] = describe(getattr(cls, member, None))
    return dict(sorted(found.items()))


def flags():
    """Map each command to its flags and positional arguments, with how many words each takes."""
    found = {}
    for command in [*cli.COMMANDS, "rhythm"]:
        parser = argparse.ArgumentParser()
        module = getattr(cli, "_MODULES", {}).get(command, command)
        import_module(f"ecglab.cli.{module}").add_arguments(parser)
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


def objects(model):
    """Return things that users pickle, each in the middle of its work."""
    target, inputs = fill_problem()
    problem = Problem(target[:600], inputs[:600], 1, 500)
    filters = [ecglab.RLS(4, 0.99), ecglab.Adam(4, 0.01), ecglab.Kalman(4), LeastSquares(4, 0.99)]
    for each in filters:
        each.learn(problem.regressors, problem.target, 0, 300)
    stream, detector = model.stream(), ecglab.BeatDetector(125)
    stream.push(inputs[:4510], target[:4510])
    detector.push(inputs[:1000, 0])
    return (
        problem,
        filters,
        model,
        stream,
        detector,
        ecglab.Recording(inputs[:9], 125, simulated=True),
    )


def resume(problem, filters, model, stream, detector, recording):
    """Go on with what `objects` returned, and return the numbers that come of it."""
    target, inputs = fill_problem()
    for each in filters:
        each.learn(problem.regressors, problem.target, 300, 500)
    return [
        *(problem.estimate(each.coefficients, 500, 600) for each in filters),
        np.array(model.predict(inputs, target))[:, 4500:4600],
        np.array(stream.push(inputs[4510:4600])),
        detector.push(inputs[1000:, 0]),
        recording.signals,
    ]


def store_pickles(folder):
    pickled = pickle.dumps(objects(fit(*fill_problem(), 125, "neural", effort=0.05)))
    content = pickle.dumps(("SIMULATED", pickled, resume(*pickle.loads(pickled))))
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(content, mtime=0))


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
    store_pickles(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
