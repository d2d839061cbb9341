"""Stages 3 to 5: weigh each candidate's shape, then its context, and time the beats accepted.

Times are in ticks of 8 ms. All that is remembered lies in one record of fixed size. The networks
are fitted to these very features: after changing one, train them again.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglab.arrays import Floats
from ecglab.beats.candidates import (
    BALANCE,
    BREADTH,
    COLUMNS,
    CONTRAST,
    DOWN,
    SIZE,
    TICK,
    TOP_CONTRAST,
    TOP_SIZE,
    UP,
    Candidates,
    Singles,
)
from ecglab.beats.networks import INPUTS, NARROW, WIDE, Networks
from ecglab.jit import njit

WAIT = 76  # how long a candidate waits for the ones after it
REFRACTORY = 21  # no two beats are closer than this
_MIN_ODDS = -6.0  # log-odds of a shape below which a candidate is dropped
_THRESHOLD = 0.45  # F1 is highest when the threshold on the probability is half of F1
# After 50 s without a beat, a change of scale beyond all that was trained on starts afresh.
_RESET_TICKS, _RESET_RATIO = 6250, np.log(1e5)
_SLOTS, _INTERVALS = 48, 7  # how many candidates and intervals are remembered
_SLOPES, _WAVES, _SHAPE = 20, 32, 48  # where a shape's slopes, deflections and curvatures end

# A slot is a mark, then its row in the input, its shape's log-odds, the cosine of each part of
# its shape with the template, and the probability that it is a beat.
_ROW, _ODDS, _SLOPE_FIT, _WAVE_FIT, _CURVATURE_FIT, _PROBABILITY, _FIELDS = range(
    COLUMNS, COLUMNS + 7
)

# The context network's inputs. First, ten that describe any candidate: the log-odds of its shape,
# three cosines with the template, its similarity to recent beats and non-beats, its size in two
# bands against the mean beat, and its interval against the median.
SHAPE_ODDS, SLOPE_MATCH, WAVE_MATCH, CURVATURE_MATCH, LIKE_BEATS, LIKE_NOISE = range(6)
SIZE_VS_MEAN, TOP_SIZE_VS_MEAN, INTERVAL_RATIO, ON_TIME = range(6, 10)
# Of the candidate being decided, and of the detector's state:
OWN_CONTRAST, OWN_TOP_CONTRAST, OWN_BREADTH, SPECTRAL_TILT = range(10, 14)
START_UP, FEW_BEATS, BEST_REJECTED, NOISE_LEVEL = range(14, 18)
# After the first beat:
SINCE_BEAT, SIZE_VS_SLOW, SIZE_VS_LAST, LAST_PROBABILITY, MEAN_PROBABILITY, MEAN_ODDS = range(
    18, 24
)
MEAN_SLOPE_MATCH, MEAN_CURVATURE_MATCH, MEAN_CONTRAST, MEAN_TOP_CONTRAST = range(24, 28)
BREADTH_VS_MEAN = 28
# After the second:
MEDIAN_INTERVAL, IRREGULARITY, VS_LAST_INTERVAL, BIGEMINY, MISSED_BEAT, FALSE_BEAT = range(29, 35)
# Then, for each of three later zones, its strongest competitor: the first ten, and these.
COMPETITORS = 35
SIZE_VS_OWN, TOP_SIZE_VS_OWN, DELAY, DELAY_ON_TIME, LIKE_OWN, PER_COMPETITOR = range(10, 16)

_STATE = np.dtype(
    [
        ("stored", "i8"),
        ("decided", "i8"),
        ("beats", "i8"),
        ("slots", "f8", (_SLOTS, _FIELDS)),
        ("last", "f8", _FIELDS),  # the last beat's slot
        ("mean", "f8", _FIELDS),  # the running mean of the beats' slots
        ("slow_size", "f8"),  # a slower one, which outlasts a stretch of noise
        ("polarity", "f8"),  # above 0 while beats are timed by their highest point
        ("intervals", "f8", _INTERVALS),
        ("interval", "f8"),  # their median
        ("irregularity", "f8"),
        ("noise_level", "f8"),  # a running level of the rejected candidates
        ("best_rejected", "f8"),  # the highest probability since the last beat
        ("template", "f4", _SHAPE),
        ("shapes", "f4", (_SHAPE + 1) * _SLOTS),  # laid out as the weights of a layer
        ("similarity", "f4", (_SLOTS, _SLOTS)),
        ("sizes", "f4", _SLOTS),
        ("probabilities", "f4", _SLOTS),
        ("context", "f4", INPUTS),  # scratch
        ("work", "f4", WIDE + NARROW),  # scratch
    ]
)
_NO_LOG = np.empty((0, INPUTS), np.float32)

# Nothing here allocates, so Numba's reference counting (_nrt) can be left out.
_jit = njit(cache=True, nogil=True, error_model="numpy", fastmath=True, _nrt=False)  # type: ignore[call-overload]


class Judge:
    """Decides on candidates in order, each once `WAIT` ticks have passed."""

    def __init__(self, networks: Networks) -> None:
        self._weights = np.hstack([layer.reshape(2, -1) for layer in networks])
        self._state = np.zeros(1, _STATE)

    def push(self, candidates: Candidates, horizon: int, log: Singles = _NO_LOG) -> Floats:
        """Take all candidates before tick `horizon`, and return the times of the new beats.

        For training, row i of `log` receives what the context network saw of candidate i.
        """
        return _accepted(self._decide(candidates, horizon, log))

    def _decide(self, candidates: Candidates, horizon: int, log: Singles = _NO_LOG) -> Floats:
        """Return the time and the probability of each candidate that is now decided, as (m, 2)."""
        out = np.empty((len(candidates.marks) + _SLOTS, 2))
        return out[: _run(*candidates, float(horizon), self._state, self._weights, log, out)]


def _accepted(decisions: Floats) -> Floats:
    return decisions[decisions[:, 1] > _THRESHOLD, 0]


@_jit
def _run(
    marks: Floats,
    views: Singles,
    traces: Singles,
    horizon: float,
    states: NDArray[np.void],
    weights: Singles,
    log: Singles,
    decisions: Floats,
) -> int:
    state, count = states[0], 0
    context, work = state["context"], state["work"]
    for i in range(len(marks) + 1):
        now = marks[i, TICK] if i < len(marks) else horizon
        while state["decided"] < state["stored"]:
            index = state["decided"] % _SLOTS
            slot = state["slots"][index]
            if slot[TICK] + WAIT >= now:
                break
            slot[_PROBABILITY] = 0
            rescaled = abs(slot[SIZE] - state["mean"][SIZE]) > _RESET_RATIO
            if rescaled and slot[TICK] - state["last"][TICK] > _RESET_TICKS:
                state["beats"], state["interval"] = 0, 0.0
            if state["beats"] == 0 or slot[TICK] - state["last"][TICK] >= REFRACTORY:
                _context_features(state, index, context)
                for k in range(INPUTS if log.size else 0):
                    log[int(slot[_ROW]), k] = context[k]
                slot[_PROBABILITY] = _sigmoid(_forward(context, weights[1], work))
                if slot[_PROBABILITY] > _THRESHOLD:
                    _accept(state, index)
                    decisions[count, 0] = _peak_time(state, slot)
                else:
                    _reject(state, slot)
                    decisions[count, 0] = slot[UP if state["polarity"] > 0 else DOWN]
                decisions[count, 1] = slot[_PROBABILITY]
                count += 1
            state["probabilities"][index] = slot[_PROBABILITY]
            state["decided"] += 1
        if i < len(marks):
            odds = _forward(views[i], weights[0], work)
            if odds > _MIN_ODDS:
                _store(state, marks[i], i, traces[i], odds)
    return count


@_jit
def _forward(inputs: Singles, weights: Singles, work: Singles) -> float:
    """Return the log-odds that a network gives; `weights` holds its layers end to end."""
    wide, narrow = work[:WIDE], work[WIDE:]
    second = weights[(INPUTS + 1) * WIDE :]
    last = second[(WIDE + 1) * NARROW :]
    _layer(inputs, weights, wide, WIDE)
    _layer(wide, second, narrow, NARROW)
    odds = last[NARROW]
    for j in range(NARROW):
        odds += last[j] * narrow[j]
    return float(odds)


@njit(inline="always")
def _layer(inputs: Singles, weights: Singles, out: Singles, n: int) -> None:
    """Apply a ReLU layer of `n` units.

    Flat weights, a constant `n` and eight inputs to a pass make this three times as fast.
    """
    for j in range(out.size):
        out[j] = weights[inputs.size * n + j]
    for k in range(0, inputs.size, 8):
        x, w = inputs[k:], weights[k * n :]
        a, b, c, d, e, f, g, h = x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
        for j in range(out.size):
            part = a * w[j] + b * w[n + j] + c * w[2 * n + j] + d * w[3 * n + j] + e * w[4 * n + j]
            out[j] += part + f * w[5 * n + j] + g * w[6 * n + j] + h * w[7 * n + j]
    for j in range(out.size):
        out[j] = max(out[j], np.float32(0))


@_jit
def _store(state: Any, mark: Floats, row: int, trace: Singles, odds: float) -> None:
    """Remember a candidate, with its similarity to the template and to each other candidate."""
    index = state["stored"] % _SLOTS
    slot, template, shape = state["slots"][index], state["template"], state["work"][:_SHAPE]
    for k in range(COLUMNS):
        slot[k] = mark[k]
    slot[_ROW], slot[_ODDS] = row, odds

    # Noise shifts the envelope's peak, so slide the shape up to two ticks to fit the template.
    start, best = 4, 0.0
    for shift in range(2, 7):
        fit = 0.0
        for k in range(_SLOPES):
            fit += trace[0, shift + k] * template[k]
        fit *= 1 - 0.08 * abs(shift - 4)
        if fit > best:
            start, best = shift, fit
    for k in range(_SLOPES):
        shape[k] = trace[0, start + k]
    for k in range(_WAVES - _SLOPES):
        shape[_SLOPES + k] = trace[1, start - 1 + 2 * k]
    for k in range(_SHAPE - _WAVES):
        shape[_WAVES + k] = shape[k + 3] - shape[k + 1]
    slot[_SLOPE_FIT] = _normalise_and_match(shape, template, 0, _SLOPES)
    slot[_WAVE_FIT] = _normalise_and_match(shape, template, _SLOPES, _WAVES)
    slot[_CURVATURE_FIT] = _normalise_and_match(shape, template, _WAVES, _SHAPE)

    shapes, sizes, similarity = state["shapes"], state["sizes"], state["similarity"]
    state["probabilities"][index], sizes[index] = _sigmoid(odds), mark[SIZE]
    for k in range(_SHAPE):
        shapes[k * _SLOTS + index] = shape[k]
    own, size = similarity[index], sizes[index]
    _layer(shape, shapes, own, _SLOTS)  # the sums of the three cosines, where positive
    for j in range(_SLOTS):
        alike = np.float32(1 / 3) * own[j] - np.float32(0.3) * (sizes[j] - size) ** 2
        own[j] = alike**8 if alike > np.float32(0.18) else np.float32(0)
    own[index] = 0
    for j in range(_SLOTS):
        similarity[j, index] = own[j]
    state["stored"] += 1


@_jit
def _normalise_and_match(shape: Singles, template: Singles, start: int, stop: int) -> float:
    """Scale part of `shape` to length 1, and return its cosine with that part of `template`."""
    own = other = 1e-12
    both = 0.0
    for k in range(start, stop):
        own, other = own + shape[k] ** 2, other + template[k] ** 2
        both += shape[k] * template[k]
    scale = 1 / np.sqrt(own)
    for k in range(start, stop):
        shape[k] *= scale
    return both * scale / np.sqrt(other)


@_jit
def _context_features(state: Any, index: int, out: Singles) -> None:
    """Fill `out` with a candidate's context, as numbers near 1; what is not yet known is 0."""
    slots, last, mean = state["slots"], state["last"], state["mean"]
    slot = slots[index]
    since = slot[TICK] - last[TICK]
    out[:] = 0
    _candidate_features(state, index, out)
    out[OWN_CONTRAST] = slot[CONTRAST]
    out[OWN_TOP_CONTRAST] = slot[TOP_CONTRAST]
    out[OWN_BREADTH] = slot[BREADTH]
    out[SPECTRAL_TILT] = slot[TOP_SIZE] - slot[SIZE] + 1
    out[START_UP], out[FEW_BEATS] = min(slot[TICK] / 125, 2.0), 1 / (1 + state["beats"])
    out[BEST_REJECTED], out[NOISE_LEVEL] = 2 * state["best_rejected"], state["noise_level"]
    if state["beats"]:
        out[SINCE_BEAT] = np.log(min(since, 1000.0) / 100)
        out[SIZE_VS_SLOW] = _compress(slot[SIZE] - state["slow_size"])
        out[SIZE_VS_LAST] = _compress(slot[SIZE] - last[SIZE])
        out[LAST_PROBABILITY] = last[_PROBABILITY]
        out[MEAN_PROBABILITY] = mean[_PROBABILITY]
        out[MEAN_ODDS] = _compress(mean[_ODDS] / 4)
        out[MEAN_SLOPE_MATCH], out[MEAN_CURVATURE_MATCH] = mean[_SLOPE_FIT], mean[_CURVATURE_FIT]
        out[MEAN_CONTRAST], out[MEAN_TOP_CONTRAST] = mean[CONTRAST], mean[TOP_CONTRAST]
        out[BREADTH_VS_MEAN] = 4 * (slot[BREADTH] - mean[BREADTH])
    interval, intervals = state["interval"], state["intervals"]
    if state["beats"] > 1:
        out[MEDIAN_INTERVAL], out[IRREGULARITY] = np.log(interval / 100), 3 * state["irregularity"]
        out[VS_LAST_INTERVAL] = _compress(3 * np.log(since / intervals[0]))
        out[BIGEMINY] = _compress(3 * np.log(since / intervals[min(state["beats"] - 2, 1)]))
        out[MISSED_BEAT] = _on_time(since, 2 * interval) + _on_time(since, 3 * interval)
        out[FALSE_BEAT] = _on_time(since + intervals[0], interval)

    # The strongest competitor too close to be another beat, in the T wave's place, and beyond.
    later = state["decided"] + 1
    for zone, limit in enumerate((REFRACTORY - 1, 48, WAIT)):
        competitor, strongest = -1, -1e9
        while later < state["stored"] and slots[later % _SLOTS, TICK] - slot[TICK] <= limit:
            other = slots[later % _SLOTS]
            strength = other[_ODDS] + 2 * other[SIZE] + 2 * other[_SLOPE_FIT]
            if strength > strongest:
                competitor, strongest = later % _SLOTS, strength
            later += 1
        if competitor >= 0:
            other, part = slots[competitor], out[COMPETITORS + PER_COMPETITOR * zone :]
            gap = other[TICK] - slot[TICK]
            _candidate_features(state, competitor, part)
            part[SIZE_VS_OWN] = _compress(other[SIZE] - slot[SIZE])
            part[TOP_SIZE_VS_OWN] = _compress(2 * (other[TOP_SIZE] - slot[TOP_SIZE]))
            part[DELAY], part[DELAY_ON_TIME] = gap / limit, _on_time(gap, interval)
            part[LIKE_OWN] = state["similarity"][index, competitor]


