"""Joining what the detector saw in several leads, by a vote in which the surest lead counts most.

Times are in ticks of 8 ms. A lead is an array (m, 2) of its candidates' times and probabilities.
"""

import numpy as np
from scipy.ndimage import median_filter

from ecglab.arrays import Floats, Mask
from ecglab.beats.judge import _THRESHOLD, REFRACTORY, _accepted

_SAME = 18  # candidates this close are one beat, which may peak at another wave in each lead
_SURE, _POSSIBLE, _TRACE = 0.95, 0.2, 0.02  # probabilities
_REACH, _DISTRUST = 200, 3.0  # how far doubtful candidates lower a lead's weight, and how much
_OVERDUE = 1.5  # a silent lead loses half its weight in an interval this many times the usual one
_SLOWEST = 375  # 3 s between beats
_BEATS = 15  # over which the usual interval, and the usual lag between leads, are taken
_AV_DELAY = 43  # 0.34 s: a long delay between two pacing spikes, and then half a paced complex
_ON_TIME = 3  # a pacemaker keeps that delay, give or take the error of a mark
_PLACES = 10_000  # voted on at once, which bounds the scratch memory


def fuse(leads: list[Floats], derived: Floats | None = None) -> Floats:
    """Return the times of the beats, as the first sound lead gives them or would have.

    Each of `leads` holds a beat. A `derived` lead votes too, but no other is timed by it.
    """
    leads, timed = _aligned([_in_order(lead) for lead in leads])
    voters = leads.copy()
    if derived is not None and _accepted(derived).size:
        voters.append(_shifted(derived, timed))
    places = np.sort(np.concatenate([lead[lead[:, 1] > _POSSIBLE, 0] for lead in voters]))
    usual = np.min([_usual_interval(lead, places) for lead in voters], axis=0)
    parts = [slice(start, start + _PLACES) for start in range(0, len(places), _PLACES)]
    timed = np.concatenate([_tally(voters, places[part], usual[part]) for part in parts])
    beats, best = [-np.inf], 0.0
    for time, vote in _in_order(timed[timed[:, 1] > _THRESHOLD]).tolist():
        if time - beats[-1] >= REFRACTORY:
            beats.append(time)
            best = vote
        elif vote > best:
            beats[-1], best = time, vote
    found = np.array(beats[1:])
    return found[~_atrial(found, leads)]


def _tally(leads: list[Floats], places: Floats, usual: Floats) -> Floats:
    """Return the time and the mean vote at each place, as (m, 2)."""
    times, probabilities, weights = np.stack([_vote(lead, places, usual) for lead in leads], axis=1)
    votes = np.average(probabilities, axis=0, weights=weights)
    # Changing to a lead that is only a little surer would add jitter to the intervals.
    support = probabilities * weights
    timer = np.argmax(support >= 0.3 * support.max(axis=0), axis=0)
    return np.column_stack([times[timer, np.arange(len(places))], votes])


def _atrial(beats: Floats, leads: list[Floats]) -> Mask:
    """Tell which beats are atrial pacing spikes or P waves, which can be large in most leads.

    They come just before a beat, and some lead shows that beat but not them. Unlike the first
    of two ectopic beats, they also came before the last beat, in some lead.
    """
    gaps = np.diff(beats, prepend=-np.inf)
    close = np.flatnonzero(gaps[1:] < np.minimum(_AV_DELAY, 0.75 * gaps[:-1]))
    denied, recurs = np.zeros(len(close), bool), close == 0
    for lead in leads if close.size else ():
        (last, _), (time, own), (after, following) = (
            _best(lead, beats[close + step]) for step in (-1, 0, 1)
        )
        denied |= (own <= _THRESHOLD) & (following > _THRESHOLD)
        found, probability = _best(lead, expected := last - (after - time))
        recurs |= (probability > _TRACE) & (abs(found - expected) < _ON_TIME)
    return np.isin(np.arange(len(beats)), close[denied & recurs])


def _in_order(lead: Floats) -> Floats:
    return lead[np.argsort(lead[:, 0])]


def _aligned(leads: list[Floats]) -> tuple[list[Floats], Floats]:
    """Return the leads, shifted onto the first sound one, and the times of all their sure beats."""
    counts = [np.sum(lead[:, 1] > _SURE) for lead in leads]
    aligned = [leads.pop(next(k for k, n in enumerate(counts) if n >= max(counts) / 2))]
    timed = aligned[0][aligned[0][:, 1] > _SURE, 0]
    while leads:
        # Two leads that are never alive together are joined through a third.
        shared = [np.isfinite(_lags(lead, timed)).sum() for lead in leads]
        aligned.append(lead := _shifted(leads.pop(int(np.argmax(shared))), timed))
        new = (lead[:, 1] > _SURE) & np.isnan(_lags(lead, timed))
        timed = np.sort(np.append(timed, lead[new, 0]))
    return aligned, timed


def _shifted(lead: Floats, timed: Floats) -> Floats:
    """Return the lead less its running median lag behind `timed`."""
    lead = _in_order(lead)
    lags = _lags(lead, timed)
    if (known := np.isfinite(lags)).any():
        usual = median_filter(lags[known], _BEATS, mode="mirror")
        lead[:, 0] -= np.interp(lead[:, 0], lead[known, 0], usual)
    return _in_order(lead)


def _lags(lead: Floats, timed: Floats) -> Floats:
    """Return how far each sure beat lies behind the same one in `timed`; NaN for the rest."""
    nearest = np.searchsorted((timed[1:] + timed[:-1]) / 2, lead[:, 0])
    lags = lead[:, 0] - np.append(timed, np.nan)[nearest]
    return np.where((lead[:, 1] > _SURE) & (np.abs(lags) < _SAME), lags, np.nan)


def _usual_interval(lead: Floats, places: Floats) -> Floats:
    beats = _accepted(lead)
    intervals = np.diff(beats, prepend=-np.inf).clip(REFRACTORY, _SLOWEST)
    return np.interp(places, beats, median_filter(intervals, _BEATS, mode="mirror"))


def _best(lead: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Return the time and the probability of the lead's best candidate near each place."""
    ticks, probabilities = lead.T
    times, best = places.copy(), np.zeros(len(places))
    first, last = np.searchsorted(ticks, [places - _SAME, places + _SAME])
    for step in range((last - first).max()):
        k = np.minimum(first + step, len(ticks) - 1)
        better = (first + step < last) & (probabilities[k] > best)
        times[better], best[better] = ticks[k[better]], probabilities[k[better]]
    return times, best


def _vote(lead: Floats, places: Floats, usual: Floats) -> Floats:
    """Return the time, probability and weight of the lead's best candidate near each place."""
    ticks, probabilities = lead.T
    times, best = _best(lead, places)

    # In noise the detector is in doubt: it expects this many errors around each place.
    errors = np.append(0, np.cumsum(np.minimum(probabilities, 1 - probabilities)))
    first, last = np.searchsorted(ticks, [places - _REACH, places + _REACH])
    weights = np.exp(-_DISTRUST * (errors[last] - errors[first]))

    # A lead that is off is not in doubt. What gives it away is that its next beat is overdue.
    beats = _accepted(lead)
    silence = np.diff(beats, prepend=-np.inf, append=np.inf)[np.searchsorted(beats, places)]
    overdue = np.where(best > _THRESHOLD, 0, silence / usual / _OVERDUE).clip(max=9)
    return np.array([times, best, weights / (1 + overdue**8)])
