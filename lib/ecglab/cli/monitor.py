"""`ecglab monitor PORT` and `ecglab monitor --emulate FILE`: the heart-rate monitor."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from ecglab.arrays import as_number
from ecglab.cli.beats import check_beats_file, write_beats
from ecglab.cli.options import add_output, check_files
from ecglab.errors import InputError
from ecglab.io import read
from ecglab.io.request import naming
from ecglab.monitor.build import require
from ecglab.monitor.live import Beat, Listener
from ecglab.monitor.port import BAUD, Port, open_port
from ecglab.monitor.replay import EMULATOR_TOOLS, emulate, to_counts
from ecglab.words import counted, stamped

_COLUMNS = ("sample", "time_s", "rr_ms", "heart_rate_bpm")  # those of `ecglab beats`
_DELIMITERS = {".csv": ",", ".txt": ",", ".tsv": "\t"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "port",
        nargs="?",
        metavar="PORT",
        help="a serial port, such as /dev/ttyACM0 or COM3, or - for standard input",
    )
    source.add_argument(
        "--emulate",
        type=Path,
        metavar="FILE",
        help="build the firmware, and play this recording through it on an emulated STM32",
    )
    parser.add_argument(
        "--fs",
        "--freq",
        type=float,
        metavar="HZ",
        help="sampling rate of a port's raw samples, or in place of the file's own",
    )
    parser.add_argument("--lead", help="of FILE: name or position (default: the likeliest ECG)")
    parser.add_argument("--baud", type=int, default=BAUD, help=f"of PORT (default: {BAUD})")
    add_output(parser, "keep the beats in a table (.csv, .tsv)")


def run(args: argparse.Namespace) -> int:
    """Play a recording through the firmware, or listen to a port."""
    check_files([args.output], sources=[args.emulate])
    return _emulate(args) if args.emulate else _listen(args)


def _emulate(args: argparse.Namespace) -> int:
    check_beats_file(args.output)
    require(EMULATOR_TOOLS)
    recording = read(args.emulate, args.fs, leads=[args.lead])
    counts = to_counts(recording[0], recording.gains[0] if recording.gains else 1.0)
    with naming(args.emulate):
        beats = emulate(counts, recording.fs)
    write_beats(args.output, recording, beats.astype(np.float64))
    lead = stamped(f"lead {recording.leads[0]}", recording.simulated)
    _tell(f"{counted(beats.size, 'beat')} in {lead}, on an emulated STM32F405")
    return 0


def _listen(args: argparse.Namespace) -> int:
    if args.lead is not None:
        raise InputError("--lead goes with --emulate; a port sends one lead")
    as_number(args.baud, "--baud", 1)
    name = "standard input" if args.port == "-" else args.port
    listener, total, unseen = Listener(args.fs, _tell), 0, None
    with open_port(args.port, args.baud) as port, _log(args.output) as log:
        if args.port != "-":
            _tell(f"listening to {name}; Ctrl-C ends it")
        if not sys.stdout.isatty():
            print(*_COLUMNS, sep=",", flush=True)
        opened = time.monotonic()
        for beats in _batches(port, listener, name):
            if args.port != "-":
                listener._check_silence(time.monotonic() - opened)
            total += len(beats)
            if log and beats:
                _keep(beats, log)
            try:
                _show(beats)
            except OSError as error:  # the pipe or terminal has gone; keep the last beats first
                unseen = error
                port.stop()
    if unseen:
        raise unseen
    if args.port != "-":  # standard input may be a file, which has no pace
        listener.check_pace(port.seconds)
    _tell(f"{counted(total, 'beat')}; {counted(listener.garbled, 'garbled line')} skipped")
    if port.disconnected:
        _tell(f"ecglab: {name}: the connection was lost")
        return 1
    if listener.garbled and not listener.understood:
        raise InputError(f"{name}: sent neither the firmware's lines nor one number a line")
    return 0


def _batches(port: Port, listener: Listener, name: str) -> Iterator[list[Beat]]:
    with naming(Path(name)):
        yield from map(listener.push, port)
        if port.ended:  # a file's last line is whole even without its end
            yield listener.push(b"\n")
        yield listener.flush()


@contextmanager
def _log(path: Path | None) -> Iterator[TextIO | None]:
    """Open the table of a session. It grows beat by beat, so that no ending can lose it."""
    if path is None:
        yield None
        return
    if path.suffix.lower() not in _DELIMITERS:
        raise InputError(f"{path}: end the name in .csv or .tsv")
    heading = _DELIMITERS[path.suffix.lower()].join(_COLUMNS) + "\n"
    # A session cannot be had again, and after a pulled cable the same command is one key away.
    if path.is_file() and path.read_bytes() not in (b"", heading.encode()):
        raise InputError(f"{path}: exists and is not overwritten; choose another name")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="", buffering=1) as log:
        log.write(heading)
        yield log


def _keep(beats: list[Beat], log: TextIO) -> None:
    delimiter = _DELIMITERS[Path(log.name).suffix.lower()]
    log.writelines(delimiter.join(_cells(beat)) + "\n" for beat in beats)


def _show(beats: list[Beat]) -> None:
    for beat in beats:
        print(_readable(beat) if sys.stdout.isatty() else ",".join(_cells(beat)), flush=True)


def _cells(beat: Beat) -> list[str]:
    rate = 60 * beat.fs / beat.interval
    values = np.round(beat.sample / beat.fs, 6), np.round(60_000 / rate, 3), np.round(rate, 2)
    return [str(beat.sample), *("" if np.isnan(value) else str(value) for value in values)]


def _readable(beat: Beat) -> str:
    time, seconds = f"{beat.sample / beat.fs:9.1f} s", beat.interval / beat.fs
    if np.isnan(seconds):
        return time
    return f"{time} {1000 * seconds:6.0f} ms {60 / seconds:5.0f} beats a minute"


def _tell(news: str) -> None:
    print(news, file=sys.stderr)
