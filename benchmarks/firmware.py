"""Memory, load, delay and agreement of the firmware. It rewrites ecglab/monitor/measured.json.

It needs the tools of docs/firmware.md, and the mitdb and nstdb recordings.

    python benchmarks/firmware.py [DATA_FOLDER]
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from ecglab import detect_beats, read
from ecglab.arrays import Floats
from ecglab.beats import match_beats
from ecglab.datasets.source import open_source
from ecglab.monitor.build import build, digest
from ecglab.monitor.measured import Agreement, Measured
from ecglab.monitor.protocol import Message
from ecglab.monitor.replay import beats_in, play_on_chip, play_on_host, to_counts
from ecglab.monitor.tables import FS

RECORD_FS = 360
START, SECONDS = 300, 20  # of each record, for the emulator; nstdb's noise begins at 300 s
CLOCK = 16e6  # Hz

Run = tuple[Floats, list[Message]]


def output(*command: object) -> str:
    """Return what a command prints."""
    return subprocess.check_output(list(map(str, command)), text=True)


def agreement(runs: list[Run], fs: float) -> Agreement:
    """Compare the firmware's beats with Python's on the same counts."""
    python = c = matched = 0
    for counts, messages in runs:
        expected, found = detect_beats(counts, fs), beats_in(messages)
        python, c = python + expected.size, c + found.size
        matched += len(match_beats(expected, found, 1))
    return Agreement(len(runs), round(runs[0][0].size / fs), python, c, matched)


def stress_signals() -> list[Floats]:
    """Return SIMULATED noise, and trains of pulses as close as candidates can come."""
    t = np.arange(int(8 * FS)) / FS
    rng = np.random.default_rng(0)
    signals = [rng.standard_normal(t.size)]
    for period in (0.056, 0.064, 0.072, 0.08, 0.096, 0.112, 0.128, 0.176):
        for width in (0.004, 0.01):
            pulses = np.exp(-0.5 * ((t % period - period / 2) / width) ** 2)
            signals.append(pulses + 0.01 * rng.standard_normal(t.size))
    return [to_counts(signal) for signal in signals]


def sampling_instructions(image: Path) -> int:
    """Return the length of the timer's interrupt and of main, which no sample runs through twice.

    The replay has neither the interrupt nor the sleep in its count, and this bounds both.
    """
    names = ("tim2_handler", "main")
    listings = [output("arm-none-eabi-objdump", f"--disassemble={name}", image) for name in names]
    return len(re.findall(r"^ +[0-9a-f]+:\t(?!.*\.word)", "".join(listings), re.MULTILINE))


def measure(paths: list[Path], folder: Path) -> Measured:
    """Build the three programs in `folder`, and run the records through them."""
    host = build("host", folder / "host", RECORD_FS)
    live, replay = build("live.elf", folder), build("replay.elf", folder)
    on_host, on_chip = [], []
    for path in paths:
        recording = read(path, leads=[0])
        counts = to_counts(recording[0], recording.gains[0])
        on_host.append((counts, play_on_host(host, counts)))
        excerpt = recording.between(START, START + SECONDS)[0]
        counts = to_counts(resample_poly(excerpt, int(FS), RECORD_FS, padtype="line"))
        on_chip.append((counts, play_on_chip(replay, counts)))
    costs = [messages[-1].fields for _, messages in on_chip]
    stress = [play_on_chip(replay, counts)[-1].fields for counts in stress_signals()]
    sampling = sampling_instructions(live)
    text, data, bss = map(int, output("arm-none-eabi-size", live).splitlines()[1].split()[:3])
    delays = [
        message.fields["delay_ms"]
        for _, messages in on_host + on_chip
        for message in messages
        if message.kind == "beat"
    ]
    return Measured(
        digest=digest(),
        compiler="GCC " + output("arm-none-eabi-gcc", "-dumpversion").strip(),
        emulator="QEMU " + output("qemu-system-arm", "--version").split()[3],
        fs=FS,
        flash_bytes=text + data,
        ram_bytes=data + bss,
        stack_bytes=int(max(cost["stack_bytes"] for cost in costs + stress)),
        mean_load=int(np.mean([cost["instructions"] for cost in costs]) / SECONDS + sampling * FS),
        peak_load=int(max(cost["busiest_second"] for cost in costs) + sampling * FS),
        stress_load=int(max(cost["busiest_second"] for cost in stress) + sampling * FS),
        longest_step=int(max(cost["longest_step"] for cost in costs + stress) + sampling),
        ring_length=int(costs[0]["ring_length"]),
        delay_ms=max(delays),
        host=agreement(on_host, RECORD_FS),
        chip=agreement(on_chip, FS),
    )


if __name__ == "__main__":
    source = open_source(sys.argv[1] if sys.argv[1:] else None, ["mitdb", "nstdb"])
    with tempfile.TemporaryDirectory() as scratch:
        result = measure([*source.records("mitdb"), *source.records("nstdb")], Path(scratch))
    result.save()
    for name, value in vars(result).items():
        print(f"{name:<14}{value}")
    step = 2 * result.longest_step / CLOCK
    print(
        f"At {CLOCK / 1e6:g} MHz and two cycles an instruction, the longest step takes "
        f"{1000 * step:.1f} ms, and fills {np.ceil(step * FS):.0f} of the ring's "
        f"{result.ring_length} places."
    )
