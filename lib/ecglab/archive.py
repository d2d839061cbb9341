"""Fitted models as versioned NumPy archives. Nothing is pickled, so opening one runs no code."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ecglab._paths import as_path
from ecglab.errors import InputError
from ecglab.files import StrPath, replacing

_MAX_BYTES = 1 << 28  # unpacked
Stored = TypeVar("Stored")


def save(path: StrPath, **arrays: Any) -> None:
    """Write an archive whole or not at all."""
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load(
    path: StrPath, what: str, newest: int, build: Callable[[Mapping[str, Any]], Stored]
) -> Stored:
    """Return what `build` makes of an archive's arrays, if its version is at most `newest`.

    `what` names the content in errors. If `build` fails, the file is taken to be damaged.
    """
    try:
        with as_path(path).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            if sum(entry.file_size for entry in arrays.zip.infolist()) > _MAX_BYTES:
                raise ValueError(path)
            version = int(arrays["version" if "version" in arrays else "format"])
            if version <= newest:
                return build(arrays)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception:  # damage surfaces as whatever zipfile, zlib or NumPy meets first
        raise InputError(f"{path}: is damaged, or is not {what}") from None
    raise InputError(f"{path}: has format {version}, newer than {newest}; upgrade ecglab")
