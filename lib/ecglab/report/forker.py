"""A process that imports the scientific stack once, and then forks a kernel for each request.

Those imports take longer than many of the notebooks do. It runs as a script and loads nothing of
ecglab, so each kernel starts as clean as any other. It exits when its standard input closes, and
its kernels then exit too.
"""

import gc
import json
import os
import signal
import sys
import traceback
from importlib import import_module
from pathlib import Path

_STACK = (
    *("ipykernel.kernelapp", "ipykernel.debugger", "pandas"),
    *("matplotlib.pyplot", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_svg"),
    *("scipy.linalg", "scipy.optimize", "scipy.signal", "scipy.spatial", "scipy.stats"),
)


def main() -> None:
    """Answer each line [arguments, folder, environment, log] with the process number of a kernel.

    The answers go to the file descriptor given as an argument, since anything that Python loads
    may print to standard output.
    """
    answers = int(sys.argv[1])
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or importing the debugger prints a notice
    for name in _STACK:
        import_module(name)
    import_module("numba").njit(lambda: 0)()  # sets up the compiler
    gc.freeze()  # a collection would copy every shared page
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # kernels that end are not waited for
    for line in sys.stdin:
        if pid := os.fork():
            os.write(answers, b"%d\n" % pid)
        else:
            os.close(answers)
            _become_kernel(*json.loads(line))


def _become_kernel(
    arguments: list[str], folder: str, environment: dict[str, str], log: str
) -> None:
    output = Path(log).open("a", buffering=1, errors="replace")  # noqa: SIM115 (open until the end)
    try:
        os.setsid()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        import_module("numpy").random.seed()  # or every kernel would draw the same numbers
        application = import_module("ipykernel.kernelapp").IPKernelApp
        application.launch_instance(arguments, parent_handle=os.getppid())
    except Exception:
        traceback.print_exc(file=output)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
