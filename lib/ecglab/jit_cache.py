"""A folder for Numba's compiled code, where the installation and the home folder are read-only."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def provide() -> None:
    """Point NUMBA_CACHE_DIR at a temporary folder if Numba could write to none of its own."""
    if os.name != "posix" or any(map(_writable, _usual_folders())):
        return
    os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())
    if numba := sys.modules.get("numba"):
        numba.config.reload_config()


def _usual_folders() -> list[str]:
    if sys.platform == "darwin":
        caches = "~/Library/Caches"
    else:
        caches = os.environ.get("XDG_CACHE_HOME", "~/.cache")
    home = os.path.expanduser(f"{caches}/numba")  # noqa: PTH111 (pathlib raises if there is no home)
    beside = str(Path(__file__).with_name("__pycache__"))
    return [folder for folder in (beside, os.environ.get("NUMBA_CACHE_DIR"), home) if folder]


def _writable(folder: str) -> bool:
    """Return whether `folder` can be written to, or made."""
    path = Path(folder).absolute()
    nearest = next(each for each in (path, *path.parents) if os.access(each, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    # The cache is code that will be run, so nobody else may be able to write to it.
    folder = Path(tempfile.gettempdir(), f"ecglab-numba-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if (found.st_uid, found.st_mode & ~stat.S_ISGID) == (os.getuid(), stat.S_IFDIR | 0o700):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="ecglab-numba-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