@_jit
def _candidate_features(state: Any, index: int, out: Singles) -> None:
    """Write ten numbers on one candidate: its shape, similarities, size and timing."""
    slot, similarity, probabilities = (
        state["slots"][index],
        state["similarity"],
        state["probabilities"],
    )
    like_beats = like_others = np.float32(0)
    for j in range(_SLOTS):
        like_beats += similarity[index, j] * probabilities[j]
        like_others += similarity[index, j] * (np.float32(1) - probabilities[j])
    out[SHAPE_ODDS] = _compress(slot[_ODDS] / 4)
    out[SLOPE_MATCH] = slot[_SLOPE_FIT]
    out[WAVE_MATCH] = slot[_WAVE_FIT]
    out[CURVATURE_MATCH] = slot[_CURVATURE_FIT]
    out[LIKE_BEATS] = _compress(np.sqrt(like_beats))
    out[LIKE_NOISE] = _compress(np.sqrt(abs(like_others)))
    if state["beats"]:
        out[SIZE_VS_MEAN] = _compress(2 * (slot[SIZE] - state["mean"][SIZE]))
        out[TOP_SIZE_VS_MEAN] = _compress(2 * (slot[TOP_SIZE] - state["mean"][TOP_SIZE]))
    if state["beats"] > 1:
        since, interval = slot[TICK] - state["last"][TICK], state["interval"]
        out[INTERVAL_RATIO] = _compress(2 * np.log(since / interval))
        out[ON_TIME] = _on_time(since, interval)


