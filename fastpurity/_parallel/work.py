"""What a tool gives the runner: rows of independent units, and the one order that merges them."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Generic, NamedTuple, TypeVar

Result = TypeVar("Result")

#: Set while a task runs. The event says that nobody waits for its result any more.
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)


class Stopped(Exception):
    """Another task has failed, or the caller has left."""


def checkpoint() -> None:
    """End a task that is no longer wanted. A unit that takes long calls this as it goes."""
    if (signal := stop_signal.get()) is not None and signal.is_set():
        raise Stopped


class Block(NamedTuple):
    """Neighbouring units of one row."""

    row: int
    units: range


class Work(ABC, Generic[Result]):
    """A row is one answer, such as a purity's. A unit is a piece of states, a start or a run.

    The arguments alone fix the units, so no choice of threads or machines changes a result.
    It must pickle.
    """

    rows = 1
    #: Unless `workers` is given, a user's function is called in order, on the caller's thread.
    has_users_function = False
    calls_blas = False
    #: What `workers` is if it is not given.
    default_workers: int | None = None
    #: Whether its units are so long that they call `advance` as they go.
    reports_progress = False
    #: Advances the progress bar, once the runner has set it. On a cluster it stays this no-op.
    advance: Callable[[int], object] = int

    @abstractmethod
    def units(self, row: int) -> int:
        """How many the row has."""

    @abstractmethod
    def results(self, block: Block, alone: bool) -> Iterator[Result]:
        """One for each unit. If it runs `alone`, it may use threads of its own."""

    @abstractmethod
    def merge(self, earlier: Result, later: Result) -> Result:
        """The result of two neighbouring blocks. It changes neither."""

    def weight(self, row: int) -> float:
        """The rough cost of a unit, against that of other rows. The runner measures the scale."""
        return 1.0

    def progress(self, block: Block) -> int:
        """What a block adds to a progress bar."""
        return len(block.units)


class Tree(Generic[Result]):
    """Merges neighbours, then neighbouring pairs, and so on, holding one result for each level.

    Merging an aligned block of 2^k units first makes the very same tree. So the size of a task,
    which follows the clock, changes no bit.
    """

    def __init__(self, merge: Callable[[Result, Result], Result]) -> None:
        self._merge = merge
        self._levels: list[tuple[int, Result]] = []

    def add(self, units: int, result: Result) -> None:
        while self._levels and self._levels[-1][0] == units:
            units, result = 2 * units, self._merge(self._levels.pop()[1], result)
        self._levels.append((units, result))

    def root(self) -> Result:
        result = self._levels[-1][1]
        for _, earlier in reversed(self._levels[:-1]):
            result = self._merge(earlier, result)
        return result
