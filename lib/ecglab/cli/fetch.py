"""`ecglab fetch`."""

import argparse
import os
from pathlib import Path

from ecglab._paths import as_path
from ecglab.datasets.catalog import DATA_SETS
from ecglab.datasets.download import fetch
from ecglab.datasets.source import is_offline, project_folder
from ecglab.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("names", metavar="SET", nargs="*", help=f"{', '.join(DATA_SETS)} (default: all, 330 MB)")
    add("--data", metavar="DIR", help="where to put them (default: ECGLAB_DATA, data/)")


def run(args: argparse.Namespace) -> None:
    """Download the data sets, and print where they are."""
    if is_offline():
        raise InputError("ECGLAB_OFFLINE is set, so nothing is downloaded")
    folder = Path(args.data or os.environ.get("ECGLAB_DATA") or project_folder() / "data")
    folder = as_path(folder)
    fetch(folder, args.names or DATA_SETS)
    print(folder)
