"""One state's weights on the eigenvectors of another, by Jacobi's rotations of both."""

import sys

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.measures.loading import load_whole
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import abs2, any_lane, conj, fma, real_part, sqrt, where
from fastpurity_kernels.simd.memory import empty, row_bytes

_MOST_SWEEPS = 30  # Five to seven are usual.
_NEGLIGIBLE = (sys.float_info.epsilon / 64) ** 2  # For the square of an entry of a state.


@inlined
def _rotate(matrix: LaneArray, p: int, q: int, cosine: Lanes, sine: Lanes) -> None:
    """M <- J† M J. Where the sine is 0 no bit changes, so a lane ignores its neighbours."""
    for i in range(len(matrix)):
        a, b = matrix[i, p], matrix[i, q]
        matrix[i, p], matrix[i, q] = fma(-conj(sine), b, cosine * a), fma(sine, a, cosine * b)
    for j in range(len(matrix)):
        a, b = matrix[p, j], matrix[q, j]
        matrix[p, j], matrix[q, j] = fma(-sine, b, cosine * a), fma(conj(sine), a, cosine * b)


@inlined
def _sweep(pair: LaneArray) -> bool:
    """Clear each entry above the diagonal of `pair[0]` in turn. Returns whether any was left."""
    turned = False
    for q in range(1, pair.shape[1]):
        for p in range(q):
            entry = pair[0, p, q]
            active = abs2(entry) > _NEGLIGIBLE
            if any_lane(active):
                half = 0.5 * (real_part(pair[0, q, q]) - real_part(pair[0, p, p]))
                root = sqrt(fma(half, half, abs2(entry)))
                tangent = entry * where(active, 1.0 / (half + where(half < 0.0, -root, root)), 0.0)
                cosine, turned = 1.0 / sqrt(1.0 + abs2(tangent)), True
                for side in range(2):
                    _rotate(pair[side], p, q, cosine, tangent * cosine)
                pair[0, p, q] *= where(active, 0.0, 1.0)
                pair[0, q, p] *= where(active, 0.0, 1.0)
    return turned


@kernel
def eigenvalues_and_weights(sigma: Array, rho: Array, out: Array) -> None:
    """out[i, 0] is the unsorted spectrum of sigma[i], and out[i, 1] is ⟨v|rho[i]|v⟩ for each."""
    dim = sigma.shape[1]
    pair, diagonals = empty(COMPLEX, (2, dim, dim)), empty(REAL, (2, dim))
    for first in range(0, len(out), WIDTH):
        for side in range(2):
            load_whole(rho if side else sigma, first, pair[side])
        for _ in range(_MOST_SWEEPS):
            if not _sweep(pair):
                break
        for side in range(2):
            for k in range(dim):
                diagonals[side, k] = real_part(pair[side, k, k])
        store_block(diagonals, row_bytes(out), first // WIDTH)
