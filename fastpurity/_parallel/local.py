"""Tasks on this machine: on the calling thread, or on a pool of Python's threads."""

import contextlib
import queue
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from fastpurity._checks import notices
from fastpurity._parallel import affinity, sizes
from fastpurity._parallel.blas import serial_blas
from fastpurity._parallel.schedule import Outcome, Results, Task, scheduled
from fastpurity._parallel.threads import POLL_SECONDS
from fastpurity._parallel.work import (
    MergeTree,
    Stopped,
    StopSignal,
    UnitRange,
    Work,
    stop_if_unwanted,
    stop_signal,
)


def on_this_thread(work: Work[Any], ranges: Iterable[UnitRange], may_use_threads: bool) -> Results:
    """The result of each unit in turn."""
    with serial_blas(work.calls_blas or not may_use_threads):
        for case, units in ranges:
            for unit, result in zip(units, work.results(case, units, may_use_threads), strict=True):
                yield UnitRange(case, range(unit, unit + 1)), result
                stop_if_unwanted()


def on_threads(work: Work[Any], ranges: Iterable[UnitRange], count: int, threads: int) -> Results:
    if threads == 1:
        yield from on_this_thread(work, ranges, may_use_threads=False)
        return
    with serial_blas():
        yield from scheduled(work, ranges, count, _ThreadPool(work, threads))


def perform(work: Work[Any], task: Task, stop: StopSignal, threads: int = 1) -> Outcome:
    """Run one task, on a thread of this machine or on a Dask worker."""
    work.before_task()
    token, began, merged = stop_signal.set(stop), time.perf_counter(), []
    try:
        with notices.collecting() as warnings:
            for each in task:
                stop_if_unwanted()
                tree = MergeTree(work.merge)
                results = on_threads(work, [each], 1, min(threads, len(each.units)))
                with contextlib.closing(results):
                    for (_, units), result in results:
                        tree.add(len(units), result)
                merged.append(tree.root())
    finally:
        stop_signal.reset(token)
    return Outcome(task, merged, time.perf_counter() - began, warnings)


def drained(done: "queue.SimpleQueue[Any]") -> list[Any]:
    """Everything in the queue, after a short wait for its first item."""
    found = []
    with contextlib.suppress(queue.Empty):
        found.append(done.get(timeout=POLL_SECONDS))
        while True:
            found.append(done.get_nowait())
    return found


class _ThreadPool:
    def __init__(self, work: Work[Any], threads: int) -> None:
        self.threads, self.task_seconds = threads, sizes.THREAD_TASK_SECONDS
        self._work, self._stop = work, StopSignal()
        self._executor = ThreadPoolExecutor(threads, "fastpurity", affinity.unpin)
        self._done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()

    def _perform(self, task: Task) -> Outcome:
        try:
            return perform(self._work, task, self._stop)
        except BaseException:
            self._stop.set()
            raise

    def submit(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            self._executor.submit(self._perform, task).add_done_callback(self._done.put)

    def finished(self) -> list[Outcome]:
        # Stopped tasks are left out, since the failure that stopped them is still to come.
        futures = drained(self._done)
        return [each.result() for each in futures if not isinstance(each.exception(), Stopped)]

    def close(self) -> None:
        self._stop.set()
        self._executor.shutdown(cancel_futures=True)
