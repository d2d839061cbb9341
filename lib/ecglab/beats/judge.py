"""Stages 3 to 5: weigh each candidate's shape, then its context, and time the beats accepted.

Times are in ticks of 8 ms. All that is remembered lies in one record of fixed size. The networks
are fitted to these very features: after changing one, train them again.
"""

from typing import Any

import numpy as np
from numba import njit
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

WAIT = 76  # how long a candidate waits for the ones after it
REFRACTORY = 21  # no two beats are closer than this
_DISMISSED = -6.0  # log-odds of a shape below which its context is not asked
_ACCEPTED = 0.45  # F1 is highest when the threshold on the probability is half of F1
# After 50 s without a beat, a change of scale beyond all that was trained on starts afresh.
_PATIENCE, _STRANGE = 6250, np.log(1e5)
_SLOTS, _INTERVALS = 48, 7  # how many candidates and intervals are remembered
_SLOPES, _WAVES, _SHAPE = 20, 32, 48  # where a shape's slopes, deflections and bends end

# A slot is a mark, then its row in the input, its shape's log-odds, the cosine of each part of
# its shape with the template, and the probability that it is a beat.
_ROW, _ODDS, _SLOPE_FIT, _WAVE_FIT, _BEND_FIT, _BELIEF, _FIELDS = range(COLUMNS, COLUMNS + 7)

