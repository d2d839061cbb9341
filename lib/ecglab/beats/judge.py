"""Stages 3 to 5: weigh each candidate's shape, then its context, and time the beats accepted.

Times are in ticks of 8 ms. All that is remembered lies in two records of fixed size.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ecglab.arrays import Floats
from ecglab.beats.candidates import MARK, Candidates, Singles
from ecglab.beats.networks import INPUTS, NARROW, WIDE, Networks

Records = NDArray[np.void]

WAIT = 76  # how long a candidate waits for the ones after it
REFRACTORY = 21  # no two beats are closer than this
_DISMISSED = -6.0  # log-odds of a shape below which its context is not asked
_SLOTS = 48  # how many candidates are remembered
_SHAPE, _SHARP = 32, 20  # a stored shape: 20 slopes, then 12 deflections
_INTERVALS = 7
_NO_LOG = np.empty((0, INPUTS), np.float32)

_SLOT = np.dtype(
    [*MARK.descr, ("row", "i8"), ("odds", "f8"), ("sharp_match", "f8"), ("broad_match", "f8")]
)
_STATE = np.dtype(
    [
        ("admitted", "i8"),
        ("decided", "i8"),
        ("beats", "i8"),
        ("last", "i8"),  # the tick of the last beat
        ("last_size", "f8"),
        ("last_belief", "f8"),
        ("intervals", "f8", _INTERVALS),
        ("interval", "f8"),  # their median
        # Running means over the beats ...
        ("irregularity", "f8"),
        ("size", "f8"),
        ("slow_size", "f8"),
        ("odds", "f8"),
        ("match", "f8"),
        ("contrast", "f8"),
        ("breadth", "f8"),
        ("balance", "f8"),
        ("belief", "f8"),
        ("template", "f4", _SHAPE),
        # ... and what has been turned down.
        ("clutter", "f8"),
        ("passed_over", "f8"),  # the highest belief since the last beat
        ("beliefs", "f4", _SLOTS),
        ("sizes", "f4", _SLOTS),
        ("shapes", "f4", (_SHAPE + 1) * _SLOTS),
        ("likeness", "f4", (_SLOTS, _SLOTS)),
        # Scratch space.
        ("context", "f4", INPUTS),
        ("work", "f4", WIDE + NARROW),
    ]
)
# Nothing here allocates, so Numba's reference counting (_nrt), which is slow, can be left out.
_jit = njit(cache=True, nogil=True, error_model="numpy", fastmath=True, _nrt=False)


class Judge:
    """Decides on candidates in order, each once `WAIT` ticks have passed."""

    def __init__(self, networks: Networks) -> None:
        self._weights = np.hstack([layer.reshape(2, -1) for layer in networks])
        self._state = np.zeros(1, _STATE)
        self._slots = np.zeros(_SLOTS, _SLOT)

    def push(self, candidates: Candidates, horizon: int, log: Singles = _NO_LOG) -> Floats:
        """Take all candidates before tick `horizon`, and return the times of the new beats.

        For training, row i of `log` receives what the context network saw of candidate i.
        """
        beats = np.empty(candidates.marks.size + _SLOTS)
        count = _run(*candidates, horizon, self._state, self._slots, self._weights, log, beats)
        return beats[:count]


@_jit
def _run(
    marks: Records,
    views: Singles,
    traces: Singles,
    horizon: int,
    states: Records,
    slots: Records,
    weights: Singles,
    log: Singles,
    beats: Floats,
) -> int:
    state, count = states[0], 0
    context, work = state["context"], state["work"]
    shape_network, context_network = weights[0], weights[1]
    for i in range(marks.size + 1):
        now = marks[i]["tick"] if i < marks.size else horizon
        while state["decided"] < state["admitted"]:
            index = state["decided"] % _SLOTS
            slot, belief = slots[index], 0.0
            if slot["tick"] + WAIT >= now:
                break
            if state["beats"] == 0 or slot["tick"] - state["last"] >= REFRACTORY:
                _describe(state, slots, context)
                for k in range(INPUTS if log.size else 0):
                    log[slot["row"], k] = context[k]
                belief = _chance(_forward(context, context_network, work))
                if belief > 0.5:
                    beats[count] = _accept(state, slot, index, belief)
                    count += 1
                else:
                    _reject(state, slot, belief)
            state["beliefs"][index] = belief
            state["decided"] += 1
        if i < marks.size:
            odds = _forward(views[i], shape_network, work)
            if odds > _DISMISSED:
                _admit(state, slots, marks[i], i, traces[i], odds, work)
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
def _admit(
    state: Any, slots: Records, mark: Any, row: int, trace: Singles, odds: float, shape: Singles
) -> None:
    """Remember a candidate, with its likeness to the template and to each other candidate."""
    index = state["admitted"] % _SLOTS
    slot, template = slots[index], state["template"]
    slot["tick"], slot["size"], slot["row"], slot["odds"] = mark["tick"], mark["size"], row, odds
    slot["contrast"], slot["breadth"] = mark["contrast"], mark["breadth"]
    slot["up"], slot["down"], slot["balance"] = mark["up"], mark["down"], mark["balance"]

    # Noise shifts the envelope's peak, so slide the shape up to two ticks to fit the template.
    start, best = 4, 0.0
    for shift in range(2, 7):
        fit = 0.0
        for k in range(_SHARP):
            fit += trace[0, shift + k] * template[k]
        fit *= 1 - 0.08 * abs(shift - 4)
        if fit > best:
            start, best = shift, fit
    for k in range(_SHARP):
        shape[k] = trace[0, start + k]
    for k in range(_SHAPE - _SHARP):
        shape[_SHARP + k] = trace[1, start - 1 + 2 * k]
    slot["sharp_match"] = _normalise_and_match(shape, template, 0, _SHARP)
    slot["broad_match"] = _normalise_and_match(shape, template, _SHARP, _SHAPE)

    shapes, sizes, likeness = state["shapes"], state["sizes"], state["likeness"]
    state["beliefs"][index], sizes[index] = _chance(odds), mark["size"]
    for k in range(_SHAPE):
        shapes[k * _SLOTS + index] = shape[k]
    own = likeness[index]
    _layer(shape[:_SHAPE], shapes, own, _SLOTS)  # the sums of both cosines, where positive
    size = sizes[index]
    for j in range(_SLOTS):
        alike = np.float32(0.5) * own[j] - np.float32(0.3) * (sizes[j] - size) ** 2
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
def _describe(state: Any, slots: Records, out: Singles) -> None:
    """Fill `out` with the context of the oldest undecided candidate, as numbers near 1."""
    index = state["decided"] % _SLOTS
    slot = slots[index]
    out[:] = 0
    _evidence(state, slots, index, out, 0)
    out[10], out[11] = slot["contrast"], slot["breadth"]
    out[12], out[13] = min(slot["tick"] / 125, 2.0), 1 / (1 + state["beats"])
    out[14], out[15] = state["passed_over"], state["clutter"]
    if state["beats"]:
        out[16] = np.log(min(slot["tick"] - state["last"], 1000) / 100)
        out[17] = _soft(slot["size"] - state["slow_size"])
        out[18] = _soft(slot["size"] - state["last_size"])
        out[19], out[20], out[21] = state["last_belief"], state["belief"], _soft(state["odds"] / 4)
        out[22], out[23] = state["match"], state["contrast"]
        out[24] = 4 * (slot["breadth"] - state["breadth"])
    if state["beats"] > 1:
        since, previous = slot["tick"] - state["last"], state["intervals"][0]
        out[25], out[26] = np.log(state["interval"] / 100), 3 * state["irregularity"]
        out[27] = _soft(3 * np.log(since / previous))
        out[28] = _soft(3 * np.log(since / state["intervals"][min(state["beats"] - 2, 1)]))
        out[29] = _on_time(since, 2 * state["interval"]) + _on_time(since, 3 * state["interval"])
        out[30] = _on_time(since + previous, state["interval"])

    # The strongest rival too close to be another beat, in the T wave's place, and beyond.
    later = state["decided"] + 1
    for zone, limit in enumerate((REFRACTORY - 1, 48, WAIT)):
        rival, strongest = -1, -1e9
        while later < state["admitted"] and slots[later % _SLOTS]["tick"] - slot["tick"] <= limit:
            other = slots[later % _SLOTS]
            strength = other["odds"] + 2 * other["size"] + 2 * other["sharp_match"]
            if strength > strongest:
                rival, strongest = later % _SLOTS, strength
            later += 1
        if rival >= 0:
            at, gap = 31 + 11 * zone, slots[rival]["tick"] - slot["tick"]
            _evidence(state, slots, rival, out, at)
            out[at + 1] = _soft(slots[rival]["size"] - slot["size"])
            out[at + 9] = _on_time(gap, state["interval"]) + state["likeness"][index, rival]
            out[at + 10] = gap / limit


@_jit
def _evidence(state: Any, slots: Records, index: int, out: Singles, at: int) -> None:
    """Write ten numbers on one candidate: its shape, size, relatives and timing."""
    slot, likeness, beliefs = slots[index], state["likeness"], state["beliefs"]
    like_beats = like_others = np.float32(0)
    for j in range(_SLOTS):
        like_beats += likeness[index, j] * beliefs[j]
        like_others += likeness[index, j] * (np.float32(1) - beliefs[j])
    out[at] = _soft(slot["odds"] / 4)
    out[at + 2], out[at + 3] = slot["sharp_match"], slot["broad_match"]
    out[at + 4], out[at + 5] = _soft(np.sqrt(like_beats)), _soft(np.sqrt(like_others))
    if state["beats"]:
        out[at + 6] = _soft(2 * (slot["size"] - state["size"]))
    if state["beats"] > 1:
        since = slot["tick"] - state["last"]
        out[at + 7] = _soft(2 * np.log(since / state["interval"]))
        out[at + 8] = _on_time(since, state["interval"])


@_jit
def _accept(state: Any, slot: Any, index: int, belief: float) -> float:
    """Learn from a beat, and return the time of its R peak."""
    if state["beats"]:
        intervals, known = state["intervals"], min(state["beats"], _INTERVALS)
        for k in range(_INTERVALS - 1, 0, -1):
            intervals[k] = intervals[k - 1]
        intervals[0] = min(slot["tick"] - state["last"], 500)
        surprise = min(abs(intervals[0] / state["interval"] - 1), 0.5) if known > 1 else 0.2
        state["irregularity"] += max(1 / known, 0.15) * (surprise - state["irregularity"])
        state["interval"] = _median(intervals, known)
    state["beats"] += 1
    step = max(1 / state["beats"], 0.15 * belief)
    state["size"] += step * (slot["size"] - state["size"])
    state["slow_size"] += max(1 / state["beats"], 0.02) * (slot["size"] - state["slow_size"])
    state["odds"] += step * (slot["odds"] - state["odds"])
    state["match"] += step * (slot["sharp_match"] - state["match"])
    state["contrast"] += step * (slot["contrast"] - state["contrast"])
    state["breadth"] += step * (slot["breadth"] - state["breadth"])
    state["belief"] += step * (belief - state["belief"])
    template, shape = state["template"], state["shapes"][index::_SLOTS]
    for k in range(_SHAPE):
        template[k] += max(1 / state["beats"], 0.08 * belief) * (shape[k] - template[k])
    state["last"], state["last_size"], state["last_belief"] = slot["tick"], slot["size"], belief
    state["passed_over"] = 0.0
    state["clutter"] *= 0.8

    # Where R and S are of a size, keep to the one chosen so far, or the intervals would jitter.
    upward = slot["balance"] + min(max(4 * state["balance"], -0.15), 0.15) > 0
    lean = slot["balance"] + (0.02 if upward else -0.02)
    state["balance"] += max(1 / state["beats"], 0.05) * (lean - state["balance"])
    return slot["up"] if upward else slot["down"]


@_jit
def _reject(state: Any, slot: Any, belief: float) -> None:
    state["passed_over"] = max(state["passed_over"], 2 * belief)
    height = np.exp(min(slot["size"] - state["size"], 0.0)) if state["beats"] else 1.0
    state["clutter"] += 0.2 * height * (2 - state["clutter"])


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
