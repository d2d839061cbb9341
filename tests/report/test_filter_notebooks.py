"""Notebooks 12 and 13: their exercises, what they print, and the cases that their prose names."""

import json
import re
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ecglab
from ecglab.datasets.patients import hold_out
from ecglab.exercises import check
from ecglab.reconstruction.registry import FILTERS
from ecglab.report._solutions import without_solutions

ROOT = Path(__file__).parents[2]
A, B = "12_part_a_rls", "13_part_b_adam_kalman"
SMALL = {"N": 3, "M": 5}
SMALL_KALMAN = {"kalman_N": 1, "kalman_M": 1}
SMALL_B = SMALL | SMALL_KALMAN | {"adam_N": 3, "adam_M": 5, "alpha": 0.01}
LIBRARY = "the library's"

STEP = "theta += g * e / s"
S = "s = forgetting + h @ g"
P = "P = (P - np.outer(g, g) / s) / forgetting"
START = "np.eye(H.shape[1]) / delta"
DELAY = "np.concatenate([np.zeros(lag), signal[: len(signal) - lag]])"
M_HAT, V_HAT = "(m / (1 - beta1**n))", "v / (1 - beta2**n)"
NOISE, SHRINK = "P[diagonal] += q", "P -= np.outer(s * k, k)"
MSE = "np.mean((x - estimate) ** 2)"
CORRELATION = "np.corrcoef(x, estimate)[0, 1]"
NO_LAMBDA = (P, "P = P - np.outer(g, g) / s")
FLIPPED = (STEP, "theta -= g * e / s")
ONES = ("np.column_stack(columns)", "np.column_stack([*columns, np.ones(len(X))])")
AGREES = "agrees with the library"

