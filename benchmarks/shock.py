"""Speed and memory of the rhythm commands, start-up included, beside peers in the same run.

    python benchmarks/shock.py [--data DIR] [--hours 0.5 5 24] [--release DIR]

Uses record 207 of mitdb, or a simulated record where that is absent. The peer scripts read the
file with pandas. No packaged detector of shockable rhythm serves as a peer, so `--shock` stands
beside NeuroKit2's default beat detector, which is only the first step of a rhythm analysis.
With a checkout of another release, a second table gives `--shock` as ratios to that release.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ecglab import InputError, read
from ecglab.datasets.source import open_source
from ecglab.simulate.rhythms import simulate_rhythms

FS = 360
_READ = "import sys, numpy as np, pandas as pd\nf = pd.read_csv(sys.argv[1]).iloc[:, 1] * 1.0\n"
# For each command: its arguments, the peer's name and package, and the peer's script.
COMMANDS = [
    (
        ["--zc", "--sigma=5", "--zero=1000"],
        ("SciPy's Gaussian filter", "scipy"),
        "from scipy.ndimage import gaussian_filter1d\n"
        "g = gaussian_filter1d(f, 5, mode='constant', truncate=8) - 1000\n"
        "print(*np.flatnonzero(g[1:] * g[:-1] < 0) + 1, sep='\\n')",
    ),
    (
        ["--baseline"],
        ("SciPy's mode, with no test", "scipy"),
        "from scipy.stats import mode\nprint(mode(f).mode)",
    ),
    (
        ["--shock"],
        ("NeuroKit2's beats", "neurokit2"),
        f"import neurokit2 as nk\nprint(nk.ecg_findpeaks(nk.ecg_clean(f, {FS}), {FS}))",
    ),
]
# A child's peak memory starts from its parent's size, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime)
print(used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def cost(arguments: list[str], repeats: int, checkout: Path | None = None) -> np.ndarray:
    """Return the least seconds, CPU seconds and peak MB of a Python command."""
    env = os.environ | ({"PYTHONPATH": str(checkout.resolve() / "lib")} if checkout else {})
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    runs = [subprocess.check_output(command, env=env).split() for _ in range(repeats)]
    return np.array(runs).astype(float).min(axis=0)


def write_csv(path: Path, counts: np.ndarray, hours: float) -> None:
    """Write an ID.csv of the given length by repeating a record."""
    rows = [f",{first},{second}\n" for first, second in counts.tolist()]
    with path.open("w") as file:
        file.write("'sample #','MLII','V1'\n")
        file.writelines(f"{i}{rows[i % len(rows)]}" for i in range(int(hours * 3600 * FS)))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", help="the data folder (default: ECGLAB_DATA, or data/)")
    parser.add_argument("--hours", nargs="+", type=float, default=[0.5, 5, 24])
    parser.add_argument("--release", type=Path, help="a checkout of a release to compare with")
    args = parser.parse_args()
    if args.release and not (args.release / "lib" / "ecglab").is_dir():
        parser.exit(2, f"{args.release}: no lib/ecglab in it\n")
    try:
        source = open_source(args.data)
    except InputError as error:
        parser.exit(2, f"{error}\n")
    if source.folder and source.has("mitdb"):
        name, leads = "mitdb 207", read(source.folder / "mitdb" / "207").signals
    else:
        name, leads = "SIMULATED", simulate_rhythms([("N", 840), ("VF", 60)], FS)[0]
    counts = np.round(200 * leads + 1024).astype(int)

    own = f"| command | hours of CSV ({name}) | seconds | CPU seconds | peak MB |"
    print(own, "peer | its CPU seconds | peer / ecglab |")
    print("| --- | ---: | ---: | ---: | ---: | --- | ---: | ---: |")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "1.csv")
        file = [f"--fs={FS}", str(path)]
        for hours in args.hours:
            write_csv(path, counts, hours)
            repeats = 3 if hours <= 1 else 1
            for words, (peer, package), script in COMMANDS if hours <= 5 else COMMANDS[-1:]:
                wall, cpu, peak = cost(["-m", "ecglab", *words, *file], repeats)
                cells = [f"`{words[0]}`", f"{hours:g}", f"{wall:.2f}", f"{cpu:.2f}", f"{peak:.0f}"]
                if hours <= 5 and find_spec(package):
                    other = cost(["-c", _READ + script, str(path)], repeats)[1]
                    cells += [peer, f"{other:.2f}", f"{other / cpu:.1f}"]
                else:
                    cells += ["–"] * 3
                print("|", " | ".join(cells), "|", flush=True)
            if args.release:  # by turns, so that a change of load meets both
                shock = ["-m", "ecglab", "--shock", *file]
                turns = [[cost(shock, 1), cost(shock, 1, args.release)] for _ in range(3)]
                now, then = np.min(turns, axis=0)
                ratios.append(" | ".join([f"{hours:g}", *(f"{x:.2f}" for x in now / then)]))
    if ratios:
        print("\n| hours | `--shock` / the release's: seconds | CPU seconds | peak MB |")
        print("| ---: | ---: | ---: | ---: |", *(f"| {row} |" for row in ratios), sep="\n")


if __name__ == "__main__":
    main()
