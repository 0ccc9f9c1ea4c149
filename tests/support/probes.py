"""Compiled wrappers that let tests reach the steps inside the kernels."""

import numba
import numpy as np

from fastpurity._engine.core import core_of
from fastpurity_kernels.measures.two_qubit_entropy import expansion_at, value_at
from fastpurity_kernels.random import bits, jumps, variates, vectors
from fastpurity_kernels.rotations import bartlett
from fastpurity_kernels.rotations.householder import grow_unitary
from fastpurity_kernels.rotations.householder_large import grow_state
from fastpurity_kernels.rotations.reflectors import draw_reflector
from fastpurity_kernels.simd.elementary import expm1, log, log1p, sincos_turns
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH
from fastpurity_kernels.simd.lanes import lane, splat
from fastpurity_kernels.simd.memory import empty, flat_parts, on_stack, scalars
from fastpurity_kernels.spectra.at_purity import hilbert_schmidt_corner, spike_chain


@numba.njit
def elementary(x):
    """Rows of log(x), sin(2πx) and cos(2πx)."""
    out = np.empty((3, len(x)))
    for i in range(len(x)):
        sine, cosine = sincos_turns(splat(x[i]))
        out[0, i], out[1, i], out[2, i] = lane(log(splat(x[i])), 0), lane(sine, 3), lane(cosine, 7)
    return out


@numba.njit
def expm1_and_log1p(x):
    out = np.empty((2, len(x)))
    for i in range(len(x)):
        out[0, i], out[1, i] = lane(expm1(splat(x[i])), 1), lane(log1p(splat(x[i])), 6)
    return out


@numba.njit
def _words(values):
    return splat(values[0]), splat(values[1]), splat(values[2]), splat(values[3])


@numba.njit
def threefry(key, counter):
    return [lane(word, 5) for word in bits.threefry(key, _words(counter))]


@numba.njit
def xoshiro(state, count):
    stream = on_stack(_words(state))
    return [lane(bits.next_word(stream), 2) for _ in range(count)]


@numba.njit
def words_after_skipping(state, count):
    stream = on_stack(_words(state))
    jumps.skip_words(stream, count)
    return [lane(bits.next_word(stream), 2) for _ in range(4)]


@numba.njit
def long_gaussians(key, index, rows):
    """Fill row k from its entry k on, with the Gaussians of reflector k of a large sample."""
    stream = on_stack(bits.seed_sample(key, index, bits.ROTATION))
    for k in range(len(rows)):
        vectors.fill_gaussian(stream, rows[k, k:])


@numba.njit
def uniform_from(state):
    return lane(variates.uniform(on_stack(_words(state))), 0)


@numba.njit
def gammas(key, shape, count):
    values = empty(REAL, (count // WIDTH,))
    stream = on_stack(bits.seed_block(key, 0, 0))
    for block in range(len(values)):
        values[block] = variates.gamma(stream, shape)
    return scalars(values).ravel()


@numba.njit
def _first_lane(matrix):
    return scalars(flat_parts(matrix))[:, 0].copy().view(np.complex128).reshape(matrix.shape)


@numba.njit
def rotations(key, spectrum):
    """A state and a unitary, each with the reflectors and phases that its stream holds."""
    dim, seed = len(spectrum), bits.seed_block(key, 0, 0)
    out, values = empty(COMPLEX, (5, dim, dim)), empty(REAL, (dim,))
    for k in range(dim):
        values[k] = splat(spectrum[k])
    grow_state(on_stack(seed), values, out[0], empty(COMPLEX, (4, dim)))
    grow_unitary(on_stack(seed), out[1], out[4, 0])
    for_state, for_unitary = on_stack(seed), on_stack(seed)
    for i in range(dim):
        out[4, 0, i] = variates.phase(for_unitary)
        if i:
            draw_reflector(for_state, i + 1, out[2, i])
            draw_reflector(for_unitary, i + 1, out[3, i])
    return _first_lane(out)


@numba.njit
def _direction(vector):
    return splat(vector[0]), splat(vector[1]), splat(vector[2])


@numba.njit
def entropy_expansion(paulis, frame):
    """The conditional entropy of two qubits along `frame[0]`, alone and with its derivatives."""
    n, east, north = _direction(frame[0]), _direction(frame[1]), _direction(frame[2])
    return lane(value_at(paulis, n), 0), [lane(x, 0) for x in expansion_at(paulis, n, east, north)]


@numba.njit
def bartlett_state(key, dim, columns):
    out = empty(COMPLEX, (2, dim, dim))
    bartlett.draw_factor(on_stack(bits.seed_block(key, 0, 0)), columns, 2, out[0])
    bartlett.multiply_out(out[0], columns, out[1])
    return _first_lane(out)


@numba.njit
def phases(key, count):
    """Rows of real and imaginary parts."""
    values = empty(COMPLEX, (count // WIDTH,))
    stream = on_stack(bits.seed_block(key, 0, 0))
    for block in range(len(values)):
        values[block] = variates.phase(stream)
    return (
        scalars(flat_parts(values)).reshape(-1, 2, WIDTH).transpose(1, 0, 2).copy().reshape(2, -1)
    )


@numba.njit
def corner_margins(rests, beta, purity):
    """For each proposal, its log-weight less the bound."""
    rest, gap = empty(REAL, (rests.shape[1],)), splat(1 - purity)
    bound = hilbert_schmidt_corner.log_weight_bound(len(rest), beta, gap)
    out = np.empty(len(rests))
    for i in range(len(rests)):
        for k in range(len(rest)):
            rest[k] = splat(rests[i, k])
        out[i] = np.log(lane(hilbert_schmidt_corner.weight(rest, beta, gap)[0], 0)) - lane(bound, 0)
    return out


def replanned_spectra(sampler, size, **changes):
    """The spectra of a sampler whose plan is changed, to give a chain another length, say."""
    job = core_of(sampler).job("spectra")
    job = job._replace(plan=job.plan._replace(**changes))
    return job.fill(np.empty((size, sampler.dim)), sampler.workers)


@numba.njit
def spike_weights(plan, rows, gap):
    gammas, out = empty(REAL, (rows.shape[1] + 1,)), np.empty(len(rows))
    for i in range(len(rows)):
        for k in range(len(gammas)):
            gammas[k] = splat(rows[i, k] if k < rows.shape[1] else 0.0)
        out[i] = lane(spike_chain.log_weight(plan, gammas, splat(gap)), 0)
    return out


@numba.njit
def rotation_reflectors(key, sizes):
    """The reflectors of those sizes, one after another, in the first sample's stream."""
    stream = on_stack(bits.seed_block(key, 0, bits.ROTATION))
    out = empty(COMPLEX, (len(sizes), sizes.max()))
    for i in range(len(sizes)):
        draw_reflector(stream, sizes[i], out[i])
    return _first_lane(out)
