"""Recognising how time stamps were made: rounded, for each packet of rows, or by polling."""

from __future__ import annotations

import math

import numpy as np

from ecglab.arrays import Floats, Indices, Mask

_RADIO_PACKET = 128  # samples, at most
_SECONDS_SEEN = 1000  # spread over a long recording
_GRADUAL = 3  # times the largest change in one row; rounding reaches 2, and jitter less


def packet_ends(times: Floats) -> tuple[Indices, int]:
    """Return the last row of each packet, and the rows in a packet if all are alike, or else 1.

    The other rows of a packet repeat its stamp, or are spaced from it by rule, and add nothing.
    """
    steps, lag = np.diff(times), min(len(times) // 10 + 1, 500)
    pace = max(np.median(times[lag:] - times[:-lag]) / lag, 0)
    advances = np.flatnonzero(steps > pace / 2)

    # Where rows are spaced by rule, the step between two packets is the odd one.
    odd = np.abs(steps - np.median(steps))
    digit = odd[odd > pace / 20].min(initial=pace)  # the least oddness may be rounding
    ends = np.flatnonzero(odd > 1.5 * np.quantile(odd, 0.7) + 1.3 * digit)
    packet = _packet_size(ends) if len(advances) > 0.3 * len(times) else 1
    if packet > 3 and not _are_losses(steps, ends, packet):
        on_time = np.arange(ends[0] % packet, len(steps), packet)  # these have left no mark
        return np.union1d([*ends, len(steps)], on_time), packet

    if len(advances) < 2:
        return advances, 1
    rounding = steps.min() <= 0 and is_power(np.median(steps[advances]), 10)  # repeats stamps too
    if len(steps) - advances[-1] >= np.median(np.diff(advances)):  # the last packet is whole
        advances = np.append(advances, len(steps))
    return advances, 1 if rounding else _packet_size(advances)


def _are_losses(steps: Floats, ends: Indices, packet: int) -> bool:
    """Whether regular jumps are a logger's pauses: none makes up time, and no radio made them."""
    others = np.delete(steps, ends)
    jumps, rounding = steps[ends] / others.mean(), np.ptp(others) / others.mean()  # in samples
    whole = np.abs(jumps - jumps.round()).max() < 0.1 + rounding
    return bool(jumps.min() > 1 and (whole or packet > _RADIO_PACKET))


def _packet_size(ends: Indices) -> int:
    sizes = np.diff(ends)
    usual = int(np.quantile(sizes, 0.1, method="lower")) if len(sizes) > 2 else 1
    return usual if usual > 1 and np.mean(sizes % usual == 0) > 0.9 else 1


def rounded_up(steps: Floats) -> Mask:
    """Mark the steps that rounding has made one longer than usual in the last digit or bit."""
    usual = np.quantile(steps, 0.25, method="lower") if steps.size else 0
    longer = steps[steps > 1.002 * usual] - usual
    digit = np.quantile(longer, 0.25, method="lower") if longer.size else 0
    up = np.abs(steps - usual - digit) < digit / 10
    # Where a step is one digit, so is a lost sample; but rounding comes like clockwork.
    at = np.flatnonzero(up)
    apart = at[2:] - at[:-2]  # by twos, since ties are rounded up and down in turn
    regular = len(apart) > 2 and np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.7
    coarse = regular and not 0 < 1.5 * usual < digit  # several steps at once are a loss
    return up & (_is_digit(digit) and (usual > 1.5 * digit or coarse))


def is_only_rounded(times: Floats) -> bool:
    """Whether an even clock passes halfway between each stamp and the next one that differs."""
    steps = np.diff(times)
    rows = np.flatnonzero(steps)
    if len(rows) <= 50 or (len(rows) == len(steps) and not _is_digit(steps[:1000].min())):
        return False
    halfway = (times[rows] + times[rows + 1]) / 2
    pace = np.cov(rows, halfway)[0, 1] / np.var(rows, ddof=1)
    late = halfway / (pace or np.inf) - rows
    means = [part.mean() for part in np.array_split(late, 8)]  # which one lost sample would move
    return bool(np.ptp(late) < 1.1 and np.ptp(means) < 0.1)


def wander(times: Floats, pace: float, unit: float, gaps: Indices) -> float:
    """Return by how many seconds the stamps gradually leave an even clock in a second, as an RMS.

    `times`, shape (n,), and their `pace` count in units of `unit` seconds. Rounding, a packet or
    a delay makes a stamp late in one step. A loop that polls at a changing pace does so over many.
    Seconds in which rows share a stamp, or follow a loss (`gaps`), count as even.
    """
    size = int(np.clip(1 / pace / unit, 1, len(times) - 1))
    starts = np.arange(0, len(times) - size, max(size, len(times) // _SECONDS_SEEN))
    rows = starts[:, None] + np.arange(size + 1)
    steps = np.diff(times[rows])
    polled = (steps > 0).all(axis=1) & ~np.isin(rows, gaps).any(axis=1)
    changes = (steps - pace) * unit
    late = changes.cumsum(axis=1)
    rise = np.max(late - np.minimum.accumulate(late, axis=1), axis=1)
    fall = np.ptp(late, axis=1) - changes.max()  # beyond what catching up on a stall explains
    drift = np.maximum(rise, fall)
    polled &= drift > _GRADUAL * np.abs(changes).max(axis=1)
    return math.sqrt(np.mean(polled * drift**2))


def likely_unit(pace: float) -> float:
    """Return the unit of time, in seconds, that puts the rate between 5 Hz and 5 kHz."""
    return next((unit for unit in (1.0, 1e-3, 1e-6) if 1 / pace / unit >= 5), 1e-9)


def _is_digit(step: float) -> bool:
    """Whether a step is one in the last place of a decimal or a binary number."""
    return is_power(step, 10) or is_power(step, 2)


def is_power(step: float, base: int) -> bool:
    """Whether a step is a whole power of `base`, such as 0.001 of 10."""
    return 0 < step < math.inf and abs(step / base ** round(math.log(step, base)) - 1) < 5e-3
