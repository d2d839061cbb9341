"""What the validation gaps say about each parameter, in sentences that are built from them."""

import numpy as np
import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report.markup import Finding, listed
from ecglab.studies.reconstruction import sweeps as swept
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.findings import ALIKE, patients, score
from ecglab.studies.reconstruction.setting import SYMBOLS, Setting
from ecglab.words import number

PARAMETERS = """\
- **N, M**: past samples of each input. **δ**: **P** starts at **I**/δ. All coefficients start at 0.
- **λ**: the forgetting factor of RLS. **q, r**: Kalman's process and measurement variance.
- **α**: Adam's step. **β₁, β₂**: the decay of its two moments. **ε**: keeps its divisor above 0.
"""


def _mean(sweeps: pd.DataFrame, name: str, method: str | None = None) -> pd.Series:
    return swept.curve(sweeps, name, method).mean(axis=1, skipna=False)


def _effect(sweeps: pd.DataFrame, name: str, method: str) -> str:
    """Say where a parameter is nearly at its best, and whether the value in use lies there."""
    mean, symbol = _mean(sweeps, name, method), SYMBOLS[name]
    good = mean.index[mean >= mean.max() - ALIKE]
    if good.empty:
        return f"Every {symbol} tried diverged."
    if swept.chosen_for(sweeps, method).value(name) not in good:
        return f"{symbol} was not part of the choice; {number(mean.idxmax())} would do better."
    if len(good) == 1:
        return f"Every {symbol} but {number(good[0])} loses over {ALIKE} in Q1."
    return f"{symbol} from {number(good.min())} to {number(good.max())} loses under {ALIKE} in Q1."


def protocol(sweeps: pd.DataFrame, used: dict[str, Setting]) -> Finding:
    """Say how the settings were chosen, and which ones the user set instead."""
    own = [registry.title(m) for m in used if used[m] != swept.chosen_for(sweeps, m)]
    title = "One setting per method serves all patients, chosen without the gap"
    tried = sweeps[(sweeps["sweep"] == swept.GRID) & sweeps["method"].isin(list(used))]
    body = (
        f"Each of {len(swept.average(tried)):,} settings is frozen and"
        f" scored on the {sweeps['gaps'].max()} stretches before the gap, each as long as the gap."
        " A patient's validation Q1 is the median of these, so that one artefact does not decide."
        f" Among the settings within {swept.NEAR} of the best mean, the one with the fewest"
        " coefficients wins."
    )
    if own:
        title = "One setting per method serves all patients"
        body += f" **Here the user's own parameters replace that choice for {' and '.join(own)}.**"
    return Finding(title, body)


def orders(sweeps: pd.DataFrame) -> Finding:
    """Describe the map over N and M."""
    table, chosen = tables.order_map(sweeps), swept.chosen_for(sweeps, "rls")
    n, m = table.stack().round(4).idxmax()
    start, best = table.iloc[0, 0], table.loc[n, m]
    title = f"Past samples lift validation Q1 from {start:.3f} to {best:.3f}"
    return Finding(
        title if best - start > ALIKE else "Past samples add nothing to validation Q1 here",
        f"Longer filters should help until they overfit. The best is N = {n}, M = {m}; the box is"
        f" the chosen one. History on the first input alone gives {table.iloc[-1, 0]:.3f}, and on"
        f" the second alone {table.iloc[0, -1]:.3f}. The map is the mean over patients at"
        f" λ = {number(chosen.value('forgetting'))}.",
    )


