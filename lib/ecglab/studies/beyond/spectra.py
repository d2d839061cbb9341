"""Spectra and coherence: the most that a fixed linear filter can explain."""

from typing import NamedTuple

import numpy as np

from ecglab.arrays import Floats, brief_repr
from ecglab.datasets.patients import Patient

_SEGMENT = 4.0  # seconds; also about the longest filter that the ceiling speaks for
_ARTEFACT = 3.0  # a segment with this many times a signal's usual variance is left out


@brief_repr
class Spectra(NamedTuple):
    """Of one patient's known part, each of shape (frequencies,)."""

    frequency: Floats
    power: Floats
    """Of the target, as a share of its variance per Hz."""
    coherence: Floats
    """The share of the target's power that all inputs together explain linearly."""

    @property
    def ceiling(self) -> float:
        """The Q1 of the best fixed linear filter, even one that looks ahead."""
        return float(self.coherence @ self.power / self.power.sum()) if self.power.any() else 1.0


def spectra(patient: Patient) -> Spectra:
    """Return Welch's estimates, with the multiple coherence corrected for its upward bias."""
    signals = np.column_stack([patient.truth, patient.inputs])[: patient.gap.start]
    present = np.isfinite(signals)
    means = np.nansum(signals, axis=0) / np.maximum(present.sum(axis=0), 1)
    signals = np.where(present, signals - means, 0)
    size = max(min(round(_SEGMENT * patient.fs), len(signals) // 16), 8)
    segments = np.lib.stride_tricks.sliding_window_view(signals, size, axis=0)[:: size // 2]
    lines = np.fft.rfft(segments * np.hanning(size))
    # One artefact can hold more power than all the rest, and would be all that is measured.
    loudness = segments.var(axis=2)
    lines = lines[(loudness <= _ARTEFACT * np.median(loudness, axis=0)).all(axis=1)]
    cross = np.einsum("sif,sjf->fij", lines, lines.conj())
    power, link = cross[:, 0, 0].real, cross[:, 1:, 0]
    inverse = np.linalg.pinv(cross[:, 1:, 1:], 1e-12, hermitian=True)
    explained = np.einsum("fi,fij,fj->f", link.conj(), inverse, link).real
    count, inputs = len(lines), patient.inputs.shape[1]
    lost = (1 - explained / np.where(power, power, 1)) * count / max(count - inputs, 1)
    frequency = np.fft.rfftfreq(size, 1 / patient.fs).astype(float)
    power[0] /= 2  # every other line stands for a negative frequency too
    return Spectra(frequency, power / (power.sum() or 1) / frequency[1], (1 - lost).clip(0, 1))
