"""Finding the channels whose beats are not those of the others, such as a trigger's pulses."""

from collections.abc import Sequence

import numpy as np

from ecglab._warnings import warn
from ecglab.arrays import Floats, Mask, as_number
from ecglab.beats._leads import _POSSIBLE, _atrial, _in_order, _usual_interval, _vote
from ecglab.beats.detector import MAX_RATE, MIN_RATE, _decisions
from ecglab.beats.judge import _accepted
from ecglab.beats.resampler import RATE

_EXCERPTS, _SECONDS = 12, 20  # of a longer recording, only these are compared
_DENIED = 0.25  # sound leads deny hardly any of each other's beats, and unrelated ones over half
_PLAIN = 0.01  # of its height; between its edges a pulse stays this level, and an ECG does not


def agreeing_leads(signals: Floats, fs: float, names: Sequence[str] = ()) -> list[int]:
    """Return the columns of `signals` (n, k) to use, and warn of those that disagree throughout.

    A channel that disagrees is left out if it holds bare pulses, or if more leads oppose it than
    oppose its rival. If neither is so, the first of the two is used. A lead that is off or noisy
    takes no side, and stays.
    """
    count, fs = signals.shape[1], as_number(fs, "the sampling rate in Hz", MIN_RATE, MAX_RATE)
    called = [f"lead {name}" for name in names] or [f"column {k}" for k in range(count)]
    if len(signals) > _EXCERPTS * (size := round(_SECONDS * fs)):
        starts = np.linspace(0, len(signals) - size, _EXCERPTS).astype(int)
        excerpts = (starts[:, None] + np.arange(size)).ravel()
    else:
        excerpts = np.arange(len(signals))
    leads = [_in_order(_decisions(signal[excerpts], fs)) for signal in signals.T]
    pulses = np.array([_is_pulses(signals[excerpts, k], leads[k], fs) for k in range(count)])
    denied = _denied(leads, pulses, len(excerpts) * RATE / fs)
    differ, opposed = denied | denied.T, denied & denied.T
    wrong = pulses & (denied & ~pulses).any(axis=1)
    opponents = (opposed & ~wrong).sum(axis=1)
    wrong |= (opposed & ~wrong & (opponents[:, None] > opponents)).any(axis=1)
    for k in np.flatnonzero(wrong).tolist():
        warn(f"{called[k]} is left out, since its beats disagree with the other leads' throughout")
    for k in range(count):
        rivals = np.flatnonzero(differ[k, :k] & ~wrong[:k])
        if rivals.size and not wrong[k]:
            wrong[k] = opposed[k, rivals[0]]
            warn(
                f"{called[rivals[0]]} and {called[k]} disagree about the beats throughout, and "
                f"neither is plainly wrong; {'the first is' if wrong[k] else 'both are'} used, "
                "so look at them and choose"
            )
    return np.flatnonzero(~wrong).tolist()


def _denied(leads: list[Floats], pulses: Mask, ticks: float) -> Mask:
    """Return (k, k): whether the row's lead has beats throughout that the column's lead denies."""
    denied = np.zeros((len(leads), len(leads)), bool)
    alive = [k for k, lead in enumerate(leads) if _accepted(lead).size]
    if len(alive) < 2:
        return denied
    beats = [_accepted(leads[k]) for k in alive]
    beats = [each[~_atrial(each, leads)] for each in beats]
    places, owners = np.concatenate(beats), np.repeat(alive, list(map(len, beats)))
    votes = [_vote(leads[k], places, _usual_interval(leads[k], places)) for k in alive]
    _, probabilities, weights = np.stack(votes, axis=1)
    sound = weights > 0.5  # neither in doubt nor off
    thirds = np.eye(3)[(3 * places // ticks).clip(0, 2).astype(int)]
    for row, k in enumerate(alive):
        # The detector is often in doubt about pulses, but that is no noise that will pass.
        evidence = sound & (owners == k) & (sound[row] | pulses[k])
        compared, missed = evidence @ thirds, (evidence & (probabilities < _POSSIBLE)) @ thirds
        against = missed > _DENIED * compared
        throughout = (against | (compared == 0)).all(axis=1) & (against.sum(axis=1) >= 2)
        overall = missed.sum(axis=1) > np.maximum(_DENIED * compared.sum(axis=1), 1)
        denied[k, alive] = overall if pulses[k] else throughout
    return denied


def _is_pulses(signal: Floats, lead: Floats, fs: float) -> bool:
    """Whether the median beat has two or three levels only, and so no P or T wave."""
    around = np.rint(fs * (_accepted(lead)[:, None] / RATE + np.linspace(-0.3, 0.5, 100)))
    if not around.size:
        return False
    windows = signal.take(around.astype(int), mode="clip")
    beat = np.median(np.nan_to_num(windows, posinf=0, neginf=0), axis=0)
    off_level = abs(beat[:, None] - np.percentile(beat, [10, 50, 90])).min(axis=1)
    return bool(np.percentile(off_level, 75) <= _PLAIN * np.ptp(beat))