def rls(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweeps of N, M, λ and δ."""
    chosen, curve = swept.chosen_for(sweeps, "rls"), swept.curve(sweeps, "forgetting", "rls")
    gains = curve.loc[chosen.value("forgetting")] - curve.iloc[-1]
    helped = gains.index[gains > 2 * ALIKE]
    return Finding(
        f"RLS does best at λ = {number(chosen.value('forgetting'))}",
        f"Each panel varies one parameter of {chosen}. A small λ should track change, but"
        f" estimates from few samples. Against λ = {number(curve.index[-1])}, it gains over"
        f" {2 * ALIKE} for {patients(helped) if len(helped) else 'no patient'}."
        f" {_effect(sweeps, 'delta', 'rls')} The Q1 axis is logarithmic in 1 − Q1.",
    )


def adam(sweeps: pd.DataFrame) -> Finding:
    """Say whether Adam's defaults are good here."""
    chosen, alpha = swept.chosen_for(sweeps, "adam"), _mean(sweeps, "alpha", "adam")
    default = swept.validation_q1(sweeps, Setting("adam", chosen.N, chosen.M))
    tuned, diverged = swept.validation_q1(sweeps, chosen), alpha.index[alpha.isna()]
    limit = f" At α = {number(diverged[0])} some runs diverge." if len(diverged) else ""
    untuned = "diverge" if np.isnan(default) else f"have {score(default)}"
    return Finding(
        f"Adam's defaults are {'good enough' if tuned - default < ALIKE else 'not the best'} here",
        f"Each panel varies one parameter of {chosen}, which has a validation {score(tuned)}; at"
        f" these orders the defaults {untuned}. A small α should learn too slowly, and a large one"
        f" follow only the last beats.{limit}"
        f" {_effect(sweeps, 'beta1', 'adam')} {_effect(sweeps, 'beta2', 'adam')}",
    )


def kalman(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweep of q."""
    chosen, mean = swept.chosen_for(sweeps, "kalman"), _mean(sweeps, "process_noise", "kalman")
    q = chosen.value("process_noise")
    return Finding(
        f"The Kalman filter does best at q = {number(q)}",
        f"The rest stay at {chosen}. q plays the part of λ: it sets how fast the coefficients may"
        " move, and only q/r matters once the start is forgotten. The chosen q gains"
        f" {mean[q] - mean.iloc[0]:z.3f} over q = {number(mean.index[0])}."
        f" {_effect(sweeps, 'process_noise', 'kalman')}",
    )


def window(sweeps: pd.DataFrame) -> Finding:
    """Say what a training window and a constant add, and which setting becomes auto's rival."""
    best, adaptive = swept.chosen_for(sweeps, "least_squares"), swept.choose(sweeps)
    q1 = {method: swept.validation_q1(sweeps, setting) for method, setting in adaptive.items()}
    own = swept.validation_q1(sweeps, best)
    others = listed(f"{registry.title(method)} {value:.4f}" for method, value in q1.items())
    gain = (
        f"lift validation Q1 by {own - q1['rls']:.3f}"
        if own - q1["rls"] > ALIKE
        else "add little in validation"
    )
    return Finding(
        f"A training window and a constant regressor {gain}",
        "Least squares can learn from only the last seconds before a gap, and can learn an offset."
        f" Its best setting, called **best linear** from here on, is {best} (at 125 Hz, and scaled"
        f" to other rates). Its validation Q1 is {own:.4f}, beside {others}.",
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
        "Does clipping Q at 0 make sense? For ranking, but not for diagnosis",
        "Q1 has no lower bound, so one failed"
        f" gap could outweigh all the others in a mean. {seen} But a 0 hides whether"
        " the estimate is useless, inverted or exploding. So a filter that diverges is reported as"
        f" diverged, never as 0; that happened in {len(sweeps) - len(scored)} runs.",
    )


def guidelines(sweeps: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Say which method and which settings to use, from the validation gaps."""
    chosen = swept.choose(sweeps)
    q1 = {method: swept.validation_q1(sweeps, setting) for method, setting in chosen.items()}
    best = max(q1, key=lambda method: np.nan_to_num(q1[method]))
    best = "rls" if q1[best] - q1["rls"] < ALIKE else best
    seconds = scores.groupby("method")["seconds"].median()
    return Finding(
        f"Guidelines: among the adaptive filters, start with {registry.title(best)}",
        f"- **RLS** has {score(q1['rls'])} in validation and no step size to tune. Use"
        f" {chosen['rls']}.\n"
        f"- **Kalman** has {score(q1['kalman'])} there. Its noise settings depend on the unit; use"
        f" q = {number(chosen['kalman'].value('process_noise'))} for these signals.\n"
        f"- **Adam** has {score(q1['adam'])} there. It keeps 3p numbers, not p², and trained in"
        f" {seconds['adam']:.2g} s against {seconds['rls']:.2g} s. Use"
        f" α = {number(chosen['adam'].value('alpha'))}.\n"
        "- **Always** remove the means, look at the training data, and choose settings on"
        " validation gaps, never on the gap that you score.\n\n*Seconds* is the median CPU time of"
        " training.",
    )
