"""The bookkeeping of rejection sampling, in which a lane takes a new sample once it accepts one.

A sample's trials come from its own stream, so no value depends on the lane that runs them.

- `queue[block]` holds the fields of a block's samples: the four words of the stream as bits, the
  flag `WANTED` if this route serves the sample, and the route's parameters from `EXTRA` on.
- `active` holds the same fields for the eight samples that the lanes are trying.
- `owners[i]` is the position in the queue of the sample in lane i, and `owners[WIDTH]` is that of
  the first sample that no lane has taken.
"""

import numpy as np

from fastpurity_kernels.compiler.options import inlined, routine
from fastpurity_kernels.random.bits import Stream, save_stream, seed_block
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Mask
from fastpurity_kernels.simd.lanes import lane, splat, where
from fastpurity_kernels.simd.memory import empty, scalars

WANTED, EXTRA = 4, 5
#: More than one trial in 2000 is accepted, so the probability that this many fail is below 1e-200.
MAX_TRIALS = 1_000_000


@inlined
def enqueue(key: Array, first: int, purpose: int, wanted: Mask, fields: LaneArray) -> None:
    """Write a block's streams and `WANTED` flags to `fields`. The caller adds its parameters."""
    save_stream(seed_block(key, first, purpose), fields)
    fields[WANTED] = where(wanted, 1.0, 0.0)


@inlined
def _take_next(queue: LaneArray, active: LaneArray, owners: Array, index: int) -> None:
    """Load the next wanted sample into lane `index`, or mark that lane idle if none is left."""
    waiting, taken, sample = scalars(queue), scalars(active), owners[WIDTH]
    while sample < len(queue) * WIDTH and not waiting[sample // WIDTH, WANTED, sample % WIDTH]:
        sample += 1
    taken[WANTED, index] = 0.0
    if sample < len(queue) * WIDTH:
        for field in range(len(active)):
            taken[field, index] = waiting[sample // WIDTH, field, sample % WIDTH]
    owners[index], owners[WIDTH] = sample, sample + 1


@routine
def begin(queue: LaneArray) -> tuple[LaneArray, Array]:
    """Return `active` and `owners`, loaded with the first eight wanted samples."""
    active, owners = empty(REAL, (queue.shape[1],)), np.empty(WIDTH + 1, np.int64)
    for field in range(len(active)):
        active[field] = splat(0.5)  # Lanes that get no sample still run trials.
    owners[WIDTH] = 0
    for index in range(WIDTH):
        _take_next(queue, active, owners, index)
    return active, owners


@inlined
def hand_over(
    stream: Stream,
    accepted: Mask,
    trial: LaneArray,
    results: LaneArray,
    bookkeeping: tuple[LaneArray, LaneArray, Array],
) -> None:
    """Copy each accepted lane of `trial` to its sample in `results`, and refill that lane."""
    queue, active, owners = bookkeeping
    save_stream(stream, active)
    marks, found, kept = where(accepted, 1.0, 0.0), scalars(trial), scalars(results)
    for index in range(WIDTH):
        if lane(marks, index):
            sample = owners[index]
            for k in range(len(trial)):
                kept[sample // WIDTH, k, sample % WIDTH] = found[k, index]
            _take_next(queue, active, owners, index)
