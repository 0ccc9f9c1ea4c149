"""Tasks on a Dask cluster. This module is imported only when a caller passes a client.

The work, including a user's function, is sent to each worker once, and that worker's threads share
it. `schedule` sizes the tasks and the queue. Dask repeats the tasks of a lost worker only a few
times (its setting `allowed-failures`), so the pool submits them again after that.
"""

import asyncio
import contextlib
import itertools
import math
import queue
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import wait
from typing import Any, NamedTuple

import distributed
from distributed.client import FutureCancelledError

from fastpurity._checks import notices
from fastpurity._parallel import sizes, threads
from fastpurity._parallel.cluster_plugins import RunPlugin, WorkPlugin
from fastpurity._parallel.local import drained, perform
from fastpurity._parallel.schedule import Outcome, Task
from fastpurity._parallel.work import Stopped, UnitRange, Work

_RECOUNT_SECONDS = 0.1  # A cluster may grow or shrink while the work runs.
_MAX_FAILURES = 12  # A task may be lost this many times while no other task finishes.
_DESERTED_SECONDS = 30.0  # A worker that is going to be restarted is back after this long.
_KILLS_WORKERS = (
    "the function may be crashing them or exhausting their memory, so read the workers' logs, or "
    "try the call without a client"
)


class _Report(NamedTuple):
    """What a task returns."""

    worker: str
    outcome: Outcome | None  # It is None if the worker's plugin was missing, or was replaced.
    fingerprints: dict[bytes, Exception]


class _Submitted(NamedTuple):
    future: Any  # Dask drops a task once nothing refers to its future.
    task: Task
    failures: int  # How often the task has been lost while no other task finished.
    finished: int  # How many tasks had finished when it was submitted.


def _task(ranges: Sequence[Sequence[int]], plugin_name: str, thread_count: int) -> _Report:
    """Run on a Dask worker."""
    worker = distributed.get_worker()
    task = [UnitRange(case, range(start, stop)) for case, start, stop in ranges]
    if (plugin := worker.plugins.get(plugin_name)) is not None:
        with contextlib.suppress(Stopped):
            outcome = perform(plugin.work(), task, plugin.stop, threads.allowed(thread_count))
            return _Report(worker.address, outcome, plugin.fingerprints)
    return _Report(worker.address, None, {})


async def _add_if_missing(plugin: WorkPlugin, name: str, dask_worker: Any) -> None:
    if name not in dask_worker.plugins:
        await dask_worker.plugin_add(plugin=plugin, name=name)


def _on_the_scheduler(name: str, dask_scheduler: Any) -> tuple[bool, bool]:
    """Whether a worker died with one of the run's tasks, and whether other machines can join."""
    tasks = dask_scheduler.tasks.items()
    ours = (task for key, task in tasks if isinstance(key, tuple) and key[0] == name)
    is_local = dask_scheduler.address.startswith("inproc") or "//127." in dask_scheduler.address
    return any(task.suspicious for task in ours), not is_local


