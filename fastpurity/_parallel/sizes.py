"""The sizes by which work is divided. docs/contributing.md defines the words.

A cost is an expected time, in nanoseconds unless a name says otherwise. The size of an estimate's
batches fixes the order in which it sums, and so its last bits. It must therefore never depend on
the threads, the machine or a clock. The other sizes affect only speed and memory.
"""

import math

from fastpurity._parallel import threads

_BATCH_BYTES = 2**21  # This stays in cache, and still dwarfs Python's overhead.
_USERS_BATCH_BYTES = 2**23  # A user's function may start threads, so it gets more at a time.
_BATCH_COST = 5e7  # Ctrl-C waits for the batch to end.

ENTRY_COST = 6  # The eigenvalues of a small matrix take about this long for each entry.
WORTH_THREADS = 2**15 * ENTRY_COST  # A shorter call runs on one thread.
LONGEST_CHUNK = 5e7  # Ctrl-C waits for the chunk to end.
MEASURED_CHUNK = 3e6  # The time of a measure varies, and short chunks keep its threads balanced.
ENOUGH_CHUNKS = 512  # A large batch may have longer chunks, since this many balance the threads.
CHUNK_SAMPLES = 2**20  # All threads together copy at most this many broadcast purities.
CHUNK_ENTRIES = 2**17  # These complex entries take 2 MiB, which bounds a measure's scratch arrays.
STREAMED_BYTES = 2**23  # A batch of `Sampler.batches` or `save` is still in cache when it is read.
#: The shortest task that is worth giving to a thread, and the usual one.
THREAD_TASK_SECONDS = 0.002, 0.04
#: The work that a long run queues for each thread of a cluster. An adaptive cluster asks for one
#: thread for every 5 s of queued work by default, so it can grow eightfold at each step.
CLUSTER_BACKLOG_SECONDS = 40.0


def power_of_two(limit: float) -> int:
    """The largest power of two up to `limit`, or 1."""
    return 1 << (max(int(limit), 1).bit_length() - 1)


def entropy_cost(dim: int, of_spectra: bool) -> float:
    """The cost of one state's entropy. A measure states its own as a multiple of this."""
    return 5 * dim if of_spectra else dim * dim * (5 + 0.25 * dim)


def largest_batch(sample_bytes: int, cost: float, for_user: bool) -> int:
    """The maximum number of samples that an estimate draws at a time, on one thread."""
    room = _USERS_BATCH_BYTES if for_user else _BATCH_BYTES
    return power_of_two(min(room / sample_bytes, _BATCH_COST / cost))


def users_batch(total: int) -> int:
    """The maximum number of states in a batch for a user's function, which may be slow.

    It is at most 4096. No task is smaller than a batch, so a short estimate gets smaller batches,
    and is divided into at least 64 of them if it has that many states.
    """
    return power_of_two(min(total / 64, max(total / 512, 256), 4096))


def chunk_size_and_threads(
    count: int, cost: float, largest: int, block: int, workers: int | None
) -> tuple[int, int]:
    """Divide `count` ≥ 1 items of that `cost` into whole blocks, about `largest` at most."""
    is_short = workers == 1 or count * cost <= WORTH_THREADS
    used = 1 if is_short else min(threads.allowed(workers), math.ceil(count / block))
    # Every thread gets the same number of equal chunks, so that all finish together.
    rounds = math.ceil(count * max(cost / LONGEST_CHUNK, 1 / largest) / used)
    return block * math.ceil(count / (rounds * used * block)), used


def cluster_task_seconds(cluster_threads: int) -> tuple[float, float]:
    """The shortest task that is worth sending to a cluster, and the usual one.

    Each task costs the scheduler a few milliseconds, so tasks grow with the cluster.
    """
    return 0.003 * cluster_threads, min(max(0.02 * cluster_threads, 0.25), 60.0)


def dask_chunk(total: int, state_bytes: int) -> int:
    """The states in a chunk of a Dask array.

    64 MiB dwarf the scheduler's overhead. Dask also keeps a few objects for each chunk, so past
    10 000 chunks they grow, up to 256 MiB.
    """
    return min(max(2**26, total * state_bytes // 10_000), 2**28) // state_bytes
