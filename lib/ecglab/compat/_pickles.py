"""Objects that release 1.0 pickled, whose attributes have since been renamed or added."""

from typing import Any

import numpy as np

_RENAMED = {
    "_forgetting": "forgetting",
    "_q": "process_noise",
    "_r": "measurement_noise",
    "_loud": "_peak_level",
}


def renamed(self: Any, state: dict[str, Any]) -> None:
    vars(self).update({_RENAMED.get(name, name): value for name, value in state.items()})


def covariance(self: Any, state: dict[str, Any]) -> None:
    # δ went into the start of P, and was not kept. A subclass's own attributes keep their names.
    vars(self).update(state)
    if "_stride" in state:
        renamed(self, {"delta": np.nan} | state)


def least_squares(self: Any, state: dict[str, Any]) -> None:
    renamed(self, {"taps": len(state["_cross"]), "delta": np.nan} | state)


def adam(self: Any, state: dict[str, Any]) -> None:
    names = "alpha", "beta1", "beta2", "epsilon"
    vars(self).update(state | dict(zip(names, state.get("_settings", ()), strict=False)))


def problem(self: Any, state: dict[str, Any]) -> None:
    vars(self).update({"taps": state["regressors"].taps} | state)


def model(self: Any, state: dict[str, Any]) -> None:
    from ecglab.reconstruction.auto.repetition import Repetition

    vars(self).update({"repetition": Repetition()} | state)


def stream(self: Any, state: dict[str, Any]) -> None:
    vars(self).update({"_cycle": np.empty(0)} | state)


def judge(self: Any, state: dict[str, Any]) -> None:
    # Its state is a structured array, whose fields kept their places and changed their names.
    from ecglab.beats.judge import _STATE

    vars(self).update(state | {"_state": state["_state"].view(_STATE)})
