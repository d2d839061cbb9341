"""Votes, one a second, are joined into intervals."""

import math

import numpy as np

from ecglab.arrays import Floats, Indices, Mask, runs
from ecglab.rhythm.windows import RATE, WIDTH

SWITCH_COST = 6.0  # in log odds; a unanimous second is worth about as much
DEAD_SECONDS = 2.0  # a still stretch this long is cut out of any interval
# In log odds too: the evidence that makes an episode certain, and that of beats which then ends it.
_CERTAIN, _ENDED = 24.0, 15.0
_HIDDEN = 0.18  # a second counts against beats if more of its neighbours than this show none
# The least mean share of obscured neighbours in a stretch that an episode is carried through.
# More is asked where beats follow, as the episode ended somewhere in that stretch.
_OBSCURED, _OBSCURED_BEFORE_BEATS = 0.12, 0.3
_UNREADABLE_GAIN = -1.0  # an episode outlasts a brief loss of signal, and not asystole
_PAUSE = 8  # seconds; a shorter stretch before beats may be the pause after an episode
_DOUBT, _DOUBT_SECONDS = 1.6, 9  # the benefit of the doubt for each second, and for how many
_DOUBTFUL = 0.11  # lower votes get none, however low the threshold


def evidence(votes: Floats, threshold: float | Floats) -> Floats:
    """Return the log odds of each vote less those of the threshold. NaN rules a second out."""

    def log_odds(share: float | Floats) -> Floats:
        return np.log(np.divide(share + 0.01, 1.01 - share))  # no vote is quite certain

    return np.where(np.isnan(votes), -1e3, log_odds(votes) - log_odds(threshold))


def join(gains: Floats, end_cost: float = 0.0) -> Mask:
    """Choose the seconds, along axis 0, that maximise their `gains` less `SWITCH_COST` per edge.

    This is the Viterbi path of two states. Unlike a moving average it drops stray votes and
    bridges short dips without moving the edges of a clear episode. Only the difference
    between the two states' best scores matters, and a switch bounds what it can carry over.
    An episode that touches an end of the record pays `end_cost` there.
    """
    from ecglab.rhythm._viterbi import best_path  # --zc and --baseline do without Numba

    columns = np.ascontiguousarray(gains, float).reshape(len(gains), math.prod(gains.shape[1:]))
    return best_path(columns, SWITCH_COST, float(end_cost)).reshape(gains.shape)


def shockable_seconds(
    votes: Floats, thresholds: Floats, obscured: Floats | None = None, lenient: bool = True
) -> Mask:
    """Choose the shockable seconds of one record, for each option and threshold.

    Parameters
    ----------
    votes, obscured : (n, options) arrays
        The shares of each second's neighbours that are shockable, and that show only artefact.
        Without the second, episodes are not carried through artefact.
    thresholds : (m,) array
    lenient : bool
        Whether a brief record gets the benefit of the doubt.

    Returns
    -------
    (n, options, m) bool array
    """
    gains = evidence(votes[:, :, None], thresholds)
    chosen = join(gains, SWITCH_COST)
    # A strip cut from an episode shows no onset and no beats to contrast with. So where all
    # that is left of a record is only doubtful, it is taken too.
    benefit = lenient * np.clip(evidence(thresholds, _DOUBTFUL), 0, _DOUBT)
    doubt = benefit * np.minimum((~chosen).sum(axis=0), _DOUBT_SECONDS)
    chosen |= gains.sum(axis=0, where=~chosen) + doubt > 0
    if obscured is not None:
        certainty = evidence(votes, 0.5)
        no_beats = votes + obscured
        hidden = np.where(np.isnan(no_beats), _UNREADABLE_GAIN, evidence(no_beats, _HIDDEN))
        artefact = np.nan_to_num(obscured)
        for option, column in np.argwhere(chosen.any(axis=0)):
            _carry_on(
                chosen[:, option, column], *(x[:, option] for x in (certainty, hidden, artefact))
            )
    return chosen


def _carry_on(chosen: Mask, certainty: Floats, hidden: Floats, artefact: Floats) -> None:
    """Continue each certain episode through the artefact that follows it, until beats show.

    Compressions and saturation hide fibrillation and do not end it. Nothing is carried from a
    doubtful episode, so artefact cannot start one this way.
    """
    spans, certain = runs(chosen).tolist(), False
    resumes = [start for start, _ in spans[1:]] + [len(chosen)]
    for (start, end), resume in zip(spans, resumes, strict=True):
        if certain or certainty[start:end].sum() >= _CERTAIN:
            total = np.cumsum(hidden[end - 1 : resume])
            beats = np.maximum.accumulate(total) - total >= _ENDED
            stop = end + int(total[: beats.argmax()].argmax()) if beats.any() else resume
            least, pause = (_OBSCURED_BEFORE_BEATS, _PAUSE) if beats.any() else (_OBSCURED, 0)
            carried = stop > end + pause and artefact[end:stop].mean() >= least
            chosen[end:stop] = carried
            certain = carried and stop == resume


def halves(chosen: Mask) -> Mask:
    """Split seconds in two along axis 0, and drop the outer half of each run's first and last.

    A vote speaks for the centre of its window, so an interval runs from centre to centre.
    """
    split = np.repeat(chosen, 2, axis=0)
    split[1:-1] = np.repeat(chosen[:-1] & chosen[1:], 2, axis=0)
    return split


def to_intervals(chosen: Mask, dead: Indices, fs: float, length: int) -> Indices:
    """Return the first and last samples of the `chosen` seconds, less the `dead` stretches.

    `dead` holds starts and exclusive ends at `RATE`; the result is at `fs`, in `length` samples.
    """
    fine = np.repeat(halves(chosen), RATE // 2)
    for start, end in dead:
        fine[max(start - 1, 0) : end + 1] = False
    spans = runs(fine)
    spans = spans[spans[:, 1] - spans[:, 0] >= RATE]
    return np.minimum(np.round(spans * (fs / RATE)).astype(np.int64), length) - [0, 1]


def alarm_times(gains: Floats, intervals: Indices, fs: float) -> Floats:
    """Return when, in seconds, a live monitor would be sure of each interval.

    That is when the summed log odds exceed the cost of two switches, and that window has ended.
    """
    times = []
    for first, last in intervals:
        start = int(first / fs)
        total = np.cumsum(gains[start : int(last / fs) + 1])
        sure = np.argmax(total >= min(2 * SWITCH_COST, total.max()))
        times.append(start + sure + 0.5 + WIDTH / 2 / RATE)
    return np.array(times)
