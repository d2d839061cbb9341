"""EDF, EDF+ and BDF files, through `edfio`."""

from pathlib import Path

import edfio
import numpy as np

from ecglab._warnings import quiet, warn
from ecglab.errors import InputError
from ecglab.io.recording import Recording
from ecglab.io.request import Request, allocate, parsing, stretch
from ecglab.words import first_few, plural


def read(path: Path, request: Request) -> Recording:
    """Read the signals in physical units, at the highest rate among those asked for."""
    with parsing("an EDF file"), quiet():
        width, size, spare = _check_length(path)
        # `edfio` takes whatever follows the last record for more of them.
        source = np.fromfile(path, np.uint8, size).tobytes() if spare else path
        edf = (
            edfio.read_bdf(source, header_encoding="latin-1")
            if width == 3
            else edfio.read_edf(source, lazy_load_data=not spare, header_encoding="latin-1")
        )
        if edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous:
            raise InputError("is a discontinuous EDF+ recording: its time has jumps")
        usable = [signal for signal in edf.signals if _is_usable(signal)]
        unusable = [repr(signal.label) for signal in edf.signals if not _is_usable(signal)]
        if unusable and not usable:
            raise InputError(f"signal {unusable[0]} has an empty range, so no scale")
        columns, leads = request.choose([signal.label for signal in usable])
        chosen = [usable[k] for k in columns]
        fastest = max(chosen, key=lambda signal: signal.samples_per_data_record)
        signals = allocate(fastest.samples_per_data_record * edf.num_data_records, len(chosen))
        gains, baselines = [], []
        for signal, out in zip(chosen, signals.T, strict=True):
            (low, high), (bottom, top) = signal.physical_range, signal.digital_range
            gains.append((top - bottom) / (high - low))
            baselines.append(top - high * gains[-1])
            values = out[: len(signal.digital)]
            values[:] = signal.digital
            values -= baselines[-1]
            values /= gains[-1]
            stretch(out, len(values))
        recording = Recording(
            signals,
            request.rate(fastest.sampling_frequency),
            leads,
            [signal.physical_dimension for signal in chosen],
            gains=gains,
            baselines=baselines,
            simulated="SIMULATED" in edf.local_recording_identification,
        )
    if spare:
        warn(f"{path}: {spare:,} bytes follow the records that its header states, and are not read")
    if unusable:
        note = f"{plural(len(unusable), 'signal')} {first_few(unusable)} left out"
        warn(f"{path}: {note}, for want of samples or a scale")
    return recording


def _is_usable(signal: edfio.EdfSignal | edfio.BdfSignal) -> bool:
    try:
        (low, high), (bottom, top) = signal.physical_range, signal.digital_range
    except ValueError:
        return False
    return low != high and bottom != top and signal.samples_per_data_record > 0


def _check_length(path: Path) -> tuple[int, int, int]:
    """Return the bytes in a sample, to the end of the last record, and after it.

    A truncated file, which `edfio` would shorten, is refused.
    """
    with path.open("rb") as file:
        header = file.read(256)
        width, records, count = 2 + (header[0] == 255), int(header[236:244]), int(header[252:256])
        file.seek(256 + 216 * count)
        record = width * sum(int(file.read(8)) for _ in range(count))
    held = (path.stat().st_size - 256 * (count + 1)) // record
    if held < records:
        raise InputError(f"is truncated: it has {max(held, 0):,} of {records:,} data records")
    # A recorder that was not closed leaves the number of records at -1 or 0.
    size = 256 * (count + 1) + records * record if records > 0 else path.stat().st_size
    return width, size, path.stat().st_size - size