# For each function: words of the check's verdict, and the edits of the solution that earn them.
ATTEMPTS = {
    "regressors": [
        (AGREES, (DELAY, "np.pad(signal, (lag, 0))[: len(signal)]")),
        ("one lag too few: lags 0 to N", ("N + 1)", "N)"), ("M + 1)", "M)")),
        ("one lag too few of the first", ("N + 1)", "N)")),
        ("one lag too few of the second", ("M + 1)", "M)")),
        ("leaves out the present sample", ("range(", "range(1, ")),
        ("one lag too many: the last", (" + 1)", " + 2)")),
        ("one lag too many of the first", ("N + 1)", "N + 2)")),
        ("one lag too many of the second", ("M + 1)", "M + 2)")),
        ("starts at lag 1", (", lag) for", ", lag + 1) for")),
        ("future samples", (DELAY, "np.concatenate([signal[lag:], np.zeros(lag)])")),
        ("future samples", (DELAY, "np.roll(signal, -lag)")),
        ("wraps around", (DELAY, "np.array([signal[n - lag] for n in range(len(signal))])")),
        ("oldest sample first", (" + 1)]", " + 1)[::-1]]")),
        ("every input after the second", ("X.T[1:]", "X.T[1:2]")),
        ("column of ones", ONES),
        ("shape (7, 22)", ("np.column_stack", "np.array")),
    ],
    "rls": [
        (AGREES, (P, "P = (P - np.outer(g / s, h) @ P) / forgetting")),
        (AGREES, (STEP, "pass"), (P, f"{P}; theta += P @ h * e")),
        ("sign of the update of θ", FLIPPED),
        ("sign of the update of θ", ("sample - h @ theta", "h @ theta - sample")),
        ("sign of the update of P", ("P - np", "P + np")),
        ("leaves λ out of the update of P", NO_LAMBDA),
        ("multiplies P by λ", ("/ forgetting", "* forgetting")),
        ("leaves λ out of s, and has 1", (S, "s = 1 + h @ g")),
        ("leaves λ out of s, which", (S, "s = h @ g")),
        ("leaves λ out of s, which", (S, "s = h @ g"), NO_LAMBDA),
        ("leaves λ out of both", (S, "s = 1 + h @ g"), NO_LAMBDA),
        ("a-posteriori error, not", (STEP, "theta += g * (sample - h @ (theta + g * e / s)) / s")),
        (
            "a-posteriori error of the previous",
            ("e = sample - h @ theta", "pass"),
            (START, f"{START}; e = 0"),
            (STEP, f"{STEP}; e = sample - h @ theta"),
        ),
        ("starts P at δ I", ("/ delta", "* delta")),
        ("starts P at I,", (" / delta", "")),
        ("inner product", ("np.outer(g, g)", "g @ g.T")),
        ("element by element", ("np.outer(g, g)", "g * g.T")),
    ],
    "q1": [
        (AGREES, (f"{MSE} / np.var(x)", "sum((x - estimate) ** 2) / sum((x - x.mean()) ** 2)")),
        ("sums the squared errors", ("np.mean", "np.sum")),
        ("variance of the estimate", ("np.var(x)", "np.var(estimate)")),
        ("n − 1", ("np.var(x)", "np.var(x, ddof=1)")),
        ("negative score", (", 0)", ", -np.inf)")),
    ],
    "q2": [
        (AGREES, (CORRELATION, "np.cov(x, estimate, ddof=0)[0, 1] / x.std() / estimate.std()")),
        ("remove the means", (CORRELATION, "x @ estimate / np.sqrt(x @ x * sum(estimate**2))")),
        ("n − 1", (CORRELATION, "np.cov(x, estimate)[0, 1] / x.std() / estimate.std()")),
        ("negative score", (", 0)", ", -np.inf)")),
    ],
    "adam": [
        (AGREES, ("g = -(", "g = ("), ("theta -=", "theta +=")),
        ("sign of the update", ("g = -(", "g = (")),
        ("sign of the update", ("theta -=", "theta +=")),
        ("no bias correction.", (M_HAT, "m"), (V_HAT, "v")),
        ("no bias correction of m", (M_HAT, "m")),
        ("no bias correction of v", (V_HAT, "v")),
        ("power n", ("**n", "")),
        ("gradient of e²", ("g = -(", "g = -2 * (")),
        ("ε under the square root", (") + epsilon)", " + epsilon))")),
        ("leaves out the square root", ("np.sqrt", "")),
        ("not finite", ("start=1", "start=0")),
    ],
    "kalman": [
        (AGREES, (NOISE, "P = P + q * np.eye(len(h))"), (SHRINK, "P = P - np.outer(k, h) @ P")),
        ("no process noise", (NOISE, "pass")),
        ("every element of P", (NOISE, "P += q")),
        ("after the update", (NOISE, "pass"), (SHRINK, f"{SHRINK}; {NOISE}")),
        ("r out of s", ("r + h", "h")),
        ("leaves s out", ("s * k, k", "k, k")),
        ("sign of the update of θ", ("theta +=", "theta -=")),
        ("sign of the update of P", ("P -=", "P +=")),
        ("starts P at δ I", ("/ delta", "* delta")),
        ("inner product", ("np.outer(s * k, k)", "s * k @ k.T")),
    ],
}


@cache
def solution(name):
    books = (json.loads((ROOT / "notebooks" / f"{each}.ipynb").read_bytes()) for each in (A, B))
    cells = (cell for book in books for cell in book["cells"])
    (cell,) = (c for c in cells if c["metadata"].get("nbgrader", {}).get("grade_id") == name)
    return "".join(cell["source"])


def defined(name, source):
    exec(source, variables := {"np": np})
    return variables[name]


def in_solution(name, edit):
    """Return an edit that touches no other cell."""
    assert edit[0] in solution(name)
    return solution(name), solution(name).replace(*edit)


@pytest.fixture(scope="module")
def patient():
    return hold_out(ecglab.example().between(0, 24))


@pytest.fixture(scope="module")
def recorded(notebook, real):
    """Run a notebook on the eight patients."""
    return partial(notebook, data=real("patients").parent)


@pytest.fixture(scope="module")
def five_b(recorded):
    return recorded(B, patient=5)


@pytest.mark.parametrize(
    ("name", "words", "edits"),
    [(name, words, edits) for name, each in ATTEMPTS.items() for words, *edits in each],
)
def test_the_check_names_the_mistake(name, words, edits, capsys):
    source = solution(name)
    for old, new in edits:
        assert old in source
        source = source.replace(old, new)
    check(defined(name, source), own_code=True)
    (line,) = capsys.readouterr().out.splitlines()
    assert words in line


