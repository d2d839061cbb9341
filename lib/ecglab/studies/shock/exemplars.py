"""Stretches of signal to illustrate crossings and the baseline, picked by rule and not by eye."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ecglab.arrays import Floats, runs
from ecglab.datasets.records import Record
from ecglab.rhythm import baseline, zero_crossings
from ecglab.rhythm.labels import OTHER, VF, VT
from ecglab.rhythm.level import SHIFT_LIMIT, WINDOW, levels
from ecglab.studies.shock.cohort import FOLDED, OWN, Loaders

_WINDOWS = 10  # of the baseline test, in a stretch
SECONDS = _WINDOWS * WINDOW
SIGMAS = np.array([0, 2, 4, 8, 16, 32, 64])  # ms
_OWN_START = "the start of your recording"
_SEARCHED = 25  # records


def candidates(entries: Loaders) -> pd.DataFrame:
    """Rate the best stretch of each kind in the first records, which offer choice enough."""
    rows: list[tuple] = []
    for name, load in list(entries.items())[:_SEARCHED]:
        if (record := load()).role == OWN:
            rows.append((_OWN_START, name, np.isfinite(record.signal).argmax() / record.fs, 0))
        elif record.role == FOLDED:
            rows += [(kind, name, *best) for kind, best in _rate(record).items()]
    return pd.DataFrame(rows, columns=["kind", "record", "start", "merit"])


def _rate(record: Record) -> dict[str, tuple[float, float]]:
    labels, best = record.labels, {}
    for kind, label in (("tachycardia", VT), ("fibrillation", VF)):
        if len(spans := runs(labels == label)):
            start, end = spans[np.diff(spans).argmax()] / record.fs
            best[kind] = (max(start, (start + end - SECONDS) / 2), end - start)
    found = levels(record.signal, record.fs)
    normal = labels[(found.times * record.fs).astype(int)] == OTHER
    local = sliding_window_view(found.local / found.height, _WINDOWS)
    moves = np.diff(local)
    middle = np.abs(local[:, _WINDOWS // 2 + 1] - local[:, _WINDOWS // 2 - 1])
    merits = {
        "steady": -np.ptp(local, axis=1),
        "drift": np.abs(moves.sum(axis=1)) - 3 * np.abs(moves).max(axis=1),
        "step": np.where(middle > 2 * SHIFT_LIMIT, middle, -9)
        - 3 * (np.ptp(local[:, :5], axis=1) + np.ptp(local[:, 6:], axis=1)),
    }
    unrest = sliding_window_view(np.where(normal, found.unrest, np.inf), _WINDOWS).mean(axis=1)
    for kind, merit in merits.items():
        merit = np.minimum(merit, 0.6) - 3 * unrest  # beats that can be seen, on a clear change
        best[kind] = (found.times[merit.argmax()] - WINDOW / 2, max(merit.max(), -1e9))
    return best


def choose(table: pd.DataFrame, entries: Loaders) -> dict[str, Record]:
    """Load the best stretch of each kind."""
    best = table.loc[table.groupby("kind")["merit"].idxmax()].set_index("kind")
    return {
        kind: entries[best.at[kind, "record"]]().excerpt(best.at[kind, "start"], SECONDS)
        for kind in ("steady", "drift", "step", "tachycardia", "fibrillation", _OWN_START)
        if kind in best.index
    }


def rhythms(stretches: Mapping[str, Record]) -> dict[str, Record]:
    """Keep one stretch of each rhythm."""
    return {kind: each for kind, each in stretches.items() if kind not in ("drift", "step")}


def crossing_rates(stretches: Mapping[str, Record]) -> pd.DataFrame:
    """Count each rhythm's crossings of its baseline per second, as σ grows."""
    table = pd.DataFrame({"σ (ms)": SIGMAS})
    for kind, s in rhythms(stretches).items():
        level = baseline(s.signal, s.fs)[0]
        counts = [len(zero_crossings(s.signal, ms * s.fs / 1000, level)) for ms in SIGMAS]
        table[kind] = np.array(counts) * s.fs / len(s.signal)
    return table


def verdicts(stretches: Mapping[str, Record]) -> pd.DataFrame:
    """Return the baseline of each stretch, and the test's worst lasting statistics."""

    def lasting(values: Floats) -> float:
        return np.minimum(values[1:], values[:-1]).max() if len(values) > 1 else values[0]

    return pd.DataFrame(
        {
            "example": kind,
            "record": s.name,
            "from (s)": round(s.start),
            "baseline": found.value,
            "shift": lasting(found.shift),
            "unrest": lasting(found.unrest),
            "holds": int(found.valid),
        }
        for kind, s in stretches.items()
        for found in [levels(s.signal, s.fs)]
    )


def middle_features(stretches: Mapping[str, Record]) -> dict[str, Floats]:
    """Return the features of the middle readable second of each stretch that has one."""
    measured = {kind: stretch.measured().features for kind, stretch in stretches.items()}
    return {kind: rows[len(rows) // 2] for kind, rows in measured.items() if len(rows)}
