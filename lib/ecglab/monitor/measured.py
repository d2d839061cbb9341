"""What benchmarks/firmware.py measured, kept in the package so that a report needs no compiler."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from ecglab.errors import InputError
from ecglab.files import replacing

FORMAT = 1
PATH = Path(__file__).with_name("measured.json")
# The budget.
FLASH_BYTES, RAM_BYTES = 128_000, 48_000
INSTRUCTIONS = 1_000_000  # a second of signal
DELAY_MS = 1000
FOUND, ADDED = 0.999, 0.001  # shares of Python's beats


@dataclass(frozen=True)
class Agreement:
    """The beats of the Python and the C detector, and how many pair up within one sample."""

    records: int
    seconds: float  # of each record
    python: int
    c: int
    matched: int

    @property
    def found(self) -> float:
        """The share of Python's beats that C finds."""
        return self.matched / self.python

    @property
    def added(self) -> float:
        """The other beats of C, as a share of Python's."""
        return (self.c - self.matched) / self.python


@dataclass(frozen=True)
class Measured:
    """One run of the benchmark. Loads are instructions a second of signal."""

    digest: str  # of the sources
    compiler: str
    emulator: str
    fs: float
    flash_bytes: int
    ram_bytes: int  # with all that is set aside for the stack
    stack_bytes: int  # the most that was used
    mean_load: int
    peak_load: int  # the busiest second of any recording
    stress_load: int  # the busiest second of the simulated signals that crowd it with candidates
    longest_step: int  # instructions for one sample, on either
    ring_length: int
    delay_ms: float  # the longest from an R peak to its line
    host: Agreement  # whole records at their own rate
    chip: Agreement  # excerpts at `fs`

    def save(self, path: Path = PATH) -> None:
        """Write the result as JSON."""
        text = json.dumps({"format": FORMAT, **asdict(self)}, indent=1)
        with replacing(path) as draft:
            draft.write_text(text + "\n", encoding="utf-8", newline="\n")


def load(path: Path = PATH) -> Measured:
    """Read a result; by default the one that ships with the package."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    if (version := stored.pop("format")) > FORMAT:
        raise InputError(f"{path}: has format {version}, newer than {FORMAT}; upgrade ecglab")
    return Measured(**stored | {name: Agreement(**stored[name]) for name in ("host", "chip")})
