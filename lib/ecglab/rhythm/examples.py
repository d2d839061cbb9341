"""Training windows drawn from an annotated record."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from ecglab.arrays import Floats, Indices, Mask, brief_repr
from ecglab.rhythm import augment
from ecglab.rhythm.labels import UNREADABLE, VF, VT, Span, label_samples, shockable
from ecglab.rhythm.screening import readable
from ecglab.rhythm.windows import RATE, WIDTH, Trace, resample

_STEP = RATE // 4  # between the centres that can be drawn
_AUGMENTED_SHARE = 0.7  # the share of windows that are augmented
_WARPED_SHARE = 0.4  # of the augmented fibrillation
_EACH_KIND = 12  # synthetic windows of each kind added for a record

# Where a window comes from.
RECORDED, AUGMENTED, SYNTHETIC = range(3)


@brief_repr
@dataclass(frozen=True)
class Drawn:
    """Windows (m, `WIDTH`), whether each is `shockable`, its `origin`, and its time in seconds.

    A window is `obscured` if it shows artefact and no rhythm.
    """

    windows: Floats
    shockable: Mask
    origin: Indices
    times: Floats
    obscured: Mask = field(default_factory=lambda: np.zeros(0, bool))


def draw_windows(
    leads: Floats, fs: float, spans: Sequence[Span], seed: int, noise: Floats | None = None
) -> Drawn:
    """Draw training windows from (n, 1) or (n, 2) leads, and augment most of them.

    `noise` is real noise at `RATE`, which is added to some windows and makes others alone.
    The same arguments give the same windows, so a model need not store any.
    """
    traces = [resample(np.ascontiguousarray(lead), fs) for lead in leads.T]
    return draw_from_traces(traces, len(leads), fs, spans, seed, noise)


def draw_from_traces(
    traces: Sequence[Trace],
    length: int,
    fs: float,
    spans: Sequence[Span],
    seed: int,
    noise: Floats | None,
) -> Drawn:
    """Do as `draw_windows`, for resampled leads that had `length` samples at `fs` Hz."""
    rng = np.random.default_rng(seed)
    scaled = [(round(a * RATE / fs), round(b * RATE / fs), name) for a, b, name in spans]
    labels = label_samples(scaled, int(length * RATE / fs))
    centres, pure = _centres(rng, labels, scaled)
    count = len(centres)
    positive = shockable(labels[centres])

    augmented = rng.random(count) < _AUGMENTED_SHARE
    # Shockable rhythms are mostly played faster and others slower, so that the label stays true.
    speeds = np.where(positive, 0.97, 0.55) * np.where(positive, 1.6, 1.9) ** rng.random(count)
    # Tachycardia at a third of its speed is the wide, slow rhythm that follows a shock.
    slowed = augmented & pure & (labels[centres] == VT) & (rng.random(count) < 0.1)
    speeds[slowed] = rng.uniform(0.25, 0.42, slowed.sum())
    # Fibrillation slows as it lasts, to 2 or 3 Hz, and the databases hold only its first minutes.
    fibrillating = augmented & pure & (labels[centres] == VF)
    late = fibrillating & (rng.random(count) < 0.35)
    speeds[late] = rng.uniform(0.55, 0.97, late.sum())
    speeds[~(augmented & pure)] = 1
    positive &= ~slowed

    cuts = np.array([augment.standardise(augment.cut(t.samples, centres, speeds)) for t in traces])
    rows, lead = np.arange(count), (rng.random(count) < 0.4) * (len(traces) - 1)
    windows, other_lead = cuts[lead, rows], cuts[-1 - lead, rows]
    # It also breaks into more wavefronts, and a sum of two stretches has that broader spectrum.
    broken = np.flatnonzero(fibrillating & (rng.random(count) < 0.2))
    windows[broken] += windows[rng.permutation(broken)] * rng.uniform(0.5, 1, (len(broken), 1))
    # Later its waves are sharp and uneven. Only their changing shape then tells them from beats.
    uneven = fibrillating & (rng.random(count) < _WARPED_SHARE)
    windows[uneven] = augment._warp(rng, windows[uneven])
    windows = _augment(rng, windows, other_lead, augmented, pure, positive)
    # What artefact hides cannot be called shockable, or the artefact alone would be.
    buried = fibrillating & (rng.random(count) < 0.2)
    windows[buried] = augment.bury(rng, windows[buried])
    windows[augmented] = augment.distort(rng, windows[augmented], positive[augmented], noise)
    positive &= ~buried

    kept = np.array([readable(trace) for trace in traces])[lead, centres // RATE]
    beats, fast = augment.complexes(rng, _EACH_KIND)
    synthetic = np.vstack(
        [augment.distort(rng, beats, fast, noise), augment.artefacts(rng, _EACH_KIND, noise)]
    )
    return Drawn(
        np.vstack([windows[kept], synthetic]),
        np.concatenate([positive[kept], fast, np.zeros(len(synthetic) - len(fast), bool)]),
        np.append(
            np.where(augmented, AUGMENTED, RECORDED)[kept], np.full(len(synthetic), SYNTHETIC)
        ),
        np.append(centres[kept] / RATE, np.full(len(synthetic), np.nan)),
        np.append(buried[kept], np.arange(len(synthetic)) >= len(fast)),
    )


def _augment(
    rng: Generator, windows: Floats, other_lead: Floats, augmented: Mask, pure: Mask, positive: Mask
) -> Floats:
    """Combine the `augmented` windows with others of the record."""
    result = windows.copy()
    # A sum of two leads is the view from a third direction.
    mixed = np.flatnonzero(augmented & (rng.random(len(windows)) < 0.4))
    result[mixed] += other_lead[mixed] * rng.uniform(-0.8, 0.8, (len(mixed), 1))
    # Annotated edges are few and loosely placed, so exact ones are made from the two sides.
    for side in (positive, ~positive):
        here, there = np.flatnonzero(augmented & pure & side), np.flatnonzero(pure & ~side)
        joined = rng.permutation(here)[: min(len(here), len(there)) // 6]
        result[joined] = augment.splice(
            rng, result[joined], windows[rng.choice(there, len(joined))]
        )
    return result


def _centres(rng: Generator, labels: np.ndarray, spans: Sequence[Span]) -> tuple[Indices, Mask]:
    """Draw window centres, and tell which windows lie wholly on one side of the question.

    Each rhythm gives a number that grows as the root of its duration, up to a limit, so that
    a few long episodes do not dominate. Windows across an edge take the label of their centre.
    """
    centres = np.arange(WIDTH // 2, len(labels) - WIDTH // 2, _STEP)

    def share(mask: Mask) -> Floats:
        total = np.cumsum(mask, dtype=np.float64)
        return (total[centres + 2 * RATE] - total[centres - 2 * RATE]) / (4 * RATE)

    cover, positive = share(shockable(labels)), shockable(labels[centres])
    usable = (share(labels == UNREADABLE) == 0) & np.where(positive, cover > 0.6, cover < 0.4)
    pure = (cover == 0) | (cover == 1)
    names = np.full(len(centres), "", object)
    for start, end, name in spans:
        names[slice(*np.searchsorted(centres, [start, end]))] = name
    names[~pure] = "edge"

    drawn = [np.zeros(0, np.int64)]
    for name, is_shockable in sorted(set(zip(names[usable], positive[usable], strict=True))):
        pool = np.flatnonzero(usable & (names == name) & (positive == is_shockable))
        seconds = len(pool) * _STEP / RATE
        if name == "edge":
            count = 10 * np.sqrt(min(seconds, 300))
        elif is_shockable:
            count = min(45 * np.sqrt(min(seconds, 300)), 8 * seconds)
        else:
            # Records with an episode show what precedes and follows one: the hardest negatives.
            count = (18 if (cover == 1).any() else 12) * np.sqrt(min(seconds, 900))
        drawn.append(rng.choice(pool, int(count)))
    chosen = np.concatenate(drawn)
    return centres[chosen], pure[chosen]
