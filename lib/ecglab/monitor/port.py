"""The bytes from a serial port or from standard input, with none lost on the way out."""

import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import serial

from ecglab.errors import InputError

BAUD = 115_200
_POLL = 0.1  # seconds between looks at whether to stop
_BLOCK = 1 << 16  # bytes


class Port:
    """Iterate over this for the bytes as they come, until they end or the user stops it.

    A thread reads, so that the port's small buffer does not overflow while the caller is busy.
    While nothing comes, empty pieces let the caller look at the time.

    Attributes
    ----------
    ended, disconnected : bool
        Whether the input came to its end, and whether the port failed.
    seconds : float
        The time from the first bytes to the latest.
    """

    def __init__(self, read: Callable[[], bytes | None], backlog: int = 0) -> None:
        self._read = read  # gives None at the end
        self._chunks: queue.Queue[bytes | None] = queue.Queue(backlog)
        self._stopping = self.ended = self.disconnected = False
        self.seconds = 0.0

    def stop(self, *_: object) -> None:
        """End the iteration after the bytes that have already arrived."""
        self._stopping = True

    def __iter__(self) -> Iterator[bytes]:
        threading.Thread(target=self._receive, daemon=True).start()
        while True:
            stopping = self._stopping
            try:
                chunk = self._chunks.get(timeout=2 * _POLL)
            except queue.Empty:
                if stopping:  # standard input may block for ever
                    return
                chunk = b""
            if chunk is None:
                return
            yield chunk

    def _receive(self) -> None:
        try:
            last, began = False, None
            while not last:
                last = self._stopping  # one more read takes what is waiting
                if (chunk := self._read()) is None:
                    self.ended = True
                    break
                if chunk:
                    began = began or time.monotonic()
                    self.seconds = time.monotonic() - began
                    self._chunks.put(chunk)
        except OSError:
            self.disconnected = True
        finally:
            self._chunks.put(None)


@contextmanager
def open_port(name: str, baud: int = BAUD) -> Iterator[Port]:
    """Open a serial port, or "-" for standard input. Meanwhile Ctrl-C stops it and nothing else."""
    with ExitStack() as stack:
        if name == "-":
            # The thread can outlive this call, so it gets a descriptor that nothing else reuses.
            blocks = _blocks(os.dup(sys.stdin.fileno()))
            port = Port(lambda: next(blocks, None), backlog=4)
        else:
            device = stack.enter_context(_open_serial(name, baud))
            # Asking for more than is waiting would lose the part read when the cable is pulled.
            port = Port(lambda: device.read(device.in_waiting or 1))
        endings = [signal.SIGINT, signal.SIGTERM]
        # Windows has no hang-up, and under nohup it is to be ignored.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            endings.append(signal.SIGHUP)
        for number in endings:
            stack.callback(signal.signal, number, signal.signal(number, port.stop))
        stack.callback(port.stop)
        yield port


def _blocks(descriptor: int) -> Iterator[bytes]:
    try:
        while block := os.read(descriptor, _BLOCK):
            yield block
    finally:
        os.close(descriptor)


def _open_serial(name: str, baud: int) -> serial.Serial:
    if Path(name).is_file():
        raise InputError(
            f"{name}: is a file, not a serial port; play a recording with --emulate, "
            "or give a port's log on standard input"
        )
    try:
        return serial.Serial(name, baud, timeout=_POLL)
    except (OSError, ValueError, OverflowError) as error:
        from serial.tools.list_ports import comports

        number = getattr(error, "errno", None)
        ports = ", ".join(sorted(each.device for each in comports())) or "none"
        cause = os.strerror(number) if number else error
        raise InputError(f"{name}: cannot be opened: {cause} (ports here: {ports})") from None