_STATE = np.dtype(
    [
        ("admitted", "i8"),
        ("decided", "i8"),
        ("beats", "i8"),
        ("slots", "f8", (_SLOTS, _FIELDS)),
        ("last", "f8", _FIELDS),  # the last beat's slot
        ("usual", "f8", _FIELDS),  # the running mean of the beats' slots
        ("slow_size", "f8"),  # a slower one, which outlasts a stretch of noise
        ("lean", "f8"),  # above 0 while beats are timed by their highest point
        ("intervals", "f8", _INTERVALS),
        ("interval", "f8"),  # their median
        ("irregularity", "f8"),
        ("clutter", "f8"),  # how much has been turned down of late
        ("passed_over", "f8"),  # the highest belief since the last beat
        ("template", "f4", _SHAPE),
        ("shapes", "f4", (_SHAPE + 1) * _SLOTS),  # laid out as the weights of a layer
        ("likeness", "f4", (_SLOTS, _SLOTS)),
        ("sizes", "f4", _SLOTS),
        ("beliefs", "f4", _SLOTS),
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
        beats = np.empty(len(candidates.marks) + _SLOTS)
        return beats[: _run(*candidates, float(horizon), self._state, self._weights, log, beats)]


@_jit
def _run(
    marks: Floats,
    views: Singles,
    traces: Singles,
    horizon: float,
    states: NDArray[np.void],
    weights: Singles,
    log: Singles,
    beats: Floats,
) -> int:
    state, count = states[0], 0
    context, work = state["context"], state["work"]
    for i in range(len(marks) + 1):
        now = marks[i, TICK] if i < len(marks) else horizon
        while state["decided"] < state["admitted"]:
            index = state["decided"] % _SLOTS
            slot = state["slots"][index]
            if slot[TICK] + WAIT >= now:
                break
            slot[_BELIEF] = 0
            estranged = abs(slot[SIZE] - state["usual"][SIZE]) > _STRANGE
            if estranged and slot[TICK] - state["last"][TICK] > _PATIENCE:
                state["beats"], state["interval"] = 0, 0.0
            if state["beats"] == 0 or slot[TICK] - state["last"][TICK] >= REFRACTORY:
                _describe(state, index, context)
                for k in range(INPUTS if log.size else 0):
                    log[int(slot[_ROW]), k] = context[k]
                slot[_BELIEF] = _chance(_forward(context, weights[1], work))
                if slot[_BELIEF] > _ACCEPTED:
                    _accept(state, index)
                    beats[count] = _peak_time(state, slot)
                    count += 1
                else:
                    _reject(state, slot)
            state["beliefs"][index] = slot[_BELIEF]
            state["decided"] += 1
        if i < len(marks):
            odds = _forward(views[i], weights[0], work)
            if odds > _DISMISSED:
                _admit(state, marks[i], i, traces[i], odds)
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
def _admit(state: Any, mark: Floats, row: int, trace: Singles, odds: float) -> None:
    """Remember a candidate, with its likeness to the template and to each other candidate."""
    index = state["admitted"] % _SLOTS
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
    slot[_BEND_FIT] = _normalise_and_match(shape, template, _WAVES, _SHAPE)

    shapes, sizes, likeness = state["shapes"], state["sizes"], state["likeness"]
    state["beliefs"][index], sizes[index] = _chance(odds), mark[SIZE]
    for k in range(_SHAPE):
        shapes[k * _SLOTS + index] = shape[k]
    own, size = likeness[index], sizes[index]
    _layer(shape, shapes, own, _SLOTS)  # the sums of the three cosines, where positive
    for j in range(_SLOTS):
        alike = np.float32(1 / 3) * own[j] - np.float32(0.3) * (sizes[j] - size) ** 2
        own[j] = alike**8 if alike > np.float32(0.18) else np.float32(0)
    own[index] = 0
    for j in range(_SLOTS):
        likeness[j, index] = own[j]
    state["admitted"] += 1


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
def _describe(state: Any, index: int, out: Singles) -> None:
    """Fill `out` with a candidate's context, as numbers near 1; what is not yet known is 0."""
    slots, last, usual = state["slots"], state["last"], state["usual"]
    slot = slots[index]
    since = slot[TICK] - last[TICK]
    out[:] = 0
    _evidence(state, index, out)
    out[10], out[11], out[12] = slot[CONTRAST], slot[TOP_CONTRAST], slot[BREADTH]
    out[13] = slot[TOP_SIZE] - slot[SIZE] + 1
    out[14], out[15] = min(slot[TICK] / 125, 2.0), 1 / (1 + state["beats"])
    out[16], out[17] = 2 * state["passed_over"], state["clutter"]
    if state["beats"]:
        out[18] = np.log(min(since, 1000.0) / 100)
        out[19], out[20] = _soft(slot[SIZE] - state["slow_size"]), _soft(slot[SIZE] - last[SIZE])
        out[21], out[22], out[23] = last[_BELIEF], usual[_BELIEF], _soft(usual[_ODDS] / 4)
        out[24], out[25] = usual[_SLOPE_FIT], usual[_BEND_FIT]
        out[26], out[27] = usual[CONTRAST], usual[TOP_CONTRAST]
        out[28] = 4 * (slot[BREADTH] - usual[BREADTH])
    interval, intervals = state["interval"], state["intervals"]
    if state["beats"] > 1:
        out[29], out[30] = np.log(interval / 100), 3 * state["irregularity"]
        out[31] = _soft(3 * np.log(since / intervals[0]))
        out[32] = _soft(3 * np.log(since / intervals[min(state["beats"] - 2, 1)]))  # bigeminy
        out[33] = _on_time(since, 2 * interval) + _on_time(since, 3 * interval)  # a beat was lost
        out[34] = _on_time(since + intervals[0], interval)  # the last one was false

    # The strongest rival too close to be another beat, in the T wave's place, and beyond.
    later = state["decided"] + 1
    for zone, limit in enumerate((REFRACTORY - 1, 48, WAIT)):
        rival, strongest = -1, -1e9
        while later < state["admitted"] and slots[later % _SLOTS, TICK] - slot[TICK] <= limit:
            other = slots[later % _SLOTS]
            strength = other[_ODDS] + 2 * other[SIZE] + 2 * other[_SLOPE_FIT]
            if strength > strongest:
                rival, strongest = later % _SLOTS, strength
            later += 1
        if rival >= 0:
            other, part = slots[rival], out[35 + 15 * zone :]
            gap = other[TICK] - slot[TICK]
            _evidence(state, rival, part)
            part[10] = _soft(other[SIZE] - slot[SIZE])
            part[11] = _soft(2 * (other[TOP_SIZE] - slot[TOP_SIZE]))
            part[12], part[13] = gap / limit, _on_time(gap, interval)
            part[14] = state["likeness"][index, rival]


@_jit
def _evidence(state: Any, index: int, out: Singles) -> None:
    """Write ten numbers on one candidate: its shape, relatives, size and timing."""
    slot, likeness, beliefs = state["slots"][index], state["likeness"], state["beliefs"]
    like_beats = like_others = np.float32(0)
    for j in range(_SLOTS):
        like_beats += likeness[index, j] * beliefs[j]
        like_others += likeness[index, j] * (np.float32(1) - beliefs[j])
    out[0] = _soft(slot[_ODDS] / 4)
    out[1], out[2], out[3] = slot[_SLOPE_FIT], slot[_WAVE_FIT], slot[_BEND_FIT]
    out[4], out[5] = _soft(np.sqrt(like_beats)), _soft(np.sqrt(abs(like_others)))
    if state["beats"]:
        out[6] = _soft(2 * (slot[SIZE] - state["usual"][SIZE]))
        out[7] = _soft(2 * (slot[TOP_SIZE] - state["usual"][TOP_SIZE]))
    if state["beats"] > 1:
        since, interval = slot[TICK] - state["last"][TICK], state["interval"]
        out[8], out[9] = _soft(2 * np.log(since / interval)), _on_time(since, interval)


@_jit
def _accept(state: Any, index: int) -> None:
    """Learn from a beat: the first few count equally, later ones by how sure they are."""
    slot, last, usual = state["slots"][index], state["last"], state["usual"]
    if state["beats"]:
        intervals, known = state["intervals"], min(state["beats"], _INTERVALS)
        for k in range(_INTERVALS - 1, 0, -1):
            intervals[k] = intervals[k - 1]
        intervals[0] = min(slot[TICK] - last[TICK], 500.0)
        surprise = min(abs(intervals[0] / state["interval"] - 1), 0.5) if known > 1 else 0.2
        state["irregularity"] += max(1 / known, 0.15) * (surprise - state["irregularity"])
        state["interval"] = _median(intervals, known)
    state["beats"] += 1
    share, template, shapes = 1 / state["beats"], state["template"], state["shapes"]
    for k in range(_FIELDS):
        usual[k] += max(share, 0.15 * slot[_BELIEF]) * (slot[k] - usual[k])
        last[k] = slot[k]
    for k in range(_SHAPE):
        template[k] += max(share, 0.08 * slot[_BELIEF]) * (shapes[k * _SLOTS + index] - template[k])
    state["slow_size"] += max(share, 0.02) * (slot[SIZE] - state["slow_size"])
    state["passed_over"], state["clutter"] = 0.0, 0.8 * state["clutter"]


@_jit
def _reject(state: Any, slot: Floats) -> None:
    state["passed_over"] = max(state["passed_over"], slot[_BELIEF])
    height = np.exp(min(slot[SIZE] - state["usual"][SIZE], 0.0)) if state["beats"] else 1.0
    state["clutter"] += 0.2 * height * (2 - state["clutter"])


@_jit
def _peak_time(state: Any, slot: Floats) -> float:
    """Choose the larger of R and S; if they are of a size keep to one, or intervals jitter."""
    upward = slot[BALANCE] + min(max(4 * state["lean"], -0.15), 0.15) > 0
    vote = slot[BALANCE] + (0.02 if upward else -0.02)
    state["lean"] += max(1 / state["beats"], 0.05) * (vote - state["lean"])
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
def _soft(value: float) -> float:
    return value / (1 + 0.25 * abs(value))


@_jit
def _chance(odds: float) -> float:
    return 1 / (1 + np.exp(-odds))
