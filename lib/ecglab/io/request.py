"""What a caller asks of a format's reader, and the limits that every reader keeps."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from ecglab._arguments import as_list
from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.leads import Kind, distinct, ecg_first, find_lead, kinds
from ecglab.io.recording import Lead

MAX_LEADS = 512
MAX_VALUES = 4_000_000_000
MAX_BYTES = 64 << 30
# Samples converted at a time, so that a long record needs little more memory than its result.
BLOCK = 1 << 18

Leads = Sequence[Lead] | Callable[[Sequence[str]], Sequence[Lead]] | None


@dataclass(frozen=True)
class Request:
    """The arguments of `read`, as a format's reader applies them."""

    fs: float | None = None
    default_fs: float | None = None
    leads: Leads = None
    _offered: list[str] = field(default_factory=list, compare=False)  # all that `choose` saw

    @property
    def leaves_choice(self) -> bool:
        """Whether a lead is asked for as None, which the loaded recording has to settle."""
        return not callable(self.leads) and self.leads is not None and None in self.leads

    def choose(
        self, names: Sequence[str], sensors: Sequence[str] = ()
    ) -> tuple[list[int], list[str]]:
        """Return the positions and names of the leads to load, given all that the file has.

        A lead of None needs all of them, unless it stands alone and one is known to be the ECG.
        """
        if not names:
            raise InputError("holds no signals")
        if len(names) > MAX_LEADS:
            raise InputError(f"holds {len(names):,} signals; the limit is {MAX_LEADS}")
        self._offered[:] = names = distinct(names)
        wanted = as_list(self.leads(names)) if callable(self.leads) else self.leads
        if self.leaves_choice:
            known = len(wanted or ()) == 1 and Kind.ECG in kinds(names, sensors)
            wanted = ecg_first(names, sensors)[:1] if known else None
        if wanted is None:
            return list(range(len(names))), list(names)
        columns = [find_lead(names, lead) for lead in wanted]
        if not columns:
            raise InputError("no lead was asked for")
        return columns, [names[k] for k in columns]

    def rate(self, stated: float | None) -> float:
        """Return the sampling rate in Hz, given the one that the file states."""
        for fs in (self.fs, stated, self.default_fs):
            if fs is not None:
                return fs
        raise InputError(
            "has no sampling rate or time column; give the rate in Hz with --fs or fs="
        )


def check_size(values: int) -> None:
    """Refuse more samples than the limit, or than the computer's memory holds."""
    if values > MAX_VALUES:
        raise InputError(f"holds {values:,} samples; the limit is {MAX_VALUES:,}")
    with suppress(AttributeError, OSError):  # Windows has no sysconf
        if 0 < os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < 8 * values:
            raise MemoryError


def allocate(length: int, leads: int) -> Floats:
    """Return a (length, leads) array of missing samples in which each lead is contiguous."""
    check_size(length * leads)
    return np.full((length, leads), np.nan, order="F")


def stretch(signal: Floats, count: int) -> None:
    """Spread the first `count` samples over all of `signal`, by linear interpolation."""
    if 0 < count < len(signal):
        slow = signal[:count].copy()
        for start in range(0, len(signal), BLOCK):
            at = np.arange(start, min(start + BLOCK, len(signal))) * count / len(signal)
            low, high = int(at[0]), min(int(at[-1]) + 2, count)
            signal[start : start + BLOCK] = np.interp(at, np.arange(low, high), slow[low:high])


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report whatever another package raises on a damaged file as an `InputError`."""
    try:
        yield
    except (InputError, ImportError, MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(f"is truncated, damaged or not {kind} ({cause})") from None


@contextmanager
def naming(path: os.PathLike[str]) -> Iterator[None]:
    """Put the name of the file in front of whatever goes wrong while reading it."""
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error}",)  # the same error, since its class may matter
        raise error from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory; read fewer leads") from None
