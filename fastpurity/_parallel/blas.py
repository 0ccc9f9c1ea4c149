"""Limit BLAS to one thread. More would oversubscribe the cores, and change its rounding."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from fastpurity._checks.lazy import imported
from fastpurity_kernels.compiler.forking import no_fork

Limits = list[tuple[Any, int]]


def _is_per_thread(library: Any) -> bool:
    layer = getattr(library, "threading_layer", None)
    return library.internal_api == "mkl" or (library.internal_api, layer) == ("openblas", "openmp")


def loaded_libraries(**traits: str) -> list[Any]:
    """threadpoolctl's controllers of the loaded libraries that have those traits."""
    with no_fork:  # The search holds the dynamic loader's lock.
        controller = imported("threadpoolctl").ThreadpoolController()
    return list(controller.select(**traits).lib_controllers)


@functools.cache
def _libraries() -> list[Any]:
    """The loaded BLAS libraries. Apple's Accelerate is not listed, as it has no limit to set."""
    imported("scipy.linalg")  # SciPy has its own BLAS, which is seen once loaded.
    return loaded_libraries(user_api="blas")


def _apply(limits: Limits) -> None:
    for library, count in limits:
        # threadpoolctl's public setter ignores every thread but the first that limited OpenBLAS.
        getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


def _limit(per_thread: bool) -> Limits:
    """Limit the per-thread libraries, or the process-wide ones, and return their old limits."""
    before = []
    for library in _libraries():
        if _is_per_thread(library) == per_thread:
            before.append((library, library.num_threads))
            _apply([(library, 1)])
    return before


class _ProcessLimits:
    """The limits of the whole process: the first user sets them, and the last restores them."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.before: Limits = []


def _after_fork() -> None:
    global _shared
    if _shared.users:
        _apply(_shared.before)
    _shared = _ProcessLimits()


_shared = _ProcessLimits()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextlib.contextmanager
def _limited() -> Iterator[None]:
    shared = _shared
    with shared.lock:
        if shared.users == 0:
            shared.before = _limit(per_thread=False)
        shared.users += 1
    own: Limits = []
    try:
        own = _limit(per_thread=True)
        yield
    finally:
        _apply(own)
        with shared.lock:
            shared.users -= 1
            if shared.users == 0:
                _apply(shared.before)


def serial_blas(needed: bool = True) -> contextlib.AbstractContextManager[None]:
    """A context for each thread that calls BLAS, since some libraries keep a limit for each."""
    return _limited() if needed else contextlib.nullcontext()
