"""Fit the corrections to auto's expected Q1 and band, and test them in folds by person.

Run with ``python benchmarks/forecast.py``. The gaps played no part in the design of auto: the last
30 s of `bidmc`, and stretches of `mitdb` and `qtdb`. It never reads the sealed `bidmc_even`.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ecglab
from ecglab.datasets.patients import hold_out
from ecglab.datasets.people import person
from ecglab.datasets.source import Source, open_source
from ecglab.io import Recording, find_recordings
from ecglab.reconstruction.auto.fitting import _WIDENING, COVERAGE

FOLDS = 5
TARGETS = "II", "ABP", "ART", "PLETH", "CVP", "RESP"
QTDB_KNOWN = 20, 60, 120, 300  # seconds before the gap, in turn


def problems(source: Source) -> Iterator[tuple[str, str, Recording]]:
    """Yield the data set, the person, and a recording whose first signal loses its last 30 s."""
    assert source.folder
    for whole in map(ecglab.read, find_recordings(source.folder / "bidmc")):
        for lead in (lead for lead in whole.leads if lead in TARGETS):
            others = [other for other in whole.leads if other != lead]
            yield "bidmc", person(whole.name), whole.select([lead, *others])
    for whole in map(ecglab.read, source.records("mitdb")):
        order = [1, 0] if whole.leads[1] == "MLII" else [0, 1]
        yield "mitdb", person(whole.name), whole.select(order).between(300, 570)
    for i, whole in enumerate(map(ecglab.read, source.records("qtdb"))):
        yield "qtdb", whole.name, whole.between(570 - QTDB_KNOWN[i % len(QTDB_KNOWN)], 600)


def measure(recording: Recording) -> dict[str, object]:
    """Return a gap's Q1, with its forecast and its errors in margins, both without correction."""
    case = hold_out(recording, len(recording) - round(30 * recording.fs))
    filled = ecglab.fill(case.target, case.inputs, case.fs)
    truth, values, gap = case.truth[case.gap], filled.values[case.gap], filled.gaps[-1]
    slow = gap.model._surprise > 0
    ratios = abs(truth - values) / gap.margin[-len(truth) :] * (_WIDENING if slow else 1)
    return {
        "target": "slow" if slow else "ECG",
        "Q1": ecglab.q1(truth, values),
        "uncorrected": gap.expected_q1 / (1 - gap.model._surprise),
        "ratios": np.quantile(ratios, (np.arange(1000) + 0.5) / 1000),  # each gap counts the same
    }


def corrections(gaps: pd.DataFrame) -> tuple[float, float]:
    """Return the surprise that matches the mean Q1, and the widening that matches the coverage."""
    surprise = 1 - gaps["Q1"].mean() / gaps["uncorrected"].mean()
    return surprise, float(np.quantile(np.concatenate(gaps["ratios"].tolist()), COVERAGE))


def cross_validate(gaps: pd.DataFrame) -> pd.DataFrame:
    """Add each gap's forecast and coverage, with slow targets corrected as other people suggest."""
    folds, slow = pd.factorize(gaps["person"])[0] % FOLDS, gaps["target"] == "slow"
    fitted = np.array([corrections(gaps[slow & (folds != fold)]) for fold in range(FOLDS)])
    surprise, widening = np.where(slow, fitted[folds].T, [[0], [1]])
    ratios = np.stack(gaps["ratios"].tolist())
    return gaps.assign(
        expected=(1 - surprise) * gaps["uncorrected"],
        coverage=(ratios <= widening[:, None]).mean(axis=1),
        **{"uncorrected coverage": (ratios <= 1).mean(axis=1)},
    )


def main() -> None:
    """Print the corrections, and how well they hold."""
    source = open_source(need=["bidmc", "mitdb", "qtdb"])
    rows = [{"data": data, "person": who} | measure(each) for data, who, each in problems(source)]
    gaps = cross_validate(pd.DataFrame(rows))
    for target, group in gaps.groupby("target"):
        print("{}: surprise {:.3f}, widening {:.2f}".format(target, *corrections(group)))
    columns = ["Q1", "uncorrected", "expected", "uncorrected coverage", "coverage"]
    for keys in (["data", "target"], ["data"]):
        groups = gaps.groupby(keys)
        print(groups[columns].mean().round(3).assign(gaps=groups.size()).to_string())


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
