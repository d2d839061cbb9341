"""What the validation gaps say about each parameter, in sentences that are built from them."""

import numpy as np
import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding, listed
from ecglab.studies.reconstruction import sweeps as swept
from ecglab.studies.reconstruction import tables
from ecglab.studies.reconstruction.findings import ALIKE, _main, patients, score
from ecglab.studies.reconstruction.setting import SYMBOLS, Setting
from ecglab.words import counted, number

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
    tried = sweeps[(sweeps["sweep"] == swept.GRID) & sweeps["method"].isin(list(used))]
    title = "Each filter gets one setting"
    body = "We hide stretches of the known signal, and score each candidate on these *validation"
    body += " gaps*. The smallest filter among the best wins."
    notes = (
        f"We tried {len(swept.average(tried)):,} settings on"
        f" {counted(sweeps['gaps'].max(), 'validation gap')}, each as long as the real one. A"
        " patient's score is the median, so that one artefact does not decide. Settings within"
        f" {swept.NEAR} of the best mean over patients count as equally good."
    )
    if own:
        body += f" **Here the user's own parameters replace that choice for {' and '.join(own)}.**"
    return Finding(title if own else f"{title}, chosen before the gap", with_notes(body, notes))


def orders(sweeps: pd.DataFrame) -> Finding:
    """Describe the map over N and M."""
    table, chosen = tables.order_map(sweeps), swept.chosen_for(sweeps, "rls")
    n, m = table.stack().round(4).idxmax()
    start, best = table.iloc[0, 0], table.loc[n, m]
    title = f"Past samples lift validation Q1 from {start:.2f} to {best:.2f}"
    return Finding(
        title if best - start > 2 * ALIKE else "Past samples add little to validation Q1 here",
        with_notes(
            f"This is RLS at λ = {number(chosen.value('forgetting'))}; the box marks our choice.",
            f"Longer filters should help until they overfit. The best is N = {n}, M = {m}. History"
            f" on the first input alone gives {table.iloc[-1, 0]:.3f}, and on the second alone"
            f" {table.iloc[0, -1]:.3f}. Each cell is a mean over patients.",
        ),
    )


def jump(table: pd.DataFrame) -> str:
    """Say who causes the largest step in Q1 along M, and whether it comes at the previous beat."""
    gains = (table["Q1 after"] - table["Q1 before"]).clip(lower=0)
    if gains.max() <= 2 * ALIKE:
        return "No step in M gains much."
    row = table.loc[gains.idxmax()]
    step = f"The jump from M = {row['from M']} to {row['to M']}"
    if gains.max() < gains.sum() / 2:
        return f"{step} is shared by several patients."
    step += f" is {'mostly ' * (len(table) > 1)}that of {patients([row['patient']])}"
    if 0.85 * (beat := row["beat interval (samples)"]) <= row["halfway at M"] <= beat:
        return (
            f"{step}, whose beats are {beat:.0f} samples apart. The longer filter reaches"
            " back to the previous beat."
        )
    return f"{step}. It does not match the interval between the beats."


def rls(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweeps of N, M, λ and δ."""
    chosen, curve = swept.chosen_for(sweeps, "rls"), swept.curve(sweeps, "forgetting", "rls")
    forgetting = chosen.value("forgetting")
    gains = curve.loc[forgetting] - curve.iloc[-1]
    helped = gains.index[gains > 2 * ALIKE]
    return Finding(
        f"RLS does best with a memory of about {1 / (1 - forgetting):,.0f} samples"
        if forgetting < 1
        else "RLS does best when it forgets nothing",
        with_notes(
            f"Each panel varies one parameter around {_main(chosen)}. A smaller λ follows change"
            " faster, but learns from fewer samples.",
            f"Against λ = {number(curve.index[-1])}, the chosen λ gains over {2 * ALIKE} for"
            f" {patients(helped) if len(helped) else 'no patient'}."
            f" {_effect(sweeps, 'delta', 'rls')} The Q1 axis is stretched near 1.",
        ),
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
        with_notes(
            f"Each panel varies one parameter around {_main(chosen)}. A small step α should"
            f" learn too slowly, and a large one overshoot.{limit}",
            f"The chosen setting has a validation {score(tuned)}. At these orders the defaults"
            f" {untuned}. {_effect(sweeps, 'beta1', 'adam')} {_effect(sweeps, 'beta2', 'adam')}",
        ),
    )


def kalman(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweep of q."""
    chosen, mean = swept.chosen_for(sweeps, "kalman"), _mean(sweeps, "process_noise", "kalman")
    q = chosen.value("process_noise")
    return Finding(
        f"The Kalman filter does best at q = {number(q)}",
        with_notes(
            "q sets how fast the coefficients may move, as λ does in RLS. The orders are"
            f" N = {chosen.N} and M = {chosen.M}.",
            "Only q/r matters once the start is forgotten. The chosen q gains"
            f" {mean[q] - mean.iloc[0]:z.3f} over q = {number(mean.index[0])}."
            f" {_effect(sweeps, 'process_noise', 'kalman')}",
        ),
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
        "Clipping Q at 0 makes sense for ranking, but not for diagnosis",
        with_notes(
            "Q1 has no lower bound, so one failed gap could outweigh all the others in a mean. But"
            " a 0 hides whether the estimate is useless, inverted or exploding.",
            f"{seen} A filter that diverges is reported as diverged, never as 0. That happened in"
            f" {counted(len(sweeps) - len(scored), 'run')}.",
        ),
    )


def guidelines(sweeps: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Say which method and which settings to use, from the validation gaps."""
    chosen = swept.choose(sweeps)
    q1 = {method: swept.validation_q1(sweeps, setting) for method, setting in chosen.items()}
    best = max(q1, key=lambda method: np.nan_to_num(q1[method]))
    best = "rls" if q1[best] - q1["rls"] < ALIKE else best
    each = " ".join(f"{registry.title(m)} has {score(value)}." for m, value in q1.items())
    return Finding(
        f"Guidelines: among the adaptive filters, start with {registry.title(best)}",
        with_notes(
            f"- **RLS** has no step size to tune. Use {_main(chosen['rls'])}.\n"
            "- **Kalman** needs noise settings that suit the unit. Here, use"
            f" q = {number(chosen['kalman'].value('process_noise'))}.\n"
            "- **Adam** needs far less memory and arithmetic. Use"
            f" α = {number(chosen['adam'].value('alpha'))}.",
            f"This advice rests on the validation gaps. There, {each} The last column is the median"
            " CPU time of training.",
        ),
    )
