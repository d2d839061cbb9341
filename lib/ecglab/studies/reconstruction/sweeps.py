"""The hyperparameter sweep, and the choice of one setting for all patients."""

from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, Indices, as_number
from ecglab.datasets.patients import Patient
from ecglab.errors import InputError
from ecglab.reconstruction.registry import adaptive_filters, defaults, filter_class, make_filter
from ecglab.reconstruction.sweep import order_map, validate, validation_gaps
from ecglab.studies.reconstruction.setting import Setting

ORDERS = (0, 1, 3, 7, 15, 31, 63, 95, 127, 191)
BASE = {
    "rls": Setting("rls", 63, 63, forgetting=0.9999, delta=0.01),
    "adam": Setting("adam", 15, 15),
    "kalman": Setting("kalman", 63, 63),
}
# Parameters interact, so the choice also weighs these combinations, at N = M.
_JOINT: dict[str, dict[str, tuple[float, ...]]] = {
    "rls": {"N": (15, 31, 63, 127, 191), "forgetting": (0.997, 0.999, 0.9997, 0.99999, 1.0)},
    "adam": {"N": (15, 63, 127), "alpha": (1e-4, 3e-4, 1e-3), "beta1": (0.0, 0.9)},
    "kalman": {"N": (31, 127), "process_noise": (1e-12, 1e-10, 1e-8)},
}
NEAR = 0.001  # a setting this close to the best in Q1 counts as equally good
_RESULTS = ("patient", "Q1", "worst", "negative", "gaps")  # the other columns say what was run


def base(method: str) -> Setting:
    """Return the setting that a method's parameters are varied around."""
    orders = defaults(method)["orders"]
    return BASE.get(method) or Setting(method, orders, orders)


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


def candidates() -> list[tuple[str, Setting]]:
    """Return each setting to score, with the sweep it belongs to: a parameter, map or joint."""
    settings = [("map", BASE["rls"].but(N=n, M=m)) for n, m in product(ORDERS, ORDERS)]
    for method in adaptive_filters():
        centre, joint = base(method), _JOINT.get(method, {"N": (7, 15, 31, 63)})
        for name, values in grid(method).items():
            settings += [(name, centre.but(**{name: value})) for value in values]
        for combination in product(*joint.values()):
            changes = dict(zip(joint, combination, strict=True))
            settings.append(("joint", centre.but(**changes, M=changes["N"])))
    return settings


def sweep(patient: Patient, gaps: int = 7) -> pd.DataFrame:
    """Score every candidate on up to `gaps` validation gaps, each as long as the real one.

    Returns
    -------
    DataFrame
        One row for each sweep and setting. Q1 is the median over the gaps, so that an artefact in
        one does not decide; it is NaN if the filter diverged. `negative` is the share of gaps with
        Q1 below 0 before clipping, and `worst` is the lowest.
    """
    known = slice(patient.gap.start)
    target, inputs = patient.target[known], patient.inputs[known]
    count = int(as_number(gaps, "gaps", 1))
    spans = validation_gaps(len(target), patient.gap.stop - patient.gap.start, count)
    spans = spans[[np.isfinite(target[a:b]).sum() > 1 for a, b in spans]]
    if not len(spans):
        raise InputError(
            f"{patient.name}: lead {patient.target_lead} is missing where it validates"
        )
    scores = _score({setting for _, setting in candidates()}, target, inputs, spans)
    return pd.DataFrame(
        {"patient": patient.name, "sweep": name, **setting.row()}
        | {"Q1": np.median(scores[setting].clip(0)), "worst": scores[setting].min()}
        | {"negative": np.mean(scores[setting] < 0), "gaps": len(spans)}
        for name, setting in candidates()
    )


def _score(
    settings: set[Setting], target: Floats, inputs: Floats, gaps: Indices
) -> dict[Setting, Floats]:
    """Return each setting's Q1 on each gap. RLS is scored through direct least squares."""
    scores: dict[Setting, Floats] = {}
    k = inputs.shape[1]
    for items in {setting.items for setting in settings if setting.method == "rls"}:
        group = [s for s in settings if (s.method, s.items) == ("rls", items)]
        scored = order_map(target, inputs, gaps, [s.orders(k) for s in group], **dict(items))
        scores |= dict(zip(group, scored[..., 0], strict=True))
    for s in settings - scores.keys():
        scores[s] = validate(target, inputs, gaps, s.method, s.orders(k), **s.parameters)[:, 0]
    return scores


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
    return sweeps.loc[sweeps["sweep"] == name, "method"].iloc[0]


def curve(sweeps: pd.DataFrame, name: str, method: str | None = None) -> pd.DataFrame:
    """Return Q1 against the parameter `name`: one row for each value, one column a patient."""
    rows = sweeps[(sweeps["sweep"] == name) & (sweeps["method"] == (method or owner(sweeps, name)))]
    return rows.pivot(index=name, columns="patient", values="Q1")[rows["patient"].unique()]


def choose(sweeps: pd.DataFrame) -> dict[str, Setting]:
    """Return one setting for each method: the fewest taps among those as good as the best."""
    means, chosen = average(sweeps), {}
    for method in means["method"].unique():
        rows = means[means["method"] == method].dropna(subset="Q1")
        good = rows[rows["Q1"] >= rows["Q1"].max() - NEAR]
        # Rounding keeps a tie from being broken by the last bits of a sum.
        good = good.assign(taps=good["N"] + good["M"], loss=-good["Q1"].round(5))
        best = good.sort_values(["taps", "loss"], kind="stable").to_dict("records")
        chosen[method] = Setting.from_row(best[0]) if best else base(method)
    return chosen


def validation_q1(sweeps: pd.DataFrame, setting: Setting) -> float:
    """Return the mean validation Q1 of a setting; NaN if it diverged or was not swept."""
    rows = average(sweeps).to_dict("records")
    return next((row["Q1"] for row in rows if Setting.from_row(row) == setting), np.nan)
