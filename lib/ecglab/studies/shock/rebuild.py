"""The model that ships, rebuilt from the records and compared with the file in the package."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecglab.rhythm.model import SHIPPED, ShockModel
from ecglab.rhythm.training import Case, fit, selection_costs, tuned
from ecglab.studies import Run
from ecglab.studies.shock.validation import Validation

_ROUNDING = 1e-4  # the points spread over more than 1


def rebuild(run: Run, found: Validation) -> ShockModel:
    """Return what `ecglab train` would, and save it in the run's own folder.

    The outer folds are the ones that it would fit to choose k and the threshold, so they are
    reused. With no records to train on, the shipped model is returned.
    """
    if not found.cases:
        return ShockModel.shipped()
    costs = selection_costs(found.cases, [found.votes(case, case.lead) for case in found.cases])
    model = replace(tuned(fit(found.cases), costs), simulated=run.simulated)
    if run.out:
        model.save(run.out / SHIPPED.name)
    return model


def compare(model: ShockModel) -> pd.DataFrame:
    """Describe a model, and tell whether it is the shipped one up to rounding."""
    shipped = ShockModel.shipped()
    same = (
        (model.k, model.threshold) == (shipped.k, shipped.threshold)
        and np.array_equal(model.shockable, shipped.shockable)
        and np.abs(model.points - shipped.points).mean() < _ROUNDING
    )
    row = {
        "windows that vote": len(model.points),
        "shockable": int(model.shockable.sum()),
        "obscured": int(np.sum(model.obscured if model.obscured is not None else 0)),
        "dimensions": model.points.shape[1],
        "k": model.k,
        "threshold": model.threshold,
        "agrees with the shipped model": "yes" if same else "no",
    }
    return pd.DataFrame([row])


def weights(model: ShockModel, subjects: Sequence[Case]) -> pd.DataFrame:
    """Return how far a change in each scaled feature moves a window, relative to the average."""
    metric = model.metric
    scaled = metric.scaled(np.vstack([subject.features[::50] for subject in subjects]))
    active = scaled @ metric.inner + metric.bias > 0
    moves = np.linalg.norm((metric.inner * active[:, None, :]) @ metric.outer, axis=2).mean(axis=0)
    return pd.DataFrame({"weight": moves / moves.mean()})
