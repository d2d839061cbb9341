import numpy as np
import pytest

from ecglab.simulate.cohort import three_leads


@pytest.fixture(scope="session")
def leads():
    """A SIMULATED minute at 125 Hz: a target that is partly nonlinear, and two inputs."""
    signals = three_leads(3, seconds=60)
    signals[:, 0] += np.abs(signals[:, 1] - np.median(signals[:, 1]))
    signals.flags.writeable = False
    return signals[:, 0], signals[:, 1:]


@pytest.fixture(scope="session")
def cut():
    """`cut(signal, (start, stop), ...)` is a copy with NaN in those spans."""

    def without(signal, *spans):
        signal = signal.copy()
        for span in spans:
            signal[slice(*span)] = np.nan
        return signal

    return without
