"""`fp.jit`, called as users call it: from their own compiled code."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

import fastpurity as fp
from checks import LAWS


@numba.njit
def draw(plan, start, states, spectra):
    fp.jit.fill_states(plan, start, states)
    fp.jit.fill_spectra(plan, start, spectra)


@pytest.mark.parametrize("law", [*LAWS, {"dim": 257, "rank": 3}], ids=str)
def test_the_bits_of_the_sampler(law):
    sampler = fp.Sampler(**law, rng=1)
    states, spectra = np.empty_like(sampler[:11]), np.empty((11, sampler.dim))
    draw(sampler.plan, 10**12, states, spectra)
    assert np.array_equal(states, sampler.states(10**12, 10**12 + 11))
    assert np.array_equal(spectra, sampler.spectra(10**12, 10**12 + 11))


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
