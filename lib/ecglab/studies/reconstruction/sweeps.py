"""The hyperparameter sweep, and the choice of one setting for all patients."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, Indices, as_number
from ecglab.datasets.patients import Patient
from ecglab.errors import InputError
from ecglab.reconstruction.registry import adaptive_filters, defaults, filter_class, make_filter
from ecglab.reconstruction.sweep import order_map, validate, validation_gaps
from ecglab.studies.reconstruction.setting import Setting

ORDERS = (0, 1, 3, 7, 15, 31, 63, 95, 127, 191)
NEAR = 0.001  # a setting this close to the best in Q1 counts as equally good
GRID = "grid"  # marks the rows that the choice is made from
# Least squares with a training window and a constant, at 125 Hz. Its best is auto's rival.
LINEAR_GRID: dict[str, Sequence[Any]] = {
    "N": (31, 63, 127),
    "M": (31, 63, 127),
    "forgetting": (0.999, 0.9995, 0.9999),
    "window": (15.0, 30.0, 60.0, None),
    "constant": (False, True),
}
_RESULTS = ("patient", "Q1", "worst", "negative", "gaps")  # the other columns say what was run


def base(method: str) -> Setting:
    """Return a method at its defaults."""
    return Setting(method, *[defaults(method)["orders"]] * 2)


def grid(method: str) -> dict[str, tuple[float, ...]]:
    """Return the values to try: those of the filter's `grid`, or else multiples of its defaults."""
    parameters = base(method).parameters
    values = {k: tried for k, tried in filter_class(method).grid.items() if k in parameters}
    for name, default in () if values else parameters.items():
        for factor in (0.01, 0.1, 0.3, 1, 3, 10) if isinstance(default, float) and default else ():
            with suppress(ValueError):  # beyond what the filter takes
                make_filter(method, 1, **{name: factor * default})
                values[name] = (*values.get(name, ()), factor * default)
    return ({"N": ORDERS, "M": ORDERS} if method == "rls" else {}) | values


def grids() -> dict[str, dict[str, Sequence[Any]]]:
    """Return for each method the parameters that are chosen together, with their values."""
    together: dict[str, dict[str, Any]] = {}
    for method in adaptive_filters():
        chosen = list(grid(method).items())[: {"rls": 3, "adam": 2}.get(method, 1)]
        together[method] = {"N": (31, 127)} | dict(chosen)
    return {**together, "least_squares": LINEAR_GRID}


def combinations(method: str, values: Mapping[str, Sequence[Any]]) -> list[Setting]:
    """Return a setting for every combination of `values`. Without values for M, it equals N."""
    each = (dict(zip(values, row, strict=True)) for row in product(*values.values()))
    return [Setting(method, **{"M": row["N"]} | row) for row in each]


def around(settings: Iterable[Setting]) -> list[tuple[str, Setting]]:
    """Vary, one at a time, the parameters that the choice leaves at their defaults."""
    return [
        (name, setting.but(**{name: value}))
        for setting in settings
        for name, values in grid(setting.method).items()
        if name not in grids()[setting.method]
        for value in values
    ]


def gaps_of(patient: Patient, count: int = 7) -> Indices:
    """Return up to `count` validation gaps before the real one, each as long as it."""
    length, count = patient.gap.stop - patient.gap.start, int(as_number(count, "gaps", 1))
    spans = validation_gaps(patient.gap.start, length, count)
    spans = spans[[np.isfinite(patient.target[a:b]).sum() > 1 for a, b in spans]]
    if not len(spans):
        raise InputError(
            f"{patient.name}: lead {patient.target_lead} is missing where it validates"
        )
    return spans


