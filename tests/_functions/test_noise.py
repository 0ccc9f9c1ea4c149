"""Noise that repeats is refused, and every other function is left in peace."""

import functools
import weakref

import numpy as np
import pytest
from scipy import optimize, stats

import fastpurity as fp
from exact_answers import corner
from fastpurity._functions.positions import PositionEffect
from hosts import distributed, local_cluster, require

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Port .* is already in use")
SAMPLER, MODULES_GENERATOR = fp.Sampler((2, 2), 0.6, rng=1), np.random.default_rng(1)
IN_BATCHES = "the same noise in every batch.* parameter rng"
ON_WORKERS = "the same noise on every worker.* parameter rng"


def gaussian(rho, rng, size=1.0):
    return corner(rho) + size * np.random.default_rng(rng).normal(size=len(rho))


def click(rho, rng):
    return np.random.default_rng(rng).random(len(rho)) < corner(rho)


def shots(rho, rng):
    return np.random.default_rng(rng).binomial(10, corner(rho)) / 10


def one_noisy_entry(rho, rng):
    return np.column_stack([corner(rho), gaussian(rho, rng), np.full(len(rho), np.nan)])


def state_by_state(rho, rng):
    generator = np.random.default_rng(rng)
    return [state[0, 0].real + generator.normal() for state in rho]


NOISY = [gaussian, click, shots, one_noisy_entry, state_by_state]


@pytest.mark.parametrize("total", [200, 1000, 1e5])
@pytest.mark.parametrize("noisy", NOISY)
def test_a_fixed_seed_is_refused_and_a_fresh_one_is_not(noisy, total):
    with pytest.raises(ValueError, match=f"{noisy.__name__} has {IN_BATCHES}"):
        fp.estimate(functools.partial(noisy, rng=1), SAMPLER, total)
    for source in {}, {"rng": None}, {"rng": np.random.default_rng(1)}:
        assert fp.estimate(functools.partial(noisy, **source), SAMPLER, total).count == total


@pytest.mark.parametrize(
    "call",
    [
        lambda f: fp.estimate(f, SAMPLER, 2),
        lambda f: fp.estimate(["entropy", f], SAMPLER, 1e6, workers=2),
        lambda f: fp.estimate(f, SAMPLER, 1e4, method="sobol"),
        lambda f: fp.estimate(f, SAMPLER, 1e4, where="not is_ppt"),
        lambda f: fp.estimate(f, SAMPLER, 1e5, where="negativity > 0.25"),
        lambda f: fp.estimate("entropy", SAMPLER, 1e4, where=lambda rho: f(rho) > 0.3),
        lambda f: fp.estimate(lambda rho, sigma: f(rho) * corner(sigma), SAMPLER.spawn(2), 1e4),
        lambda f: fp.estimate(f, fp.Sampler(300, rng=1), 12),
        lambda f: fp.estimate(lambda rho: 1e-300 * f(rho), SAMPLER, 1e4),
        lambda f: fp.estimate(lambda rho: 1e300 * f(rho), SAMPLER, 1e4),
        lambda f: fp.estimate(lambda rho: 1e6 + f(rho), SAMPLER, 1e4),
        lambda f: fp.estimate(lambda rho: corner(rho) + 0.01 * f(rho), SAMPLER, 1e6),
        lambda f: fp.estimate(lambda rho, rng: f(rho) + gaussian(rho, rng), SAMPLER, 1e5),
        lambda f: fp.estimate(lambda rho: f(rho) > 3, SAMPLER, 1e6),
        lambda f: fp.evaluate(f, SAMPLER, 1e4),
        lambda f: fp.sweep(f, 2, [0.6, 0.7], 1e3, rng=1),
        lambda f: fp.select(lambda rho: f(rho) > 0.3, SAMPLER, 9),
    ],
)
def test_a_fixed_seed_is_refused_in_every_setting(call):
    with pytest.raises(ValueError, match=IN_BATCHES):
        call(functools.partial(gaussian, rng=1))
    call(functools.partial(gaussian, rng=None))


class Detector:
    def __init__(self):
        self.generator = np.random.default_rng(1)

    def exact(self, rho):
        return corner(rho)

    def noisy(self, rho):
        return gaussian(rho, self.generator)


