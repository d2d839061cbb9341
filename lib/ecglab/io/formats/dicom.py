"""DICOM waveforms, such as a 12-lead ECG, through `pydicom`."""

import re
from pathlib import Path
from typing import Any

import pydicom

from ecglab._warnings import quiet
from ecglab.errors import InputError
from ecglab.io.recording import Recording
from ecglab.io.request import Request, parsing


def read(path: Path, request: Request) -> Recording:
    """Read the longest group of channels: the rhythm strip, rather than the median beat."""
    with parsing("a DICOM file"), quiet():
        content = pydicom.dcmread(path, force=True)
        groups = content.get("WaveformSequence")
        if not groups:
            raise InputError("holds no DICOM waveform; a picture of an ECG is not read")
        seconds = [
            group.NumberOfWaveformSamples / float(group.SamplingFrequency) for group in groups
        ]
        longest = seconds.index(max(seconds))
        channels = groups[longest].ChannelDefinitionSequence
        columns, leads = request.choose([_name(channel) for channel in channels])
        signals = content.waveform_array(longest)[:, columns]
        units = [
            _code(channels[k], "ChannelSensitivityUnitsSequence", "CodeValue") for k in columns
        ]
        fs = float(groups[longest].SamplingFrequency)
    return Recording(signals, request.rate(fs), leads, units)


def _name(channel: Any) -> str:
    """Return "II" for the source "Lead II (Einthoven)" or "Lead II"."""
    source = _code(channel, "ChannelSourceSequence", "CodeMeaning")
    lead = re.match(r"(?i)lead (\S+)(?: \(.*\))?$", source)
    return lead[1] if lead else source or str(channel.get("ChannelLabel", ""))


def _code(channel: Any, sequence: str, field: str) -> str:
    codes = channel.get(sequence)
    return str(codes[0].get(field, "")) if codes else ""
