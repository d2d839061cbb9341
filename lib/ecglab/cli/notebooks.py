"""`ecglab notebooks`."""

import argparse
from pathlib import Path

from ecglab.report.workspace import copy_notebooks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    told = "where to put them (default: notebooks/, whose copies 'ecglab report' then runs)"
    parser.add_argument("folder", metavar="DIR", nargs="?", default="notebooks", help=told)


def run(args: argparse.Namespace) -> None:
    """Copy the notebooks out, leaving any that are already there."""
    copied = copy_notebooks(Path(args.folder))
    print(f"Copied {len(copied)} notebooks to {args.folder}; none was overwritten.")
