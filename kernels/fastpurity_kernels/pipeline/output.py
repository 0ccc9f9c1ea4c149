"""Move finished blocks from lanes into the caller's array."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import lane
from fastpurity_kernels.simd.memory import flat_parts, store, transpose


@inlined
def store_block(values: LaneArray, out: Array, block: int) -> None:
    """Write each lane of `values` to its row of bytes in `out`, whose length sets the precision."""
    numbers = flat_parts(values)
    single = out.shape[1] < 8 * len(numbers)
    first_row = block * WIDTH
    rows = min(WIDTH, len(out) - first_row)
    if len(numbers) < WIDTH:
        for column in range(len(numbers)):
            for row in range(WIDTH):
                if row < rows:
                    store(out, first_row + row, column, lane(numbers[column], row), single)
        return
    for start in range(0, len(numbers), WIDTH):
        column = min(start, len(numbers) - WIDTH)  # The last 8 × 8 square may overlap another.
        square = transpose(numbers, column)
        for row in range(WIDTH):
            if row < rows:
                store(out, first_row + row, column, square[row], single)


@stage_kernel
def write_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    for block in range(len(spectra)):
        store_block(spectra[block], out, block)
