"""The results on the validation gaps as sentences: numbers and orders, but no causes."""

import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed
from ecglab.studies.reconstruction import sweeps as swept
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.findings import _main, _ranked, patients, score
from ecglab.studies.reconstruction.setting import SYMBOLS, Setting
from ecglab.words import counted, number

PARAMETERS = """\
- **N, M**: past samples of each input. **δ**: **P** starts at **I**/δ. All coefficients start at 0.
- **λ**: the forgetting factor of RLS. **q, r**: Kalman's process and measurement variance.
- **α**: Adam's step. **β₁, β₂**: the decay of its two moments. **ε**: keeps its divisor above 0.
"""


def _validation(sweeps: pd.DataFrame) -> pd.Series:
    """Return the validation Q1 of each adaptive filter's chosen setting."""
    return pd.Series({m: swept.validation_q1(sweeps, s) for m, s in swept.choose(sweeps).items()})


def _effect(sweeps: pd.DataFrame, name: str, method: str) -> str:
    """Give the range of the mean validation Q1 over one parameter, and where runs diverge."""
    mean, symbol = swept.curve(sweeps, name, method).mean(axis=1, skipna=False), SYMBOLS[name]
    scored, diverged = mean.dropna(), mean.index[mean.isna()]
    sentences = []
    if len(scored):
        low, high = f"{scored.min():.3f}", f"{scored.max():.3f}"
        span = f"stays at {low}" if low == high else f"runs from {low} to {high}"
        sentences.append(f"Over {symbol}, Q1 {span}.")
    if len(diverged):
        sentences.append(f"Runs diverge at {symbol} = {listed(map(number, diverged))}.")
    return " ".join(sentences)


def protocol(sweeps: pd.DataFrame, used: dict[str, Setting]) -> Finding:
    """Say how the settings were chosen, and which ones the user set instead."""
    own = [registry.title(m) for m in used if used[m] != swept.chosen_for(sweeps, m)]
    tried = sweeps[(sweeps["sweep"] == swept.GRID) & sweeps["method"].isin(list(used))]
    title = "Each filter gets one setting"
    body = "We hide stretches of the known signal, and score each candidate on these *validation"
    body += " gaps*. The smallest filter among the best wins."
    notes = (
        f"We tried {len(swept.average(tried)):,} settings on"
        f" {counted(sweeps['gaps'].max(), 'validation gap')}, each as long as the real one. A"
        " patient's score is the median, so that one artefact does not decide. Settings near the"
        " best mean over patients count as equally good."
    )
    if own:
        body += f" **Here the user's own parameters replace that choice for {listed(own)}.**"
    return Finding(title if own else f"{title}, chosen before the gap", with_notes(body, notes))


def orders(sweeps: pd.DataFrame) -> Finding:
    """Describe the map over N and M."""
    q1, chosen = tables.order_map(sweeps).stack(), swept.chosen_for(sweeps, "rls")
    n, m = q1.round(4).idxmax()
    return Finding(
        f"Validation Q1 is {q1.iloc[0]:.2f} for the shortest filter, and {q1.max():.2f} at best",
        with_notes(
            f"This is RLS at λ = {number(chosen.value('forgetting'))}. The box marks what the sweep"
            " chooses.",
            f"The best is N = {n}, M = {m}. Each cell is a mean over patients.",
        ),
    )


def jump(table: pd.DataFrame) -> str:
    """Say whose Q1 changes most over one step in M."""
    row = table.loc[(table["Q1 after"] - table["Q1 before"]).abs().idxmax()]
    return (
        f"From M = {row['from M']} to {row['to M']}, the largest change in Q1 is that of"
        f" {patients([row['patient']])}: from {row['Q1 before']:.3f} to {row['Q1 after']:.3f}."
    )


def rls(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweeps of N, M, λ and δ."""
    chosen = swept.chosen_for(sweeps, "rls")
    return Finding(
        f"The sweep chooses λ = {number(chosen.value('forgetting'))} for RLS",
        with_notes(
            f"Each panel varies one parameter around {_main(chosen)}. A smaller λ follows change"
            " faster, but learns from fewer samples.",
            f"{_effect(sweeps, 'forgetting', 'rls')} {_effect(sweeps, 'delta', 'rls')} The Q1 axis"
            " is stretched near 1.",
        ),
    )


def adam(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweeps of α, β₁ and β₂."""
    chosen = swept.chosen_for(sweeps, "adam")
    return Finding(
        f"The sweep chooses α = {number(chosen.value('alpha'))} for Adam",
        with_notes(
            f"Each panel varies one parameter around {_main(chosen)}."
            f" {_effect(sweeps, 'alpha', 'adam')}",
            f"In validation, the chosen setting has {score(swept.validation_q1(sweeps, chosen))}."
            f" {_effect(sweeps, 'beta1', 'adam')} {_effect(sweeps, 'beta2', 'adam')}",
        ),
    )


def kalman(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweep of q."""
    chosen = swept.chosen_for(sweeps, "kalman")
    return Finding(
        f"The sweep chooses q = {number(chosen.value('process_noise'))} for the Kalman filter",
        with_notes(
            "q sets how fast the coefficients may move, as λ does in RLS. The orders are"
            f" N = {chosen.N} and M = {chosen.M}.",
            "Only q/r matters once the start is forgotten."
            f" {_effect(sweeps, 'process_noise', 'kalman')}",
        ),
    )


def window(sweeps: pd.DataFrame) -> Finding:
    """Give the setting of least squares that becomes auto's rival, and its score."""
    best = swept.chosen_for(sweeps, "least_squares")
    q1 = swept.validation_q1(sweeps, best)
    return Finding(
        f"In validation, the best linear setting has {score(q1)}",
        "Least squares can learn from only the last seconds before a gap, and can learn an offset."
        f" Its best setting, called **best linear** from here on, is {best} (at 125 Hz, and scaled"
        f" to other rates). Its validation Q1 is {q1:.3f}, beside {_ranked(_validation(sweeps))}.",
    )


def clipping(sweeps: pd.DataFrame) -> Finding:
    """Say whether clipping Q at 0 makes sense."""
    scored = sweeps.dropna(subset="Q1")
    seen = (
        f"Of {len(sweeps):,} runs, one for each patient and setting of every sweep,"
        f" {(scored['worst'] < 0).sum():,} have a negative gap, down to"
        f" {scored['worst'].min():.3g}."
        if scored["negative"].any()
        else "In the sweep no score was negative."
    )
    return Finding(
        "Clipping Q at 0 makes sense for ranking, but not for diagnosis",
        with_notes(
            "Q1 has no lower bound, so one failed gap could outweigh all the others in a mean. But"
            " a 0 hides whether the estimate is useless, inverted or exploding.",
            f"{seen} A filter that diverges is reported as diverged, never as 0. That happened in"
            f" {counted(len(sweeps) - len(scored), 'run')}.",
        ),
    )


def guidelines(sweeps: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Describe the table of quality and cost."""
    body = f"Validation Q1 is {_ranked(_validation(sweeps))}."
    if any(s != swept.chosen_for(sweeps, m) for m, s in tables.used_settings(scores).items()):
        body = "The table has the user's settings, which the sweep did not choose."
    if scores["Q1"].isna().any():
        body += " A dash marks a method that diverged for some patient."
    notes = "The last column is the median CPU time of training."
    return Finding("The quality and the cost of each filter", with_notes(body, notes))