def rotated(rho, rng):
    unitaries = [require("qutip").rand_unitary(4, seed=rng).full() for _ in rho]
    return corner(unitaries @ rho @ np.conj(unitaries).mT)


def purity_error(rho):
    """Nothing but the rounding error of a product that BLAS may split by position."""
    flat = rho.reshape(len(rho), -1).view(float)
    return (flat**2) @ np.ones(32) - 0.6


def imprecise(rho):
    """Like a solver that stops at a tolerance, from seeded starting points."""
    return gaussian(rho, 1, 1e-7)


CORRECT = [
    Detector().exact,
    purity_error,
    imprecise,
    lambda rho: gaussian(rho, None),
    lambda rho: corner(rho) + np.random.random(len(rho)),  # noqa: NPY002
    lambda rho: corner(rho) + np.random.default_rng(1).normal(),
    lambda rho: corner(rho.astype(np.complex64) @ rho.astype(np.complex64)),
    lambda rho: np.where(corner(rho) > 0.5, np.inf, 1 / corner(rho) ** 9),
]


@pytest.mark.parametrize("function", CORRECT)
def test_correct_functions_get_no_message(function):
    for total in 3, 99, 999, 20_000:
        for options in {}, {"workers": 2}, {"where": "not is_ppt"}, {"method": "sobol"}:
            assert fp.estimate(function, SAMPLER, total, **options).count


def test_a_function_that_hands_its_rng_to_qutip_or_holds_a_dead_proxy():
    require("qutip")
    dead = weakref.proxy(Detector())
    found = fp.estimate([rotated, lambda rho: corner(rho) * (dead is None)], SAMPLER, 99, workers=2)
    assert found["rotated"].stderr > 0


@pytest.mark.parametrize("total", [1, 2048, 1e4, 1e6])
def test_a_function_whose_values_clear_it_sees_each_state_once(total):
    seen = []
    fp.estimate(lambda rho, rng: seen.append(len(rho)) or gaussian(rho, rng), SAMPLER, total)
    assert sum(seen) == total


def test_rare_noise_late_in_a_batch_is_refused():
    def dark_counts(rho):
        clicks = np.random.default_rng(2).random(len(rho)) < 1e-3
        assert not clicks[:256].any()
        return clicks

    with pytest.raises(ValueError, match=IN_BATCHES):
        fp.estimate(dark_counts, SAMPLER, 4e6)


@pytest.mark.parametrize("seed", range(8))
def test_rare_noise_that_only_some_states_show_is_refused(seed):
    def dark_counts(rho):
        return np.random.default_rng(0).random(len(rho)) < 0.008 * corner(rho)

    with pytest.raises(ValueError, match=IN_BATCHES):
        fp.estimate(dark_counts, fp.Sampler(2, 0.8, rng=seed), 1e5)


def test_a_function_that_pairs_the_states_of_a_batch_is_refused_where_that_is_wrong():
    def of_neighbours(rho):
        return fp.measures.fidelity(rho, np.roll(rho, 1, axis=0))

    for total, method in (99, "random"), (4096, "sobol"):
        with pytest.raises(ValueError, match=r"combines the states.* sampler.spawn\(2\)"):
            fp.estimate(of_neighbours, SAMPLER, total, method=method)
    expected = fp.estimate("fidelity", SAMPLER.spawn(2), 1e5).mean
    assert fp.estimate(of_neighbours, SAMPLER, 1e5).mean == pytest.approx(expected, 0.01)


@pytest.mark.parametrize(
    "function",
    [
        lambda rho, rng: corner(rho) + rng.normal(0, 0.3),
        lambda rho, rng: rng.random() < corner(rho),
    ],
)
def test_intervals_cover_if_a_whole_batch_shares_its_noise(function):
    covered = 0
    for seed in range(runs := 200):
        low, high = fp.estimate(function, fp.Sampler(2, 0.8, rng=seed), 5000).interval()
        covered += low < 0.5 < high
    assert 1e-3 < stats.binom.cdf(covered, runs, 0.95) < 1 - 1e-3


