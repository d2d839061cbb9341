"""Carrying a target's own rhythm into a gap, where it is as steady as a ventilator's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecglab.arrays import Floats, Indices

_WORTHWHILE = 0.95  # the error must shrink to this share, or the fit is taken for chance


@dataclass(frozen=True)
class Repetition:
    """How far an estimate is drawn towards a repeat of the target's latest cycles.

    Attributes
    ----------
    span : int
        The samples before a gap that must be known; 0 if the target is not repeated.
    weight : float
        The repeat's share of the estimate.
    saving : float
        The share of the error's size that this removed in the trial gaps.
    """

    span: int = 0
    weight: float = 0.0
    saving: float = 0.0

    @classmethod
    def fit(
        cls, pasts: Sequence[Floats], truths: Sequence[Floats], errors: Sequence[Floats]
    ) -> "Repetition":
        """Weigh the repeat in trial gaps, given what precedes each, its truth and its errors."""
        span = min(*map(len, pasts), *map(len, truths))
        cycles = [cls(span).cycle(past) for past in pasts]
        if span < 100 or not all(map(len, cycles)):
            return cls()
        error = np.concatenate(errors)
        other = np.concatenate(
            [t - np.resize(c, len(t)) for t, c in zip(truths, cycles, strict=True)]
        )
        change = error - other
        weight = float(np.clip(error @ change / (change @ change + 1e-18), 0, 1))
        left = float(np.linalg.norm(error - weight * change) / (np.linalg.norm(error) + 1e-18))
        return cls(span, weight, 1 - left) if weight and left < _WORTHWHILE else cls()

    def cycle(self, past: Floats) -> Floats:
        """Return a whole number of the periods that end `past`; nothing if it has a gap."""
        if not 0 < self.span <= len(past) or np.isnan(past := past[-self.span :]).any():
            return np.empty(0)
        covariance = np.fft.irfft(np.abs(np.fft.rfft(past - past.mean(), 2 * self.span)) ** 2)
        lags = np.arange(self.span // 5, 2 * self.span // 5)
        lag = lags[np.argmax(covariance[lags] / (self.span - lags))]
        return (past[-lag:] + past[-2 * lag : -lag]) / 2

    def apply(
        self, cycle: Floats, estimate: Floats, ahead: Indices, unanchored: Floats
    ) -> tuple[Floats, Floats]:
        """Return the new `estimate` at samples `ahead` of `cycle`, and the factor on its band.

        `unanchored` is the error's variance as a share of what it grows to. The repeat counts in
        full once that passes its own, and fades beyond the length that was tried.
        """
        if not len(cycle):
            return estimate, np.ones(len(ahead))
        fade = np.minimum(self.span / ahead, 1) ** 2
        excess = unanchored / max(1 - self.saving, 1e-6) ** 2
        share = self.weight * fade * np.minimum(excess, 1)
        repeat = cycle[(ahead - 1) % len(cycle)]
        return estimate + share * (repeat - estimate), 1 - fade * (
            1 - np.maximum(excess, 1) ** -0.5
        )
