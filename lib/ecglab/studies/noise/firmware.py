"""The slide on the firmware, from the benchmark's committed result."""

import pandas as pd
from matplotlib.figure import Figure

from ecglab.monitor import measured
from ecglab.monitor.measured import load
from ecglab.plot import style
from ecglab.report._notes import with_notes
from ecglab.report.markup import Finding


def finding() -> Finding:
    """State what the detector needs on a microcontroller, and how that was measured."""
    result = load()
    host, chip = result.host, result.chip
    title = (
        f"On an emulated STM32 the detector needs {result.ram_bytes / 1000:.0f} kB of RAM "
        f"and reports each beat within {result.delay_ms / 1000:.2f} s"
    )
    body = "In C, the detector becomes a heart-rate monitor. No physical board has been tried."
    notes = (
        "A timer starts each conversion, and its interrupt puts the sample in a ring. The main loop"
        " feeds the detector, and sends the time since the last beat. "
        f"On all {host.records} MIT-BIH arrhythmia and noise stress records, the C code on a PC "
        f"finds {host.matched:,} of Python's {host.python:,} beats within one sample. The emulated "
        f"chip played {chip.seconds:g} s of each, and found {chip.matched:,} of {chip.python:,}."
    )
    return Finding(title, with_notes(body, notes))


def figure() -> Figure:
    """Draw the path from the electrodes to the interval as a row of boxes."""
    result = load()
    steps = {
        "Electrodes": "one lead,\non the skin",
        "AD8232": "amplifies;\nflags lead-off",
        "Timer, ADC": f"12 bits\nat {result.fs:g} Hz",
        "Ring buffer": f"holds {result.ring_length}\nsamples",
        "Detector": "finds the\nR peaks, in C",
        "Serial port": "each beat's\ninterval in ms",
    }
    outside = 2  # steps before the chip
    fig, ax = style.figure(height=1.7)
    ax.set(xlim=(-0.45, len(steps) - 0.48), ylim=(-0.02, 1.02))
    ax.set_axis_off()
    middle, width = (outside + len(steps) - 1) / 2, len(steps) - outside
    ax.bar(middle, 1, width - 0.04, color="#F4F4F4", edgecolor=style.GREY)
    ax.text(middle, 0.88, "STM32F4", ha="center", va="center", color=style.PALETTE[6], size=15)
    for x, (name, what) in enumerate(steps.items()):
        ax.bar(x, 0.7, 0.82, 0.07, color="#E3F0F8", edgecolor=style.PALETTE[0])
        ax.text(x, 0.62, name, ha="center", va="center", weight="bold", size=16)
        ax.text(x, 0.3, what, ha="center", va="center", size=15)
        if x:
            ax.annotate("", (x - 0.41, 0.42), (x - 0.59, 0.42), arrowprops={"arrowstyle": "-|>"})
    return fig


def table() -> pd.DataFrame:
    """Return memory, load, delay and agreement, each beside its limit."""
    result = load()
    rows = [
        (
            "Memory",
            _memory(result.flash_bytes, result.ram_bytes),
            _memory(measured.FLASH_BYTES, measured.RAM_BYTES),
        ),
        (
            "Instructions a second",
            f"{result.mean_load / 1e6:.2f} million; peak {result.peak_load / 1e6:.2f} million",
            f"{measured.INSTRUCTIONS / 1e6:g} million",
        ),
        ("Longest delay", f"{result.delay_ms:.0f} ms", f"{measured.DELAY_MS} ms"),
        (
            "Python's beats",
            f"{result.host.found:.2%} found, {result.host.added:.2%} added",
            f"{measured.FOUND:.1%} found, {measured.ADDED:.1%} added",
        ),
    ]
    return pd.DataFrame(rows, columns=["quantity", "measured", "limit"])


def _memory(flash_bytes: int, ram_bytes: int) -> str:
    return f"{flash_bytes / 1000:.0f} kB flash, {ram_bytes / 1000:.0f} kB RAM"
