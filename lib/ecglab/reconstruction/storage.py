"""Nested dataclasses of arrays as a versioned NumPy archive, with nothing pickled."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ecglab.errors import InputError
from ecglab.files import replacing

FORMAT, VERSION = "ecglab fill model", 1
_MAX_BYTES = 1 << 28
Stored = TypeVar("Stored")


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


def save(path: str | os.PathLike[str], value: Any) -> None:
    """Write `value` whole or not at all."""
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, format=FORMAT, version=VERSION, **dict(flatten(value)))


def load(
    path: str | os.PathLike[str], kind: type[Stored], works: Callable[[Stored], bool]
) -> Stored:
    """Read a `kind` that `save` wrote, and refuse it unless it `works`."""
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            size = sum(entry.file_size for entry in arrays.zip.infolist())
            if size > _MAX_BYTES or str(arrays["format"]) != FORMAT:
                raise ValueError(path)
            if (version := int(arrays["version"])) <= VERSION:
                value = _build(kind, arrays)
                if not works(value):
                    raise ValueError(path)
                return value
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception:  # damage surfaces as whatever zipfile, zlib or NumPy meets first
        raise InputError(f"{path}: is damaged, or is not a model saved by 'ecglab fill'") from None
    raise InputError(f"{path}: has model format {version}, newer than {VERSION}; update ecglab")
