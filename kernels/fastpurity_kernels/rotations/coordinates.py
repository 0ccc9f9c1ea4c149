"""The Haar rotation as a smooth function of given numbers: uniforms, or standard normals.

The reflector of size N alone fixes the eigenvector of the largest eigenvalue, and reads a row of
`first`. Those of sizes N - 1, N - 2, ... read a row of `rest` in turn. They stop at the rank, since
later ones would only turn zeros.
"""

from fastpurity_kernels.compiler.options import inlined, kernel, step
from fastpurity_kernels.linalg.reflections import phase_of
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.rotations.householder import add_eigenvalue, complete
from fastpurity_kernels.simd.elementary import expm1, log, sincos_turns
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import (
    abs2,
    conj,
    element_of,
    make_complex,
    maximum,
    real_dot,
    splat,
    sqrt,
)
from fastpurity_kernels.simd.memory import empty, flat_parts, gather, rows_from


@inlined
def _break_stick(u: Array, rows: tuple[int, ...], column: int, size: int, v: LaneArray) -> None:
    """From 2 size - 2 uniforms: a direction's squared moduli, the last one first, then phases."""
    left, head, scale = splat(1.0), splat(1.0), splat(1.0)
    for k in range(size - 1, 0, -1):
        drawn = gather(u, rows, column + size - 1 - k)
        if k > 2:
            broken = -expm1(log(maximum(drawn, 1e-300)) * (1.0 / k))
        else:
            broken = 1.0 - (sqrt(drawn) if k == 2 else drawn)
        square = maximum(left * broken, 0.0)
        if k == size - 1:
            head = 1.0 + sqrt(square)
            scale = 1.0 / head
        else:
            v[k] = element_of(v, sqrt(square * scale))
        left -= square
    v[0], v[size - 1] = element_of(v, sqrt(left * scale)), element_of(v, sqrt(head))
    moduli = flat_parts(v)
    for k in range(size - 1):
        sine, cosine = sincos_turns(gather(u, rows, column + size - 1 + k))
        v[k] = make_complex(moduli[2 * k] * cosine, moduli[2 * k] * sine)


@inlined
def _normalise(z: Array, rows: tuple[int, ...], column: int, size: int, v: LaneArray) -> None:
    """From a Gaussian vector, whose parts are neighbouring columns."""
    parts, square = flat_parts(v[:size]), splat(0.0)
    for k in range(len(parts)):
        parts[k] = gather(z, rows, column + k)
        square = real_dot(parts[k], parts[k], square)
    norm, last = sqrt(square), sqrt(abs2(v[size - 1]))
    scale = 1.0 / sqrt(norm * (last + norm))
    turn = conj(phase_of(v[size - 1], last, v)) * scale
    for k in range(size - 1):
        v[k] *= turn
    v[size - 1] = element_of(v, (last + norm) * scale)


@step
def _rotate(
    spectra: Array, rows: tuple[int, ...], rank: int, reflectors: LaneArray, state: LaneArray
) -> None:
    """Row `size` of `reflectors` has that of size + 1, and row 0 is scratch."""
    dim = len(state)
    floor, least = gather(spectra, rows, dim - 1), max(dim - rank, 1)
    for i in range(least):
        for j in range(i + 1):
            state[i, j] = element_of(state, 0.0)
    for size in range(least, dim):
        value = gather(spectra, rows, dim - 1 - size) - floor
        add_eigenvalue(state, size, value, reflectors[size], reflectors[0])
    complete(state, floor)


@kernel
def states_from_uniforms(spectra: Array, rank: int, u: Array, rest_from: int, out: Array) -> None:
    """`first` is the start of `u`, and `rest` its columns from `rest_from` on. `out` is bytes."""
    dim = spectra.shape[1]
    state, reflectors = empty(COMPLEX, (dim, dim)), empty(COMPLEX, (dim, dim))
    for block in range((len(out) + WIDTH - 1) // WIDTH):
        rows, column = rows_from(block * WIDTH, len(out)), 0
        for size in range(dim, max(dim - rank, 1), -1):
            _break_stick(u, rows, column, size, reflectors[size - 1])
            column = rest_from if size == dim else column + 2 * size - 2
        _rotate(spectra, rows, rank, reflectors, state)
        store_block(state, out, block)


@inlined
def _from_normals(
    spectra: Array, rank: int, first: Array, rest: Array, out: Array, scratch: LaneArray
) -> None:
    dim, state, reflectors = spectra.shape[1], scratch[0], scratch[1]
    for block in range((len(out) + WIDTH - 1) // WIDTH):
        rows, column = rows_from(block * WIDTH, len(out)), 0
        for size in range(dim, max(dim - rank, 1), -1):
            _normalise(first if size == dim else rest, rows, column, size, reflectors[size - 1])
            column += 0 if size == dim else size * first.shape[1] // dim
        _rotate(spectra, rows, rank, reflectors, state)
        store_block(state, out, block)


@kernel
def complex_from_normals(spectra: Array, rank: int, first: Array, rest: Array, out: Array) -> None:
    dim = spectra.shape[1]
    _from_normals(spectra, rank, first, rest, out, empty(COMPLEX, (2, dim, dim)))


@kernel
def real_from_normals(spectra: Array, rank: int, first: Array, rest: Array, out: Array) -> None:
    dim = spectra.shape[1]
    _from_normals(spectra, rank, first, rest, out, empty(REAL, (2, dim, dim)))
