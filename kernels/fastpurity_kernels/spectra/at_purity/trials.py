"""Rejection sampling on lanes that never wait: one whose sample is accepted takes the next.

A sample's trials come from its own stream, so no value depends on the lane that runs them. A queue
has a row of fields for each block: the stream's four words as bits, whether the sample is wanted,
and then the route's own. `slots` holds the same fields of the samples that are being tried.
"""

import numpy as np

from fastpurity_kernels.compiler.options import inlined, routine
from fastpurity_kernels.random.bits import Stream, put_away, seed_block
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Mask
from fastpurity_kernels.simd.lanes import lane, splat, where
from fastpurity_kernels.simd.memory import empty, scalars

WANTED, OWN = 4, 5
#: More than one trial in 2000 succeeds, so all of these fail less than once in 1e200.
MOST_TRIALS = 1_000_000


@inlined
def enter(key: Array, first: int, purpose: int, wanted: Mask, fields: LaneArray) -> None:
    """Fill in a block's row of the queue, but for the route's own fields."""
    put_away(seed_block(key, first, purpose), fields)
    fields[WANTED] = where(wanted, 1.0, 0.0)


@inlined
def _take_next(queue: LaneArray, slots: LaneArray, owners: Array, slot: int) -> None:
    """`owners` has the sample in each slot, and then the first that has not been taken."""
    waiting, taken, sample = scalars(queue), scalars(slots), owners[WIDTH]
    while sample < len(queue) * WIDTH and not waiting[sample // WIDTH, WANTED, sample % WIDTH]:
        sample += 1
    taken[WANTED, slot] = 0.0
    if sample < len(queue) * WIDTH:
        for field in range(len(slots)):
            taken[field, slot] = waiting[sample // WIDTH, field, sample % WIDTH]
    owners[slot], owners[WIDTH] = sample, sample + 1


@routine
def begin(queue: LaneArray) -> tuple[LaneArray, Array]:
    """The slots and their owners."""
    slots, owners = empty(REAL, (queue.shape[1],)), np.empty(WIDTH + 1, np.int64)
    for field in range(len(slots)):
        slots[field] = splat(0.5)
    owners[WIDTH] = 0
    for slot in range(WIDTH):
        _take_next(queue, slots, owners, slot)
    return slots, owners


@inlined
def hand_over(
    stream: Stream,
    accepted: Mask,
    trial: LaneArray,
    results: LaneArray,
    books: tuple[LaneArray, LaneArray, Array],
) -> None:
    """Copy each accepted lane of `trial` to its sample in `results`, and refill that lane."""
    queue, slots, owners = books
    put_away(stream, slots)
    marks, found, kept = where(accepted, 1.0, 0.0), scalars(trial), scalars(results)
    for slot in range(WIDTH):
        if lane(marks, slot):
            sample = owners[slot]
            for k in range(len(trial)):
                kept[sample // WIDTH, k, sample % WIDTH] = found[k, slot]
            _take_next(queue, slots, owners, slot)
