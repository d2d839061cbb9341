"""Time and peak memory of reading a two-lead 360 Hz record, beside the usual reader.

Each figure is the best of three new processes, so it includes Python's start and the imports.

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
OURS = "import ecglab; ecglab.read(path, 360, leads={})"
# The file, the leads to read, the peer, and its code.
CASES = [
    ("indexed.csv", [0], "pandas", "import pandas; pandas.read_csv(path, usecols=[1])"),
    ("indexed.csv", None, "pandas", "import pandas; pandas.read_csv(path)"),
    ("timed.csv", [0], "pandas", "import pandas; pandas.read_csv(path, usecols=[0, 1])"),
    ("r.hea", [0], "wfdb", "import wfdb; wfdb.rdrecord(path[:-4], channels=[0])"),
    ("r.edf", [0], "edfio", "import edfio; edfio.read_edf(path).signals[0].data"),
]
# Linux's own high-water mark; getrusage would carry over that of this process.
REPORT = """
import re, time
print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def make_files(folder: Path, hours: float) -> None:
    """Write the same random ADC counts as WFDB, EDF and CSV, and in mV beside their times."""
    minute = np.random.default_rng(0).integers(900, 1200, (60 * FS, 2))
    minutes = round(60 * hours)
    rows = [f",{a},{b}\n" for a, b in minute.tolist()]
    with (folder / "indexed.csv").open("w") as file:
        for k in range(minutes):
            file.write("".join(f"{i}{row}" for i, row in enumerate(rows, k * len(rows))))
    rows = [f".{round(k % FS / FS * 1e4):04d},{a},{b}\n" for k, (a, b) in enumerate(minute / 200)]
    with (folder / "timed.csv").open("w") as file:
        for k in range(minutes):
            file.write("".join(f"{60 * k + i // FS}{row}" for i, row in enumerate(rows)))
    signals = np.tile(minute / 200, (minutes, 1))
    write(folder / "r.hea", Recording(signals, FS, gains=[200, 200], baselines=[0, 0]))
    edfio.Edf([edfio.EdfSignal(signal, FS) for signal in signals.T]).write(folder / "r.edf")


def measure(code: str, path: Path) -> tuple[float, float]:
    """Return the CPU seconds and peak megabytes of a process that runs `code`."""
    command = [sys.executable, "-c", f"path = {str(path)!r}; {code}{REPORT}"]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(3)]
    return min((float(seconds), float(kilobytes) * 1024 / 1e6) for seconds, kilobytes in runs)


def main() -> None:
    """Print the table."""
    print("| file | leads | hours | seconds | MB | peer | its seconds | its MB | time ratio |")
    print("|---|---|--:|--:|--:|---|--:|--:|--:|")
    for hours in map(float, sys.argv[1:] or ["0.5", "5", "24"]):
        with tempfile.TemporaryDirectory() as folder:
            make_files(Path(folder), hours)
            for name, leads, peer, code in CASES:
                path = Path(folder, name)
                seconds, peak = measure(OURS.format(leads), path)
                theirs, their_peak = measure(code, path)
                print(
                    f"| {name} | {'one' if leads else 'both'} | {hours:g} "
                    f"| {seconds:.2f} | {peak:.0f} | {peer} "
                    f"| {theirs:.2f} | {their_peak:.0f} | {seconds / theirs:.2f} |"
                )


if __name__ == "__main__":
    main()
