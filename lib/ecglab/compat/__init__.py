"""Keeping the names of earlier releases importable. `moved.toml` says what became of each."""

import sys
import tomllib
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_TABLE = tomllib.loads(Path(__file__).with_name("moved.toml").read_text(encoding="utf-8"))
MOVED = {f"ecglab.{old}": f"ecglab.{new}" for old, new in _TABLE.items()}


def install() -> None:
    """Let Python's imports consult the table."""
    sys.meta_path.insert(0, _Importer())


def _entries(prefix: str) -> dict[str, str]:
    return {old[len(prefix) :]: new for old, new in MOVED.items() if old.startswith(prefix)}


def _old_attribute(module: ModuleType, own: Any, name: str) -> Any:
    path = module.__name__
    if new := MOVED.get(f"{path}:{name}"):
        return resolve_name(new)
    if f"{path}.{name}" in MOVED:
        return import_module(f"{path}.{name}")
    successor = import_module(MOVED[path]) if path in MOVED else module
    if name == "__all__":  # for `from ... import *`
        names = (*vars(successor), *_entries(f"{path}:"))
        return [each for each in names if each[0] != "_" and "." not in each]
    if own:
        return own(name)
    if successor is module or name.startswith("__"):
        raise AttributeError(f"module {path!r} has no attribute {name!r}")
    return getattr(successor, name)


class _OldMember:
    """Stands in a class for a method or property that is now elsewhere."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return resolve_name(self._path).__get__(instance, owner)


def _translating(cls: Any, method: Any, path: str) -> Any:
    """Return `method`, passing keywords that are no fields of `cls` through the function `path`."""

    @wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if keywords.keys() - set(cls.__match_args__):
            keywords = resolve_name(path)(**keywords)
        return method(*arguments, **keywords)

    return call


class _StandIn(type):
    """The type of an old class that only makes instances of its successor, its first base."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, cls.__bases__[0])


class _Importer:
    """Finds and loads the modules that the table speaks of."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name in MOVED:
            successor: Any = find_spec(MOVED[name])
            is_package = successor.submodule_search_locations is not None
            return ModuleSpec(name, self, origin=successor.origin, is_package=is_package)  # type: ignore[arg-type]
        if name.startswith("ecglab.") and (_entries(f"{name}:") or _entries(f"{name}.")):
            spec: Any = PathFinder.find_spec(name, path)
            if spec:
                spec.loader.exec_module = partial(self.exec_module, run=spec.loader.exec_module)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType, run: Any = None) -> None:
        name, entries = module.__name__, _entries(f"{module.__name__}:")
        if run:
            run(module)
        elif not (entries or _entries(f"{name}.")):  # it has only moved, so it is the same module
            sys.modules[name] = import_module(MOVED[name])
        vars(module)["__getattr__"] = partial(
            _old_attribute, module, vars(module).get("__getattr__")
        )
        for old, new in entries.items():
            if "." in old:
                cls, member = getattr(module, old.split(".")[0]), old.split(".")[1]
                method = vars(cls).get(member)
                setattr(cls, member, _translating(cls, method, new) if method else _OldMember(new))

    def get_code(self, name: str) -> Any:  # for python -m
        successor: Any = find_spec(MOVED[name])
        return successor.loader.get_code(MOVED[name])
