"""A cache of tables in memory. Its limit is in bytes, which `functools.lru_cache` cannot count."""

import functools
import os
import threading
from collections import OrderedDict
from collections.abc import Callable

from fastpurity._checks.types import Floats
from fastpurity._tables import disk

#: The limit in bytes. It has room for dimension 4096 and many smaller ones.
BUDGET = 512 * 2**20
_MIN_STORED_DIM = 64  # Smaller tables are built in a fraction of a second.


class cached_tables:
    """A decorator that caches the tables of each dimension, and keeps large ones on disk too.

    Beyond `BUDGET`, the least recently used tables are dropped from memory.
    """

    def __init__(self, build: Callable[[int], Floats]) -> None:
        functools.update_wrapper(self, build)
        self.build = build
        self._kept: OrderedDict[int, Floats] = OrderedDict()
        self._renew_lock()
        if hasattr(os, "register_at_fork"):  # The thread that held the lock is not in the child.
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __call__(self, dim: int) -> Floats:
        with self._lock:
            if dim not in self._kept:
                build = functools.partial(self.build, dim)
                name, large = f"{self.build.__name__}-{dim}", dim >= _MIN_STORED_DIM
                self._kept[dim] = disk.stored(name, build) if large else build()
                while len(self._kept) > 1 and sum(t.nbytes for t in self._kept.values()) > BUDGET:
                    self._kept.popitem(last=False)
            self._kept.move_to_end(dim)
            return self._kept[dim]
