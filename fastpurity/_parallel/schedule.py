"""Group units into tasks of a measured length, and keep every thread of a pool busy with them.

A task has at least one unit: a batch of states, a Sobol scrambling, one local search of `maximize`
or `minimize`, or one replicate of `rare_share`. Its size depends on the measured cost of the work,
including a user's function, and on the number of threads in the pool. On a cluster each thread of
each worker counts, and workers may join at any time.

On a cluster the queue holds up to 40 s of work (`sizes.CLUSTER_BACKLOG_SECONDS`) or two tasks for
each thread, whichever is more. So the scheduler's memory does not grow with the number of states.
"""

import contextlib
import itertools
from collections.abc import Generator, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from fastpurity._checks import notices
from fastpurity._parallel.sizes import power_of_two
from fastpurity._parallel.work import UnitRange, Work, stop_if_unwanted

Task: TypeAlias = list[UnitRange]
#: Ranges of units, each with its merged result.
Results: TypeAlias = Generator[tuple[UnitRange, Any], None, None]

_GROWTH = 8  # A task is at most this many times the largest that has been timed.
_BACKLOG_RATIO = 8  # The backlog is at most this many times the work that has been done.
_DECAY = 0.8  # Each new timing multiplies the weight of the earlier ones by this.
_MAX_WAITING = 16  # Results that may wait for an earlier one, for each task that may be running.


class Outcome(NamedTuple):
    task: Task
    results: list[Any]  # One for each range of the task.
    seconds: float
    warnings: notices.Notices


class Pool(Protocol):
    """Where tasks run: this machine's threads or a cluster's. Closing it stops unfinished tasks."""

    #: How many tasks can run at once just now.
    threads: int
    #: The shortest task that is worth handing over, and the usual one.
    task_seconds: tuple[float, float]

    def submit(self, tasks: Sequence[Task]) -> None: ...

    def finished(self) -> list[Outcome]:
        """The tasks that have ended, after a short wait. A task's exception is raised here."""

    def close(self) -> None: ...


class _TaskMaker:
    """Hands out the units in order, as ranges of 2^k that start at a multiple of 2^k."""

    def __init__(self, work: Work[Any], ranges: Iterable[UnitRange], count: int) -> None:
        self._work, self._ranges, self._ranges_left = work, iter(ranges), count
        self._seconds = self._cost = self._largest_timed = 0.0
        #: The cost of the finished tasks, less that of the first ones. Those also load the kernels,
        #: so their times are too unreliable to size a backlog.
        self._done = 0.0
        self._next_range()

    def _next_range(self) -> None:
        #: The units of the present range that are in no task yet. It is None at the end.
        self.rest = next(self._ranges, None)
        if self.rest:
            self._unit_cost = self._work.unit_cost(self.rest.case)
            self._length, self._ranges_left = len(self.rest.units), self._ranges_left - 1

    @property
    def is_timed(self) -> bool:
        return self._seconds > 0

    def record(self, cost: float, seconds: float) -> None:
        """Learn from a finished task how many seconds a unit of cost takes."""
        self._seconds = _DECAY * self._seconds + seconds
        self._cost = _DECAY * self._cost + cost
        self._largest_timed = max(self._largest_timed, cost)
        self._done += cost

    def backlog(self, seconds: float) -> float:
        """The cost to keep queued: that of `seconds`, or less in a run that may yet end soon."""
        if not self.is_timed:
            return 0.0
        return min(seconds * self._cost / self._seconds, _BACKLOG_RATIO * self._done)

    def _budget(self, pool: Pool) -> float:
        """The cost of the next task. Tasks shrink towards the end, so that all end together."""
        if not (self.is_timed and self.rest):
            return 0.0
        left = self._unit_cost * (len(self.rest.units) + self._ranges_left * self._length)
        (shortest, usual), speed = pool.task_seconds, self._cost / self._seconds
        balanced = max(left / (2 * pool.threads), shortest * speed)
        return min(usual * speed, balanced, _GROWTH * self._largest_timed)

    def next_task(self, pool: Pool) -> tuple[Task, float]:
        """A task of at least one unit, and its cost."""
        task, cost, budget = Task(), 0.0, self._budget(pool)
        while self.rest and (not task or cost + max(self._unit_cost, cost / 4) <= budget):
            case, units = self.rest
            size = power_of_two((budget - cost) / self._unit_cost)
            size = min(size, units.start & -units.start or size)  # So that it divides the start.
            task.append(UnitRange(case, units[:size]))
            cost += self._unit_cost * len(units[:size])
            self.rest = UnitRange(case, units[size:])
            if not self.rest.units:
                self._next_range()
        if not self.is_timed:
            self._done -= cost
        return task, cost


def scheduled(
    work: Work[Any],
    ranges: Iterable[UnitRange],
    count: int,
    pool: Pool,
    backlog_seconds: float = 0.0,
) -> Results:
    """Run `count` ranges on the pool. Results come in order within a case, but not between cases.

    Each thread has two tasks at a time, or as many as last `backlog_seconds`. That bounds the
    memory here and on a scheduler.
    """
    with contextlib.closing(pool):
        due: dict[int, int] = {}  # The next unit to yield, in each case that has begun.
        waiting: dict[tuple[int, int], tuple[UnitRange, Any]] = {}  # By case and first unit.
        running: dict[UnitRange, float] = {}  # The cost of each task, by its first range.
        maker, warned = _TaskMaker(work, ranges, count), set[str]()
        while maker.rest or running:
            window, tasks = 2 * pool.threads + 1, []
            shortfall = maker.backlog(pool.threads * backlog_seconds) - sum(running.values())
            may_submit = len(waiting) < _MAX_WAITING * window
            while may_submit and maker.rest and (len(running) < window or shortfall > 0):
                task, cost = maker.next_task(pool)
                running[task[0]] = cost
                shortfall -= cost
                tasks.append(task)
            for case, units in itertools.chain.from_iterable(tasks):
                due.setdefault(case, units.start)
            pool.submit(tasks)
            stop_if_unwanted()
            for task, results, seconds, warnings in pool.finished():
                maker.record(running.pop(task[0]), seconds)
                for message in sorted(warnings.keys() - warned):
                    notices.warn(message, warnings[message])
                warned.update(warnings)
                for done, result in zip(task, results, strict=True):
                    waiting[done.case, done.units.start] = done, result
                    while ready := waiting.pop((done.case, due[done.case]), None):
                        due[done.case] = ready[0].units.stop
                        yield ready