@pytest.mark.parametrize("name", ATTEMPTS)
def test_an_unwritten_function_is_asked_for(name):
    with pytest.raises(ecglab.InputError, match=f"^write `{name}` first$"):
        check(defined(name, without_solutions(solution(name))), own_code=True)


def test_without_own_code_an_edit_stops_the_notebook(notebook, patient):
    with pytest.raises(ecglab.InputError, match=r"sign of the update.*set own_code = True"):
        notebook(A, patient, edit=FLIPPED)


@pytest.mark.parametrize(
    ("book", "name", "edit"),
    [
        (A, "regressors", ("np.column_stack", "np.array")),
        (A, "rls", ("return theta", "return P")),
        (B, "kalman", ("return theta", "pass")),
    ],
)
def test_a_result_of_the_wrong_shape_stops_with_one_line(notebook, patient, book, name, edit):
    with pytest.raises(ecglab.InputError, match=f"^`{name}` (must )?return"):
        notebook(book, patient, edit=in_solution(name, edit), own_code=True, **SMALL)


def test_the_notebooks_fit_equals_the_public_function(notebook, patient):
    part_b = notebook(B, patient, "table", **SMALL_B)
    assert part_b.table["method"].tolist() == ["rls", "adam", "kalman"]
    for setting, score in zip(part_b.settings, part_b.table["Q1"], strict=True):
        filled = ecglab.reconstruct(patient.target, patient.inputs, patient.fs, **setting)
        assert score == pytest.approx(ecglab.q1(patient.truth[patient.gap], filled[patient.gap]))
    part_a = notebook(A, patient, "scores", **SMALL)
    assert part_a.scores["Q1"] == pytest.approx(part_b.table["Q1"][0])


def test_a_perfectly_linear_patient_is_rebuilt_exactly(notebook, patient):
    truth = patient.inputs @ [2.0, -1.0]
    linear = replace(patient, truth=truth, target=np.where(np.isnan(patient.target), np.nan, truth))
    tests = pd.Series(notebook(A, linear, **SMALL).tests)
    assert tests.drop("one input").min() > 0.999


def test_the_solutions_score_as_the_library_does_in_every_test(notebook, patient):
    found = notebook(A, patient, own_code=True, **SMALL)
    for table in (found.results, found.retrained, found.views):
        assert np.allclose(table.loc["yours"], table.loc[LIBRARY])
    yours, library = (notebook(B, patient, own_code=own, **SMALL_B) for own in (True, False))
    assert np.allclose(yours.table["Q1"], library.table["Q1"])
    pd.testing.assert_frame_equal(yours.tests, library.tests)


def test_a_wrong_rls_reaches_every_later_cell_or_the_cell_says_not(notebook, patient, capsys):
    edit = in_solution("rls", FLIPPED)
    found = notebook(A, patient, edit=edit, skip=(), own_code=True, forgetting=0.98, **SMALL)
    assert found.retrained.loc["yours"].drop(["recent", "recent rows"]).isna().all()
    assert found.views.loc["yours"].isna().all() and min(found.tests.values()) >= 0
    said = capsys.readouterr().out
    assert "Your RLS diverged" in said and "no better than a constant" in said
    assert "stays within" not in said and "nan" not in said
    for words in ("does not use your functions", "left curve is the library's", "not yours"):
        assert words in said


def test_your_scores_come_from_your_q1(notebook, patient):
    edit = in_solution("q1", ("1 - np", "np"))
    results = notebook(A, patient, "scores", edit, own_code=True, **SMALL).results
    assert results["Q1"].sum() == pytest.approx(1)


def test_wrong_filters_reach_every_later_cell_or_the_cell_says_not(notebook, patient, capsys):
    edit = in_solution("adam", ("theta -=", "theta +="))
    found = notebook(B, patient, edit=edit, skip=(), own_code=True, **SMALL_B)
    assert found.table["Q1"].isna().tolist() == [False, True, False]
    assert found.tests[["Adam Q1", "both"]].isna().all(axis=None)
    adam, lms, kalman, rls = found.limits.values()
    assert not np.allclose(adam, lms) and np.allclose(kalman, rls)
    said = capsys.readouterr().out
    for words in ("Your `adam` diverged", "their table are the library's", "retrain your Adam"):
        assert words in said


