"""What the annotations say of each sample."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

OTHER, VT, VF, UNREADABLE = range(4)
Labels = NDArray[np.int8]
Span = tuple[int, int, str]

_KINDS = {"VT": VT, "VFL": VF, "VF": VF, "VFIB": VF, "NOISE": UNREADABLE}


def rhythm_spans(
    samples: ArrayLike, symbols: Sequence[str], notes: Sequence[str], length: int
) -> list[Span]:
    """Return the start, exclusive end and name of each annotated rhythm.

    A ``+`` starts the rhythm in its note. The stretches from ``[`` to ``]`` come last, named
    VFL, and overrule what they overlap; one that is never closed runs to the end.
    """
    positions = np.clip(np.asarray(samples, dtype=np.int64), 0, None)
    changes, flutter = [], []
    opened = None
    for i in np.argsort(positions, kind="stable"):
        at, note = min(int(positions[i]), length), notes[i].strip("\0 ()").upper()
        if symbols[i] == "+" and note:
            changes.append((at, note))
        elif symbols[i] == "[" and opened is None:
            opened = at
        elif symbols[i] == "]" and opened is not None:
            flutter.append((opened, min(at + 1, length), "VFL"))
            opened = None
    if opened is not None:
        flutter.append((opened, length, "VFL"))
    ends = [at for at, _ in changes[1:]] + [length]
    return [(at, end, name) for (at, name), end in zip(changes, ends, strict=False)] + flutter


def label_samples(spans: Sequence[Span], length: int) -> Labels:
    """Return `OTHER`, `VT`, `VF` or `UNREADABLE` for each sample.

    Examples
    --------
    >>> label_samples(rhythm_spans([0, 2, 4], "++[", ["(N", "(VT", ""], 6), 6).tolist()
    [0, 0, 1, 1, 2, 2]
    """
    labels = np.full(length, OTHER, np.int8)
    for start, end, name in spans:
        labels[start:end] = _KINDS.get(name, OTHER)
    return labels


def shockable(labels: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Tell which labels are ventricular tachycardia, flutter or fibrillation."""
    return (labels == VT) | (labels == VF)
