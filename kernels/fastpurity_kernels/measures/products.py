"""Products of small matrices, for which a call to BLAS would cost more than the arithmetic.

A batch of bases or of channels has one for each state, or a single one for all states.
"""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.measures.loading import load_entry, load_number, load_whole
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import abs2, conj, element_of, fma, real_dot, real_part, splat
from fastpurity_kernels.simd.memory import empty, row_bytes


@kernel
def weights(states: Array, bases: Array, out: Array) -> None:
    """Fill `out` with ⟨v|ρ|v⟩ for each column v of a basis."""
    dim = states.shape[1]
    state, basis, found = (
        empty(COMPLEX, (dim, dim)),
        empty(COMPLEX, (dim, dim)),
        empty(REAL, (dim,)),
    )
    for first in range(0, len(out), WIDTH):
        load_whole(states, first, state)
        if first < len(bases):
            load_whole(bases, first, basis)
        for k in range(dim):
            # ⟨v|ρ|v⟩ = Σ_i (ρ_ii |v_i|² + 2 Re(conj(v_i) Σ_(j<i) ρ_ij v_j))
            total = splat(0.0)
            for i in range(dim):
                below = element_of(state, 0.0)
                for j in range(i):
                    below = fma(state[i, j], basis[j, k], below)
                total = fma(real_part(state[i, i]), abs2(basis[i, k]), total)
                total = real_dot(basis[i, k], below + below, total)
            found[k] = total
        store_block(found, row_bytes(out), first // WIDTH)


@kernel
def compose(spectra: Array, bases: Array, out: Array) -> None:
    """Fill `out` with V diag(spectrum) V† for each basis V. The result is exactly Hermitian."""
    dim = spectra.shape[1]
    state, basis = empty(COMPLEX, (dim, dim)), empty(COMPLEX, (dim, dim))
    values, scaled = empty(REAL, (dim,)), empty(COMPLEX, (dim,))
    for first in range(0, len(out), WIDTH):
        load_whole(bases, first, basis)
        for k in range(dim):
            values[k] = load_number(spectra, first, k)
        for i in range(dim):
            for k in range(dim):
                scaled[k] = basis[i, k] * values[k]
            for j in range(i + 1):
                total = element_of(state, 0.0)
                for k in range(dim):
                    total = fma(scaled[k], conj(basis[j, k]), total)
                state[i, j], state[j, i] = total, conj(total)
            state[i, i] = element_of(state, real_part(state[i, i]))
        store_block(state, row_bytes(out), first // WIDTH)


@inlined
def _add_adjoint_product(
    operator: LaneArray, acted: Array, others: Array, matrix: LaneArray, total: LaneArray
) -> None:
    """Add (K M)† to `total`, for K = `operator`. Two such steps give (K (K M)†)† = K M K†."""
    for other in others:
        for a in range(len(acted)):
            for j in range(len(matrix)):
                entry = element_of(matrix, 0.0)
                for b in range(len(acted)):
                    entry = fma(operator[a, b], matrix[acted[b] + other, j], entry)
                total[j, acted[a] + other] += conj(entry)


@inlined
def _clear(matrix: LaneArray) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = element_of(matrix, 0.0)


@kernel
def apply_channels(states: Array, kraus: Array, acted: Array, others: Array, out: Array) -> None:
    """Fill `out` with Σ K ρ K†, summed over Kraus operators K that act on some subsystems.

    Row `acted[a] + others[b]` of a state is basis state a of those subsystems, and b of the rest.
    """
    dim, d = states.shape[1], len(acted)
    matrices, operator = empty(COMPLEX, (3, dim, dim)), empty(COMPLEX, (d, d))
    for first in range(0, len(out), WIDTH):
        load_whole(states, first, matrices[0])
        _clear(matrices[2])
        for k in range(kraus.shape[1]):
            for a in range(d):
                for b in range(d):
                    operator[a, b] = load_entry(kraus, first, (k * d + a) * d + b)
            _clear(matrices[1])
            for side in range(2):
                _add_adjoint_product(operator, acted, others, matrices[side], matrices[side + 1])
        store_block(matrices[2], row_bytes(out), first // WIDTH)