def test_the_limits_hold_and_miss_the_process_noise(notebook, patient):
    for edit in [("", ""), (NOISE, "pass")]:
        found = notebook(B, patient, "limits", edit, skip=(), own_code=True)
        adam, lms, kalman, rls = found.limits.values()
        assert np.allclose(adam, lms) and np.allclose(kalman, rls)


def test_the_usual_mistake_ruins_the_filter_later_at_a_longer_memory(notebook, patient, prose):
    def ruin(lam):
        edit = ("lam, errors = 0.98", f"lam, errors = {lam}")
        return notebook(A, patient, "ruined", edit, skip=()).ruined.idxmax()

    first = ruin(0.98)
    assert f"ruin comes near sample {round(first, -3):,}" in prose(A)
    assert "raise `lam` to 0.99" in prose(A) and 1.6 < ruin(0.99) / first < 2.7


def test_patient_1_learns_fast_and_is_close_to_one_dipole(recorded, prose):
    found = recorded(A, until="wander", skip=())
    assert f"patient 1 reaches Q1 = {found.scores['Q1']:.3f}" in prose(A)
    assert f"patient 1 settles after {found.settled / found.p:.1f} times" in prose(A)
    assert f"one dipole, with {found.near:.0%} and {found.wander:.0%}" in prose(A)


def test_patient_6_has_not_settled_at_its_first_dip(recorded, prose, capsys):
    found = recorded(A, until="final", skip=(), patient=6)
    close = found.squared.between(found.final / 2, 2 * found.final)
    assert close.loc[found.settled :].all() and not close[found.settled - 1]
    assert f"from sample {found.settled} on" in capsys.readouterr().out
    assert (
        f"Patient 6 has a first dip after {close.idxmax()} samples, but its error then rises to"
        f" {found.squared.loc[close.idxmax() :].max():.0f} times the variance."
        f" It settles only after {found.settled / found.p:.1f} times"
    ) in prose(A)


def test_patient_4_needs_history(recorded, prose):
    tests = recorded(A, patient=4).tests
    words = "{short:.2f} against {Q1:.2f}. *Ahead* reaches {ahead:.2f} there and *behind* only"
    assert f"{words.format(**tests)} {tests['behind']:.2f}" in prose(A)
    shorter = recorded(A, patient=4, M=31).tests
    assert "Set `patient = 4` and `M = 31`" in prose(A)
    assert shorter["Q1"] + 0.1 < min(tests["Q1"], shorter["ahead"])


def test_patient_5_has_a_stale_offset(recorded, prose):
    tests = recorded(A, patient=5).tests
    found = [tests[name] for name in ("Q1", "recent rows", "recent means", "constant")]
    assert found == pytest.approx([0.9375, 0.9339, 0.9697, 0.9697], abs=5e-5)
    words = "lift Q1 from {Q1:.2f} to {constant:.2f}, while *recent rows* gives {recent rows:.2f}"
    assert words.format(**tests) in prose(A)
    unforgetting = recorded(A, patient=5, forgetting=1).tests
    assert "`forgetting = 1`" in prose(A)
    assert unforgetting["Q1"] + 0.05 < min(tests["Q1"], unforgetting["recent rows"])


def test_patient_5_from_recent_data_only(recorded):
    found = recorded(A, until="retrained", patient=5, N=63, M=127, forgetting=0.9999)
    assert found.retrained["recent"].item() == pytest.approx(0.9775, abs=5e-5)


def test_patient_5_with_too_short_a_memory(recorded, prose):
    found = recorded(A, patient=5, forgetting=0.99)
    for words in (
        "`forgetting = 0.99` is of this kind: {short:.2f} against {Q1:.2f}",
        "recent means lift patient 5 from {Q1:.2f} to {recent means:.2f}",
        f"too short for {found.problem.taps} coefficients",
    ):
        assert words.format(**found.tests) in prose(A)
    assert found.tests["short"] > found.tests["recent means"]


def test_a_missing_lambda_scores_well_and_is_named(recorded, prose, capsys):
    found = recorded(A, until="scores", edit=NO_LAMBDA, own_code=True, N=7, M=7)
    assert "`rls` leaves λ out of the update of P" in capsys.readouterr().out
    words = "reaches {yours:.3f} on patient 1, against the library's {the library's:.3f}"
    assert words.format(**found.results["Q1"]) in prose(A)


