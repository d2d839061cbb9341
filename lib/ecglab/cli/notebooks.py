"""`ecglab notebooks`."""

import argparse
import sys
from pathlib import Path

from ecglab.datasets.source import project_folder
from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.report.workspace import _exercises, copy_notebooks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    told = "where to put them (default: notebooks/, whose copies 'ecglab report' then runs)"
    parser.add_argument("folder", metavar="DIR", nargs="?", help=told)
    told = "write only those with exercises, with the methods left out (default DIR: exercises/)"
    parser.add_argument("--exercises", action="store_true", help=told)


def run(args: argparse.Namespace) -> None:
    """Copy the notebooks out, leaving any that are already there."""
    if getattr(args, "exercises", False):
        _write_exercises(Path(args.folder or "exercises"))
    else:
        folder = args.folder or "notebooks"
        copied = copy_notebooks(Path(folder))
        print(f"Copied {len(copied)} notebooks to {folder}; none was overwritten.")


def _write_exercises(folder: Path) -> None:
    if folder.resolve() == (project_folder() / "notebooks").resolve():
        raise InputError(f"{folder}: 'ecglab report' runs the notebooks there; name another folder")
    written = 0
    for name, text in _exercises().items():
        if (folder / name).exists():
            print(f"ecglab: {folder / name} is already there, and stays as it is", file=sys.stderr)
        else:
            with replacing(folder / name) as draft:
                draft.write_text(text, encoding="utf-8", newline="\n")
            written += 1
    print(f"Wrote {written} notebooks with exercises to {folder}.")
