"""Whether a function's values depend on their position in the batch, as under a fixed seed.

This is an analysis of variance, and needs no further call of the function. If noise repeats, the
variance of the positions' means exceeds that of chance by the very factor by which the squared
standard error is too small.
"""

import itertools
import math
import threading

import numpy as np

from fastpurity._checks.types import AnyArray, Floats

# Weak noise shows only over many batches, and rare noise only over many positions. All positions of
# all batches would add a tenth to the time of a fast function.
_FIRST_POSITIONS, _FIRST_BATCHES = 256, 8
_FEWEST_POSITIONS = 64  # A vector's entries count as positions, but at least this many are used.
_GROUP = 8  # Long batches are first averaged in groups, which saves time and costs little power.
_WAITING_NUMBERS = 2**15  # Values are summed this many at a time, which is faster than by batch.
SHORT_BATCH = 7  # Batches that are shorter than this on average have too few positions.
# A squared standard error that is too small by this factor is always suspect. A 95% interval then
# covers, or is refused, at least 88% of the time.
_MAX_INFLATION = 2.0


def f_limit(freedom: int, tests: int) -> float:
    """The value that χ² / `freedom` exceeds in one run of 10 000, in any of that many `tests`."""
    # Wilson and Hilferty's quantile at the normal score z is (1 - c + z √c)³, c = 2 / (9 freedom).
    c, z = 2 / (9 * freedom), math.sqrt(14 + 2 * math.log(tests or 1))
    return (1 - c + z * math.sqrt(c)) ** 3


class _Sums:
    """The sum of the values at each position, in units of the first values' mean deviation."""

    def __init__(self) -> None:
        self.counts = np.zeros(0)

    def _standardised(self, stack: Floats) -> Floats:
        """Outliers are clipped, since a χ² test needs sums that are nearly normal."""
        stack[~np.isfinite(stack)] = 0
        if not len(self.counts):
            self._centre = stack.mean(axis=(0, 1))
            self._spread = np.abs(stack - self._centre).mean(axis=(0, 1)).clip(math.ulp(0))
            self._sums, self._squares = stack[0, :0].copy(), np.zeros(stack.shape[2])
        return np.asarray((stack - self._centre) / self._spread).clip(-4, 4)

    @np.errstate(all="ignore")
    def add(self, batches: list[AnyArray], group: int) -> None:
        for length, equal in itertools.groupby(sorted(batches, key=len), len):
            rows = np.concatenate(listed := list(equal), dtype=float)
            stack = rows.reshape(len(listed), length, rows[0].size)
            if length >= _FEWEST_POSITIONS and (groups := len(stack) // group):
                stack = stack[: groups * group].reshape(group, groups, *stack.shape[1:]).mean(0)
            stack = self._standardised(stack)
            if (more := length - len(self.counts)) > 0:
                self.counts = np.append(self.counts, np.zeros(more))
                self._sums = np.concatenate([self._sums, np.zeros((more, stack.shape[2]))])
            self._squares += np.einsum("ijk,ijk->k", stack, stack)
            self._sums[:length] += stack.sum(axis=0)
            self.counts[:length] += len(stack)

    def differ(self) -> bool:
        """Whether the positions differ, by a χ² test.

        Normal values fail it once in 10 000 runs, or in 80 with 16 positions, or in 20 with 8.
        """
        if (freedom := len(self.counts) - 1) < 1:
            return False
        count, total = self.counts.sum(), self._sums.sum(axis=0)
        between = (self._sums**2 / self.counts[:, None]).sum(axis=0) - total**2 / count
        variance = self._squares / count - (total / count) ** 2
        limit = freedom * min(f_limit(freedom, len(total)), _MAX_INFLATION)
        return bool(np.any((between > limit * variance) & (variance > 1e-9)))


class PositionEffect:
    """Collects the values of one function. Threads may add their batches in any order."""

    def __init__(self) -> None:
        self._lock, self.batches, self._length = threading.Lock(), 0, _FIRST_POSITIONS
        self._shape: tuple[int, ...] = ()
        self._heads, self._waiting, self._room = _Sums(), list[AnyArray](), _WAITING_NUMBERS
        self._first_batches: list[AnyArray] = []

    def add(self, values: AnyArray) -> None:
        with self._lock:
            if not self.batches:
                self._shape = values.shape[1:]
                self._length = max(_FIRST_POSITIONS // (values[0].size or 1), _FEWEST_POSITIONS)
            if values.shape[1:] != self._shape:  # The tool itself reports that.
                return
            self.batches += 1
            if self.batches <= _FIRST_BATCHES and len(values) > self._length:
                self._first_batches.append(values[: 16 * self._length].copy())
            self._waiting.append(head := values[: self._length].copy())
            self._room -= head.size + 1
            if self._room < 0:
                self._sum_waiting()

    def _sum_waiting(self) -> None:
        self._heads.add(self._waiting, _GROUP)
        self._waiting, self._room = [], _WAITING_NUMBERS

    def is_too_short(self) -> bool:
        """Whether the batches were too short for the analysis to show anything."""
        self._sum_waiting()
        return bool(self._heads.counts.sum() < SHORT_BATCH * self._heads.counts[0])

    def is_suspect(self) -> bool:
        self._sum_waiting()
        (whole := _Sums()).add(self._first_batches, 1)
        return self._heads.differ() or whole.differ()