def test_a_flipped_sign_is_named_and_diverges(recorded, capsys):
    found = recorded(A, until="scores", edit=FLIPPED, own_code=True, N=7, M=7)
    said = capsys.readouterr().out
    assert "sign of the update of θ flipped" in said and "Your RLS diverged" in said
    assert np.isnan(list(found.scores.values())).all()


def test_a_column_of_ones_learns_the_offset(recorded, capsys):
    found = recorded(A, until="compared", edit=ONES, own_code=True, patient=5, N=7, M=7)
    assert "`regressors` ends in a column of ones" in capsys.readouterr().out
    assert found.scores["Q1"] == pytest.approx(found.score(LIBRARY, constant=True))
    assert found.scores["Q1"] > found.results["Q1"][LIBRARY] + 0.005


def test_on_patient_1_adam_trails_and_is_slow_to_learn(recorded, prose):
    found = recorded(B, until="stages", skip=())
    words = "Kalman is close to RLS, at Q1 = {2:.3f} against {0:.3f}, and Adam trails at {1:.3f}"
    assert words.format(*found.table["Q1"]) in prose(B)
    first, tenth, last = found.stages.values()
    assert (first < 2 * last)[["RLS", "Kalman"]].all()
    assert (
        f"Adam starts at {first['Adam'] / last['Adam']:.0f} times its own, and is still at"
        f" {tenth['Adam'] / last['Adam']:.0f} times"
    ) in prose(B)


def test_an_artefact_throws_adam_off_on_patient_5(five_b, prose):
    words = "Kalman falls to {2:.2f} and Adam to {1:.2f}, against {0:.2f}"
    assert words.format(*five_b.table["Q1"]) in prose(B)
    for words in (
        "lifts Q1 from {Adam Q1:.2f} to {wildest stretch skipped:.2f}",
        "its neighbour gives {its neighbour skipped:.2f}. Recent means give {recent means:.2f}",
        "Both together give {both:.2f}, as RLS does",
    ):
        assert words.format(**five_b.tests.iloc[0]) in prose(B)


def test_it_throws_kalman_off_too(recorded):
    tests = recorded(B, edit=("tested = 1", "tested = 2"), patient=5).tests.iloc[0]
    assert tests["wildest stretch skipped"] > tests["RLS Q1"] > tests["Kalman Q1"] + 0.04
    assert tests["recent means"] < tests["Kalman Q1"] + 0.01


@pytest.mark.parametrize(("own", "words"), [(False, "Adam diverged"), (True, "`adam` diverged")])
def test_with_a_large_step_adam_is_called_diverged(recorded, capsys, own, words):
    found = recorded(B, until="curves", alpha=0.01, own_code=own, **SMALL_KALMAN)
    assert found.table["Q1"].isna().tolist() == [False, True, False]
    said = capsys.readouterr().out
    assert words in said and "Adam diverged, so it has no curve" in said


def test_averaging_lifts_adam_a_little(recorded, capsys):
    averaged = solution("adam").replace("    for n,", "    path = []\n    for n,")
    averaged = averaged.replace(
        "    return theta",
        "        path.append(theta.copy())\n    return np.mean(path[-3750:], axis=0)",
    )
    edit = (solution("adam"), averaged)
    found = recorded(B, until="table", edit=edit, own_code=True, **SMALL_KALMAN)
    assert "`adam` differs from the library" in capsys.readouterr().out
    library = ecglab.q1(found.truth, found.train(**found.settings[1], functions={})[0])
    assert 0.001 < found.table["Q1"][1] - library < 0.01


def test_the_manuals_nlms_learns_faster_than_adam(recorded, prose, monkeypatch):
    manual = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    monkeypatch.setitem(FILTERS, "nlms", None)  # so that it is taken out afterwards
    exec(re.findall(r"```python\n(.*?)```", manual, re.S)[0], {})
    own = json.loads(re.search(r"`own = (.*?)`", prose(B))[1])
    found = recorded(B, until="stages", skip=(), own=own, **SMALL_KALMAN)
    first, tenth, _ = found.stages.values()
    assert all(error["RLS"] < error["NLMS"] < error["Adam"] for error in (first, tenth))
    assert "NLMS" in found.names and "nlms" in found.traces["methods"]
