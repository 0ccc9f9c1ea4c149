"""Fill an array from a plan: the serial kernel, and the `prange` loop over it."""

import functools
from collections.abc import Callable

from numba import prange, types

from fastpurity_kernels.compiler.interrupts import is_set
from fastpurity_kernels.compiler.options import kernel, parallel_kernel, unchecked
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.plan import PLAN_TYPE, Plan
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import empty

# A tile has enough blocks to hide the latency of a table lookup and the cost of starting a stage,
# and few enough to stay in cache.
_TILE, _SMALL_DIM, _TILE_IF_SMALL = 8 * WIDTH, 8, 32 * WIDTH


@kernel
def fill(plan: Plan, output_stage: int, first: int, out: Array) -> None:
    """Write samples `first`, `first + 1`, ... to `out`, which has a row of bytes for each.

    For one tile at a time, the spectrum stages fill `spectra`, and the output stage reads it.
    """
    size = _TILE_IF_SMALL if plan.dim <= _SMALL_DIM else _TILE
    blocks = (min(len(out), size) + WIDTH - 1) // WIDTH
    tile = empty(REAL, (blocks, plan.terms if plan.writes_factors else max(plan.dim, plan.terms)))
    for block in range(len(tile)):
        for k in range(plan.terms, tile.shape[1]):
            tile[block, k] = splat(0.0)
    for start in range(0, len(out), size):
        if is_set(plan.stop_flag):
            return
        rows = out[start : start + size]
        spectra = tile[: (len(rows) + WIDTH - 1) // WIDTH]
        for stage in range(stages.FIRST_OUTPUT if output_stage < stages.FIRST_STANDALONE else 0):
            if plan.spectrum_stages >> stage & 1:
                stages.run(stage, (plan, first + start, spectra, rows))
        stages.run(output_stage, (plan, first + start, spectra, rows))


@parallel_kernel
def fill_in_parallel(
    finished: Array, plan: Plan, output_stage: int, first: int, out: Array
) -> None:
    """`fill` on `len(finished)` threads, each of which takes one chunk.

    `prange` can lose an exception, so each thread marks in `finished` that it reached its end.
    """
    count, workers = len(out), len(finished)
    for worker in prange(workers):
        start, stop = count * int(worker) // workers, count * (int(worker) + 1) // workers
        fill(plan, output_stage, first + start, out[start:stop])
        finished[worker] = True


_ARGUMENTS = PLAN_TYPE, types.int64, types.int64, types.Array(types.uint8, 2, "C")


@functools.cache
def serial_entry() -> Callable[[Plan, int, int, Array], None]:
    """`fill`, without Numba's check of the argument types on each call."""
    return unchecked(fill, *_ARGUMENTS)


@functools.cache
def parallel_entry() -> Callable[[Array, Plan, int, int, Array], None]:
    """`fill_in_parallel`, likewise unchecked. Loading it starts Numba's pool."""
    return unchecked(fill_in_parallel, types.Array(types.boolean, 1, "C"), *_ARGUMENTS)
