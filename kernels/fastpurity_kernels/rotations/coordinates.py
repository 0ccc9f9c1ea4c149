"""The Haar rotation as a smooth function of given numbers: uniforms, or standard normals.

A state follows equation (7) of docs/method.md. Each reflector has the vector
v = (x + e_s)/√(1 + x_s) of `reflectors`, and the given numbers fix the unit vector x. H_N alone
fixes the eigenvector of the largest eigenvalue, so its numbers are kept apart from those of
H_(N-1), H_(N-2) and so on. At rank n only the n largest reflectors are needed, since the others
would act on a zero matrix.

Each input has a row for each sample, and `rows` selects the eight samples of a block.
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
    """Make a complex v from the 2 size - 2 uniforms that start at `column`, by stick-breaking.

    The first size - 1 give the squared moduli of x, from the last entry down: entry k, counting
    from 0, takes the fraction 1 - u^(1/k) of what is left. The others give the phases exp(2πi u).
    """
    left, head, scale = splat(1.0), splat(1.0), splat(1.0)
    for k in range(size - 1, 0, -1):
        drawn = gather(u, rows, column + size - 1 - k)
        if k > 2:
            fraction = -expm1(log(maximum(drawn, 1e-300)) * (1.0 / k))
        else:
            fraction = 1.0 - (sqrt(drawn) if k == 2 else drawn)
        square = maximum(left * fraction, 0.0)
        if k == size - 1:
            head = 1.0 + sqrt(square)  # 1 + x_s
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
    """Make v from the Gaussian vector g that starts at `column`.

    x is g/|g|, divided by the phase of its last entry. The real and imaginary parts of a complex
    entry are neighbouring columns of `z`.
    """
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
    """Write to `state` the ρ of equation (7), starting from the zero matrix σ_s with s = `zeros`.

    `reflectors[s]` holds the vector of H_(s+1), and `reflectors[0]` is scratch.
    """
    dim = len(state)
    floor, zeros = gather(spectra, rows, dim - 1), max(dim - rank, 1)
    for i in range(zeros):
        for j in range(i + 1):
            state[i, j] = element_of(state, 0.0)
    for size in range(zeros, dim):
        value = gather(spectra, rows, dim - 1 - size) - floor
        add_eigenvalue(state, size, value, reflectors[size], reflectors[0])
    complete(state, floor)


@kernel
def states_from_uniforms(spectra: Array, rank: int, u: Array, rest_from: int, out: Array) -> None:
    """Write a complex state for each spectrum to `out`, which has a row of bytes for each.

    H_N reads the first 2N - 2 columns of `u`. The smaller reflectors read those from `rest_from`.
    """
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
    """Write a state for each spectrum to `out`. H_N reads `first`, and the others read `rest`."""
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
