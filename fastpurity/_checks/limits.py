"""The memory and the CPUs that this process may use, which a container or SLURM may limit."""

import contextlib
import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIPS, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """This process's control group and all above it, since a limit on any of them binds."""
    lines = ["0::/", f"1:{controller}:/"]
    with contextlib.suppress(OSError):
        lines += _MEMBERSHIPS.read_text(encoding="utf-8", errors="replace").splitlines()
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):  # Version 2 names none.
            own = PurePosixPath(path.lstrip("/"))
            yield from (_MOUNT / controllers / group for group in (own, *own.parents))


def _numbers(*paths: Path) -> list[int]:
    """The numbers in these files, or none if a file is missing or says that there is no limit."""
    try:
        found = [int(word) for path in paths for word in path.read_bytes().split()]
    except (OSError, ValueError):
        return []
    return found if min(found, default=0) > 0 else []


def _physical_memory() -> int:
    if sys.platform == "win32":
        # In a MEMORYSTATUSEX, the first word starts with its own size, and the second is the total.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else sys.maxsize
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return sys.maxsize


def memory() -> int:
    """The limit in bytes. Linux grants larger allocations, and then kills the process."""
    limits = [_physical_memory()]
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


@functools.cache
def cpu_quota() -> int:
    """How many CPUs this process may keep busy, rounded up."""
    limits = [sys.maxsize]
    for group in _groups("cpu"):
        first = _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(found := _numbers(group / "cpu.max") or first) == 2:
            limits.append(math.ceil(found[0] / found[1]))
    return min(limits)
