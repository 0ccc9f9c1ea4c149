"""`estimate` against NumPy on the whole sample at once."""

import sys
import threading

import numpy as np
import pytest

import fastpurity as fp

SAMPLER, TOTAL = fp.Sampler(4, 0.9, rng=1), 100_001  # More than three batches.


def population(states):
    return states[:, 0, 0].real


@pytest.mark.parametrize(
    "function",
    [population, lambda rho: rho[:, 0].real ** 2, np.real, lambda rho: population(rho) > 0.3],
)
def test_against_numpy(function):
    found, values = fp.estimate(function, SAMPLER, TOTAL), function(SAMPLER[:TOTAL]).astype(float)
    assert found.count == TOTAL
    assert np.shape(found.mean) == values.shape[1:]
    np.testing.assert_allclose(found.mean, values.mean(axis=0), rtol=0, atol=1e-13)
    np.testing.assert_allclose(found.stderr, values.std(axis=0, ddof=1) / TOTAL**0.5, rtol=1e-11)
    for name in "min", "max", "argmin", "argmax":
        assert np.array_equal(getattr(found, name), getattr(values, name)(axis=0))


def test_the_extreme_state_can_be_drawn_again():
    found = fp.estimate(population, SAMPLER, TOTAL)
    assert SAMPLER[found.argmax][0, 0] == found.max
    assert SAMPLER.states(found.argmin, found.argmin + 1)[0, 0, 0] == found.min


def test_a_large_offset_costs_no_accuracy():
    plain = fp.estimate(population, SAMPLER, TOTAL)
    shifted = fp.estimate(lambda rho: population(rho) + 1e9, SAMPLER, TOTAL)
    assert abs(shifted.mean - 1e9 - plain.mean) <= np.spacing(1e9)
    assert shifted.stderr == pytest.approx(plain.stderr, rel=1e-7)


def test_nan_is_not_hidden():
    target = SAMPLER[70_000][0, 0].real
    found = fp.estimate(lambda rho: np.where(population(rho) == target, np.nan, 1), SAMPLER, TOTAL)
    assert np.isnan([found.mean, found.stderr, found.min, found.max]).all()
    assert found.argmin == found.argmax == 70_000


def test_one_state_has_no_standard_error():
    found = fp.estimate(population, SAMPLER, 1)
    assert found.mean == found.min == found.max == SAMPLER[0][0, 0]
    assert np.isnan(found.stderr)


@pytest.mark.parametrize(
    ("function", "sampler", "total", "error", "cause"),
    [
        (population, SAMPLER, 0, ValueError, "total"),
        (None, SAMPLER, 9, TypeError, "callable"),
        (population, SAMPLER[:9], 9, TypeError, "Sampler"),
        (lambda rho: rho.real.sum(), SAMPLER, 9, ValueError, "for each state"),
        (lambda rho: rho[:, 0, 0], SAMPLER, 9, TypeError, "real numbers"),
    ],
)
def test_refusals(function, sampler, total, error, cause):
    with pytest.raises(error, match=cause):
        fp.estimate(function, sampler, total)


@pytest.mark.parametrize("function", ["entropy", "is_ppt", "negativity"])
def test_a_warm_call_enters_at_most_120_functions(function):
    """A newcomer must be able to follow it. Comprehensions count, and so do the threads."""
    sampler, entered = fp.Sampler((2, 2), 0.6, rng=1), set()

    def note(frame, event, _):
        if event == "call" and frame.f_globals.get("__name__", "").startswith("fastpurity"):
            entered.add(frame.f_code)

    fp.estimate(function, sampler, 1e6)
    threading.setprofile(note)
    sys.setprofile(note)
    try:
        fp.estimate(function, sampler, 1e6)
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    assert 50 < len(entered) <= 120
