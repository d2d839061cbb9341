"""The Python detector's weights and filters, as C source."""

import textwrap
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ecglab.arrays import as_number
from ecglab.beats import networks
from ecglab.beats.candidates import _DEFLECTION, _MIDDLE, _TOP
from ecglab.beats.detector import MIN_RATE
from ecglab.beats.resampler import REACH, _kernels

FS = 500.0  # Hz, of the firmware as it ships
MAX_RATE = 8000.0  # above this, the filter's history outgrows the RAM
_NOTICE = '/* Written by "python -m ecglab.monitor" from the Python detector. Do not edit. */\n'


def tables(fs: float = FS) -> dict[str, str]:
    """Return the text of each generated file by its name, for `fs` Hz to the nearest 0.001."""
    millihertz = round(1000 * as_number(fs, "the firmware's rate in Hz", MIN_RATE, MAX_RATE))
    kernels = _kernels(millihertz / 1000)
    rate = [
        "#ifndef BEAT_RATE_H",
        "#define BEAT_RATE_H",
        "",
        f"#define BEAT_FS_MILLIHERTZ {millihertz} /* the sampling rate */",
        f"#define BEAT_AHEAD {np.ceil(REACH * (millihertz / 1000)):.0f} /* samples looked ahead */",
        f"#define BEAT_TAPS {kernels.shape[1]}",
        f"#define BEAT_PHASES {kernels.shape[0] - 1}",
        "",
        "#endif\n",
    ]
    filters = {"KERNELS": kernels, "MIDDLE": _MIDDLE, "TOP": _TOP, "DEFLECTION": _DEFLECTION}
    # What should be zero is not quite, and differs from one computer to the next.
    filters = {name: values.round(12) + 0.0 for name, values in filters.items()}
    shape, context = np.hstack([layer.reshape(2, -1) for layer in networks.load()])
    return {
        "beat_rate.h": _NOTICE + "\n".join(rate),
        "filters.c": _source(filters),
        "weights.c": _source({"SHAPE_NETWORK": shape, "CONTEXT_NETWORK": context}),
    }


def _source(arrays: Mapping[str, NDArray[np.floating]]) -> str:
    parts = [f'{_NOTICE}// clang-format off\n#include "stages.h"\n']
    for name, values in arrays.items():
        shape = "".join(f"[{length}]" for length in values.shape)
        parts.append(f"const float BEAT_{name}{shape} = {_initialiser(values)};\n")
    return "\n".join(parts)


def _initialiser(values: NDArray[np.floating]) -> str:
    if values.ndim > 1:
        body = ",\n".join(map(_initialiser, values))
    else:
        numbers = ", ".join(f"{value!s}f" for value in values.astype(np.float32))
        body = textwrap.fill(numbers, 92, break_on_hyphens=False)
    return "{\n" + textwrap.indent(body, "    ") + "\n}"
