"""What differs between the machines that run the tests: packages, clusters and signals."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time

import pytest

WINDOWS = sys.platform == "win32"
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def require(module):
    """The module. The test is skipped if it is not installed, or does not load."""
    return pytest.importorskip(module, exc_type=ImportError)


class IfInstalled:
    """Stands for a module, and skips only the tests that use it if it is missing."""

    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if name.startswith("_"):  # Collection looks for such names.
            raise AttributeError(name)
        return getattr(require(self._module), name)


quantum_info, distributed = IfInstalled("qiskit.quantum_info"), IfInstalled("distributed")


def require_clusters():
    """On Windows, Dask waits until five readings of the clock agree. Under Wine they never do."""
    if WINDOWS and sys.version_info < (3, 13) and len({time.time() for _ in range(100)}) > 10:
        pytest.skip("a Dask cluster hangs on this clock; see .ci/wine")
    require("distributed")


@contextlib.contextmanager
def local_cluster(folder, workers, threads, processes=True):
    require_clusters()
    sizes = {"n_workers": workers, "threads_per_worker": threads, "processes": processes}
    private = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    with distributed.LocalCluster(**sizes, **private, protocol="tcp") as cluster:
        yield cluster


def kill(process_id):
    os.kill(process_id, signal.SIGTERM if WINDOWS else signal.SIGKILL)  # Neither can be caught.


def suspend(process):
    if WINDOWS:
        assert ctypes.windll.ntdll.NtSuspendProcess(ctypes.c_void_p(int(process._handle))) == 0
    else:
        process.send_signal(signal.SIGSTOP)


@contextlib.contextmanager
def ending_with_ctrl_c(process):
    """Press Ctrl-C for a process of `start_python` as soon as the block ends.

    On Windows the signal must come from a second program on the same console. That sender starts
    before the block, so that its start-up time does not count as a late response to the signal.
    """
    if not WINDOWS:
        yield
        process.send_signal(signal.SIGINT)
        return
    program = f"""if True:
        import sys
        from ctypes import windll
        sys.stdin.read()
        windll.kernel32.FreeConsole()
        assert windll.kernel32.AttachConsole({process.pid})
        windll.kernel32.SetConsoleCtrlHandler(None, True)  # The sender itself ignores it.
        assert windll.kernel32.GenerateConsoleCtrlEvent(0, 0)
    """
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as sender:
        yield  # Leaving the block closes the sender's input, and waits for it.
    assert sender.returncode == 0
