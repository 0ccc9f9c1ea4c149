"""Cut work into tasks of a measured length, and keep every slot busy with them."""

import contextlib
import itertools
from collections.abc import Generator, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from fastpurity._checks import notices
from fastpurity._parallel.work import Block, Work, checkpoint

Task: TypeAlias = list[Block]
Parts: TypeAlias = Generator[tuple[Block, Any], None, None]

_GROWTH = 8  # A task is at most this many times the largest that has been timed.
_MEMORY = 0.8  # What each timing leaves of the weight of earlier ones.
_MOST_HELD = 16  # Blocks that wait for an earlier one, for each task of the window.


class Outcome(NamedTuple):
    task: Task
    results: list[Any]  # One for each block.
    seconds: float
    warnings: notices.Notices


class Place(Protocol):
    """Where tasks run. Closing it stops those that are left."""

    @property
    def slots(self) -> int:
        """How many can run at once just now."""

    @property
    def task_seconds(self) -> tuple[float, float]:
        """The shortest task that is worth handing over, and the usual one."""

    def submit(self, tasks: Sequence[Task]) -> None: ...

    def finished(self) -> list[Outcome]:
        """Wait a moment for some. A task's exception is raised here."""

    def close(self) -> None: ...


class _Cutter:
    """Hands out the units in order, as blocks of 2^k that start at a multiple of 2^k."""

    def __init__(self, work: Work[Any], blocks: Iterable[Block], count: int) -> None:
        self._work, self._blocks, self._blocks_left = work, iter(blocks), count
        self._seconds = self._weight = self._largest = 0.0
        self._advance()

    def _advance(self) -> None:
        self.rest = next(self._blocks, None)
        if self.rest:
            self._unit_weight = self._work.weight(self.rest.row)
            self._whole, self._blocks_left = len(self.rest.units), self._blocks_left - 1

    @property
    def is_timed(self) -> bool:
        return self._seconds > 0

    def record(self, weight: float, seconds: float) -> None:
        self._seconds = _MEMORY * self._seconds + seconds
        self._weight = _MEMORY * self._weight + weight
        self._largest = max(self._largest, weight)

    def _budget(self, place: Place) -> float:
        """The weight of the next task. Tasks shrink towards the end, so that all end together."""
        if not (self.is_timed and self.rest):
            return 0.0
        left = self._unit_weight * (len(self.rest.units) + self._blocks_left * self._whole)
        least, usual = (time * self._weight / self._seconds for time in place.task_seconds)
        return min(usual, max(left / (2 * place.slots), least), _GROWTH * self._largest)

    def cut(self, place: Place) -> tuple[Task, float]:
        """The next task, of at least one unit, and its weight."""
        task, weight, budget = Task(), 0.0, self._budget(place)
        while self.rest and (not task or weight + max(self._unit_weight, weight / 4) <= budget):
            row, units = self.rest
            fits = max(int((budget - weight) / self._unit_weight), 1)
            size = 1 << (fits.bit_length() - 1)
            size = min(size, units.start & -units.start or size)
            task.append(Block(row, units[:size]))
            weight += self._unit_weight * len(units[:size])
            self.rest = Block(row, units[size:])
            if not self.rest.units:
                self._advance()
        return task, weight


def scheduled(work: Work[Any], blocks: Iterable[Block], count: int, place: Place) -> Parts:
    """The results of parts of `count` blocks: in order within a row, but not between rows.

    Only a window of tasks exists at a time, which bounds the memory here and on a scheduler.
    """
    with contextlib.closing(place):
        due: dict[int, int] = {}  # The next unit to yield, in each row that has begun.
        held: dict[tuple[int, int], tuple[Block, Any]] = {}
        running: dict[Block, float] = {}  # The weight of each task, by its first block.
        cutter, warned = _Cutter(work, blocks, count), set[str]()
        while cutter.rest or running:
            window, tasks = place.slots * (2 if cutter.is_timed else 1) + 1, []
            while cutter.rest and len(running) < window and len(held) < _MOST_HELD * window:
                task, weight = cutter.cut(place)
                running[task[0]] = weight
                tasks.append(task)
            for block in itertools.chain.from_iterable(tasks):
                due.setdefault(block.row, block.units.start)
            place.submit(tasks)
            checkpoint()
            for task, results, seconds, messages in place.finished():
                cutter.record(running.pop(task[0]), seconds)
                for message in sorted(messages.keys() - warned):
                    notices.warn(message, messages[message])
                warned.update(messages)
                for block, result in zip(task, results, strict=True):
                    held[block.row, block.units.start] = block, result
                    while part := held.pop((block.row, due[block.row]), None):
                        due[block.row] = part[0].units.stop
                        yield part
