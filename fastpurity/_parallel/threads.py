"""How many threads a call may use, and of which kind.

Numba's pool kills a child that was forked after it started (GNU OpenMP), and aborts when two
threads enter it at once (workqueue). So one caller at a time has the pool; the others, and
forked children, run the serial kernel and get the same values. Work that is partly NumPy or
LAPACK runs on Python's threads instead, and so does all work under workqueue.
"""

import contextlib
import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, TypeVar

import numba

from fastpurity._checks import limits
from fastpurity._parallel import affinity
from fastpurity._parallel.work import StopSignal, stop_if_unwanted, stop_signal
from fastpurity_kernels.compiler.forking import no_fork

Item = TypeVar("Item")
Result = TypeVar("Result")

#: A waiting thread wakes this often, to notice Ctrl-C on Windows, or that its task is unwanted.
POLL_SECONDS = 0.1
_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC; see proc(5).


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


def _after_fork() -> None:
    global _state
    _state = _State(pool_inherited=_pool_started())


def _was_forked() -> bool:
    with contextlib.suppress(OSError, ValueError, IndexError):
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        if flags & _FORKED_WITHOUT_EXEC:
            return True
    return multiprocessing.parent_process() is not None


# A process may first import this module after it was forked.
_state = _State(pool_inherited=_pool_started() and _was_forked())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextlib.contextmanager
def start_method_kept() -> Iterator[None]:
    """Leave multiprocessing's start method unset. Numba's pool and tqdm's lock would fix it."""
    unset = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if unset:
            multiprocessing.set_start_method(None, force=True)


def allowed(workers: int | None) -> int:
    """The threads to use: `workers`, or Numba's count within the CPU quota. The pool caps both."""
    pool_size: int = numba.config.NUMBA_NUM_THREADS
    if workers is not None:
        return min(workers, pool_size)
    # Asking would start the pool, and a pool that has not started has had no limit set.
    count = numba.get_num_threads() if _pool_started() else pool_size
    chosen = count < pool_size or "NUMBA_NUM_THREADS" in os.environ
    return count if chosen else min(count, limits.cpu_quota())


def pool_is_shareable() -> bool:
    """Whether the user's own `prange` may run beside the kernels'. This starts the pool."""
    if not _pool_started():
        # Taking the pool's lock here could deadlock: its holder may be waiting for the compiler.
        with no_fork, start_method_kept():
            restore_cores = affinity.restorer()
            numba.get_num_threads()
            restore_cores()
    return bool(numba.threading_layer() != "workqueue")


@contextlib.contextmanager
def pool(threads: int) -> Iterator[int]:
    """Borrow Numba's pool if it is safe to. Yields the number of threads granted."""
    state = _state
    if threads == 1 or state.pool_inherited or not state.pool_lock.acquire(blocking=False):
        yield 1
        return
    restore_cores = affinity.restorer()
    try:
        before = numba.get_num_threads()
        numba.set_num_threads(threads)
        try:
            yield threads
        finally:
            numba.set_num_threads(before)
    finally:
        state.pool_lock.release()
        restore_cores()


def _prepare_thread(stop: StopSignal) -> None:
    affinity.unpin()
    stop_signal.set(stop)


def _awaited(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], POLL_SECONDS)
        stop_if_unwanted()
    return future.result()


def interruptibly(kernel: Callable[..., object], *arguments: Any) -> None:
    """Call a kernel that may run for long, and that returns early once its last argument is set.

    In a task, that argument is the task's own stop flag. The main thread has to notice Ctrl-C,
    which compiled code cannot, so it waits while another thread runs the kernel.
    """
    signal = stop_signal.get()
    if signal or threading.current_thread() is not threading.main_thread():
        kernel(*arguments, (signal or StopSignal()).flag)
        stop_if_unwanted()
        return
    if not getattr(kernel, "signatures", None):
        unneeded = StopSignal()
        unneeded.set()
        kernel(*arguments, unneeded.flag)  # It compiles here, where Ctrl-C can reach it.
    signal = StopSignal()
    with ThreadPoolExecutor(1, "fastpurity", affinity.unpin) as executor:
        try:
            _awaited(executor.submit(kernel, *arguments, signal.flag))
        finally:
            signal.set()


def mapped(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    slow_items: bool = False,
) -> Generator[Result, None, None]:
    """`map` on Python's threads. The first failure in order is the one raised.

    With `slow_items`, making the items keeps the calling thread busy, so it counts in `threads`.
    """
    if threads == 1:
        yield from map(function, items)
        return
    stop, pending = StopSignal(), deque[Future[Result]]()
    executor = ThreadPoolExecutor(threads - slow_items, "fastpurity", _prepare_thread, (stop,))
    try:
        for item in items:
            pending.append(executor.submit(function, item))
            if len(pending) >= 4 * threads:  # This bounds the memory.
                yield _awaited(pending.popleft())
        while pending:
            yield _awaited(pending.popleft())
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)


def for_each(function: Callable[[Item], object], items: Iterable[Item], threads: int) -> None:
    with contextlib.closing(mapped(function, items, threads)) as results:
        deque(results, maxlen=0)
