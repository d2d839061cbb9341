import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from ecglab import InputError
from ecglab.monitor.build import HOST_TOOLS, build, export, require
from ecglab.monitor.replay import EMULATOR_TOOLS, to_counts
from ecglab.simulate import add_interference, synthesize

STRICT = "-std=c99 -pedantic -Wall -Wextra -Werror -O1"
SANITIZE = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"


def need(tools):
    try:
        require(tools)
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def emulator_tools():
    need(EMULATOR_TOOLS)


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """`built("host", 360)` is that target of the Makefile, built once."""

    @cache
    def program(target, fs=500):
        need(HOST_TOOLS if target == "host" else EMULATOR_TOOLS)
        return build(target, tmp_path_factory.mktemp("firmware"), fs)

    return program


@pytest.fixture(scope="session")
def sanitized(tmp_path_factory):
    """Build a C file of this folder with some of the firmware's, under the sanitizers."""
    need(["cc"])
    compiler = ["cc", *STRICT.split(), *SANITIZE.split()]
    probe = [*compiler, "-x", "c", "-", "-o", tmp_path_factory.mktemp("probe") / "probe"]
    if subprocess.run(probe, input=b"int main(void) { return 0; }\n").returncode:
        pytest.skip("the C compiler has no sanitizers")

    @cache
    def program(main, patterns, fs=500, flags=""):
        folder = tmp_path_factory.mktemp("sanitized")
        export(folder, fs)
        files = [path for pattern in patterns.split() for path in sorted(folder.glob(pattern))]
        # As one unit it compiles in half the time.
        unit = "".join(f'#include "{path}"\n' for path in [Path(__file__).with_name(main), *files])
        options = f"-Idetector -Imonitor -Istm32f4 {flags} -x c - -lm -o program".split()
        subprocess.run([*compiler, *options], input=unit.encode(), cwd=folder, check=True)
        return folder / "program"

    return program


@pytest.fixture
def counts():
    """20 s of a SIMULATED noisy ECG at 500 Hz, with a lead off for 1.5 s and for 0.06 s."""
    signal = add_interference(synthesize(20, 72, 500)[0], 500, ["muscle", "drift"], 10)
    signal[4000:4750] = signal[7300:7330] = np.nan
    return to_counts(signal)


@pytest.fixture
def detectors_marks(monkeypatch):
    """Let `ecglab beats` keep the detector's own marks, as a live monitor must."""
    monkeypatch.setattr("ecglab.cli.beats.steady_times", lambda _, beats, fs: beats.astype(float))
