"""The board's code on registers in plain memory. The numbers are those of RM0090."""

import subprocess

import numpy as np
import pytest

from ecglab import detect_beats
from ecglab.beats import heart_rate
from ecglab.monitor.protocol import parse
from ecglab.monitor.replay import beats_in

FILES = "detector/*.c monitor/*.c stm32f4/board.c stm32f4/sensor.c"


@pytest.fixture
def board(sanitized):
    """Return the lines sent, and the registers after the start."""

    def run(counts, pins=0, running=1, flags=""):
        samples = np.column_stack(np.broadcast_arrays(counts, pins, running)).astype(np.uint16)
        program = sanitized("chip.c", FILES, flags=flags)
        done = subprocess.run([program], input=samples.tobytes(), capture_output=True)
        assert done.returncode == 0, done.stderr
        registers = dict(map(int, line.split()) for line in done.stderr.splitlines())
        return [parse(line) for line in done.stdout.splitlines()], registers

    return run


def test_the_registers_after_the_start(board):
    expected = {
        0x40023830: 0x1,  # the clock of port A
        0x40023840: 0x20001,  # of USART2 and TIM2
        0x40023844: 0x100,  # of ADC1
        0x40020000: 0b10_10_11_00,  # PA3 and PA2 alternate, PA1 analog
        0x4002000C: 0xA040,  # PA7 and PA6 pulled down, PA3 up
        0x40020020: 0x7700,  # PA3 and PA2 to USART2
        0x40004408: 0x8B,  # 115,200 baud at 16 MHz is a divider of 8 + 11/16
        0x4000440C: 0x2008,  # transmit, 8N1
        0x40012008: 0x40000001,  # the ADC is on and converting
        0x40012010: 0b111_000,  # the longest sampling time on channel 1
        0x40012034: 1,  # which is the one converted
        0x4000002C: 31_999,  # 500 Hz
        0x4000000C: 1,
        0x40000000: 1,
        0xE000E100: 1 << 28,  # TIM2's interrupt
    }
    registers = board([])[1]
    assert {address: registers[address] for address in expected} == expected


@pytest.mark.parametrize(
    ("flags", "control"),
    [("-DCRYSTAL_HZ=8000000", 0x30000), ("-DBYPASS_HZ=8000000 -DNEEDED=0x50000", 0x70000)],
)
def test_an_external_clock_drives_the_timer_and_the_serial_port(board, flags, control):
    messages, registers = board([], flags=flags)
    assert (registers[0x40023800], registers[0x40023808]) == (control, 0b01_01)
    assert (registers[0x4000002C], registers[0x40004408]) == (15_999, 0x45)
    assert {each.kind for each in messages} == {"status"}


def test_a_clock_that_does_not_start_gives_way_to_the_internal_one(board):
    messages, registers = board([], flags="-DCRYSTAL_HZ=8000000 -DNEEDED=0x50000")
    assert (registers[0x40023800], registers[0x40023808]) == (0, 0)
    assert (registers[0x4000002C], registers[0x40004408]) == (31_999, 0x8B)
    assert messages[1] == ("clock", {"failed_hz": 8e6, "internal_hz": 16e6})


@pytest.mark.parametrize("pin", [6, 7])
def test_a_lead_off_pin_gives_missing_samples(board, counts, pin):
    off, others = np.isnan(counts), 0xFF3F
    messages, _ = board(np.where(off, 4095, counts), np.where(off, 1 << pin, others))
    beats = detect_beats(counts, 500)
    np.testing.assert_array_equal(beats_in(messages), beats)
    intervals = [each.fields.get("rr_ms", np.nan) for each in messages if each.kind == "beat"]
    np.testing.assert_allclose(intervals, 60_000 / heart_rate(beats, 500, counts))
    assert np.isnan(intervals).sum() == 2  # the first, and the one across the long gap
    assert messages[-1].fields == {"sample": 10_000, "lead_off": 780, "lost": 0, "fs": 500}


@pytest.mark.parametrize(("stall", "lost"), [(255, 0), (256, 1), (1000, 745)])
def test_an_overrun_is_counted_and_later_beats_keep_their_times(board, counts, stall, lost):
    counts, running = np.nan_to_num(counts, nan=2000), np.ones(counts.size)
    running[2000 : 2000 + stall] = 0
    messages, _ = board(counts, running=running)
    counts[2256 : 2256 + lost] = np.nan
    np.testing.assert_array_equal(beats_in(messages), detect_beats(counts, 500))
    assert messages[-1].fields == {"sample": 10_000, "lead_off": 0, "lost": lost, "fs": 500}