@_jit
def _accept(state: Any, index: int) -> None:
    """Learn from a beat: the first few count equally, later ones by how sure they are."""
    slot, last, mean = state["slots"][index], state["last"], state["mean"]
    if state["beats"]:
        intervals, known = state["intervals"], min(state["beats"], _INTERVALS)
        for k in range(_INTERVALS - 1, 0, -1):
            intervals[k] = intervals[k - 1]
        intervals[0] = min(slot[TICK] - last[TICK], 500.0)
        deviation = min(abs(intervals[0] / state["interval"] - 1), 0.5) if known > 1 else 0.2
        state["irregularity"] += max(1 / known, 0.15) * (deviation - state["irregularity"])
        state["interval"] = _median(intervals, known)
    state["beats"] += 1
    share, template, shapes = 1 / state["beats"], state["template"], state["shapes"]
    for k in range(_FIELDS):
        mean[k] += max(share, 0.15 * slot[_PROBABILITY]) * (slot[k] - mean[k])
        last[k] = slot[k]
    for k in range(_SHAPE):
        template[k] += max(share, 0.08 * slot[_PROBABILITY]) * (
            shapes[k * _SLOTS + index] - template[k]
        )
    state["slow_size"] += max(share, 0.02) * (slot[SIZE] - state["slow_size"])
    state["best_rejected"], state["noise_level"] = 0.0, 0.8 * state["noise_level"]


