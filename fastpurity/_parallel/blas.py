"""Holding BLAS to one thread: more would multiply ours, and change its rounding."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from fastpurity_kernels.compiler.forking import no_fork

Limits = list[tuple[Any, int]]


def _is_per_thread(library: Any) -> bool:
    layer = getattr(library, "threading_layer", None)
    return library.internal_api == "mkl" or (library.internal_api, layer) == ("openblas", "openmp")


@functools.cache
def _libraries() -> list[Any]:
    """Apple's Accelerate has no limit to set, and is not among them."""
    with no_fork:
        import scipy.linalg  # noqa: F401  It has a BLAS of its own, which is seen once loaded.
        from threadpoolctl import ThreadpoolController

        return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _apply(limits: Limits) -> None:
    for library, count in limits:
        # threadpoolctl gives OpenBLAS to the first thread that sets it, and ignores the others.
        getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


def _hold(per_thread: bool) -> Limits:
    """Set the libraries of one kind to one thread, and return what they had."""
    chosen = [library for library in _libraries() if _is_per_thread(library) == per_thread]
    before = [(library, library.num_threads) for library in chosen]
    _apply([(library, 1) for library in chosen])
    return before


class _Shared:
    """The limits of the whole process: the first user sets them, and the last restores them."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.before: Limits = []


def _after_fork() -> None:
    global _shared
    if _shared.users:
        _apply(_shared.before)
    _shared = _Shared()


_shared = _Shared()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextlib.contextmanager
def _held() -> Iterator[None]:
    shared = _shared
    with shared.lock:
        if shared.users == 0:
            shared.before = _hold(per_thread=False)
        shared.users += 1
    own: Limits = []
    try:
        own = _hold(per_thread=True)
        yield
    finally:
        _apply(own)
        with shared.lock:
            shared.users -= 1
            if shared.users == 0:
                _apply(shared.before)


def serial_blas(needed: bool = True) -> contextlib.AbstractContextManager[None]:
    """Enter it on each thread that calls BLAS, since some libraries keep a limit for each."""
    return _held() if needed else contextlib.nullcontext()
