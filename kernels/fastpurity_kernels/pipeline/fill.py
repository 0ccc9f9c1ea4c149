"""Fill an array from a plan: the serial kernel, and the `prange` loop over it."""

import functools
from collections.abc import Callable

from numba import prange, types

from fastpurity_kernels.compiler.options import inlined, kernel, parallel_kernel, unchecked
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.plan import PLAN_TYPE, Plan
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import empty

# Enough blocks to hide the latency of a table lookup and the cost of starting a stage, and few
# enough to stay in cache.
_TILE, _SMALL_DIM, _TILE_IF_SMALL = 8 * WIDTH, 8, 32 * WIDTH


@kernel
def fill(plan: Plan, output_stage: int, first: int, out: Array) -> None:
    """Write samples `first`, `first + 1`, ... to the rows of bytes `out`."""
    size = _TILE_IF_SMALL if plan.dim <= _SMALL_DIM else _TILE
    blocks = (min(len(out), size) + WIDTH - 1) // WIDTH
    tile = empty(REAL, (blocks, max(plan.dim, plan.rank)))
    for block in range(len(tile)):
        for k in range(plan.rank, plan.dim):
            tile[block, k] = splat(0.0)
    for start in range(0, len(out), size):
        rows = out[start : start + size]
        spectra = tile[: (len(rows) + WIDTH - 1) // WIDTH]
        for stage in range(stages.FIRST_OUTPUT if output_stage < stages.FIRST_STANDALONE else 0):
            if plan.spectrum_stages >> stage & 1:
                stages.run(stage, (plan, first + start, spectra, rows))
        stages.run(output_stage, (plan, first + start, spectra, rows))


@inlined
def share(count: int, worker: int, workers: int) -> tuple[int, int]:
    """The range of items that one worker takes."""
    return count * worker // workers, count * (worker + 1) // workers


@parallel_kernel
def fill_in_parallel(
    finished: Array, plan: Plan, output_stage: int, first: int, out: Array
) -> None:
    """`fill` on `len(finished)` threads. `prange` can lose an exception, so each signs off."""
    for worker in prange(len(finished)):
        start, stop = share(len(out), int(worker), len(finished))
        fill(plan, output_stage, first + start, out[start:stop])
        finished[worker] = True


_ARGUMENTS = PLAN_TYPE, types.int64, types.int64, types.Array(types.uint8, 2, "C")


@functools.cache
def serial_entry() -> Callable[[Plan, int, int, Array], None]:
    """`fill`, for the driver."""
    return unchecked(fill, *_ARGUMENTS)


@functools.cache
def parallel_entry() -> Callable[[Array, Plan, int, int, Array], None]:
    """`fill_in_parallel`, for the driver. Loading it starts Numba's pool."""
    return unchecked(fill_in_parallel, types.Array(types.boolean, 1, "C"), *_ARGUMENTS)
