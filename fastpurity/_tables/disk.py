"""Large tables on disk beside the kernels, mapped into memory so that processes share them.

A file is renamed into place whole and never changed. A table whose file is damaged is built again.
"""

import contextlib
import functools
import mmap
import os
import platform
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity_kernels.compiler import disk_cache

#: The limit in bytes. It has room for dimension 4096 and a dozen tables of dimension 1024.
BUDGET = 2 * 2**30


@functools.cache
def _variant() -> str:
    """A hash of all that a table's last bits depend on, so a stored table equals a fresh one."""
    sources = disk_cache.hash_of_sources(Path(__file__).parent)
    facts = sources, disk_cache.SOURCES, disk_cache.target(), np.__version__, platform.libc_ver()
    return disk_cache.short_hash(repr(facts).encode())


def _mapped(path: Path) -> Floats | None:
    """The table in this file, mapped into memory, or None if the file is missing or damaged."""
    try:
        with path.open("rb") as file:
            contents = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    except (OSError, ValueError):
        return None
    if (data := disk_cache.intact(path, contents)) is None:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # `_make_room` takes this time as that of the last use.
    return np.frombuffer(data)


def _make_room(folder: Path, needed: int) -> None:
    """Delete the least recently used files until `needed` more bytes fit in the budget.

    A process that has mapped a deleted file can still read it. On Windows such a file stays.
    """
    paths = *folder.glob("*.table"), *folder.glob("*.tmp")  # A crash may have left a draft.
    files = sorted(((path.stat(), path) for path in paths), key=lambda file: -file[0].st_mtime)
    for status, path in files:
        if (needed := needed + status.st_size) > BUDGET:
            with contextlib.suppress(OSError):
                path.unlink()


def stored(name: str, build: Callable[[], Floats]) -> Floats:
    """The 1-D array that `build` returns, read from disk if it is there, or else stored there.

    The caller must not write to the array. If the disk fails, the only cost is a build.
    """
    file = f"{name}-{_variant()}.table"
    for place in disk_cache.readable_folders():
        if (found := _mapped(place / file)) is not None:
            return found
    table, folder = build(), disk_cache.folder()
    if folder is None or table.nbytes > BUDGET:
        return table
    with contextlib.suppress(OSError):
        _make_room(folder, table.nbytes)
    disk_cache.store(folder / file, table.data)
    found = _mapped(folder / file)
    return table if found is None else found
