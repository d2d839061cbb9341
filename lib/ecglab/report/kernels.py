"""Kernels of this very Python, which need no registering and never outlive their parent."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import uuid
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

FORK = sys.platform == "linux"  # elsewhere forking is unsafe or absent, and kernels start afresh
_LAUNCH = [sys.executable, "-P", "-m", "ipykernel_launcher"]
# Jobs run side by side, and one thread each also makes their sums the same at any number of jobs.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# glibc would hand each freed array back to the system, and fault the next one in page by page.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
_LONGEST_FOLDER = 75  # bytes; the whole path of a socket may have 103
_kernels: "weakref.WeakSet[Kernel]" = weakref.WeakSet()


class StartError(RuntimeError):
    """A kernel did not start. The message ends with the last thing that it printed."""

    def __init__(self, log: IO[bytes], otherwise: object) -> None:
        log.seek(0)
        lines = log.read().decode(errors="replace").strip().splitlines()
        super().__init__(f"its kernel did not start: {lines[-1] if lines else otherwise}")


class Kernel(AsyncKernelManager):
    """The kernel manager that the runner gives to papermill."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # What a kernel prints outside a cell must stay out of the command's results.
        self.output = tempfile.NamedTemporaryFile("a+b", prefix="ecglab-")  # noqa: SIM115
        weakref.finalize(self, self.output.close)
        self.client_factory = _Client
        if folder := _socket_folder():
            # Sockets with a private name cannot lose a race for a port.
            self.transport = "ipc"
            self.ip = str(Path(folder, f"ecglab-{uuid.uuid4().hex[:12]}"))
        if FORK:
            self.provisioner = _Forking(kernel_spec=self.kernel_spec, parent=self)
        _kernels.add(self)

    @property
    def kernel_spec(self) -> KernelSpec:
        """The same kernel, whatever name a notebook asks for."""
        argv = [*_LAUNCH, "-f", "{connection_file}"]
        return KernelSpec(argv=argv, language="python", env=_ONE_THREAD | _KEEP_MEMORY)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        """Start the kernel, with its standard output and error going to `output`."""
        await super().start_kernel(**options | {"stdout": self.output, "stderr": self.output})


def _socket_folder() -> str | None:
    """Return a folder whose path is short enough for sockets; without one, ports are used."""
    for folder in (tempfile.gettempdir(), "/tmp") if os.name == "posix" else ():
        if len(os.fsencode(folder)) <= _LONGEST_FOLDER and os.access(folder, os.W_OK):
            return folder
    return None


class _Client(AsyncKernelClient):
    parent: Any

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        try:
            await super().wait_for_ready(timeout)
        except RuntimeError as error:
            raise StartError(self.parent.output, error) from None


def kill_kernels() -> None:
    """Stop every kernel that this process has running."""
    for kernel in list(_kernels):
        if process := getattr(kernel.provisioner, "process", None):
            process.kill()


class _Forked:
    """As much of `subprocess.Popen` as Jupyter needs, for a kernel that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        try:
            self._process = psutil.Process(pid)
        except psutil.NoSuchProcess:  # it has failed already
            self._process = None

    def poll(self) -> int | None:
        return None if self._process and self._process.is_running() else 0

    wait = poll  # Jupyter waits only once polling has shown the end

    def send_signal(self, number: int = 9) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._process:
                self._process.send_signal(number)

    kill = terminate = send_signal


class _Forker:
    """The process that runs `forker`."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (open as long as the process)
        reading, writing = os.pipe()
        self._answers = os.fdopen(reading)
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("forker.py"), str(writing)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            pass_fds=[writing],
            env=environment,
            start_new_session=True,
        )
        os.close(writing)

    def fork(self, *request: Any) -> int:
        """Return the process number of a new kernel."""
        with suppress(BrokenPipeError):
            self.process.stdin.write(json.dumps(request).encode() + b"\n")
        if not (answer := self._answers.readline()):
            raise StartError(self._output, f"Python ended with status {self.process.wait()}")
        return int(answer)


class _Forking(LocalProvisioner):
    """Gets its kernel from the one `_Forker` that all the kernels of this process share."""

    _lock = threading.Lock()
    _forker: _Forker | None = None

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        arguments, environment, log = cmd[len(_LAUNCH) :], options["env"], options["stderr"].name
        with self._lock:
            if _Forking._forker is None or _Forking._forker.process.poll() is not None:
                _Forking._forker = _Forker(environment)
            self.pid = _Forking._forker.fork(arguments, str(Path.cwd()), environment, log)
        self.process: Any = _Forked(self.pid)
        return self.connection_info
