"""From counts to ratios, breakdown points and the published tables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglab.arrays import Floats
from ecglab.beats.resampler import CUTOFF
from ecglab.simulate import FourierBeat
from ecglab.studies.noise.sweeps import COUNTS

LEAST_TRUE, MOST_FALSE = 0.9, 0.1
TRUE, FALSE = "true ratio", "false ratio"


def pooled(counts: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Sum the counts within each group of `keys`, and add both ratios and F1."""
    sums = counts.groupby(list(keys), sort=False, as_index=False)[COUNTS].sum()
    sums[TRUE] = sums["matched"] / sums["true"]
    sums[FALSE] = 1 - sums["matched"] / sums["reported"]  # undefined if nothing was reported
    sums["F1"] = 2 * sums["matched"] / (sums["true"] + sums["reported"])
    return sums


def select(frame: pd.DataFrame, **values: object) -> pd.DataFrame:
    """Return the rows whose columns have the given values."""
    return frame[(frame[list(values)] == list(values.values())).all(axis=1)]


def against(counts: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return the rows scored against `reference`; where no beats are known, against "own"."""
    chosen = select(counts, reference=reference)
    return chosen if len(chosen) else select(counts, reference="own")


def breakdown(snrs: Floats, true: Floats, false: Floats) -> float:
    """Return the SNR above which both ratios stay good, between two points of a rising sweep.

    It is -inf if they are good throughout, and inf if they are not good at the highest SNR.

    Examples
    --------
    >>> round(breakdown(np.array([0, 10, 20]), np.array([0.5, 0.8, 1]), np.zeros(3)), 6)
    15.0
    """
    margin = np.minimum(np.nan_to_num(true) - LEAST_TRUE, MOST_FALSE - np.nan_to_num(false)) + 1e-12
    failing = np.flatnonzero(margin < 0)
    if not failing.size:
        return -np.inf
    last = failing[-1]
    if last == margin.size - 1:
        return np.inf
    return float(np.interp(0, margin[last : last + 2], snrs[last : last + 2]))


def breakdowns(counts: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return the `breakdown` of each group of `keys`, its repeats pooled."""
    curves = pooled(counts, [*keys, "snr"]).groupby(list(keys), sort=False)
    rows = [
        (*key, breakdown(*curve.sort_values("snr")[["snr", TRUE, FALSE]].to_numpy().T))
        for key, curve in curves
    ]
    return pd.DataFrame(rows, columns=[*keys, "breakdown"])


def publishable(points: pd.DataFrame) -> pd.DataFrame:
    """Replace infinite breakdown points with a note."""
    point = points["breakdown"]
    note = point.map({-np.inf: "holds throughout", np.inf: "never holds"}).fillna("")
    return points.assign(breakdown=point.where(np.isfinite(point)), note=note).rename(
        columns={"breakdown": "breakdown (dB)", "within": "within (ms)"}
    )


def curves(counts: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return each ratio's mean over the repeats, with its 10th and 90th percentile."""
    keys = [*keys, "snr"]
    repeats = pooled(counts, [*keys, "repeat"]).groupby(keys, sort=False)[[TRUE, FALSE]]
    low, high = repeats.quantile(0.1).add_suffix(" low"), repeats.quantile(0.9).add_suffix(" high")
    return repeats.mean().join([low, high]).reset_index()


def by_database(records: pd.DataFrame) -> pd.DataFrame:
    """Return F1 of each detector at both tolerances, for each set of records."""
    mitdb = records[records["records"].str.startswith("mitdb")].assign(records="mitdb, all")
    scores = pooled(pd.concat([records, mitdb]), ["records", "detector", "within"])
    table = scores.pivot(index=["records", "true"], columns=["detector", "within"], values="F1")
    table.columns = [f"{name} ±{within}" for name, within in table.columns]
    table = table.reset_index().rename(columns={"true": "beats"})
    return table.sort_values("records", key=lambda names: names != "mitdb, held out", kind="stable")


def motion_records(records: pd.DataFrame) -> pd.DataFrame:
    """Return the nstdb counts with the SNR that each record's name states: 118e_6 is −6 dB."""
    named = records[records["records"] == "nstdb"]
    stated = [re.fullmatch(r"\d+e(_?\d+)", name) for name in named["record"]]
    snrs = [float(match[1].replace("_", "-")) if match else np.nan for match in stated]
    return (
        named.assign(snr=snrs, repeat=0, reference="known")
        .dropna()
        .sort_values("snr", kind="stable")
    )


def stretch(beat: FourierBeat) -> pd.DataFrame:
    """Return what becomes of a synthetic beat at several rates; energy is relative to 60 bpm."""
    wave = beat(np.linspace(-0.1, 0.1, 2001) * beat.period) - np.median(beat.source)
    width = 0.2 * np.mean(wave / wave[1000] > 0.5)  # at half height, in periods
    rates = np.array([30, 60, 120, 240])
    columns = {
        "heart rate (bpm)": rates,
        "R wave width (ms)": 60_000 * width / rates,
        "energy per beat (dB)": 10 * np.log10(60 / rates),
        f"power below {CUTOFF:g} Hz (%)": [
            100 * beat.explained(int(60 * CUTOFF / r)) for r in rates
        ],
    }
    return pd.DataFrame(columns)