class ClusterPool:
    def __init__(self, work: Work[Any], client: Any, workers: int) -> None:
        self._client, self._workers = client, workers
        self._name, self._numbers = f"fastpurity-{uuid.uuid4().hex}", itertools.count()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, _Submitted] = {}  # By key: the run's name, a number, an attempt.
        self._owners: dict[bytes, str] = {}  # The first worker that reported each fingerprint.
        self._plugin, self._finished, self._had_workers_at = WorkPlugin(work), 0, time.monotonic()
        try:
            with self._connected():
                client.register_plugin(RunPlugin(self._name, client.id))
                self._count_threads()
                # An OSError means that a worker was lost. Dask then no longer waits for the others,
                # so a task may arrive before the plugin does. `_repeat` mends that.
                with contextlib.suppress(OSError):
                    client.register_plugin(self._plugin, name=self._name)
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        """Give one error for a lost connection, for which Dask has several obscure ones."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, FutureCancelledError):
                raise
            raise RuntimeError(
                "the run was cancelled: its client lost its scheduler or was closed, or the "
                "cluster was restarted"
            ) from error

    def _count_threads(self, lacks_result: bool = False) -> None:
        count, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        self.threads: int = max(count, 1)
        self.task_seconds = sizes.cluster_task_seconds(self.threads)
        if count:
            self._had_workers_at = self._counted
        elif self._counted - self._had_workers_at > _DESERTED_SECONDS:
            self._had_workers_at = math.inf
            self._report_no_workers(lacks_result)

    def _report_no_workers(self, lacks_result: bool) -> None:
        """Raise if the workers died, unless a run with results may get more from a batch queue.

        Dask itself would wait for ever, and its nannies give up on a worker that dies too early.
        """
        has_lost, may_queue = self._client.run_on_scheduler(_on_the_scheduler, self._name)
        if has_lost or lacks_result or any(each.failures for each in self._running.values()):
            if not (self._finished and may_queue):
                raise RuntimeError(f"all workers died, and none came back; {_KILLS_WORKERS}")
            notices.warn(
                "all workers died, and the run is waiting for new ones; unless they were "
                f"preempted, {_KILLS_WORKERS}"
            )

    def _send(self, tasks: Sequence[Task], keys: list[Any], failures: int = 0) -> None:
        ranges = [[(case, units.start, units.stop) for case, units in task] for task in tasks]
        options = {"plugin_name": self._name, "thread_count": self._workers}
        futures = self._client.map(_task, ranges, key=keys, **options)
        for future, task in zip(futures, tasks, strict=True):
            self._running[future.key] = _Submitted(future, task, failures, self._finished)
            future.add_done_callback(self._done.put)

    def submit(self, tasks: Sequence[Task]) -> None:
        if tasks:
            with self._connected():
                self._send(tasks, [(self._name, next(self._numbers), 0) for _ in tasks])

    def _gathered(self, futures: list[Any]) -> list[Any]:
        """The results. If one was lost with its worker, this waits for it to be computed again."""
        gathering = self._client.gather(futures, asynchronous=True)
        pending = asyncio.run_coroutine_threadsafe(gathering, self._client.loop.asyncio_loop)
        try:
            while not wait([pending], _RECOUNT_SECONDS).done:
                self._count_threads(lacks_result=True)  # No worker may be left to compute it.
            return list(pending.result())
        finally:
            pending.cancel()

    def _reports(self, futures: list[Any]) -> list[Any]:
        """Each task's report, or the `KilledWorker` with which Dask gave it up."""
        try:
            return self._gathered(futures) if futures else []
        except distributed.KilledWorker as error:
            return [self._reports([each])[0] for each in futures] if futures[1:] else [error]

    def _repeat(self, lost: _Submitted, report: Any) -> None:
        """Submit a task again, unless it keeps being lost while nothing else finishes."""
        earlier = lost.failures if lost.finished == self._finished else 0
        failures = earlier + 1
        if isinstance(report, _Report):
            error, cause = None, "a worker of the cluster did not receive the work; try again"
            where = {"workers": [report.worker], "on_error": "ignore"}
            self._client.run(_add_if_missing, self._plugin, self._name, **where)
        else:
            failures += report.allowed_failures
            error, cause = report, f"{failures} workers died during one task; {_KILLS_WORKERS}"
        if earlier and failures >= _MAX_FAILURES:
            raise RuntimeError(cause) from error
        name, number, attempt = lost.future.key
        self._send([lost.task], [(name, number, attempt + 1)], failures)

    def finished(self) -> list[Outcome]:
        futures, outcomes = drained(self._done), []
        with self._connected():
            for future, report in zip(futures, self._reports(futures), strict=True):
                submitted = self._running.pop(future.key)
                future.release()
                if not (isinstance(report, _Report) and report.outcome):
                    self._repeat(submitted, report)
                    continue
                for fingerprint, error in report.fingerprints.items():
                    if self._owners.setdefault(fingerprint, report.worker) != report.worker:
                        raise error
                outcomes.append(report.outcome)
                self._finished += 1
            if time.monotonic() - self._counted > _RECOUNT_SECONDS:
                self._count_threads()
        return outcomes

    def close(self) -> None:
        if self._client.status != "running":  # Requests would time out. `RunPlugin` cleans up.
            return
        # An error here, as from a cluster that has gone, would hide the one that ended the work.
        with contextlib.suppress(Exception):
            self._client.cancel([each.future for each in self._running.values()])
        with contextlib.suppress(Exception):
            self._client.unregister_worker_plugin(self._name)
        with contextlib.suppress(Exception):
            self._client.unregister_scheduler_plugin(self._name)
