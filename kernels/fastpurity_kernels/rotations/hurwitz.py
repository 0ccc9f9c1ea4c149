"""Haar unitaries as Hurwitz's product of plane rotations: the second construction of Alsing et al.

The rotation E_j acts on rows j - 1 and j, counting from 0, as [[c, s], [-s*, c*]]. The angles of
one sweep are the spherical coordinates of a Gaussian vector g. With r_j² = |g₀|² + … + |g_j|²,

    c = g_j / r_j,    s = r_(j-1) / r_j,    except that s = g₀ / r₁ for j = 1.

For complex g this gives the paper's distributions with no j-th roots to take: |s|² = sin² φ_j is
the j-th root of a uniform, and the phases are uniform. The overall phase is put on the first axis,
which serves real matrices too.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_block
from fastpurity_kernels.random.variates import gaussian, phase_or_sign
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import conj, element_of, fma, real_dot, splat, sqrt
from fastpurity_kernels.simd.memory import empty, on_stack


@inlined
def _rotate_rows(matrix: LaneArray, row: int, size: int, cosine: Lanes, sine: Lanes) -> None:
    """Apply [[c, s], [-s*, c*]] to rows `row` and `row + 1`, in their first `size` columns."""
    for j in range(size):
        upper, lower = matrix[row, j], matrix[row + 1, j]
        matrix[row, j] = fma(cosine, upper, sine * lower)
        matrix[row + 1, j] = fma(conj(cosine), lower, -conj(sine) * upper)


@inlined
def _sweep(
    stream: Stream, unitary: LaneArray, size: int, entries: LaneArray, norms: LaneArray
) -> None:
    """Grow U to E_1 E_2 … E_(size-1) (U ⊕ 1), whose last column is a uniform unit vector.

    `entries` and `norms` are scratch for g and r.
    """
    square = splat(0.0)
    for j in range(size):
        unitary[size - 1, j] = unitary[j, size - 1] = element_of(unitary, 0.0)
        entries[j] = gaussian(stream, unitary)
        square = real_dot(entries[j], entries[j], square)
        norms[j] = sqrt(square)
    unitary[size - 1, size - 1] = element_of(unitary, 1.0)
    for j in range(size - 1, 0, -1):
        sine = entries[0] if j == 1 else element_of(unitary, norms[j - 1])
        _rotate_rows(unitary, j - 1, size, entries[j] / norms[j], sine / norms[j])


@inlined
def _unitaries(plan: Plan, first: int, out: Array, scratch: LaneArray, norms: LaneArray) -> None:
    unitary, entries = scratch[: plan.dim], scratch[plan.dim]
    for block in range((len(out) + WIDTH - 1) // WIDTH):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        unitary[0, 0] = phase_or_sign(stream, unitary)
        for size in range(2, plan.dim + 1):
            _sweep(stream, unitary, size, entries, norms)
        store_block(unitary, out, block)


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, empty(COMPLEX, (plan.dim + 1, plan.dim)), empty(REAL, (plan.dim,)))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, empty(REAL, (plan.dim + 1, plan.dim)), empty(REAL, (plan.dim,)))
