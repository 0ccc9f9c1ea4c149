"""A disk cache for compiled kernels.

Numba's own cache misses an edit to a callee in another file, and lets two processes that
share its index file overwrite each other's entries. This one is keyed on every kernel source
and has no index: an entry is one file, renamed into place.
"""

import contextlib
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


def _short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


_SOURCES = _short_hash(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
)


class _Entries:
    """The cached versions of one function, with the methods that Numba calls on its index."""

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self._folder = Path(folder)
        self._name = f"{function.__module__}.{function.__name__}"

    def _path(self, key: object) -> Path:
        variant = repr((key, numba.__version__, numba.config.BOUNDSCHECK, sys.version))
        return self._folder / f"{self._name}.{_SOURCES}.{_short_hash(variant.encode())}.nbc"

    def load(self, key: object) -> object:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, compiled: object) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        # A full or read-only disk costs a compilation next time, and nothing more.
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(serialize.dumps(compiled))
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)
            self.flush()

    def flush(self) -> None:
        """Delete what other versions of the sources left behind."""
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            if _SOURCES not in path.name:
                path.unlink(missing_ok=True)


def enable(dispatcher: Any) -> None:
    """Cache `dispatcher` on disk, if Numba can find a writable folder."""
    try:
        cache = caching.FunctionCache(dispatcher.py_func)
    except RuntimeError:
        return
    cache._cache_file = _Entries(cache.cache_path, dispatcher.py_func)
    dispatcher._cache = cache
