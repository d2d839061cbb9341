"""`ecglab lab`."""

import argparse
import os
import shlex
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

from ecglab.datasets.source import SIMULATED, open_source, project_folder
from ecglab.report.workspace import START, copy_notebooks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("--data", metavar="DIR", help="the recordings, or 'simulated'")
    add("--offline", action="store_true", help="download no recordings")
    add("jupyter", metavar="-- FLAG", nargs="*", help="flags for JupyterLab, as in -- --no-browser")


def run(args: argparse.Namespace) -> None:
    """Open the first notebook in JupyterLab, copying the notebooks out if need be."""
    from jupyterlab.labapp import LabApp

    # Kernels start in the notebook folder, where a relative path would point elsewhere.
    if args.data or os.environ.get("ECGLAB_DATA"):
        os.environ["ECGLAB_DATA"] = str(open_source(args.data).folder or SIMULATED)
    if args.offline:
        os.environ["ECGLAB_OFFLINE"] = "1"
    # This environment's kernel comes before any that the user has registered.
    paths = [str(Path(sys.prefix, "share", "jupyter")), os.environ.get("JUPYTER_PATH")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, paths))
    root = project_folder()
    if not (root / "notebooks" / START).exists():
        copy_notebooks(root / "notebooks")
    opening = [f"--ServerApp.root_dir={root}", f"--LabApp.default_url=/lab/tree/notebooks/{START}"]
    if os.name != "nt" and not sys.stdout.isatty():
        # Jupyter would then open login shells, which may reset PATH.
        shell = shlex.quote(os.environ.get("SHELL") or "sh")
        opening.append(f"--ServerApp.terminado_settings=shell_command={shell}")
    with TemporaryDirectory(prefix="ecglab-") as folder:
        _put_on_path(Path(folder))
        LabApp.launch_instance([*opening, *args.jupyter])


def _put_on_path(folder: Path) -> None:
    """Let terminals and cells find this Python's commands, and `ecglab` even if not installed."""
    if os.name == "nt":
        (folder / "ecglab.cmd").write_text(f'@"{sys.executable}" -m ecglab %*\n', encoding="oem")
    else:
        script = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m ecglab "$@"\n'
        (folder / "ecglab").write_bytes(os.fsencode(script))
        (folder / "ecglab").chmod(0o700)
    scripts = sysconfig.get_path("scripts")
    os.environ["PATH"] = os.pathsep.join([scripts, str(folder), *os.get_exec_path()])
