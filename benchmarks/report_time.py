"""The time that the whole report takes, beside that of another checkout in the same run.

    python benchmarks/report_time.py OTHER [--data DIR] [--workers N] [--only NAME ...]

Each checkout runs its own library and notebooks into an empty folder. Both first build a report of
one simulated patient, which is not timed, so that Numba has compiled their code.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ecglab import InputError
from ecglab.datasets.source import open_source


def compiled(checkout: Path) -> dict[Path, float]:
    """Return the files of Numba's cache in a checkout, each with the time it was written."""
    return {path: path.stat().st_mtime for path in (checkout / "lib").rglob("*.nbi")}


def seconds(checkout: Path, *flags: str) -> float:
    """Return how long a checkout takes to build its report in an empty project folder."""
    with tempfile.TemporaryDirectory() as project:
        env = os.environ | {"PYTHONPATH": str(checkout / "lib"), "ECGLAB_PROJECT": project}
        for name in ("NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"):  # each keeps what it compiles
            env.pop(name, None)
        command = [sys.executable, "-m", "ecglab", "report", "--offline", *flags]
        started = time.perf_counter()
        done = subprocess.run(command, cwd=project, env=env, capture_output=True, text=True)
        if done.returncode:
            raise InputError(f"{checkout}: {done.stderr.strip().splitlines()[-1]}")
        return time.perf_counter() - started


def warm_seconds(checkout: Path, *flags: str) -> float:
    """Return `seconds`; of a second run, if the real recordings led to more compiling."""
    before, taken = compiled(checkout), seconds(checkout, *flags)
    return taken if compiled(checkout) == before else seconds(checkout, *flags)


def main() -> None:
    """Time both reports, one after the other, and print the times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the folder of another checkout")
    parser.add_argument("--data", help="the recordings (default: ECGLAB_DATA, data/)")
    parser.add_argument("--workers", default="2", help="notebooks at a time (default: 2)")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="time only these studies")
    args = parser.parse_args()
    checkouts = args.other.resolve(), Path(__file__).resolve().parents[1]
    flags = ["--workers", args.workers, *(["--only", *args.only] if args.only else [])]
    try:
        if not (args.other / "lib" / "ecglab").is_dir():
            raise InputError(f"{args.other}: no lib/ecglab in it")
        folder = open_source(args.data, offline=True).folder
        data = str(folder.resolve()) if folder else "simulated"
        for checkout in checkouts:
            seconds(checkout, "--data", "simulated", "--patients", "1", *flags)
        other, own = (warm_seconds(checkout, "--data", data, *flags) for checkout in checkouts)
    except InputError as error:
        parser.exit(2, f"{error}\n")
    if not folder:
        print("SIMULATED patients.\n")
    print(f"| seconds: {checkouts[0].name} | this checkout | ratio |\n| ---: | ---: | ---: |")
    print(f"| {other:.0f} | {own:.0f} | {own / other:.2f} |")


if __name__ == "__main__":
    main()
