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
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

FORK = sys.platform == "linux"  # elsewhere forking is unsafe or absent, and kernels start afresh
_LAUNCH = [sys.executable, "-P", "-m", "ipykernel_launcher"]
# Jobs run side by side, and one thread each also makes their sums the same at any number of jobs.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_kernels: "weakref.WeakSet[Kernel]" = weakref.WeakSet()


class Kernel(AsyncKernelManager):
    """The kernel manager that the runner gives to papermill."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if os.name == "posix":
            # Sockets with a private name cannot lose a race for a port.
            self.transport = "ipc"
            self.ip = str(Path(tempfile.gettempdir(), f"ecglab-{uuid.uuid4().hex[:12]}"))
        if FORK:
            self.provisioner = _Forking(kernel_spec=self.kernel_spec, parent=self)
        _kernels.add(self)

    @property
    def kernel_spec(self) -> KernelSpec:
        """The same kernel, whatever name a notebook asks for."""
        argv = [*_LAUNCH, "-f", "{connection_file}", "--log-level=CRITICAL"]
        return KernelSpec(argv=argv, language="python", env=_ONE_THREAD)


def kill_kernels() -> None:
    """Stop every kernel that this process has running."""
    for kernel in list(_kernels):
        if process := getattr(kernel.provisioner, "process", None):
            process.kill()


class _Forked:
    """As much of `subprocess.Popen` as Jupyter needs, for a kernel that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        return None if self._process.is_running() else 0

    wait = poll  # Jupyter waits only once polling has shown the end

    def send_signal(self, number: int = 9) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.send_signal(number)

    kill = terminate = send_signal


class _Forking(LocalProvisioner):
    """Gets its kernel from `forker`, which all the kernels of this process share."""

    _lock = threading.Lock()
    _forker: Any = None

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        request = [cmd[len(_LAUNCH) :], str(Path.cwd()), options["env"]]
        with self._lock:
            if _Forking._forker is None or _Forking._forker.poll() is not None:
                _Forking._forker = subprocess.Popen(
                    [sys.executable, "-P", Path(__file__).with_name("forker.py")],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=options["env"],
                    text=True,
                    start_new_session=True,
                )
            print(json.dumps(request), file=self._forker.stdin, flush=True)
            self.pid = int(self._forker.stdout.readline())
        self.process: Any = _Forked(self.pid)
        return self.connection_info
