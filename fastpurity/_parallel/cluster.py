"""Tasks on a Dask cluster. It is imported only by a caller who has a client."""

import contextlib
import itertools
import queue
import threading
import time
import uuid
from collections.abc import Sequence
from typing import Any

import distributed
from distributed.protocol import pickle

from fastpurity._parallel import threads
from fastpurity._parallel.heap import keeping_freed_memory
from fastpurity._parallel.local import arrivals, perform
from fastpurity._parallel.schedule import Outcome, Task
from fastpurity._parallel.work import Block, Stopped, Work

# A task costs the client and the scheduler a few milliseconds, so tasks grow with the cluster.
_LEAST_SECONDS_A_SLOT, _USUAL_SECONDS_A_SLOT = 0.003, 0.02
_USUAL_SECONDS = 0.25, 60.0
_RECOUNT_SECONDS = 0.1


class _Parcel(distributed.WorkerPlugin):  # type: ignore[misc]
    """Takes the work to each worker once: the scheduler also hands it to those that join later.

    It is opened by the first task, so that a failure to unpickle is that task's exception.
    """

    def __init__(self, work: Work[Any]) -> None:
        self._pickled: bytes = pickle.dumps(work)
        self._work: Work[Any] | None = None

    def setup(self, worker: Any) -> None:
        self.stop, self._lock = threading.Event(), threading.Lock()

    def teardown(self, worker: Any) -> None:
        # A worker that is closing must not fail its tasks, since others will take them over.
        if worker.status not in (distributed.Status.closing, distributed.Status.closed):
            self.stop.set()

    def work(self) -> Work[Any]:
        with self._lock:
            if self._work is None:
                self._work = pickle.loads(self._pickled)
                self._pickled = b""
            return self._work


def _task(spans: Sequence[Sequence[int]], run: str, count: int) -> Outcome | None:
    parcel: Any = distributed.get_worker().plugins.get(run)
    task = [Block(row, range(start, stop)) for row, start, stop in spans]
    if parcel is not None:
        with contextlib.suppress(Stopped), keeping_freed_memory():
            return perform(parcel.work(), task, parcel.stop, threads.allowed(count))
    return None


class Cluster:
    def __init__(self, work: Work[Any], client: Any, workers: int) -> None:
        self._client, self._workers = client, workers
        self._run, self._numbers = f"fastpurity-{uuid.uuid4().hex}", itertools.count()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, Any] = {}
        parcel = _Parcel(work)
        try:
            self._count_slots()
            # It reports a worker that was lost meanwhile, although the others have the parcel.
            with contextlib.suppress(OSError):
                client.register_plugin(parcel, name=self._run)
        except BaseException:
            self.close()
            raise

    def _count_slots(self) -> None:
        self.slots: int = max(sum(self._client.nthreads().values()), 1)
        self._counted = time.monotonic()

    @property
    def task_seconds(self) -> tuple[float, float]:
        shortest, longest = _USUAL_SECONDS
        usual = min(max(_USUAL_SECONDS_A_SLOT * self.slots, shortest), longest)
        return _LEAST_SECONDS_A_SLOT * self.slots, usual

    def submit(self, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        spans = [[(row, units.start, units.stop) for row, units in task] for task in tasks]
        keys = [(self._run, next(self._numbers)) for _ in tasks]
        futures = self._client.map(_task, spans, key=keys, run=self._run, count=self._workers)
        for future in futures:
            self._running[future.key] = future
            future.add_done_callback(self._done.put)

    def finished(self) -> list[Outcome]:
        futures = arrivals(self._done)
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._count_slots()
        outcomes: list[Outcome] = self._client.gather(futures) if futures else []
        for future in futures:
            del self._running[future.key]
            future.release()
        if None in outcomes:
            raise RuntimeError("a worker of the cluster did not receive the work; try again")
        return outcomes

    def close(self) -> None:
        # Failing here, as on a cluster that has gone, would hide the cause.
        with contextlib.suppress(Exception):
            self._client.cancel(list(self._running.values()))
        with contextlib.suppress(Exception):
            self._client.unregister_worker_plugin(self._run)
