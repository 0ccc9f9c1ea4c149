"""Jobs, and how they are timed side by side."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

#: Tiny sizes and one round: the suite then shows that it runs, and its figures mean nothing.
QUICK = bool(os.environ.get("FASTPURITY_QUICK_BENCHMARKS"))
THREADS = 2
_ROUNDS, _LEAST_ROUNDS = 20, 5
_ENOUGH_SECONDS, _MOST_SECONDS = 5.0, 30.0


class Job(NamedTuple):
    """A call that handles `count` items."""

    call: Callable[[], object]
    count: float

    def seconds_each(self) -> float:
        return seconds(self.call) / self.count


class Pairing(NamedTuple):
    """Median seconds per item, and the quartiles of their time over ours within a round."""

    ours: float
    theirs: float
    low: float
    speed_up: float
    high: float


def scaled(count: float) -> int:
    return max(int(count) // (200 if QUICK else 1), 2)


def affordable(dims: list[int]) -> list[int]:
    """A quick run skips the seconds that the largest tables take to build."""
    return [dim for dim in dims if dim <= 64 or not QUICK]


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def paired(ours: Callable[[], float], theirs: Callable[[], float]) -> Pairing:
    """Run two timers back to back, round after round, so that both meet the same noise."""
    rounds = [(ours(), theirs())]  # This one compiles and builds tables.
    start = time.perf_counter()
    while not QUICK and len(rounds) <= _ROUNDS:
        times = {}
        for timer in (ours, theirs)[:: (-1) ** len(rounds)]:
            time.sleep(0.03)  # The threads of the job before spin for a while.
            times[timer] = timer()
        rounds.append((times[ours], times[theirs]))
        spent = time.perf_counter() - start
        if spent > _ENOUGH_SECONDS and (len(rounds) > _LEAST_ROUNDS or spent > _MOST_SECONDS):
            break
    kept = np.array(rounds[1:] or rounds)
    ratios = np.quantile(kept[:, 1] / kept[:, 0], [0.25, 0.5, 0.75])
    return Pairing(*np.median(kept, axis=0).tolist(), *ratios.tolist())
