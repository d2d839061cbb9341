"""Recognising how time stamps were made: rounded, or one for each packet of rows."""

from __future__ import annotations

import math

import numpy as np

from ecglab.arrays import Floats, Indices, Mask

_RADIO_PACKET = 128  # samples, at most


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


def _is_digit(step: float) -> bool:
    """Whether a step is one in the last place of a decimal or a binary number."""
    return is_power(step, 10) or is_power(step, 2)


def is_power(step: float, base: int) -> bool:
    """Whether a step is a whole power of `base`, such as 0.001 of 10."""
    return 0 < step < math.inf and abs(step / base ** round(math.log(step, base)) - 1) < 5e-3
