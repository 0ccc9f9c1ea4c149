"""Jobs, and how they are timed side by side."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple

#: Tiny sizes and one round: the suite then shows that it runs, and its figures mean nothing.
QUICK = bool(os.environ.get("FASTPURITY_QUICK_BENCHMARKS"))
THREADS = 2


class Job(NamedTuple):
    """A call that handles `count` items."""

    call: Callable[[], object]
    count: int


def scaled(count: float) -> int:
    return max(int(count) // (200 if QUICK else 1), 2)


def affordable(dims: list[int]) -> list[int]:
    """A quick run skips the seconds that the largest tables take to build."""
    return [dim for dim in dims if dim <= 64 or not QUICK]


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def seconds_each(*jobs: Job) -> list[float]:
    """The best time per item of each job. They take turns, so they meet the same noise."""
    best = [seconds(job.call) for job in jobs]  # This call compiles and builds tables.
    for _ in range(0 if QUICK else 4):
        for index, job in enumerate(jobs):
            time.sleep(0.15)  # The threads of the job before spin for a while.
            repeats = 3 if best[index] < 0.5 else 1
            best[index] = min(best[index], *(seconds(job.call) for _ in range(repeats)))
    return [total / job.count for total, job in zip(best, jobs, strict=True)]