@_jit
def _reject(state: Any, slot: Floats) -> None:
    state["best_rejected"] = max(state["best_rejected"], slot[_PROBABILITY])
    height = np.exp(min(slot[SIZE] - state["mean"][SIZE], 0.0)) if state["beats"] else 1.0
    state["noise_level"] += 0.2 * height * (2 - state["noise_level"])


@_jit
def _peak_time(state: Any, slot: Floats) -> float:
    """Choose the larger of R and S; if they are of a size keep to one, or intervals jitter."""
    upward = slot[BALANCE] + min(max(4 * state["polarity"], -0.15), 0.15) > 0
    vote = slot[BALANCE] + (0.02 if upward else -0.02)
    state["polarity"] += max(1 / state["beats"], 0.05) * (vote - state["polarity"])
    return slot[UP] if upward else slot[DOWN]


@_jit
def _median(values: Floats, count: int) -> float:
    for candidate in values[:count]:
        below = equal = 0
        for k in range(count):
            below, equal = below + (values[k] < candidate), equal + (values[k] == candidate)
        if below <= count // 2 < below + equal:
            break
    return candidate


@_jit
def _on_time(elapsed: float, expected: float) -> float:
    """1 when a beat comes just as expected, falling to a half when it is 8 % off."""
    return expected**2 / (expected**2 + 150 * (elapsed - expected) ** 2)


@_jit
def _compress(value: float) -> float:
    return value / (1 + 0.25 * abs(value))


@_jit
def _sigmoid(odds: float) -> float:
    return 1 / (1 + np.exp(-odds))
