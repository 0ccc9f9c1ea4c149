"""The runner, which takes any `Work` through this thread, a pool of threads or a Dask cluster."""

import contextlib
from collections.abc import Generator
from typing import Any

from fastpurity._checks import arguments
from fastpurity._checks.lazy import imported
from fastpurity._parallel import local, sizes, threads
from fastpurity._parallel.progress import Advance
from fastpurity._parallel.schedule import Results, scheduled
from fastpurity._parallel.work import MergeTree, Result, UnitRange, Work


def _check_client(client: Any) -> None:
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise TypeError(f"client must be a dask.distributed.Client, not {arguments.shown(client)}")
    if getattr(client, "asynchronous", False):
        raise ValueError(
            "client is asynchronous, but this call blocks until its result is ready; pass a Client "
            "made without asynchronous=True, and in a coroutine call through asyncio.to_thread"
        )
    if (status := getattr(client, "status", "running")) != "running":
        raise ValueError(
            f"client is not connected to a scheduler: its status is {status!r}; open a new Client, "
            "and keep it open until the call returns"
        )


class Runner:
    """A caller's checked `workers` and `client`. Closing one of its generators stops the tasks."""

    def __init__(self, workers: Any, client: Any) -> None:
        self._workers, self._client = arguments.workers(workers), client
        self.is_local = client is None
        if not self.is_local:
            _check_client(client)

    def unit_results(self, work: Work[Any]) -> Results:
        """Ranges of units with their results, in order within each case."""
        ranges = (UnitRange(case, range(work.unit_count(case))) for case in range(work.cases))
        if not self.is_local:
            cluster = imported("fastpurity._parallel.cluster")
            pool = cluster.ClusterPool(work, self._client, self._workers or 1)
            yield from scheduled(work, ranges, work.cases, pool, sizes.CLUSTER_BACKLOG_SECONDS)
        elif self._workers is None and work.has_users_function:
            yield from local.on_this_thread(work, ranges, may_use_threads=True)
        else:
            allowed = threads.allowed(self._workers or work.default_workers)
            used = min(allowed, work.cases * work.unit_count(0))
            yield from local.on_threads(work, ranges, work.cases, used)

    def finished_cases(
        self, work: Work[Result], advance: Advance
    ) -> Generator[tuple[int, Result], None, None]:
        """The number and the result of each case, as soon as it is complete."""
        begun: dict[int, tuple[int, MergeTree[Result]]] = {}
        if reports_itself := work.reports_progress and self.is_local:
            work.advance = advance
        with contextlib.closing(self.unit_results(work)) as results:
            for (case, units), result in results:
                if case not in begun:
                    begun[case] = work.unit_count(case), MergeTree(work.merge)
                unit_count, tree = begun[case]
                tree.add(len(units), result)
                advance(0 if reports_itself else work.progress(case, units))
                if units.stop == unit_count:
                    del begun[case]
                    yield case, tree.root()

    def run(self, work: Work[Result], advance: Advance = int) -> list[Result]:
        """The result of every case, in order. `advance` is that of a progress bar, if any."""
        found = dict(self.finished_cases(work, advance))
        return list(map(found.pop, range(work.cases)))
