"""One store for the sampler's tables, bounded in bytes. `functools.lru_cache` counts entries."""

import functools
import os
import threading
from collections import OrderedDict
from collections.abc import Callable

from fastpurity_kernels.tables.piecewise import Tables

#: Room for dimension 1024 and a good many smaller ones.
BUDGET = 256 * 2**20


def size_of(tables: Tables) -> int:
    return sum(array.nbytes for array in tables)


class cached_tables:
    """Decorate a builder of tables. The least recently used go first."""

    def __init__(self, build: Callable[[int], Tables]) -> None:
        functools.update_wrapper(self, build)
        self.build = build
        self._kept: OrderedDict[int, Tables] = OrderedDict()
        self._renew_lock()
        if hasattr(os, "register_at_fork"):  # The thread that held the lock is not in the child.
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __call__(self, dim: int) -> Tables:
        with self._lock:
            if dim not in self._kept:
                self._kept[dim] = self.build(dim)
                while len(self._kept) > 1 and sum(map(size_of, self._kept.values())) > BUDGET:
                    self._kept.popitem(last=False)
            self._kept.move_to_end(dim)
            return self._kept[dim]
