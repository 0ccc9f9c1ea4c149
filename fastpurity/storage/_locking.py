"""Allow one writer for each file, even on a file system that has no locks."""

import contextlib
import errno
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fastpurity._checks.lazy import imported
from fastpurity._files.records import SavePaths
from fastpurity._files.replacing import blamed_on

_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP  # Two codes on macOS.


def _has_locks(folder: Path) -> bool:
    """Lustre and NFS may be mounted without locks, which filelock detects only by ENOSYS."""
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
def sole_writer(paths: SavePaths) -> Iterator[None]:
    """Hold the operating system's lock, or else a soft lock: a file that names this process."""
    filelock, advice = imported("filelock"), ""
    with blamed_on(paths.data):
        if is_soft := not _has_locks(paths.data.parent):  # A killed run's soft lock may remain.
            advice = f", or was killed; if none is running, delete {paths.lock}"
        lock = (filelock.SoftFileLock if is_soft else filelock.FileLock)(paths.lock)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise FileExistsError(f"another process is writing {paths.data}{advice}") from None
    try:
        yield
    finally:
        # filelock deletes a soft lock. The other file stays while a resuming writer may open it.
        if not is_soft and not paths.partial_record.exists():
            with contextlib.suppress(OSError):
                paths.lock.unlink()
        lock.release()
