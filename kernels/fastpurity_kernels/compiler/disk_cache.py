"""A disk cache for compiled kernels, which replaces Numba's for three reasons.

- Numba's cache misses an edit to a callee in another file. Here the name of each entry includes
  a hash of all the kernel sources.
- Two processes that share Numba's index file can overwrite each other's entries. Here there is
  no index: an entry is one file, renamed into place.
- Numba ignores a cache folder that it cannot write. Here such a folder is still read.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

from fastpurity_kernels.compiler import drafts, numba_versions, shortcuts
from fastpurity_kernels.compiler.cpu import host_features
from fastpurity_kernels.compiler.forking import no_fork


def short_hash(data: bytes) -> str:
    """A hash of 12 hex digits. It is short because Windows limits a path to 260 characters."""
    return hashlib.sha256(data).hexdigest()[:12]


def hash_of_sources(folder: Path) -> str:
    return short_hash(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py"))))


_PACKAGE = Path(__file__).absolute().parents[1]
SOURCES = hash_of_sources(_PACKAGE)
_COMPILER = numba.__version__, shortcuts.ENABLED
_NUMBA_HAS_CACHE_NAMES = not numba_versions.missing(numba_versions.FOR_THE_DISK_CACHE)


def _candidates() -> Iterator[Path]:
    """Yield the folders that could hold the cache, in order of preference."""
    # Each installation has its own folder, or it would delete the others' entries as stale.
    own = f"fastpurity_{short_hash(os.fsencode(_PACKAGE))}"
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own).absolute()
    yield _PACKAGE / "__pycache__"
    if _NUMBA_HAS_CACHE_NAMES:
        from numba.misc.appdirs import AppDirs

        yield Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, own)


@functools.cache
def _folders() -> tuple[tuple[Path, ...], Path | None]:
    """The candidates that come before the first writable one, and that one or None."""
    unwritable: list[Path] = []
    for candidate in _candidates():
        with contextlib.suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            drafts.try_writing_in(candidate)
            return tuple(unwritable), candidate
        unwritable.append(candidate)
    return tuple(unwritable), None


def folder() -> Path | None:
    """The first folder for the cache that can be written, if there is one."""
    return _folders()[1]


def readable_folders() -> list[Path]:
    """The folders to search for an entry: the preferred read-only ones, then `folder()`."""
    return [each for each in (*_folders()[0], folder()) if each]


def _checksum(path: Path, data: bytes | memoryview) -> bytes:
    return zlib.crc32(data, zlib.crc32(path.name.encode())).to_bytes(4)


def store(path: Path, data: bytes | memoryview) -> None:
    """Write the data and a CRC-32 of the name and the data, or nothing if the disk fails."""
    with contextlib.suppress(OSError), drafts.draft_of(path) as draft, draft.open("wb") as file:
        file.writelines([data, _checksum(path, data)])


def intact(path: Path, contents: memoryview) -> memoryview | None:
    """The data in the `contents` of a file that `store` wrote, or None if it is damaged."""
    return contents[:-4] if _checksum(path, contents[:-4]) == contents[-4:] else None


class _Entries:
    """The cached versions of one function, with the methods that Numba calls on its index."""

    def __init__(self, function: Callable[..., Any], dumps: Any) -> None:
        self._name, self._dumps = f"{function.__module__}.{function.__name__}", dumps

    def _file(self, key: object) -> str:
        variant = repr((self._name, key, _COMPILER, numba.config.BOUNDSCHECK, sys.version))
        return f"{SOURCES}{short_hash(variant.encode())}.nbc"

    def load(self, key: object) -> object:
        for path in (directory / self._file(key) for directory in readable_folders()):
            with contextlib.suppress(OSError):
                if data := intact(path, memoryview(path.read_bytes())):
                    return pickle.loads(data)
        return None

    def save(self, key: object, compiled: object) -> None:
        if directory := folder():
            store(directory / self._file(key), self._dumps(compiled))
            with contextlib.suppress(OSError):
                self.flush()

    def flush(self) -> None:
        """Delete the entries that were compiled from other versions of the sources."""
        for path in directory.glob("*.nbc") if (directory := folder()) else ():
            if not path.name.startswith(SOURCES):
                path.unlink(missing_ok=True)


@functools.cache
def _warn_once() -> None:
    cause, advice = f"of Numba {numba.__version__}", numba_versions.advice()
    # This setting, which older versions of Numba lack, takes the place of `Locator`.
    if locators := getattr(numba.config, "CACHE_LOCATOR_CLASSES", ""):
        cause = f"with NUMBA_CACHE_LOCATOR_CLASSES={locators}"
        advice = "unset that variable, and choose the cache's folder with NUMBA_CACHE_DIR"
    warnings.warn(
        f"fastpurity cannot use the disk cache {cause}, so each process will compile its kernels "
        f"anew; {advice}",
        stacklevel=2,
    )


def _skipped_if_incompatible(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap the method with which Numba loads or saves a kernel.

    A new Numba may expect something of `_Entries` or `Locator` that they lack. The method then
    warns and returns None, so that the kernel is compiled without the cache.
    """

    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return method(*arguments, **options)
        except (AttributeError, TypeError):
            _warn_once()
            return None

    return guarded


@functools.cache
def _cache_class() -> Any:
    """A subclass of Numba's `FunctionCache` that neither looks for a folder nor makes one."""
    from numba.core import caching

    class Locator:
        """A locator whose methods all return an empty string: `_Entries` picks the folder."""

        from_function = classmethod(lambda cls, *_: cls())
        get_cache_path = get_source_stamp = get_disambiguator = ensure_cache_path = staticmethod(
            str
        )

    class Results(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Results
        load_overload = _skipped_if_incompatible(caching.FunctionCache.load_overload)
        save_overload = _skipped_if_incompatible(caching.FunctionCache.save_overload)

    return Cache


def _new_cache(function: Callable[..., Any]) -> Any:
    """A Numba cache that stores through `_Entries`, or None if this Numba is incompatible."""
    if not _NUMBA_HAS_CACHE_NAMES:
        return None
    from numba.core import serialize

    try:
        cache = _cache_class()(function)
        # Fail if Numba has renamed this attribute, or it would silently use its own index.
        cache._cache_file  # noqa: B018
        cache._cache_file = _Entries(function, serialize.dumps)
    except (AttributeError, TypeError, RuntimeError):
        return None
    return cache


def enable(dispatcher: Any) -> None:
    """Cache `dispatcher` on disk, if that is possible."""
    if hasattr(dispatcher, "_cache") and (cache := _new_cache(dispatcher.py_func)):
        dispatcher._cache = cache
    else:
        _warn_once()


def target() -> str:
    """A description of the compiler and the CPU, which decide the machine code.

    One cache folder may serve a cluster of different CPUs.
    """
    with no_fork:
        features = binding.get_host_cpu_name() + host_features()
    return repr((_COMPILER, numba.config.CPU_NAME, numba.config.CPU_FEATURES, features))
