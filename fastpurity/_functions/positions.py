"""Whether a function's values depend on their position in the batch, as under a fixed seed."""

import itertools
import math
import threading

import numpy as np

from fastpurity._checks.types import AnyArray, Floats

_POSITIONS = 1024  # Later positions in a batch would add time, and little power.
_SMALL_BATCH = 7  # Batches that are shorter than this on average have too few positions.
# A squared standard error that is too small by this factor is always suspect. A 95% interval then
# covers, or is refused, at least 88% of the time.
_MAX_INFLATION = 2.2
_WAITING_NUMBERS = 2**16  # Values are summed this many at a time, which is faster than by batch.


class PositionEffect:
    """An analysis of variance of a function's values by position, which needs no further call.

    If noise repeats, the variance of the positions' means exceeds that of chance by the very factor
    by which the squared standard error is too small. Threads may add their batches in any order.
    """

    def __init__(self) -> None:
        self._lock, self._waiting = threading.Lock(), list[AnyArray]()
        self.batches = self._numbers = 0
        self._counts = np.zeros(0)  # The number of values at each position.

    def add(self, values: AnyArray) -> None:
        head = values[:_POSITIONS].copy()
        with self._lock:
            if not self.batches:
                self._shape = head.shape[1:]
            if head.shape[1:] == self._shape:  # The tool itself reports a change of shape.
                self._waiting.append(head)
                self.batches, self._numbers = self.batches + 1, self._numbers + head.size + 1
                if self._numbers > _WAITING_NUMBERS:
                    self._sum_waiting()

    def _standardised(self, rows: Floats) -> Floats:
        """The values in units of the first ones' mean deviation, with outliers clipped."""
        rows[~np.isfinite(rows)] = 0
        with np.errstate(all="ignore"):
            if not len(self._counts):
                self._centre = rows.mean(axis=0)
                self._spread = np.abs(rows - self._centre).mean(axis=0).clip(math.ulp(0))
                self._sums, self._squares = rows[:0].copy(), np.zeros(rows.shape[1])
            rows -= self._centre
            rows /= self._spread
        return rows.clip(-4, 4, out=rows)

    def _sum_waiting(self) -> None:
        waiting, self._waiting, self._numbers = self._waiting, [], 0
        lengths, width, first = list(map(len, waiting)), math.prod(self._shape), 0
        rows = self._standardised(np.concatenate(waiting, dtype=float).reshape(sum(lengths), width))
        if (more := max(lengths) - len(self._counts)) > 0:
            self._counts = np.append(self._counts, np.zeros(more))
            self._sums = np.concatenate([self._sums, np.zeros((more, width))])
        self._squares += np.einsum("ij,ij->j", rows, rows)
        for length, equal in itertools.groupby(lengths):
            count = len(list(equal))
            block = rows[first : (first := first + count * length)]
            self._sums[:length] += block.reshape(count, length, width).sum(axis=0)
            self._counts[:length] += count

    def is_too_short(self) -> bool:
        """Whether the batches were too short for the analysis to show anything."""
        if self._waiting:
            self._sum_waiting()
        return bool(self._counts.sum() < _SMALL_BATCH * self.batches)

    def is_suspect(self) -> bool:
        """Whether the positions differ, by a χ² test.

        One correct run in 10 000 fails it, but one in 200 with 16 positions, and one in 30 with 8.
        """
        if self.is_too_short():
            return False
        count, total = self._counts.sum(), self._sums.sum(axis=0)
        between = (self._sums**2 / self._counts[:, None]).sum(axis=0) - total**2 / count
        variance = self._squares / count - (total / count) ** 2
        # Wilson and Hilferty's quantile for k degrees of freedom is k (1 - c + z √c)³, c = 2 / 9k.
        # The score z grows with the number of entries in a value, each of which is tested.
        freedom, z = len(self._counts) - 1, math.sqrt(14 + 2 * math.log(len(total) or 1))
        c = 2 / (9 * freedom)
        limit = freedom * min((1 - c + z * math.sqrt(c)) ** 3, _MAX_INFLATION)
        return bool(np.any((between > limit * variance) & (variance > 1e-9)))
