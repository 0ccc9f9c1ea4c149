"""Spectra and purities that the caller supplies."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.memory import scalars


@inlined
def given_row(plan: Plan, index: int) -> int:
    """The row of `plan.given` for a sample. Lanes past the end repeat the last one."""
    return max(0, min(index - plan.given_from, len(plan.given) - 1))


@stage_kernel
def copy_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    values = scalars(spectra)
    for block in range(len(spectra)):
        for lane in range(WIDTH):
            row = given_row(plan, first + block * WIDTH + lane)
            for k in range(plan.dim):
                values[block, k, lane] = plan.given[row, k]
