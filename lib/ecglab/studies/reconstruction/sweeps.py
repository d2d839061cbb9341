"""The hyperparameter sweep, and the choice of one setting for all patients."""

from itertools import product

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, Indices, as_number
from ecglab.errors import InputError
from ecglab.io.patients import Patient
from ecglab.reconstruction.sweep import order_map, validate, validation_gaps
from ecglab.studies.reconstruction.setting import SYMBOLS, Setting

ORDERS = (0, 1, 3, 7, 15, 31, 63, 95, 127, 191)
BASE = {
    "rls": Setting("rls", 63, 63, forgetting=0.9999, delta=0.01),
    "adam": Setting("adam", 15, 15),
    "kalman": Setting("kalman", 63, 63),
}
VALUES: dict[str, dict[str, tuple[float, ...]]] = {
    "rls": {
        "N": ORDERS,
        "M": ORDERS,
        "forgetting": (0.99, 0.997, 0.999, 0.9997, 0.9999, 0.99999, 1.0),
        "delta": (1e-4, 0.01, 1.0, 1e2, 1e4, 1e6),
    },
    "adam": {
        "alpha": (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 1e-1),
        "beta1": (0.0, 0.5, 0.9, 0.99, 0.999),
        "beta2": (0.9, 0.99, 0.999, 0.9999, 0.99999),
    },
    "kalman": {"process_noise": (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)},
}
# Parameters interact, so the choice also weighs these combinations, at N = M.
_JOINT: dict[str, dict[str, tuple[float, ...]]] = {
    "rls": {"N": (15, 31, 63, 127, 191), "forgetting": (0.997, 0.999, 0.9997, 0.99999, 1.0)},
    "adam": {"N": (15, 63, 127), "alpha": (1e-4, 3e-4, 1e-3), "beta1": (0.0, 0.9)},
    "kalman": {"N": (31, 127), "process_noise": (1e-12, 1e-10, 1e-8)},
}
NEAR = 0.001  # a setting this close to the best in Q1 counts as equally good
_SETTING = ["method", *SYMBOLS]


def candidates() -> list[tuple[str, Setting]]:
    """Return each setting to score, with the sweep it belongs to: a parameter, map or joint."""
    settings = [("map", BASE["rls"].but(N=n, M=m)) for n, m in product(ORDERS, ORDERS)]
    for method, base in BASE.items():
        for name, values in VALUES[method].items():
            settings += [(name, base.but(**{name: value})) for value in values]
        for combination in product(*_JOINT[method].values()):
            changes = dict(zip(_JOINT[method], combination, strict=True))
            settings.append(("joint", base.but(**changes, M=changes["N"])))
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
        group = sorted((s for s in settings if s.items == items), key=lambda s: (s.N, s.M))
        grid = order_map(target, inputs, gaps, [s.orders(k) for s in group], **dict(items))
        scores |= dict(zip(group, grid[..., 0], strict=True))
    for s in settings - scores.keys():
        scores[s] = validate(target, inputs, gaps, s.method, s.orders(k), **s.parameters)[:, 0]
    return scores


def average(sweeps: pd.DataFrame) -> pd.DataFrame:
    """Return each sweep's mean Q1 over patients, NaN where any patient's filter diverged."""
    scores = sweeps.groupby(["sweep", *_SETTING], dropna=False, sort=False)["Q1"]
    diverged = scores.size() - scores.count()
    return pd.DataFrame(
        {"Q1": scores.mean().where(diverged == 0), "diverged": diverged}
    ).reset_index()


def curve(sweeps: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return Q1 against the parameter `name`: one row for each value, one column a patient."""
    rows = sweeps[sweeps["sweep"] == name]
    return rows.pivot(index=name, columns="patient", values="Q1")[rows["patient"].unique()]


def choose(sweeps: pd.DataFrame) -> dict[str, Setting]:
    """Return one setting for each method: the fewest taps among those as good as the best."""
    means, chosen = average(sweeps), {}
    for method, base in BASE.items():
        rows = means[means["method"] == method].dropna(subset="Q1")
        good = rows[rows["Q1"] >= rows["Q1"].max() - NEAR]
        # Rounding keeps a tie from being broken by the last bits of a sum.
        good = good.assign(taps=good["N"] + good["M"], loss=-good["Q1"].round(5))
        best = good.sort_values(["taps", "loss"], kind="stable").to_dict("records")
        chosen[method] = Setting.from_row(best[0]) if best else base
    return chosen


def validation_q1(sweeps: pd.DataFrame, setting: Setting) -> float:
    """Return the mean validation Q1 of a setting; NaN if it diverged or was not swept."""
    rows = average(sweeps).to_dict("records")
    return next((row["Q1"] for row in rows if Setting.from_row(row) == setting), np.nan)
