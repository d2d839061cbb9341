"""Copy the firmware into a folder, with the detector's tables written anew."""

import argparse
from pathlib import Path

from ecglab.errors import InputError
from ecglab.monitor.build import export
from ecglab.monitor.tables import FS

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m ecglab.monitor", description=__doc__)
    parser.add_argument("folder", type=Path, help="of its files, only the tables are replaced")
    parser.add_argument(
        "--fs", type=float, default=FS, metavar="HZ", help=f"sampling rate (default: {FS:g})"
    )
    args = parser.parse_args()
    try:
        export(args.folder, args.fs)
    except InputError as error:
        parser.exit(2, f"ecglab: {error}\n")
