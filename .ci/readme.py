"""Run the README's commands as a newcomer would: from the installed package, in an empty folder.

Start it in that folder, with the Python that has the wheel. The files that the commands name are
made from SIMULATED recordings.
"""

import re
import shlex
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

import ecglab
from ecglab.datasets.cohort import simulated_recording

README = Path(__file__).parents[1] / "README.md"
OUTPUT_FLAGS = ("-o", "--out", "--plot", "--beats", "--answer", "--save-model")
RECORDINGS = (".csv", ".tsv", ".txt", ".mat", ".hea", ".edf")
# Words added to the commands that would take long, or need a network, a device or a person.
ADDED = {
    "report": ["--patients", "1", "--only", "reconstruction"],
    "verify": ["--out", "reports/simulated"],
    "fetch": ["--help"],
    "lab": ["--", "--version"],
    "monitor": ["--help"],
}


def commands(text: str) -> list[list[str]]:
    """Return the words after `ecglab` or `python run_all.py`, from code blocks and from prose."""
    program, found = r"(?:ecglab|python run_all\.py)", []
    for number, part in enumerate(text.replace("\\\n", "").split("```")):
        if number % 2 == 0:
            found += re.findall(rf"`{program}(\s[^`]+)`", part)
        elif not part.startswith("python"):
            found += re.findall(rf"^(?:\$ )?{program}( .*|)$", part, re.M)
    lines = (shlex.split(line, comments=True) for line in found)
    return [list(words) for words in dict.fromkeys(map(tuple, lines)) if words != ("test",)]


def narrowed(words: list[str]) -> list[str]:
    """Return a command as it is run here. The launcher alone means `report`."""
    if words[:1] == ["report"] and {"--recording", "--data", "--patients"} & set(words):
        return words
    words = words or ["report"]
    return words + ADDED.get(words[0], [])


def make_inputs(words: list[str]) -> None:
    """Write each recording, or folder of them, that a command reads."""
    for before, word in zip(["", *words], words, strict=False):
        path = Path(word)
        if before in OUTPUT_FLAGS or word.startswith("-") or path.exists():
            continue
        if word.endswith("/"):
            make_recording(path / "bed1.csv")
        elif path.suffix in RECORDINGS:
            make_recording(path)


def make_recording(path: Path) -> None:
    """Write three SIMULATED leads, with five seconds of the first missing if the format allows."""
    recording = simulated_recording("1", seconds=120)
    if path.suffix != ".edf":
        signals = recording.signals.copy()
        signals[(recording.time >= 40) & (recording.time < 45), 0] = np.nan
        ecglab.write(path, replace(recording, signals=signals))
        return
    leads = [
        edfio.EdfSignal(recording[lead], recording.fs, label=lead, physical_dimension="mV")
        for lead in recording.leads
    ]
    edfio.Edf(leads, patient=edfio.Patient(name="SIMULATED")).write(path)


def run(title: str, command: list[str]) -> str:
    """Run a command and return its standard output; stop, with all its output, if it fails."""
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    print(f"{time.perf_counter() - started:4.0f} s  {title}", flush=True)
    if done.returncode or "Traceback" in done.stderr:
        sys.exit(f"{done.stdout}{done.stderr}\nIt failed, with status {done.returncode}.")
    return done.stdout


def main() -> None:
    """Run every command, then every Python example."""
    text = README.read_text(encoding="utf-8")
    if not (found := commands(text)):
        sys.exit(f"{README}: no commands found")
    for words in map(narrowed, found):
        make_inputs(words)
        command = [str(Path(sys.executable).with_name("ecglab")), *words]
        printed = run(shlex.join(["ecglab", *words]), command)
        # A recording adds its summary; a folder has that in place of the shock deck.
        decks = 5 if "--recording" in words else 4
        if words[0] == "report" and "--only" not in words and printed.count("Slides:") < decks:
            sys.exit(f"{printed}\nA deck is missing.")
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        run("the Python example", [sys.executable, "-c", code])


if __name__ == "__main__":
    main()
