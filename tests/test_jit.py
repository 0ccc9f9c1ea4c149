"""`fp.jit`, called as users call it: from their own compiled code."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from threadpoolctl import threadpool_limits

import fastpurity as fp
from checks import LAWS


@numba.njit
def draw(plan, start, states, spectra):
    fp.jit.fill_states(plan, start, states)
    fp.jit.fill_spectra(plan, start, spectra)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_bits_of_the_sampler(law):
    sampler = fp.Sampler(**law, rng=1)
    states, spectra = np.empty_like(sampler[:11]), np.empty((11, sampler.dim))
    draw(sampler.plan, 10**12, states, spectra)
    assert np.array_equal(states, sampler.states(10**12, 10**12 + 11))
    assert np.array_equal(spectra, sampler.spectra(10**12, 10**12 + 11))


@pytest.mark.parametrize("rank", [3, 257])
def test_large_states_have_the_same_bits_once_the_user_holds_blas(rank):
    sampler = fp.Sampler(257, rank=rank, rng=1)
    expected, spectra = sampler[:3], np.empty((3, 257))
    free, held = np.empty_like(expected), np.empty_like(expected)
    draw(sampler.plan, 0, free, spectra)
    with threadpool_limits(1, "blas"):
        draw(sampler.plan, 0, held, spectra)
    assert np.array_equal(held, expected)
    assert np.abs(free - expected).max() < 1e-15


def test_inside_prange():
    @numba.njit(parallel=True)
    def in_blocks(plan, out):
        for block in numba.prange(len(out)):
            fp.jit.fill_states(plan, block * out.shape[1], out[block])

    sampler, out = fp.Sampler(4, 0.9, rng=1), np.empty((300, 21, 4, 4), complex)
    in_blocks(sampler.plan, out)
    assert np.array_equal(out.reshape(-1, 4, 4), sampler[:6300])


@pytest.mark.parametrize(
    ("start", "states", "spectra", "error", "cause"),
    [
        (0, np.zeros((2, 3, 3), complex), np.zeros((2, 4)), ValueError, "shape"),
        (0, np.zeros((2, 4, 3), complex), np.zeros((2, 4)), ValueError, "shape"),
        (0, np.zeros((0, 4, 4), complex), np.zeros((2, 3)), ValueError, "shape"),
        (-1, np.zeros((2, 4, 4), complex), np.zeros((2, 4)), ValueError, "start"),
        (0, np.zeros((2, 4, 4)), np.zeros((2, 4)), TypeError, "complex"),
        (0, np.zeros((4, 4), complex), np.zeros((2, 4)), TypingError, "3 axes"),
        (0, np.zeros((4, 4, 4), complex)[::2], np.zeros((2, 4)), TypingError, "C-contiguous"),
        (0.5, np.zeros((2, 4, 4), complex), np.zeros((2, 4)), TypingError, "integer"),
    ],
)
def test_a_wrong_array_is_refused_untouched(start, states, spectra, error, cause):
    with pytest.raises(error, match=cause):
        draw(fp.Sampler(4, 0.9).plan, start, states, spectra)
    assert not states.any()
    assert not spectra.any()
