"""The two Dask plugins that a run installs while it lasts. Both bear the name of the run."""

import contextlib
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import distributed
import numpy as np
from distributed.protocol import pickle

from fastpurity._parallel.work import StopSignal, Work

#: A dead client's last request, to register the `WorkPlugin`, may arrive after news of its death.
_GRACE_SECONDS = 0.5
#: A worker's other threads wait at most this long for the fingerprints, which they could disturb.
_FINGERPRINT_SECONDS = 0.5


class WorkPlugin(distributed.WorkerPlugin):  # type: ignore[misc]
    """Carries the work to each worker once, including workers that join later.

    The first task unpickles the work, so that a failure to do so is that task's exception. It
    also tests the noise of the user's functions.
    """

    def __init__(self, work: Work[Any]) -> None:
        self._pickled: bytes = pickle.dumps(work)
        self._work: Work[Any] | None = None

    def setup(self, worker: Any) -> None:
        self.stop, self._lock = StopSignal(), threading.Lock()
        self._tops: dict[int, Any] = {}
        #: The functions' fingerprints, each with the error to raise if another worker has it too.
        self.fingerprints: dict[bytes, Exception] = {}
        self._has_fingerprints = threading.Event()

    def teardown(self, worker: Any) -> None:
        self._tops.clear()
        # A worker that is closing must not fail its tasks, since others will take them over.
        if worker.status not in (distributed.Status.closing, distributed.Status.closed):
            self.stop.set()

    def _make_room_in_the_heap(self) -> None:
        """Fill 30 MB of this thread's heap with blocks below 128 KiB, and keep only the last.

        Dask makes glibc give back free memory at the top of a heap, so each batch's arrays would be
        fresh pages, which can double the time. The memory below the kept block is reused instead.
        """
        if (thread := threading.get_ident()) not in self._tops:
            self._tops[thread] = [np.empty(120_000, np.uint8) for _ in range(250)][-1]

    def _test_noise(self, trials: Sequence[Any], pickled: bytes) -> None:
        """Raise for noise that repeats from batch to batch, or from copy to copy.

        A module's generator is not copied, so only the client can see that workers share its seed.
        """
        try:
            found = ((trial.fingerprint(), trial) for trial in trials)
            self.fingerprints = {key: trial.copied_error() for key, trial in found if key}
        finally:
            self._has_fingerprints.set()
        if self.fingerprints:
            copies = (pickle.loads(pickled).trials() for _ in range(2))
            for one, other in zip(*copies, strict=False):
                if (key := one.fingerprint()) and key == other.fingerprint():
                    raise one.copied_error()
        for trial in trials:
            trial.require_fresh_in_each_batch()
            trial.require_separate_states()

    def work(self) -> Work[Any]:
        with self._lock:
            pickled = self._pickled
            if (work := self._work) is None:
                work = pickle.loads(pickled)
                work.before_task, trials = self._make_room_in_the_heap, work.trials()
                self._work, self._pickled = work, b""
        if pickled:
            self._test_noise(trials, pickled)
        elif not self._has_fingerprints.wait(_FINGERPRINT_SECONDS):
            self._has_fingerprints.set()
        return work


class RunPlugin(distributed.SchedulerPlugin):  # type: ignore[misc]
    """Makes the scheduler treat a run like one graph, although its tasks come a few at a time.

    Dask ranks a task by (-the user's priority, generation, order), where the generation counts the
    submissions. All tasks of the run get the generation in which the run began. A higher priority
    would be no substitute, since it would also overtake work that was submitted earlier.

    Dask drops the tasks of a client that has died, but not its plugins. This one removes both.
    """

    def __init__(self, name: str, client_id: str) -> None:
        self.name, self._client_id = name, client_id

    def start(self, scheduler: Any) -> None:
        # Dask may put a later submission in the present generation, so the run takes its own,
        # halfway to the next.
        self._generation = scheduler.generation + 0.5
        scheduler.generation += 1
        if self._client_id not in scheduler.clients:
            self.remove_client(scheduler, self._client_id)

    def update_graph(self, scheduler: Any, *, keys: Iterable[Any], **_: Any) -> None:
        for key in keys:
            if isinstance(key, tuple) and key[0] == self.name:
                task = scheduler.tasks[key]
                users_priority, generation, _order = task.priority
                # Dask gives an even earlier generation to a run that was called from a task.
                task.priority = users_priority, min(generation, self._generation), key[1]

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client_id:
            scheduler.loop.call_later(_GRACE_SECONDS, self._remove_both, scheduler)

    async def _remove_both(self, scheduler: Any) -> None:
        # ValueError says that a plugin is not there, and OSError that a worker has left.
        with contextlib.suppress(ValueError):
            scheduler.remove_plugin(self.name)
        with contextlib.suppress(ValueError, OSError):
            await scheduler.unregister_worker_plugin(comm=None, name=self.name)
