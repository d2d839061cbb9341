"""DICOM waveforms, such as a 12-lead ECG, through `pydicom`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.waveforms.numpy_handler import multiplex_array

from ecglab._warnings import quiet, warn
from ecglab.arrays import Floats
from ecglab.errors import InputError
from ecglab.io.leads import is_standard
from ecglab.io.recording import Recording
from ecglab.io.request import Request, allocate, parsing, stretch
from ecglab.words import first_few


def read(path: Path, request: Request) -> Recording:
    """Read the longest group of channels, which is no median beat, and those recorded with it."""
    with parsing("a DICOM file"), quiet():
        content = pydicom.dcmread(path, force=True)
        groups = content.get("WaveformSequence")
        if not groups:
            raise InputError("holds no DICOM waveform; a picture of an ECG is not read")
        spans = [_span(group) for group in groups]
        longest = max(spans, key=lambda span: span[1])
        channels, unread = [], []
        for g, (group, span) in enumerate(zip(groups, spans, strict=True)):
            for k, channel in enumerate(group.ChannelDefinitionSequence):
                if np.allclose(span, longest, rtol=0.01):
                    channels.append((g, k, channel))
                else:
                    unread.append((_name(channel), span[1] > longest[1] / 2))
        names = [_name(channel) for *_, channel in channels]
        columns, leads = request.choose(names)
        chosen = [channels[k] for k in columns]
        fs = max(float(groups[g].SamplingFrequency) for g, *_ in chosen)
        values = {g: _values(content, g) for g in {g for g, *_ in chosen}}
        lengths = {g: round(spans[g][1] * fs) for g in values}
        signals = allocate(max(lengths.values()), len(chosen))
        for (g, k, _), out in zip(chosen, signals.T, strict=True):
            out[: len(values[g])] = values[g][:, k]
            stretch(out[: lengths[g]], len(values[g]))
        units = [_code(each, "ChannelSensitivityUnitsSequence", "CodeValue") for *_, each in chosen]
        simulated = "SIMULATED" in str(content.get("PatientName", ""))
    # The median beat of a lead that is read needs no word.
    if left := list(dict.fromkeys(name for name, long in unread if long or name not in names)):
        warn(f"{path}: groups of another time or length are left out, with {first_few(left)}")
    return Recording(signals, request.rate(fs), leads, units, simulated=simulated)


def _span(group: Any) -> tuple[float, float]:
    """Return when a group starts and how long it lasts, in seconds."""
    start = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
    return start, group.NumberOfWaveformSamples / float(group.SamplingFrequency)


def _values(content: Any, index: int) -> Floats:
    """Return a group in physical units. `pydicom` heeds neither byte order nor padding here."""
    group, counts = content.WaveformSequence[index], multiplex_array(content, index, as_raw=True)
    counts = counts.view(counts.dtype.newbyteorder("<" if content.original_encoding[1] else ">"))
    values = counts.astype(np.float64)
    padding = group.get("WaveformPaddingValue") or b""
    if len(padding) >= counts.itemsize and any(padding):  # any signal passes through 0
        values[counts == np.frombuffer(padding, counts.dtype, 1)] = np.nan
    for channel, signal in zip(group.ChannelDefinitionSequence, values.T, strict=True):
        signal *= float(channel.get("ChannelSensitivity") or 1)
        signal *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        signal += float(channel.get("ChannelBaseline") or 0)
    return values


def _name(channel: Any) -> str:
    """Return "II" for "Lead II (Einthoven)", and "aVR" for "aVR, augmented voltage, right"."""
    source = _code(channel, "ChannelSourceSequence", "CodeMeaning")
    lead = re.fullmatch(r"(?i)(lead )?([^\s,]+)(?: \(.*\)|, .*)?", source)
    short = lead and (lead[1] or is_standard(lead[2])) and lead[2]
    return short or source or str(channel.get("ChannelLabel", ""))


def _code(channel: Any, sequence: str, field: str) -> str:
    codes = channel.get(sequence)
    return str(codes[0].get(field, "")) if codes else ""
