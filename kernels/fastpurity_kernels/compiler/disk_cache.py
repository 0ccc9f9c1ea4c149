"""A disk cache for compiled kernels.

Numba's own cache misses an edit to a callee in another file, and lets two processes that
share its index file overwrite each other's entries. This one is keyed on every kernel source
and has no index: an entry is one file, renamed into place.
"""

import contextlib
import functools
import hashlib
import pickle
import secrets
import sys
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding


def short_hash(data: bytes) -> str:
    """Names stay short because Windows limits a path to 260 characters."""
    return hashlib.sha256(data).hexdigest()[:12]


def hash_of_sources(folder: Path) -> str:
    return short_hash(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py"))))


SOURCES = hash_of_sources(Path(__file__).parents[1])


class _Entries:
    """The cached versions of one function, with the methods that Numba calls on its index."""

    def __init__(self, folder: str, function: Callable[..., Any], dumps: Any) -> None:
        self._folder, self._dumps = Path(folder), dumps
        self._name = f"{function.__module__}.{function.__name__}"

    def _path(self, key: object) -> Path:
        variant = repr((self._name, key, numba.__version__, numba.config.BOUNDSCHECK, sys.version))
        return self._folder / f"{SOURCES}{short_hash(variant.encode())}.nbc"

    def load(self, key: object) -> object:
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        whole = len(data) > 4 and zlib.crc32(data[4:]).to_bytes(4) == data[:4]
        return pickle.loads(data[4:]) if whole else None

    def save(self, key: object, compiled: object) -> None:
        draft, data = self._folder / f"{secrets.token_hex(8)}.tmp", self._dumps(compiled)
        # A full or read-only disk costs a compilation next time, and nothing more.
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(zlib.crc32(data).to_bytes(4) + data)
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)
            self.flush()

    def flush(self) -> None:
        """Delete what other versions of the sources left behind."""
        for path in self._folder.glob("*.nbc"):
            if not path.name.startswith(SOURCES):
                path.unlink(missing_ok=True)


@functools.cache
def _warn_once() -> None:
    warnings.warn(
        f"fastpurity cannot use the disk cache of Numba {numba.__version__}, so each process "
        "will compile its kernels anew; upgrade fastpurity",
        stacklevel=2,
    )


def _new_cache(function: Callable[..., Any]) -> Any:
    """Numba's cache with our entries, or None if there is no writable folder or no such cache."""
    try:
        from numba.core import caching, serialize

        cache = caching.FunctionCache(function)
        cache._cache_file  # noqa: B018  Under another name, Numba would use its own index.
        cache._cache_file = _Entries(cache.cache_path, function, serialize.dumps)
    except (ImportError, AttributeError, TypeError):
        _warn_once()
        return None
    except RuntimeError:
        return None
    return cache


def enable(dispatcher: Any) -> None:
    """Cache `dispatcher` on disk, if that is possible."""
    if not hasattr(dispatcher, "_cache"):
        _warn_once()
    elif cache := _new_cache(dispatcher.py_func):
        dispatcher._cache = cache


def folder() -> Path | None:
    """A writable folder beside the cached kernels, if there is one."""
    cache = _new_cache(folder)
    return Path(cache.cache_path) if cache else None


def target() -> str:
    """What decides the machine code: one cache may serve a cluster of different CPUs."""
    config, features = numba.config, binding.get_host_cpu_name()
    with contextlib.suppress(RuntimeError):
        features += binding.get_host_cpu_features().flatten()
    return repr((numba.__version__, config.CPU_NAME, config.CPU_FEATURES, features))
