"""What a tool gives the runner: independent units, and the one order in which they are merged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

Result = TypeVar("Result")


class StopSignal:
    """A flag that is set once nobody waits for a task's result. A kernel can poll `flag`."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int8)

    def set(self) -> None:
        self.flag[0] = 1


#: The signal of the task that this thread runs, if it is a thread of one of our pools or of Dask.
stop_signal: ContextVar[StopSignal | None] = ContextVar("stop_signal", default=None)


class Stopped(Exception):
    """Another task has failed, or the caller has left."""


def stop_if_unwanted() -> None:
    """End a task whose result is no longer wanted. A long unit calls this as it goes."""
    if (signal := stop_signal.get()) is not None and signal.flag[0]:
        raise Stopped


class UnitRange(NamedTuple):
    """Consecutive units of one case."""

    case: int
    units: range


class Work(ABC, Generic[Result]):
    """A tool's computation: one or more cases, each of one or more independent units.

    The tool's arguments alone must fix the units, so that no choice of threads or machines changes
    a result. An instance must pickle, to reach a cluster.
    """

    cases = 1
    #: The units of each case. If cases differ in that, override `unit_count`.
    units = 1
    #: Unless `workers` is given, a user's function is called in order, on the caller's thread.
    has_users_function = False
    calls_blas = False
    #: The threads to use if the caller gives no `workers`.
    default_workers: int | None = None
    #: Whether the units are so long that they call `advance` as they go.
    reports_progress = False
    #: Advances the progress bar, once the runner has set it. On a cluster it stays this no-op.
    advance: Callable[[int], object] = int
    #: Called on the thread that begins a task. Only a Dask worker replaces this no-op.
    before_task: Callable[[], object] = int

    def unit_count(self, case: int) -> int:
        return self.units

    @abstractmethod
    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[Result]:
        """The result of each unit. `may_use_threads` says that no other unit runs meanwhile."""

    def merge(self, earlier: Result, later: Result) -> Result:
        """The joint result of neighbouring units. It must change neither argument.

        By default the results are lists, which are concatenated.
        """
        return earlier + later  # type: ignore[operator, no-any-return]

    def trials(self) -> Sequence[Any]:
        """A `noise.Trial` of each user's function, for a worker to run before its first task."""
        return ()

    def unit_cost(self, case: int) -> float:
        """The time of a unit, relative to those of other cases. The runner measures the scale."""
        return 1.0

    def progress(self, case: int, units: range) -> int:
        """What those units add to a progress bar."""
        return len(units)


class MergeTree(Generic[Result]):
    """Merges neighbours, then neighbouring pairs, and so on, holding one result for each level.

    Merging 2^k units that start at a multiple of 2^k beforehand gives the very same tree. So the
    size of a task, which follows the clock, changes no bit of the result.
    """

    def __init__(self, merge: Callable[[Result, Result], Result]) -> None:
        self._merge = merge
        self._levels: list[tuple[int, Result]] = []

    def add(self, unit_count: int, result: Result) -> None:
        while self._levels and self._levels[-1][0] == unit_count:
            unit_count, result = 2 * unit_count, self._merge(self._levels.pop()[1], result)
        self._levels.append((unit_count, result))

    def root(self) -> Result:
        result = self._levels[-1][1]
        for _, earlier in reversed(self._levels[:-1]):
            result = self._merge(earlier, result)
        return result
