"""Times and causes in words."""

from ecglab.io import Recording
from ecglab.io.leads import Kind, kinds


def lasting(seconds: float) -> str:
    """Return a length of time in a fitting unit.

    Examples
    --------
    >>> [lasting(seconds) for seconds in (0.004, 2.54, 30, 1805, 86_400)]
    ['4 ms', '2.5 s', '30 s', '30 min', '24 h']
    """
    size, unit = time_unit(seconds) if seconds >= 0.1 else (0.001, "ms")
    return f"{round(seconds / size, 1 if seconds < 10 * size else None):g} {unit}"


def time_unit(seconds: float) -> tuple[float, str]:
    """Return the unit that suits a length of time: its size in seconds, and its name."""
    return (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 180 else (1, "s")


def clock(seconds: float) -> str:
    """Return a time as h:mm:ss."""
    return f"{seconds // 3600:.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60 // 1:02.0f}"


def no_ecg(one: Recording, lead: str | int | None) -> str:
    """Return why the detectors cannot take the signal that was read for `lead`, or else ""."""
    from ecglab.beats.detector import MIN_RATE  # slow to load

    if lead is None and kinds(one.leads, one.sensors) == [Kind.OTHER]:
        return "every signal is named as something other than an ECG; '-p lead NAME' overrules that"
    return f"the sampling rate is under {MIN_RATE:g} Hz" if one.fs < MIN_RATE else ""