def score(patient: Patient, settings: Sequence[tuple[str, Setting]], gaps: int = 7) -> pd.DataFrame:
    """Score settings, each after the name of its sweep, on the validation gaps.

    Returns
    -------
    DataFrame
        One row for each. Q1 is the median over the gaps, so that an artefact in one does not
        decide; it is NaN if the filter diverged. `negative` is the share of gaps with Q1 below 0
        before clipping, and `worst` is the lowest.
    """
    spans, known = gaps_of(patient, gaps), slice(patient.gap.start)
    problem, count = (patient.target[known], patient.inputs[known], spans), patient.inputs.shape[1]
    groups: dict[tuple, list[Setting]] = {}
    for _, setting in settings:
        groups.setdefault((setting.method, setting.items), []).append(setting)
    scores: dict[Setting, Floats] = {}
    for (method, _), group in groups.items():
        used = [s.at_rate(patient.fs) if method == "least_squares" else s for s in group]
        orders, rest = [s.orders(count) for s in used], {"fs": patient.fs, **used[0].parameters}
        if method in ("rls", "least_squares"):  # the normal equations hold every order at once
            found = order_map(*problem, orders, **rest)
        else:
            found = np.array([validate(*problem, method, each, **rest) for each in orders])
        scores |= dict(zip(group, found[..., 0], strict=True))
    table = pd.DataFrame(
        {"patient": patient.name, "sweep": name, **s.row()} for name, s in settings
    )
    q1 = np.array([scores[setting] for _, setting in settings])
    median, negative = np.median(q1.clip(0), axis=1), (q1 < 0).mean(axis=1)
    return table.assign(Q1=median, worst=q1.min(axis=1), negative=negative, gaps=len(spans))


def average(sweeps: pd.DataFrame) -> pd.DataFrame:
    """Return each sweep's mean Q1 over patients, NaN where any patient's filter diverged."""
    scores = sweeps.groupby(
        [name for name in sweeps if name not in _RESULTS], dropna=False, sort=False
    )["Q1"]
    diverged = scores.size() - scores.count()
    return pd.DataFrame(
        {"Q1": scores.mean().where(diverged == 0), "diverged": diverged}
    ).reset_index()


def owner(sweeps: pd.DataFrame, name: str) -> str:
    """Return the first method whose parameter `name` was swept."""
    return sweeps.dropna(subset=name)["method"].iloc[0]


def through(sweeps: pd.DataFrame, setting: Setting, *free: str) -> pd.DataFrame:
    """Return the rows that differ from `setting` only in the parameters `free`."""
    rows = sweeps[sweeps["method"] == setting.method]
    for name in sweeps.columns.difference([*_RESULTS, "sweep", "diverged", *free]):
        if (value := setting.row().get(name)) is None:
            rows = rows.loc[rows[name].isna() | rows[name].map(lambda v: v is False)]
        else:
            rows = rows.loc[rows[name] == value]
    return rows


def curve(sweeps: pd.DataFrame, name: str, method: str | None = None) -> pd.DataFrame:
    """Return Q1 against one parameter around the chosen setting, with a column for each patient."""
    method = method or owner(sweeps, name)
    rows = through(sweeps, chosen_for(sweeps, method), name)
    if rows[name].nunique(dropna=False) < 2:  # it was swept only around the defaults
        rows = pd.concat([sweeps[(sweeps["sweep"] == name) & (sweeps["method"] == method)], rows])
    rows = rows.fillna({"window": np.inf, "constant": 0}).astype({name: float})
    rows = rows.drop_duplicates([name, "patient"])
    return rows.pivot(index=name, columns="patient", values="Q1")[rows["patient"].unique()]


def chosen_for(sweeps: pd.DataFrame, method: str) -> Setting:
    """Return the setting that notebook 11 has marked as chosen, or else the one it would choose.

    That has the fewest taps among those as good as the best. Least squares is the rival of the
    trained methods, so it simply gets its best.
    """
    own = sweeps[sweeps["method"] == method]
    if len(marked := own[own["sweep"] == "chosen"]):
        return Setting.from_row(marked.iloc[0])
    rows = average(own[~own["sweep"].isin(sweeps.columns)])
    good = rows[rows["Q1"] >= rows["Q1"].max() - (0 if method == "least_squares" else NEAR)]
    # Rounding keeps a tie from being broken by the last bits of a sum.
    good = good.assign(taps=good["N"] + good["M"], loss=-good["Q1"].round(5))
    best = good.sort_values(["taps", "loss"], kind="stable").to_dict("records")
    best = best or rows.to_dict("records")  # if all diverged, the first, as in notebook 11
    return Setting.from_row(best[0]) if best else base(method)


def choose(sweeps: pd.DataFrame) -> dict[str, Setting]:
    """Return one setting for each adaptive filter."""
    return {m: chosen_for(sweeps, m) for m in sweeps["method"].unique() if m != "least_squares"}


def validation_q1(sweeps: pd.DataFrame, setting: Setting) -> float:
    """Return the mean validation Q1 of a setting; NaN if it diverged or was not swept."""
    return through(sweeps, setting).drop_duplicates("patient")["Q1"].mean(skipna=False)
