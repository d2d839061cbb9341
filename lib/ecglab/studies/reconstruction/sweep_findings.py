"""What the validation gaps say about each parameter, in sentences that are built from them."""

import numpy as np
import pandas as pd

from ecglab.reconstruction import registry
from ecglab.report.markup import Finding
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


def _mean(sweeps: pd.DataFrame, name: str) -> pd.Series:
    return swept.curve(sweeps, name).mean(axis=1, skipna=False)


def _best(sweeps: pd.DataFrame, name: str) -> str:
    mean = _mean(sweeps, name).round(4).dropna()
    if mean.empty:
        return f"no {SYMBOLS[name]} tried, as it always diverged"
    return f"{SYMBOLS[name]} = {number(mean.idxmax())}"


def _harmless(sweeps: pd.DataFrame, name: str) -> str:
    """Return the range of a parameter within which Q1 is nearly its best."""
    mean = _mean(sweeps, name)
    good = mean.index[mean >= mean.max() - ALIKE]
    if len(good) < 2:
        return _best(sweeps, name)
    return f"{SYMBOLS[name]} from {number(good.min())} to {number(good.max())}"


def protocol(sweeps: pd.DataFrame, used: dict[str, Setting]) -> Finding:
    """Say how the settings were chosen, and which ones the user set instead."""
    chosen = swept.choose(sweeps)
    own = [registry.title(method) for method in used if used[method] != chosen[method]]
    title = "One setting per method serves all patients, chosen without the gap"
    body = (
        f"Each of {len({setting for _, setting in swept.candidates()})} settings is frozen and"
        f" scored on the {sweeps['gaps'].max()} stretches before the gap, each as long as the gap."
        " A patient's score is the median of these, so that one artefact does not decide. Among the"
        f" settings within {swept.NEAR} of the best mean, the one with the fewest coefficients"
        " wins."
    )
    if own:
        title = "One setting per method serves all patients"
        body += f" **Here the user's own parameters replace that choice for {' and '.join(own)}.**"
    return Finding(title, body)


def orders(sweeps: pd.DataFrame) -> Finding:
    """Describe the map over N and M."""
    table = tables.order_map(sweeps)
    n, m = table.stack().round(4).idxmax()
    start, best = table.iloc[0, 0], table.loc[n, m]
    trend = (
        "The best lies at the edge of the map: with far more samples than coefficients, overfitting"
        " has not set in."
        if max(n, m) == swept.ORDERS[-1]
        else "Beyond that, further coefficients only fit noise."
    )
    first, second = table.iloc[-1, 0], table.iloc[0, -1]
    return Finding(
        f"History lifts validation Q1 from {start:.3f} to {best:.3f}, at N = {n} and M = {m}",
        f"Longer filters should help until they overfit. {trend} History on the first input alone"
        f" gives {first:.3f}, and on the second alone {second:.3f}. The map is the mean over"
        f" patients at λ = {number(swept.BASE['rls'].parameters['forgetting'])}.",
    )


