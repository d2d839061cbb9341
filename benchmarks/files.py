"""Time and peak memory of reading one lead of a two-lead 360 Hz record, beside the usual reader.

Each figure comes from a new process, so it includes Python's start and the imports.

    python benchmarks/files.py [HOURS ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np

from ecglab.io import Recording, write

FS = 360
OURS = "import ecglab; ecglab.read(path, 360, leads=[0])"
PEERS = {
    "csv": ("pandas", "import pandas; pandas.read_csv(path, usecols=[1])"),
    "hea": ("wfdb", "import wfdb; wfdb.rdrecord(path[:-4], channels=[0])"),
    "edf": ("edfio", "import edfio; edfio.read_edf(path).signals[0].data"),
}
# Linux's own high-water mark; getrusage would carry over that of this process.
REPORT = """
import re, time
print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def make_files(folder: Path, hours: float) -> None:
    """Write the same random ADC counts as CSV, WFDB and EDF."""
    minute = np.random.default_rng(0).integers(900, 1200, (60 * FS, 2))
    minutes = round(60 * hours)
    rows = [f",{a},{b}\n" for a, b in minute.tolist()]
    with (folder / "r.csv").open("w") as file:
        for k in range(minutes):
            file.write("".join(f"{i}{row}" for i, row in enumerate(rows, k * len(rows))))
    signals = np.tile(minute / 200, (minutes, 1))
    write(folder / "r.hea", Recording(signals, FS, gains=[200, 200], baselines=[0, 0]))
    edfio.Edf([edfio.EdfSignal(signal, FS) for signal in signals.T]).write(folder / "r.edf")


def measure(code: str, path: Path) -> tuple[float, float]:
    """Return the CPU seconds and peak megabytes of a process that runs `code`."""
    command = [sys.executable, "-c", f"path = {str(path)!r}; {code}{REPORT}"]
    seconds, kilobytes = subprocess.check_output(command, text=True).split()
    return float(seconds), float(kilobytes) * 1024 / 1e6


def main() -> None:
    """Print the table."""
    print("| file | hours | seconds | MB | peer | its seconds | its MB | time, ours / peer's |")
    print("|---|--:|--:|--:|---|--:|--:|--:|")
    for hours in map(float, sys.argv[1:] or ["0.5", "5", "24"]):
        with tempfile.TemporaryDirectory() as folder:
            make_files(Path(folder), hours)
            for suffix, (peer, code) in PEERS.items():
                path = Path(folder, f"r.{suffix}")
                (seconds, peak), (theirs, their_peak) = measure(OURS, path), measure(code, path)
                print(
                    f"| .{suffix} | {hours:g} | {seconds:.2f} | {peak:.0f} | {peer} "
                    f"| {theirs:.2f} | {their_peak:.0f} | {seconds / theirs:.2f} |"
                )


if __name__ == "__main__":
    main()
