"""The firmware on the emulated STM32F405."""

import subprocess
import threading
from itertools import islice

import numpy as np
import pytest

from ecglab import InputError, detect_beats
from ecglab.io import Recording, write
from ecglab.monitor.build import build
from ecglab.monitor.protocol import parse
from ecglab.monitor.replay import (
    _seven_bits,
    beats_in,
    emulator,
    play_on_chip,
    play_on_host,
    to_counts,
)


def first_lines(image, shift, count):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen(emulator(image, shift), **pipes) as chip:
        watchdog = threading.Timer(120, chip.kill)
        watchdog.start()
        messages = [parse(line) for line in islice(chip.stdout, count)]
        watchdog.cancel()
        chip.kill()
    assert len(messages) == count
    return messages


def test_the_replay_finds_pythons_beats_within_the_budget(built, counts):
    messages = play_on_chip(built("replay.elf"), counts)
    np.testing.assert_array_equal(beats_in(messages), detect_beats(counts, 500))
    assert max(each.fields.get("delay_ms", 0) for each in messages) <= 1000
    status, cost = messages[-2].fields, messages[-1].fields
    assert status == {"sample": 10_000, "lead_off": 780, "lost": 0, "fs": 500}
    # A network alone multiplies 7,200 times, and each beat passes two.
    assert 2 * 7200 < cost["instructions"] / 20 <= cost["busiest_second"] <= 1_000_000
    assert 500 < cost["stack_bytes"] < 2048  # a third is left for an interrupt and for safety


def test_the_timer_and_the_adc_feed_the_image_that_is_flashed(built):
    messages = first_lines(built("live.elf"), 2, 24)
    # The emulator's ADC rises by 7 counts a conversion, and wraps: a sawtooth.
    sawtooth = 7.0 * np.arange(1, 24 * 500) % 4096
    assert messages == play_on_host(built("host"), sawtooth)[:24]
    assert beats_in(messages).size  # so the lines depend on the counts


@pytest.mark.usefixtures("emulator_tools")
def test_the_image_runs_on_and_says_so_where_no_external_clock_starts(tmp_path, monkeypatch):
    monkeypatch.setenv("BYPASS_HZ", "8000000")  # which the emulator lacks
    kinds = [each.kind for each in first_lines(build("live.elf", tmp_path), 2, 12)]
    assert kinds[:3] == ["status", "clock", "status"]
    assert kinds.count("clock") > 1


def test_the_replay_is_sent_no_control_character():
    assert min(_seven_bits(np.append(np.arange(4096.0), np.nan))) >= 0x80


def test_a_processor_that_is_too_slow_reports_its_overruns(built):
    status = [each.fields for each in first_lines(built("live.elf"), 7, 8) if each.kind == "status"]
    assert [each["sample"] for each in status] == list(range(0, 500 * len(status), 500))
    assert status[-1]["lost"] > 0


def test_the_image_has_no_heap_and_no_double_precision(built):
    symbols = subprocess.check_output(["arm-none-eabi-nm", built("live.elf")], text=True)
    assert "beat_detector_push" in symbols
    assert not [name for name in ("malloc", "sbrk", "__aeabi_d") if name in symbols]


@pytest.mark.usefixtures("emulator_tools", "detectors_marks")
def test_emulate_prints_what_beats_prints(ecglab_command, counts, tmp_path):
    write(tmp_path / "a b.csv", Recording(counts[:6000] / 800, 360, ["II"], simulated=True))
    status, table, told = ecglab_command("monitor", "--emulate", tmp_path / "a b.csv")
    assert (status, table) == ecglab_command("beats", tmp_path / "a b.csv")[:2]
    assert table.count("\n") > 12
    assert "SIMULATED lead II, on an emulated STM32F405" in told


@pytest.mark.usefixtures("emulator_tools")
def test_an_emulator_that_stops_is_an_error(tmp_path, counts):
    with pytest.raises(InputError, match=r"(?s)the emulator stopped: .*none\.elf"):
        play_on_chip(tmp_path / "none.elf", counts)


@pytest.mark.usefixtures("emulator_tools")
def test_a_rate_that_the_firmware_cannot_have(ecglab_command, tmp_path):
    np.save(tmp_path / "x.npy", np.zeros(100))
    status, _, told = ecglab_command("monitor", "--emulate", tmp_path / "x.npy", "--fs", 44_100)
    assert status == 2
    assert "x.npy: the firmware's rate in Hz must be at least 50 and at most 8000" in told


def test_missing_tools_are_named(ecglab_command, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, table, told = ecglab_command("monitor", "--emulate", "any.csv")
    assert (status, table, told.count("\n")) == (2, "", 1)
    assert "not installed: make, arm-none-eabi-gcc, qemu-system-arm" in told


def test_a_wild_sample_does_not_flatten_the_counts():
    signal = np.sin(np.arange(5000) / 10)
    signal[7] = 1e6
    with pytest.warns(UserWarning, match="1 sample clipped"):
        counts = to_counts(signal)
    assert (counts.min(), counts[7]) == (0, 4095)
    assert np.ptp(counts[8:]) > 800


@pytest.mark.parametrize(
    ("signal", "expected"),
    [([], []), ([0.3, 0.3], [0, 0]), ([np.inf], [np.nan]), ([0, 30_000], [0, 4095])],
)
def test_counts_of_odd_signals(signal, expected):
    np.testing.assert_array_equal(to_counts(np.array(signal, float)), expected)
