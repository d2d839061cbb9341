"""The `ecglab` command: arguments in, one library call, text out.

Each command is a module here with `add_arguments(parser)` and `run(args)`. Only the chosen one
is imported.
"""

import argparse
import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from ecglab import __version__
from ecglab._paths import as_path
from ecglab.errors import InputError

COMMANDS = {
    "report": "run the notebooks and build the slides and tables",
    "verify": "recompute the stored tables and fail on a difference",
    "fetch": "download the public recordings",
    "lab": "open the notebooks in JupyterLab",
    "notebooks": "copy the notebooks out for editing",
    "info": "print how a file is understood",
    "fill": "fill the gaps in one signal from the others",
    "beats": "find the heartbeats in a recording",
    "hrv": "measure heart-rate variability, from a recording or a list of intervals",
    "monitor": "show a live heart rate from a serial port, or from the emulated firmware",
    "threshold": "find where a lead rises above a threshold",
    "simulate": "make a synthetic ECG, with interference",
    "train": "fit a shockable-rhythm model on annotated records",
    "score": "score a shockable-rhythm model on annotated records",
}
_MODULES = {"hrv": "_hrv"}  # the other commands' modules were released under their own names
# These take the place of a command, in any position.
RHYTHM_FLAGS = {
    "--zc": "print the zero crossings of FILE, with --sigma=S and --zero=Y",
    "--baseline": "print the baseline of FILE and whether it holds throughout",
    "--shock": "print the shockable intervals of FILE, with --freq=F if need be",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _overview() -> str:
    rows = "\n".join(f"  {name:<12}{text}" for name, text in (COMMANDS | RHYTHM_FLAGS).items())
    return f"usage: ecglab COMMAND [--help] ...\n\n{rows}\n\nFor research and teaching only."


def _dispatch(words: list[str]) -> int:
    if words and words[0] in COMMANDS:
        name, words = words[0], words[1:]
        parser = _Parser(prog=f"ecglab {name}", description=COMMANDS[name].capitalize() + ".")
    elif RHYTHM_FLAGS.keys() & words:
        name, parser = "rhythm", _Parser(prog="ecglab")
    elif words in ([], ["-h"], ["--help"], ["--version"]):
        print(f"ecglab {__version__}" if words == ["--version"] else _overview())
        return 0
    else:
        choices = ", ".join(COMMANDS | RHYTHM_FLAGS)
        raise InputError(f"{words[0]!r} is not a command; choose one of {choices}")
    parser.register("type", Path, as_path)  # no shell expands the ~ of --out=~/a.csv
    command = import_module(f"ecglab.cli.{_MODULES.get(name, name)}")
    command.add_arguments(parser)
    return command.run(parser.parse_args(words)) or 0


def _tell(message: object) -> None:
    print("ecglab:", " ".join(str(message).splitlines()), file=sys.stderr)


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or on_windows


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 1 failed, 2 bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # On Windows, redirected output has a code page such as cp1252, which lacks σ.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            try:
                return _dispatch(list(sys.argv[1:] if argv is None else argv))
            finally:
                print(end="", flush=True)  # meets a closed pipe here, and not at exit
    except InputError as error:
        _tell(error)
        return 2
    except OSError as error:
        if _is_closed_pipe(error):
            # The reader, such as `head`, has gone: keep Python from flushing to it at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        _tell(f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except KeyboardInterrupt:
        _tell("interrupted")
        return 130