def rls(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweeps of N, M, λ and δ."""
    memory = _mean(sweeps, "forgetting")
    trade = (
        "no forgetting is best, so the leads' relation is steady on the whole"
        if memory.round(4).idxmax() == 1
        else f"the balance is at {_best(sweeps, 'forgetting')}"
    )
    gains = swept.curve(sweeps, "forgetting").pipe(lambda curve: curve.max() - curve.loc[1.0])
    helped = gains.index[gains > 2 * ALIKE]
    exception = f" Forgetting helps {patients(helped)} by over {2 * ALIKE}." if len(helped) else ""
    return Finding(
        f"At N = M = {swept.BASE['rls'].N}, RLS does best at {_best(sweeps, 'forgetting')}",
        f"A small λ tracks change but estimates from few samples; here {trade}.{exception} δ is"
        " forgotten with the oldest data, so it should matter only when it is large enough to"
        f" shrink the coefficients: {_harmless(sweeps, 'delta')} does as well as the best. The rest"
        f" stay at {swept.BASE['rls']}.",
    )


def adam(sweeps: pd.DataFrame) -> Finding:
    """Say whether Adam's defaults are good here."""
    base, chosen = swept.BASE["adam"], swept.choose(sweeps)["adam"]
    default, tuned = swept.validation_q1(sweeps, base), swept.validation_q1(sweeps, chosen)
    good = tuned - default < ALIKE
    alpha = _mean(sweeps, "alpha")
    limit = (
        f", and it first diverges at α = {number(alpha.index[alpha.isna()][0])}"
        if alpha.hasnans
        else ""
    )
    return Finding(
        f"Adam's defaults are {'good enough' if good else 'not the best'} here",
        "A small α learns too slowly, and a large one leaves the frozen coefficients wherever the"
        f" last beats threw them. At N = M = {base.N} the best is {_best(sweeps, 'alpha')}{limit}."
        f" The defaults give a validation {score(default)}; {chosen} gives {score(tuned)}.",
    )


def kalman(sweeps: pd.DataFrame) -> Finding:
    """Describe the sweep of q."""
    mean = _mean(sweeps, "process_noise")
    gain = mean.max() - mean[0.0]
    verdict = "so letting them move pays" if gain > ALIKE else "so fixed coefficients do as well"
    return Finding(
        f"At N = M = {swept.BASE['kalman'].N}, the Kalman filter does best at"
        f" {_best(sweeps, 'process_noise')}",
        "q plays the part of λ: it sets how fast the coefficients may move, and only q/r matters"
        f" once the start is forgotten. The best q gains {gain:.3f} over q = 0, {verdict}. The"
        f" largest q fits only the last few beats, and has {score(mean.iloc[-1])}. The rest stay at"
        f" {swept.BASE['kalman']}.",
    )


def clipping(sweeps: pd.DataFrame) -> Finding:
    """Say whether clipping Q at 0 makes sense."""
    scored = sweeps.dropna(subset="Q1")
    seen = (
        f"In the sweep {scored['negative'].mean():.1%} of the scores were negative, down to"
        f" {scored['worst'].min():.3g}."
        if scored["negative"].any()
        else "In the sweep no score was negative."
    )
    return Finding(
        "Does clipping Q at 0 make sense? For ranking, but not for diagnosis",
        "Q1 has no lower bound, so one failed"
        f" gap could outweigh all the others in a mean. {seen} But a 0 hides whether"
        " the estimate is useless, inverted or exploding. So a filter that diverges is reported as"
        f" diverged, never as 0; that happened in {len(sweeps) - len(scored)} of {len(sweeps)}"
        " runs.",
    )


def guidelines(sweeps: pd.DataFrame, scores: pd.DataFrame) -> Finding:
    """Say which method and which settings to use, from the validation gaps."""
    chosen = swept.choose(sweeps)
    q1 = {method: swept.validation_q1(sweeps, setting) for method, setting in chosen.items()}
    best = max(q1, key=lambda method: np.nan_to_num(q1[method]))
    best = "rls" if q1[best] - q1["rls"] < ALIKE else best
    seconds = scores.groupby("method")["seconds"].median()
    diagonal = pd.Series(np.diag(tables.order_map(sweeps)), swept.ORDERS)
    enough = diagonal.index[diagonal >= diagonal.max() - 2 * ALIKE][0]
    return Finding(
        f"Guidelines: among the linear filters, start with {registry.title(best)}",
        f"- **RLS** has {score(q1['rls'])} in validation and no step size to tune. Use"
        f" {chosen['rls']}.\n"
        f"- **Orders** cost p² a sample. N = M = {enough} is the least that comes within"
        f" {2 * ALIKE} of the best.\n"
        f"- **Kalman** has {score(q1['kalman'])} there. Choose it when the electrodes or the"
        " patient may move: it tracks without winding up when a lead goes flat. Keep"
        f" {_harmless(sweeps, 'process_noise')}.\n"
        f"- **Adam** has {score(q1['adam'])} there. Choose it when memory or time is short: it"
        f" keeps 3p numbers, not p², and trained in {seconds['adam']:.2g} s against"
        f" {seconds['rls']:.2g} s. Use α = {number(chosen['adam'].parameters['alpha'])}, and lower"
        " α as p grows.\n"
        "- **Always** remove the means, look for saturation in the training data, and choose"
        " settings on validation gaps, never on the gap that you score.",
    )
