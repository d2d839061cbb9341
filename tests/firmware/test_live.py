"""`ecglab monitor PORT`, on a pseudo-terminal and on standard input."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab.io import Recording, write
from ecglab.monitor.live import Listener
from ecglab.monitor.port import open_port
from ecglab.monitor.protocol import parse

HEADING = "sample,time_s,rr_ms,heart_rate_bpm\n"
THREE_BEATS = HEADING + "100,0.2,,\n500,1.0,800.0,75.0\n1000,2.0,1000.0,60.0\n"


def line(text):
    return f"{text} *{reduce(int.__xor__, f'{text} '.encode()):02X}\r\n".encode()


def beat(sample, rr_ms=None):
    return line(f"beat sample={sample}{f' rr_ms={rr_ms}' if rr_ms else ''} delay_ms=900 fs=500")


def status(sample, lead_off=0, lost=0):
    return line(f"status sample={sample} lead_off={lead_off} lost={lost} fs=500")


def sketch(counts):
    return b"".join(b"!\r\n" if np.isnan(count) else b"%d\r\n" % count for count in counts)


LINES = status(0) + beat(100) + b"\xff\x00be4t\n" + beat(500, 800) + beat(1000, 1000)


@pytest.fixture
def table(counts, ecglab_command, tmp_path, detectors_marks):
    """What `ecglab beats` prints for `counts`, but for the steady mark."""
    write(tmp_path / "counts.csv", Recording(counts, 500))
    return ecglab_command("beats", tmp_path / "counts.csv")[1]


@pytest.fixture
def piped(ecglab_command, monkeypatch, tmp_path):
    def run(data, *words):
        (tmp_path / "input").write_bytes(data)
        with (tmp_path / "input").open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            return ecglab_command("monitor", "-", *words)

    return run


@pytest.fixture
def session(tmp_path):
    """Start the command on a pseudo-terminal, and return it with the board's end of the cable."""
    board, computer = pytest.importorskip("pty").openpty()
    cable, started = os.fdopen(board, "wb"), []

    def start(*words):
        command = [sys.executable, "-m", "ecglab", "monitor", os.ttyname(computer), *words]
        process = subprocess.Popen(
            [*command, "-o", tmp_path / "kept.csv"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append((process, threading.Timer(180, process.kill)))
        started[-1][1].start()
        assert "listening" in process.stderr.readline()
        return process, cable

    yield start
    for process, watchdog in started:
        watchdog.cancel()
        with process:
            process.kill()
    with suppress(OSError):
        cable.close()
    os.close(computer)


def send(cable, data):
    cable.write(data)
    cable.flush()


@pytest.mark.parametrize(("ending", "code"), [("SIGINT", 0), ("cable", 1), ("SIGKILL", -9)])
def test_no_ending_loses_a_beat(session, tmp_path, ending, code):
    process, cable = session()
    send(cable, LINES)
    assert "".join(process.stdout.readline() for _ in range(4)) == THREE_BEATS  # shown live
    if ending == "cable":
        cable.close()
    else:
        process.send_signal(getattr(signal, ending))
    assert process.wait() == code
    assert (tmp_path / "kept.csv").read_text() == THREE_BEATS
    told = process.stderr.read()
    assert ("3 beats; 1 garbled line skipped" in told) == (ending != "SIGKILL")
    assert ("the connection was lost" in told) == (ending == "cable")


def test_ctrl_c_keeps_the_beats_that_the_detector_still_holds(session, counts, table, tmp_path):
    process, cable = session("--fs", "500")
    send(cable, sketch(counts))
    time.sleep(0.5)  # for the terminal to pass on the last bytes
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[0], process.returncode) == (table, 0)
    assert (tmp_path / "kept.csv").read_text() == table


def test_raw_samples_give_the_table_of_beats(piped, counts, table):
    data = b"AD8232 ready\n" + sketch(counts[:900]) + b"5\xfe12\n" + sketch(counts[900:]).strip()
    code, printed, told = piped(data, "--fs", 500)
    assert (code, printed) == (0, table)
    assert "a lead is off\nthe leads are on again" in told
    assert "2 garbled lines skipped" in told


def test_the_firmwares_own_lines_give_the_table_of_beats(piped, built, counts, table, tmp_path):
    sent = np.nan_to_num(counts, nan=0xFFFF).astype("<u2").tobytes()
    lines = subprocess.check_output([built("host")], input=sent)
    assert piped(lines, "-o", tmp_path / "new" / "kept.tsv")[:2] == (0, table)
    assert (tmp_path / "new" / "kept.tsv").read_text() == table.replace(",", "\t")


def test_a_terminal_shows_the_rate_in_words(piped, monkeypatch, capsys):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "1.0 s    800 ms    75 beats a minute\n" in piped(LINES)[1]


def test_joining_in_the_middle_of_a_line_and_losing_one(piped):
    data = b"45\r\n" + beat(100) + beat(500, 800).replace(b"=500", b"=501", 1) + beat(1000, 1000)
    code, printed, told = piped(data)
    assert (code, printed) == (0, HEADING + "100,0.2,,\n1000,2.0,1000.0,60.0\n")
    assert "2 garbled lines" in told


def test_news_of_the_board():
    news = []
    data = status(0) + beat(100) + status(500, 30) + status(1000, 30, 7) + line("fault")
    beats = Listener(None, news.append).push(data + status(0) + beat(100) + beat(500, 800))
    assert [each.sample for each in beats] == [100, 1101, 1501]
    assert news == [
        "a lead is off",
        "overrun: the board has lost 7 samples so far",
        "the leads are on again",
        "the firmware met a fault",
        "the board has restarted; later times leave out the pause",
    ]


def test_a_failed_clock_is_told_once():
    news = []
    Listener(None, news.append).push(line("clock failed_hz=8000000 internal_hz=16000000") * 3)
    assert len(news) == 1
    assert "external clock did not start" in news[0]


@pytest.mark.parametrize("noise", [b"\0\x80\xf8\0" * 10, b"xf~" * 70, b"?\n" * 20])
def test_a_wrong_baud_rate_is_hinted_at_once_though_no_line_ends(noise):
    news = []
    listener = Listener(500, news.append)
    for turn in range(3):
        for byte in noise:
            listener.push(bytes([byte]))
        assert len(news) == 1, turn
    assert "--baud" in news[0] and "9600" in news[0]


def test_a_port_that_says_nothing_gets_the_hint_too(ecglab_command, monkeypatch):
    board, computer = pytest.importorskip("pty").openpty()
    monkeypatch.setattr("ecglab.monitor.live._PATIENCE", 0.1)
    pull = threading.Timer(1.5, os.close, [board])
    pull.start()
    told = ecglab_command("monitor", os.ttyname(computer))[2]
    pull.join()
    os.close(computer)
    assert told.count("no sample or beat has come in 0.1 s; check --baud") == 1


def test_a_burst_of_garbled_samples_gives_no_interval(counts):
    listener = Listener(500, print)
    beats = listener.push(sketch(counts[:1800]) + b"?\n" * 100 + sketch(counts[1900:4000]))
    unknown = [each.sample for each in beats[1:] if np.isnan(each.interval)]
    assert unknown == [next(each.sample for each in beats if each.sample > 1800)]


@pytest.mark.parametrize(("seconds", "warned"), [(10, False), (12.5, True), (0.1, False)])
def test_samples_that_come_at_another_rate_than_the_one_given(seconds, warned):
    news = []
    listener = Listener(500, news.append)
    listener.push(b"ecg:512\n" * 5000)
    listener.check_pace(seconds)
    assert any("400 samples came a second, not 500" in each for each in news) == warned
    assert len(news) == warned


def test_no_single_flipped_bit_passes_for_another_beat():
    good = beat(123_456, 812).strip()
    assert parse(good).fields["sample"] == 123_456
    for bit in range(8 * len(good)):
        damaged = bytearray(good)
        damaged[bit // 8] ^= 1 << bit % 8
        assert parse(bytes(damaged)) is None


@given(st.binary(max_size=400), st.integers(1, 50))
def test_any_garbage_in_any_pieces_spoils_only_its_own_lines(garbage, size):
    data, listener = beat(100) + garbage + b"\n" + beat(500, 800), Listener(None, print)
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    assert [each.sample for piece in pieces for each in listener.push(piece)] == [100, 500]


@pytest.mark.parametrize(
    ("data", "words", "cause"),
    [
        (b"512\n" * 50, [], "standard input: sends raw samples; give their rate with --fs"),
        (b"\xf8\x80\n" * 50, [], "neither the firmware's lines nor one number a line"),
        (b"", ["--fs", "5"], "at least 50"),
        (b"", ["--baud", "0"], "--baud must be at least 1"),
        (b"", ["--lead", "II"], "--lead goes with --emulate"),
        (b"", ["-o", "beats.qrs"], "end the name in .csv or .tsv"),
    ],
)
def test_bad_input(piped, data, words, cause):
    code, _, told = piped(data, *words)
    assert code == 2
    assert cause in told.splitlines()[-1]


def test_a_port_takes_nothing_from_a_later_standard_input(monkeypatch, tmp_path):
    (tmp_path / "first").write_text("first")
    (tmp_path / "later").write_text("later")
    with (tmp_path / "first").open() as first:
        monkeypatch.setattr(sys, "stdin", first)
        with open_port("-") as port:
            pass
    with (tmp_path / "later").open() as later:
        monkeypatch.setattr(sys, "stdin", later)
        assert (b"".join(port), later.read()) == (b"first", "later")


def test_an_earlier_session_is_not_overwritten_unless_it_was_empty(piped, tmp_path):
    kept = tmp_path / "kept.csv"
    assert [piped(data, "-o", kept)[0] for data in (b"", LINES, beat(7))] == [0, 0, 2]
    assert kept.read_text() == THREE_BEATS


def test_what_is_no_port_is_refused_before_anything_is_written(ecglab_command, tmp_path):
    (tmp_path / "file").touch()
    for name, cause in [("file", "is a file, not a serial port"), ("none", "No such file")]:
        code, printed, told = ecglab_command("monitor", tmp_path / name, "-o", tmp_path / "o.csv")
        assert (code, printed, told.count("\n")) == (2, "", 1)
        assert cause in told
    assert not (tmp_path / "o.csv").exists()
