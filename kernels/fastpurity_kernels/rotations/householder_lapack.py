"""Haar unitaries and isometries of one large sample at a time. LAPACK multiplies the reflectors."""

import numpy as np

from fastpurity_kernels.compiler.options import routine, stage_kernel
from fastpurity_kernels.linalg.lapack import multiply_reflectors
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_sample
from fastpurity_kernels.rotations.householder_huge import draw_long_reflector
from fastpurity_kernels.simd.lane_types import Array, LaneArray
from fastpurity_kernels.simd.memory import flat_view, on_stack, store


@routine
def draw_reflectors(stream: Stream, rows: Array) -> tuple[Array, Array]:
    """Draw a reflector into each row. Return their τ, and their phases from Mezzadri's correction.

    Row k of the unitary is column k of Q times its phase, without which QR is not Haar.
    """
    factors, phases = np.empty(len(rows), rows.dtype), np.empty(len(rows), rows.dtype)
    for k in range(len(rows)):
        factors[k], g0 = draw_long_reflector(stream, rows[k, k:])
        phases[k] = g0 / abs(g0)
    return factors, phases


@routine
def _haar_rows(stream: Stream, rows: Array) -> None:
    """Fill `rows` with the first rows of a Haar unitary."""
    factors, phases = draw_reflectors(stream, rows)
    multiply_reflectors(rows, factors)
    for k, phase in enumerate(phases):
        for i in range(rows.shape[1]):
            rows[k, i] *= phase


@routine
def _store_sample(matrix: Array, out: Array, row: int) -> None:
    """Write `matrix` to a row of bytes of `out`, whose length sets the precision."""
    numbers = flat_view(matrix, np.float64)
    single = out.shape[1] < 8 * len(numbers)
    for column in range(len(numbers)):
        store(out, row, column, numbers[column], single)


@routine
def _unitaries(plan: Plan, first: int, out: Array, unitary: Array) -> None:
    for sample in range(len(out)):
        _haar_rows(on_stack(seed_sample(plan.key, first + sample, ROTATION)), unitary)
        _store_sample(unitary, out, sample)


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, np.empty((plan.dim, plan.dim), np.complex128))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, np.empty((plan.dim, plan.dim), np.float64))


@stage_kernel
def complex_isometries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    """Write the Haar isometries that `isometries` describes, as transposed rows of a unitary."""
    columns = np.empty((plan.dim, plan.rank * plan.dim), np.complex128)
    for sample in range(len(out)):
        _haar_rows(on_stack(seed_sample(plan.key, first + sample, ROTATION)), columns)
        _store_sample(columns.T.copy(), out, sample)
