"""Who may use how many threads.

Numba's pool kills a child that was forked after it started (GNU OpenMP), and aborts when two
threads enter it at once (workqueue). So one caller at a time has the pool; the others, and
forked children, run the serial kernel and get the same values.
"""

import contextlib
import functools
import multiprocessing
import os
import threading
from collections.abc import Iterator
from typing import Any

import numba


def _pool_started() -> bool:
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return True


class _State:
    def __init__(self, pool_inherited: bool) -> None:
        self.pool_inherited = pool_inherited
        self.pool_lock = threading.Lock()
        self.blas_lock = threading.Lock()
        self.blas_users = 0
        self.blas_limit: Any = None


def _after_fork() -> None:
    global _state
    _state = _State(pool_inherited=_pool_started())


# A worker process may first import this module after it was forked.
_state = _State(pool_inherited=multiprocessing.parent_process() is not None and _pool_started())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def allowed(workers: int | None) -> int:
    """`workers`, or Numba's thread count, and never more than Numba's pool holds."""
    most: int = numba.config.NUMBA_NUM_THREADS
    if workers is None:
        # Asking would start the pool, and a pool that has not started has had no limit set.
        return numba.get_num_threads() if _pool_started() else most
    return min(workers, most)


@contextlib.contextmanager
def pool(threads: int) -> Iterator[int]:
    """Borrow Numba's pool if it is safe to. Yields the number of threads granted."""
    state = _state
    if threads == 1 or state.pool_inherited or not state.pool_lock.acquire(blocking=False):
        yield 1
        return
    try:
        before = numba.get_num_threads()
        numba.set_num_threads(threads)
        try:
            yield threads
        finally:
            numba.set_num_threads(before)
    finally:
        state.pool_lock.release()


@functools.cache
def _blas_libraries() -> Any:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be seen.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: more would multiply ours, and change its rounding."""
    state = _state
    with state.blas_lock:
        if state.blas_users == 0:
            state.blas_limit = _blas_libraries().limit(limits=1, user_api="blas")
        state.blas_users += 1
    try:
        yield
    finally:
        with state.blas_lock:
            state.blas_users -= 1
            if state.blas_users == 0:
                state.blas_limit.restore_original_limits()
