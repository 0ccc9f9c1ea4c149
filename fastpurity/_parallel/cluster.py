"""Tasks on a Dask cluster. This module is imported only when a caller passes a client.

The work, including a user's function, is sent to each worker once, and that worker's threads share
it. Dask repeats the tasks of a lost worker. `schedule` sizes the tasks and the queue.
"""

import contextlib
import itertools
import queue
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import distributed
from distributed.client import FutureCancelledError

from fastpurity._parallel import sizes, threads
from fastpurity._parallel.cluster_plugins import RunPlugin, WorkPlugin
from fastpurity._parallel.local import drained, perform
from fastpurity._parallel.schedule import Outcome, Task
from fastpurity._parallel.work import Stopped, UnitRange, Work

_RECOUNT_SECONDS = 0.1  # A cluster may grow or shrink while the work runs.


def _task(ranges: Sequence[Sequence[int]], plugin_name: str, thread_count: int) -> Outcome | None:
    """Run on a Dask worker. The result is None if the plugin is gone or stopped."""
    plugin: Any = distributed.get_worker().plugins.get(plugin_name)
    task = [UnitRange(case, range(start, stop)) for case, start, stop in ranges]
    if plugin is not None:
        with contextlib.suppress(Stopped):
            return perform(plugin.work(), task, plugin.stop, threads.allowed(thread_count))
    return None


class ClusterPool:
    def __init__(self, work: Work[Any], client: Any, workers: int) -> None:
        self._client, self._workers = client, workers
        self._name, self._numbers = f"fastpurity-{uuid.uuid4().hex}", itertools.count()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, Any] = {}
        plugin = WorkPlugin(work)
        try:
            with self._connected():
                client.register_plugin(RunPlugin(self._name, client.id))
                self._count_threads()
                # An OSError means that a worker was lost. The other workers have the plugin.
                with contextlib.suppress(OSError):
                    client.register_plugin(plugin, name=self._name)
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

    def _count_threads(self) -> None:
        self.threads: int = max(sum(self._client.nthreads().values()), 1)
        self.task_seconds = sizes.cluster_task_seconds(self.threads)
        self._counted = time.monotonic()

    def submit(self, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        ranges = [[(case, units.start, units.stop) for case, units in task] for task in tasks]
        keys = [(self._name, next(self._numbers)) for _ in tasks]
        options = {"plugin_name": self._name, "thread_count": self._workers}
        with self._connected():
            for future in self._client.map(_task, ranges, key=keys, **options):
                self._running[future.key] = future
                future.add_done_callback(self._done.put)

    def finished(self) -> list[Outcome]:
        futures = drained(self._done)
        with self._connected():
            outcomes: list[Outcome] = self._client.gather(futures) if futures else []
            if time.monotonic() - self._counted > _RECOUNT_SECONDS:
                self._count_threads()
        for future in futures:
            del self._running[future.key]
            future.release()
        if None in outcomes:
            raise RuntimeError("a worker of the cluster did not receive the work; try again")
        return outcomes

    def close(self) -> None:
        if self._client.status != "running":  # Requests would time out. `RunPlugin` cleans up.
            return
        # An error here, as from a cluster that has gone, would hide the one that ended the work.
        with contextlib.suppress(Exception):
            self._client.cancel(list(self._running.values()))
        with contextlib.suppress(Exception):
            self._client.unregister_worker_plugin(self._name)
        with contextlib.suppress(Exception):
            self._client.unregister_scheduler_plugin(self._name)
