"""The user's own modules: letting a notebook import them, and noticing when they change."""

import site
import sys
import sysconfig
from pathlib import Path

from ecglab.report.plan import PACKAGE


def opening_code(folders: list[Path]) -> str:
    """Return code that makes `folders` importable: last, so that a signal.py hides nothing."""
    return f'__import__("sys").path.extend({[str(folder.resolve()) for folder in folders]!r})'


def loaded_files() -> list[str]:
    """Return the files of the modules in this process that belong to no installed package."""
    installed = [sysconfig.get_path(part) for part in ("stdlib", "platstdlib")]
    installed += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    named = (getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()])
    files = {file for file in named if isinstance(file, str)}
    return sorted(file for file in files if not file.startswith(tuple(installed)))
