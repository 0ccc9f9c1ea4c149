"""Allow one writer for each file, even on a file system that has no locks."""

import contextlib
import errno
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fastpurity._checks.lazy import imported
from fastpurity._files.records import SavePaths
from fastpurity._files.replacing import blamed_on

_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP  # Two codes on macOS.


def _has_locks(folder: Path) -> bool:
    """Lustre and NFS may be mounted without locks, which filelock's releases treat differently."""
    if sys.platform == "win32":
        return True
    fcntl = imported("fcntl")
    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


@contextlib.contextmanager
def _system_lock(paths: SavePaths) -> Iterator[None]:
    """A lock of the operating system, which releases it if the process dies."""
    filelock = imported("filelock")
    lock = filelock.FileLock(paths.lock, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise FileExistsError(f"another process is writing {paths.data}") from None
    try:
        yield
    finally:
        if not paths.partial_record.exists():  # Otherwise a resuming writer may open the lock.
            with contextlib.suppress(OSError):
                paths.lock.unlink()
        lock.release()


def _has_died_here(marker: Path) -> bool:
    with contextlib.suppress(OSError, ValueError, OverflowError):
        host, process = marker.read_text(encoding="utf-8").rsplit(maxsplit=1)
        try:
            os.kill(int(process), 0)  # Signal 0 only tests whether the process exists.
        except ProcessLookupError:
            return host == platform.node()
    return False


@contextlib.contextmanager
def _marker(paths: SavePaths) -> Iterator[None]:
    """A lock file that names its process. Only the same machine can tell if that has died."""
    if _has_died_here(paths.lock):
        paths.lock.unlink(missing_ok=True)
    try:
        file = paths.lock.open("x", encoding="utf-8")
    except FileExistsError:
        raise FileExistsError(
            f"another process is writing {paths.data}, or was killed; if none is running, delete "
            f"{paths.lock}"
        ) from None
    try:
        with file:
            file.write(f"{platform.node()} {os.getpid()}\n")
        yield
    finally:
        paths.lock.unlink(missing_ok=True)


@contextlib.contextmanager
def sole_writer(paths: SavePaths) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with blamed_on(paths.data):
            stack.enter_context((_system_lock if _has_locks(paths.data.parent) else _marker)(paths))
        yield
