"""Annotated beats, and the beat labeller as it was fitted without the person whom it labels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, Indices
from ecglab.beats import Variability, detect_beats
from ecglab.beats._features import beat_features
from ecglab.beats._labeller import unseen_by
from ecglab.beats._labels import SYMBOLS, label, ventricular_runs
from ecglab.beats._timing import steady_times
from ecglab.beats._variability import variability
from ecglab.beats.scoring import BEAT_SYMBOLS
from ecglab.datasets.records import Record, read_record
from ecglab.io import read_annotations
from ecglab.rhythm.labels import shockable
from ecglab.studies import Run
from ecglab.studies.shock.cohort import loaders

__all__ = ["ventricular_runs"]


def records(run: Run, lead: str | None = None) -> Iterator[tuple[Record, pd.Series]]:
    """Yield each record with its symbols by sample. Without annotated beats, rhythms give them."""
    if run.recording or run.source.simulated:
        loaded = ((load(), run.recording) for load in loaders(run, lead).values())
    else:
        loaded = ((read_record(p, lead=lead, most=1), p) for p in run.source.records("mitdb"))
    for record, path in loaded:
        if path and record.beats is not None:
            found = read_annotations(path)
            symbols = pd.Series(found.symbols, found.samples)
            yield record, symbols[symbols.isin([*BEAT_SYMBOLS, "!"])]
        else:
            beats = detect_beats(record.signal, record.fs)
            yield record, pd.Series(np.where(shockable(record.labels[beats]), "V", "N"), beats)


def held_out(record: Record, beats: Indices) -> np.ndarray:
    """Return the labels that `ecglab.label_beats` would give had it never seen this person."""
    return label(record.signal, beats, record.fs, unseen_by(record.patient))


def held_out_hrv(record: Record) -> Variability:
    """Return likewise what `ecglab.hrv` would give."""
    lead, fs, beats = record.leads[:, :1], record.fs, detect_beats(record.signal, record.fs)
    return variability(lead, steady_times(lead, beats, fs), held_out(record, beats), fs, clean=True)


def voters(record: Record, beats: Indices) -> tuple[pd.DataFrame, Floats, Floats, np.ndarray]:
    """Return the beats' features and places in the learnt metric; the voters' places and labels."""
    features = pd.DataFrame(beat_features(record.signal, beats, record.fs))
    model = unseen_by(record.patient)
    places = model.place(features.to_numpy()).astype(float)
    return features, places, model.points.astype(float), SYMBOLS[model.classes]
