"""Nested dataclasses of arrays as a versioned NumPy archive, with nothing pickled."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from ecglab import archive
from ecglab.archive import Stored
from ecglab.files import StrPath
from ecglab.reconstruction._activity import NO_ACTIVITY
from ecglab.reconstruction.auto._artefacts import ArtefactDetector

FORMAT, VERSION = "ecglab fill model", 4
_ADDED_IN_2 = {  # each with the value that makes a model of version 1 act as it did
    "model.experts.features.beat": 0,
    "model.blend.fallback": -2,
    "model.blend.extrapolation": 0.0,
    "model.repetition.span": 0,
    "model.repetition.weight": 0.0,
    "model.repetition.saving": 0.0,
}
_ADDED_IN_4 = {
    "model.experts._detector.caution": 0,
    "model.experts._rls_offset": 0.0,
    "model._surprise": 0.0,
}


def flatten(value: Any, key: str = "model") -> Iterator[tuple[str, Any]]:
    """Yield every number, text and array inside `value` with its dotted path."""
    if is_dataclass(value):
        for field in fields(value):
            yield from flatten(getattr(value, field.name), f"{key}.{field.name}")
    elif isinstance(value, tuple):
        yield key, len(value)
        for i, item in enumerate(value):
            yield from flatten(item, f"{key}.{i}")
    else:
        yield key, value


def _build(kind: Any, arrays: Mapping[str, Any], key: str = "model") -> Any:
    if isinstance(kind, type) and is_dataclass(kind):
        parts = get_type_hints(kind).items()
        return kind(**{name: _build(part, arrays, f"{key}.{name}") for name, part in parts})
    if get_origin(kind) is tuple:
        item = get_args(kind)[0]
        return tuple(_build(item, arrays, f"{key}.{i}") for i in range(int(arrays[key])))
    array = arrays[key]
    if kind is not str and not np.isfinite(array).all():
        raise ValueError(key)
    return kind(array) if kind in (int, float, bool, str) else array


def save(path: StrPath, value: Any) -> None:
    """Write `value` whole or not at all."""
    archive.save(path, format=FORMAT, version=VERSION, **dict(flatten(value)))


def load(path: StrPath, kind: type[Stored], works: Callable[[Stored], bool]) -> Stored:
    """Read a `kind` that `save` wrote, and refuse it unless it `works`."""

    def build(arrays: Mapping[str, Any]) -> Stored:
        if int(arrays["version"]) == 1:
            arrays = {**arrays, **_ADDED_IN_2}
        if int(arrays["version"]) <= 2:  # such a model takes every input for sound
            arrays = {**arrays, **dict(flatten(ArtefactDetector(), "model.experts._detector"))}
            arrays["model.experts._backups"] = 0
        if int(arrays["version"]) <= 3:  # such a model does not notice a quiet input
            arrays = {**arrays, **_ADDED_IN_4, **dict(flatten(NO_ACTIVITY, "model._activity"))}
        if str(arrays["format"]) != FORMAT or not works(value := _build(kind, arrays)):
            raise ValueError(path)
        return value

    return archive.load(path, "a model saved by 'ecglab fill'", VERSION, build)
