"""The experiments on the detectors. Each returns a tidy table of counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, Indices, as_number
from ecglab.beats import annotated_beats, detect_beats, score_beats, threshold_beats
from ecglab.datasets.people import half
from ecglab.datasets.records import Record
from ecglab.datasets.source import Source
from ecglab.errors import InputError
from ecglab.io import read, read_annotations
from ecglab.io.paths import annotation_file
from ecglab.simulate import FourierBeat, add_interference
from ecglab.studies.noise.subjects import synthetic

DETECTORS: dict[str, Callable[[Floats, float], Indices]] = {
    "threshold": lambda signal, fs: threshold_beats(signal),
    "ecglab": detect_beats,
}
REFERENCES = {
    "own": "each detector's own output on the clean signal",
    "known": "the known beat times",
}
KINDS = ["white", "drift", "mains"]
SNRS = list(range(-50, 31, 5))
RATES = list(range(30, 241, 30))
TIGHT, LOOSE = 10, 150  # ms
COUNTS = ["true", "reported", "matched"]


def sweep(
    subjects: Sequence[Record],
    repeats: int,
    seed: int = 0,
    mains: float = 50,
    kinds: Sequence[str] = KINDS,
    snrs: Sequence[float] = SNRS,
) -> pd.DataFrame:
    """Score both detectors at each interference, SNR and repeat, pooling over `subjects`.

    Every reference that a subject has is used, at both tolerances. Within a repeat the noise is
    the same draw at every SNR, so that the curves show the SNR and not the luck.
    """
    rows = []
    draws = list(product(enumerate(kinds), range(int(as_number(repeats, "repeats", 1)))))
    for number, subject in enumerate(subjects):
        clean, fs = subject.signal, subject.fs
        references = {name: references_of(subject, name) for name in DETECTORS}
        for (k, kind), repeat in draws:
            if kind == "mains" and (2 * mains / fs) % 1 == 0:
                continue  # sampled in step with the mains, the sinusoid has no definite power
            draw = [seed, number, k, repeat]
            noise = add_interference(clean, fs, kind, 0, seed=draw, mains=mains) - clean
            for snr, (name, detect) in product(snrs, DETECTORS.items()):
                found = detect(clean + noise * 10 ** (-snr / 20), fs)
                for (reference, true), within in product(references[name].items(), (TIGHT, LOOSE)):
                    score = score_beats(true, found, fs, within / 1000)
                    rows.append((name, reference, within, kind, snr, repeat, *astuple(score)))
    keys = ["detector", "reference", "within", "interference", "snr", "repeat"]
    return pd.DataFrame(rows, columns=keys + COUNTS).groupby(keys, sort=False, as_index=False).sum()


def sweep_rates(beat: FourierBeat, repeats: int, seed: int = 0, mains: float = 50) -> pd.DataFrame:
    """Sweep a synthetic signal at each of `RATES`."""
    parts = [
        sweep([synthetic(beat, rate, 20)], repeats, seed, mains).assign(rate=rate) for rate in RATES
    ]
    return pd.concat(parts, ignore_index=True)


def references_of(subject: Record, detector: str) -> dict[str, Floats]:
    """Return, by name, the beats that a detector's reports on a noisy `subject` can be held to."""
    own = DETECTORS[detector](subject.signal, subject.fs).astype(float)
    return {"own": own} | ({} if subject.beats is None else {"known": subject.beats})


def detections(subject: Record, noisy: Floats, reference: str) -> dict[str, tuple[Floats, Floats]]:
    """Return each detector's reference beats, and what it reports on `noisy`."""
    return {
        name: (
            references_of(subject, name)[reference],
            detect(noisy, subject.fs).astype(float),
        )
        for name, detect in DETECTORS.items()
    }


def check_reference(reference: str) -> str:
    """Return `reference` if it is one."""
    if reference not in REFERENCES:
        raise InputError(f"reference must be {' or '.join(REFERENCES)}, not {reference!r}")
    return reference


def score_records(
    source: Source, recording: Path | None = None, fs: float | None = None, lead: str | None = None
) -> pd.DataFrame:
    """Score both detectors on whole annotated records: the user's, or mitdb and nstdb."""
    rows = []
    for group, path in [("your recording", recording)] if recording else _records(source):
        if not annotation_file(path):
            continue
        record = read(path, fs, leads=[lead]) if recording else read(path, leads=[0])
        labels = read_annotations(path)
        true, ignore = annotated_beats(labels.samples, labels.symbols)
        for name, detect in DETECTORS.items() if true.size else ():
            found = detect(record[0], record.fs)
            for within in (TIGHT, LOOSE):
                score = score_beats(true, found, record.fs, within / 1000, ignore)
                rows.append((group, record.name, name, within, *astuple(score)))
    return pd.DataFrame(rows, columns=["records", "record", "detector", "within", *COUNTS])


def count_example(source: Source, recording: Path | None = None) -> pd.DataFrame:
    """Count each detector's reports on lead i of ptbdb, unless the user brings a recording."""
    if recording or not source.has("ptbdb"):
        return pd.DataFrame()
    lead = read(source.records("ptbdb")[0], leads="i")
    counts = {name: detect(lead[0], lead.fs).size for name, detect in DETECTORS.items()}
    return pd.DataFrame([{"record": lead.name} | counts])


def rate_error(true: Floats, found: Floats, fs: float) -> float:
    """Return the mean distance in bpm between two beat-to-beat heart rates, over the true beats."""
    if len(found) < 2:
        return np.nan
    t = np.linspace(true[0], true[-1], 2000, endpoint=False)

    def held(beats: Floats) -> Floats:
        last = (np.searchsorted(beats, t, "right") - 1).clip(0, len(beats) - 2)
        return 60 * fs / np.diff(beats)[last]

    return float(abs(held(found) - held(true)).mean())


def _records(source: Source) -> Iterator[tuple[str, Path]]:
    for path in source.records("mitdb") if source.has("mitdb") else ():
        yield f"mitdb, {half(path.name)}", path
    for path in source.records("nstdb") if source.has("nstdb") else ():
        yield "nstdb", path
