"""Tasks on this machine: on the calling thread, or on a pool of Python's threads."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from fastpurity._checks import notices
from fastpurity._parallel.blas import serial_blas
from fastpurity._parallel.schedule import Outcome, Parts, Task, scheduled
from fastpurity._parallel.work import Block, Stopped, Tree, Work, checkpoint, stop_signal

_POLL_SECONDS = 0.1


def here(work: Work[Any], blocks: Iterable[Block], alone: bool = False) -> Parts:
    """The result of each unit in turn."""
    with serial_blas(work.calls_blas or not alone):
        for block in blocks:
            for unit, result in zip(block.units, work.results(block, alone), strict=True):
                yield Block(block.row, range(unit, unit + 1)), result
                checkpoint()


def on_threads(work: Work[Any], blocks: Iterable[Block], count: int, threads: int) -> Parts:
    if threads == 1:
        yield from here(work, blocks)
        return
    with serial_blas():
        yield from scheduled(work, blocks, count, _Threads(work, threads))


def perform(work: Work[Any], task: Task, stop: threading.Event, threads: int = 1) -> Outcome:
    """What a task does, wherever it runs."""
    token, began, results = stop_signal.set(stop), time.perf_counter(), []
    try:
        with notices.collecting() as messages:
            for block in task:
                checkpoint()
                tree = Tree(work.merge)
                parts = on_threads(work, [block], 1, min(threads, len(block.units)))
                with contextlib.closing(parts):
                    for part, result in parts:
                        tree.add(len(part.units), result)
                results.append(tree.root())
    finally:
        stop_signal.reset(token)
    return Outcome(task, results, time.perf_counter() - began, messages)


def arrivals(done: "queue.SimpleQueue[Any]") -> list[Any]:
    """All that the queue holds, after a short wait for the first."""
    found = []
    with contextlib.suppress(queue.Empty):
        found.append(done.get(timeout=_POLL_SECONDS))
        while True:
            found.append(done.get_nowait())
    return found


class _Threads:
    task_seconds = 0.002, 0.04

    def __init__(self, work: Work[Any], slots: int) -> None:
        self._work, self.slots, self._stop = work, slots, threading.Event()
        self._executor = ThreadPoolExecutor(slots, "fastpurity")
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
        # A task that was stopped is followed by the failure that stopped it.
        futures = arrivals(self._done)
        return [each.result() for each in futures if not isinstance(each.exception(), Stopped)]

    def close(self) -> None:
        self._stop.set()
        self._executor.shutdown(cancel_futures=True)
