"""The conventions of the PhysioNet/CinC Challenge 2010: its targets, answers and truth files."""

from pathlib import Path

import numpy as np

from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.files import StrPath, replacing
from ecglab.io.reader import read
from ecglab.io.recording import Recording

GAP_SECONDS = 30
_INVALID = -32768  # WFDB's count for a sample that was not recorded


def challenge_gap(recording: Recording) -> slice:
    """Return the last 30 s."""
    return slice(max(len(recording) - round(GAP_SECONDS * recording.fs), 0), len(recording))


def challenge_target(recording: Recording) -> int | None:
    """Return the column of the signal that turns to zeros for the last 30 s, if there is one.

    A signal that was flat before is not the target, though the target's last true samples may be
    zero by chance, for under a second.
    """
    start, early = challenge_gap(recording).start, {}
    for column, signal in enumerate(recording.signals.T):
        zero = signal[-1] == 0 or abs(_counts(recording, column, signal[-1:])[0]) < 1e-6
        if zero and (signal[start:] == signal[-1]).all():
            before = signal[max(start - max(round(recording.fs), 1), 0) : start][::-1]
            if (differs := before != signal[-1]).any():
                early[column] = int(differs.argmax())
    best = [column for column in early if early[column] == min(early.values())]
    return best[0] if len(best) == 1 else None


def _counts(recording: Recording, column: int, values: Floats) -> Floats:
    if recording.gains is None or recording.baselines is None:
        return values
    return values * recording.gains[column] + recording.baselines[column]


def write_answer(path: StrPath, recording: Recording, column: int, estimate: Floats) -> None:
    """Write `estimate`, in the unit of one of the recording's signals, as one ADC count a line."""
    counts = np.rint(_counts(recording, column, estimate)).astype(np.int64)
    with replacing(path) as draft:
        draft.write_text("".join(f"{count}\n" for count in counts), "ascii", newline="\n")


def read_truth(path: StrPath, recording: Recording, column: int) -> Floats:
    """Return the true samples of a gap in the signal's unit, NaN where none was recorded.

    A `.missing` file holds ADC counts, as in the Challenge. Any other file of one signal is taken
    to be in the signal's unit already.
    """
    truth = read(path, default_fs=recording.fs)
    if len(truth.leads) != 1:
        raise InputError(f"{path}: holds {len(truth.leads)} signals; the truth must be one")
    if Path(path).suffix.lower() != ".missing":
        return truth[0]
    zero, one = _counts(recording, column, np.array([0.0, 1.0]))
    return (np.where(truth[0] == _INVALID, np.nan, truth[0]) - zero) / (one - zero)
