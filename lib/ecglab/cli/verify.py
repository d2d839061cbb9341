"""`ecglab verify`."""

import argparse

from ecglab.cli.report import add_batch_arguments
from ecglab.datasets.source import project_folder
from ecglab.studies.catalog import find_study
from ecglab.studies.verify import verify

add_arguments = add_batch_arguments


def run(args: argparse.Namespace) -> int:
    """Print each difference between the stored tables and recomputed ones."""
    out, only = args.out or project_folder() / "reports", [find_study(name) for name in args.only]
    tables, differences = verify(out, args.data, only, args.offline, args.workers)
    print("\n".join(differences) or f"All {tables} tables match their recomputation.")
    return 1 if differences else 0
