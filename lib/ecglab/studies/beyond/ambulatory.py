"""The same procedure on ambulatory records, which differ in rate, leads and noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecglab.arrays import as_number
from ecglab.datasets.patients import Patient, hold_out
from ecglab.datasets.source import Source
from ecglab.errors import InputError
from ecglab.io import Recording, read
from ecglab.io.challenge import GAP_SECONDS
from ecglab.io.request import naming

_SIMULATED_RECORDS, _SIMULATED_FS = 8, 360


def records(source: Source, part: int = 0, parts: int = 1) -> Iterator[Recording]:
    """Yield every `parts`-th record of mitdb, or of a SIMULATED stand-in for it."""
    if not source.simulated:
        yield from map(read, source.records("mitdb")[part::parts])
        return
    from ecglab.simulate.cohort import three_leads

    for number in range(101, 101 + _SIMULATED_RECORDS)[part::parts]:
        signals = three_leads(number, fs=_SIMULATED_FS)[:, :2]
        time = np.arange(len(signals))[:, None] / _SIMULATED_FS
        signals += 0.05 * np.sin(time * np.random.default_rng(number).uniform(0.3, 2, 2))
        yield Recording(signals, _SIMULATED_FS, ["MLII", "V1"], name=str(number), simulated=True)


def pose(record: Recording, minutes: float) -> Patient:
    """Take the first `minutes`, and hide the last 30 s of MLII, or else of the first signal."""
    if len(record.leads) < 2:
        raise InputError(f"{record.name}: has one signal; reconstruction needs another")
    lost = record.index("MLII") if "MLII" in record.leads else 0
    pair = record.select([lost, 1 if lost == 0 else 0])
    pair = pair.between(pair.start, pair.start + 60 * as_number(minutes, "minutes", 1))
    with naming(Path(record.name)):
        return hold_out(pair, len(pair) - min(round(GAP_SECONDS * pair.fs), len(pair) // 2))