def test_a_function_that_uses_up_its_own_data_keeps_its_result():
    offsets = iter(range(50))
    found = fp.evaluate(lambda rho: [next(offsets) for _ in rho], SAMPLER, 50)
    assert found.tolist() == list(range(50))


def test_a_trial_gives_a_function_only_states_that_meet_the_conditions():
    seen = []

    def of_ppt_states(rho):
        seen.extend(fp.measures.is_ppt(rho))
        return corner(rho)

    count = fp.estimate(of_ppt_states, SAMPLER, 400, where="is_ppt").count
    assert all(seen) and len(seen) > count


@pytest.mark.parametrize("draw", ["normal", "standard_cauchy", "exponential"])
def test_independent_values_are_seldom_suspected(draw):
    """At the intended rate of 1e-4, more than two of 300 has a probability of 4e-6."""
    generator, suspected = np.random.default_rng(1), 0
    for _ in range(300):
        positions = PositionEffect()
        for length in generator.integers(10, 40, 80):
            positions.add(getattr(generator, draw)(size=length))
        suspected += positions.is_suspect()
    assert suspected <= 2


@pytest.mark.parametrize("rng", [None, 1])
def test_searches_and_rare_events_refuse_any_noise(rng):
    noisy = functools.partial(gaussian, rng=rng, size=0.01)
    for call in (
        lambda: fp.maximize(noisy, 2, 0.6, rng=1),
        lambda: fp.minimize(corner, 2, constraints=optimize.NonlinearConstraint(noisy, 0, 1)),
        lambda: fp.rare_share(noisy, SAMPLER, at_least=0.7),
    ):
        with pytest.raises(ValueError, match=r"gaussian gave different values.* deterministic"):
            call()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two processes of two threads each, which import this module for themselves."""
    with (
        local_cluster(tmp_path_factory.mktemp("cluster"), 2, 2) as cluster,
        distributed.Client(cluster) as made,
    ):
        yield made


@pytest.mark.slow
@pytest.mark.parametrize("total", [9, 1e5])
@pytest.mark.parametrize("noisy", NOISY)
def test_a_cluster_refuses_a_copied_generator_and_a_fixed_seed(noisy, total, client):
    copied = functools.partial(noisy, rng=np.random.default_rng(1))
    with pytest.raises(ValueError, match=ON_WORKERS):
        fp.estimate(copied, SAMPLER, total, client=client)
    with pytest.raises(ValueError, match=IN_BATCHES):
        fp.estimate(functools.partial(noisy, rng=1), SAMPLER, total, client=client)
    for correct in noisy, functools.partial(noisy, rng=None):
        assert fp.estimate(correct, SAMPLER, total, client=client).count == total


@pytest.mark.slow
def test_a_cluster_refuses_a_copied_generator_in_every_tool(client):
    noisy, generator = Detector().noisy, np.random.default_rng(1)
    for call in (
        lambda: fp.evaluate(noisy, SAMPLER, 999, where="is_ppt", client=client),
        lambda: fp.sweep(noisy, 2, [0.6, 0.7], 999, method="sobol", client=client),
        lambda: fp.select(lambda rho: noisy(rho) > 0, SAMPLER, 9, client=client),
        lambda: fp.estimate(lambda r: corner(r) + generator.normal(), SAMPLER, 999, client=client),
    ):
        with pytest.raises(ValueError, match=ON_WORKERS):
            call()


@pytest.mark.slow
def test_a_cluster_refuses_a_function_that_pairs_the_states_of_short_batches(client):
    with pytest.raises(ValueError, match="combines the states"):
        fp.estimate(lambda rho: corner(rho @ np.roll(rho, 1, axis=0)), SAMPLER, 99, client=client)


def from_the_module(rho):
    return gaussian(rho, MODULES_GENERATOR)


@pytest.mark.slow
def test_a_cluster_refuses_a_generator_that_each_worker_seeds_on_import(client):
    with pytest.raises(ValueError, match=ON_WORKERS):
        fp.estimate(from_the_module, SAMPLER, 1e9, client=client)


@pytest.mark.slow
def test_correct_functions_get_no_message_on_a_cluster(client):
    functions = dict(enumerate([*CORRECT, rotated]))
    assert len(fp.estimate(functions, SAMPLER, 999, client=client)) == len(functions)
