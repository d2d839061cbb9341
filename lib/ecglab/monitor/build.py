"""The firmware's sources, and building them away from where they are installed."""

import hashlib
import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.monitor.tables import FS, tables

# Each tool, with the Debian packages that bring it.
_PACKAGES = {
    "make": "make",
    "cc": "gcc",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "qemu-system-arm": "qemu-system-arm",
}
HOST_TOOLS = ("make", "cc")
CHIP_TOOLS = ("make", "arm-none-eabi-gcc")


def shipped_firmware() -> Path:
    """Return the folder of the C sources that came with the package."""
    package = Path(__file__).parents[1]
    installed = package / "firmware"
    return installed if installed.is_dir() else package.parent / "firmware"


def sources() -> dict[str, str]:
    """Return the text of each file that the firmware is built from, by its path in that folder."""
    root = shipped_firmware()
    paths = [path for suffix in ("c", "h", "ld") for path in root.glob(f"*/*.{suffix}")]
    names = sorted(path.relative_to(root).as_posix() for path in [root / "Makefile", *paths])
    return {name: (root / name).read_text(encoding="utf-8") for name in names}


def digest() -> str:
    """Return a SHA-256 that changes with any of the sources."""
    joined = "".join(f"{name}\0{text}\0" for name, text in sources().items())
    return hashlib.sha256(joined.encode()).hexdigest()


def export(folder: Path, fs: float = FS) -> None:
    """Write the detector's tables for `fs` Hz into `folder`, and each source that it lacks."""
    generated = {f"detector/{name}": text for name, text in tables(fs).items()}
    lacking = {name: text for name, text in sources().items() if not (folder / name).exists()}
    for name, text in (lacking | generated).items():
        with replacing(folder / name) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")


def require(tools: Iterable[str]) -> None:
    """Raise an `InputError` that names each of `tools` that is not installed."""
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        packages = " ".join(_PACKAGES[tool] for tool in missing)
        raise InputError(
            f"not installed: {', '.join(missing)} (on Debian or Ubuntu: apt install {packages})"
        )


def build(target: str, folder: Path, fs: float = FS) -> Path:
    """Build "live.elf", "replay.elf" or "host" for `fs` Hz in `folder`, and return its path."""
    require(HOST_TOOLS if target == "host" else CHIP_TOOLS)
    export(folder, fs)
    done = subprocess.run(
        ["make", "--silent", f"build/{target}"],
        cwd=folder,
        env=os.environ | {"LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        if any(name in done.stderr for name in ("nano.specs", "math.h")):
            raise InputError(
                "not installed: the compiler's C library "
                "(on Debian or Ubuntu: apt install libnewlib-arm-none-eabi)"
            )
        lines = done.stderr.splitlines() or ["make failed"]
        cause = next((line for line in lines if "error" in line), lines[0])
        raise InputError(f"the firmware does not build: {cause}")
    return folder / "build" / target
