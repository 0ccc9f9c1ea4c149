"""The runner's front: it chooses the place, and yields results as they come."""

import contextlib
from collections.abc import Generator
from typing import Any

from fastpurity._checks import arguments
from fastpurity._parallel import local, threads
from fastpurity._parallel.progress import Advance
from fastpurity._parallel.schedule import Parts, scheduled
from fastpurity._parallel.work import Block, Result, Tree, Work


class Runner:
    """A caller's `workers` and `client`, checked. Closing a generator of it stops its tasks."""

    def __init__(self, workers: Any, client: Any) -> None:
        self._workers, self._client = arguments.workers(workers), client
        if client is not None and not (hasattr(client, "submit") and hasattr(client, "nthreads")):
            shown = arguments.shown(client)
            raise TypeError(f"client must be a dask.distributed.Client, not {shown}")

    @property
    def is_local(self) -> bool:
        return self._client is None

    def parts(self, work: Work[Any]) -> Parts:
        """Blocks and their results, in order within each row."""
        blocks = (Block(row, range(work.units(row))) for row in range(work.rows))
        if self._client is not None:
            from fastpurity._parallel.cluster import Cluster

            place = Cluster(work, self._client, self._workers or 1)
            yield from scheduled(work, blocks, work.rows, place)
        elif self._workers is None and work.has_users_function:
            yield from local.here(work, blocks, alone=True)
        else:
            count = threads.allowed(self._workers or work.default_workers)
            yield from local.on_threads(
                work, blocks, work.rows, min(count, work.rows * work.units(0))
            )

    def rows(
        self, work: Work[Result], advance: Advance
    ) -> Generator[tuple[int, Result], None, None]:
        """Each row's number and result, as soon as it is whole."""
        begun: dict[int, tuple[int, Tree[Result]]] = {}
        if reports_itself := work.reports_progress and self.is_local:
            work.advance = advance
        with contextlib.closing(self.parts(work)) as parts:
            for block, result in parts:
                if block.row not in begun:
                    begun[block.row] = work.units(block.row), Tree(work.merge)
                units, tree = begun[block.row]
                tree.add(len(block.units), result)
                advance(0 if reports_itself else work.progress(block))
                if block.units.stop == units:
                    del begun[block.row]
                    yield block.row, tree.root()

    def all_rows(self, work: Work[Result], advance: Advance) -> list[Result]:
        found = dict(self.rows(work, advance))
        return [found[row] for row in range(work.rows)]
