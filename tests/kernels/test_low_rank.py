"""States of low rank, which are drawn from their factors."""

import itertools

import numba
import numpy as np
import pytest

import fastpurity as fp
import probes
from checks import DATA, assert_close, assert_states, dagger
from fastpurity._engine import plans
from fastpurity._engine.core import core_of
from fastpurity_kernels.pipeline import stages

pytestmark = pytest.mark.portable
FIELDS = pytest.mark.parametrize("real", [False, True])


def by_equation_7(sampler, count):
    """The sampler's states from the kernels for full rank, which apply every reflector."""
    job = core_of(sampler).job("states")
    full = stages.load(plans.rotation("states", sampler.dim, sampler.real, False).name)
    assert job.plan.output_stage != full
    job = job._replace(plan=job.plan._replace(output_stage=full, columns=0))
    return job.fill(np.empty((count, sampler.dim, sampler.dim), sampler.dtype), 1)


@FIELDS
@pytest.mark.parametrize(
    ("dim", "rank"),
    [(11, 1), (16, 4), (17, 3), (31, 9), (64, 33), (131, 17), (256, 1), (257, 8), (300, 141)],
)
def test_the_states_are_those_of_equation_7(dim, rank, real):
    sampler, count = fp.Sampler(dim, rank=rank, real=real, rng=1), 11 if dim < 99 else 2
    states = sampler.states(0, count)
    assert_close(states, by_equation_7(sampler, count), 2e-15)
    assert_states(states, sampler.spectra(0, count))


@FIELDS
@pytest.mark.parametrize(("dim", "rank"), [(40_003, 1), (20_011, 3), (5000, 21), (1031, 150)])
def test_a_factor_in_several_panels_is_the_product_of_its_reflectors(dim, rank, real):
    rows = np.zeros((rank, dim), float if real else complex)
    probes.long_gaussians(np.random.PCG64(2).random_raw(4), 0, rows)
    vectors = np.eye(dim, rank, dtype=rows.dtype)
    for k, g in reversed(list(enumerate(rows.conj()))):
        v, norm = g.copy(), np.linalg.norm(g)
        v[k] = abs(g[k]) + norm  # Then v†v / 2 = ‖g‖ v_k, which rounds less than the sum would.
        vectors[:, k] *= g[k] / abs(g[k])
        vectors -= np.outer(v, v.conj() @ vectors / (norm * v[k]))
    expected = vectors * np.sqrt(fp.random_spectra(rank, rng=2))
    assert_close(fp.random_factors(dim, rank=rank, real=real, rng=2), expected, 1e-15)


@FIELDS
@pytest.mark.parametrize("dim", [20, 70, 260])
def test_a_state_ignores_the_ranks_of_its_neighbours(dim, real):
    spectra = np.zeros((7, dim))
    for row, rank in zip(spectra, [1, dim, 3, dim // 2, dim - 1, 2, dim], strict=True):
        row[:rank] = np.arange(rank, 0, -1)
    spectra[5] += 0.25  # Two eigenvalues above a level of white noise
    spectra[6] = 1
    spectra /= spectra.sum(axis=1, keepdims=True)
    mixed = fp.random_isospectral(spectra, (2, 7), real=real, rng=3)
    assert_states(mixed, spectra)
    for place, spectrum in enumerate(spectra):
        alone = fp.random_isospectral(spectrum, (2, 7), real=real, rng=3)
        assert alone[:, place].tobytes() == mixed[:, place].tobytes()


@pytest.mark.parametrize("ensemble", ["flat", "hs"])
@pytest.mark.parametrize(("dim", "rank"), [(5, 5), (20, 20), (20, 3), (64, 50), (260, 260)])
def test_a_pure_state_has_the_same_bits_among_other_purities(dim, rank, ensemble):
    purities, options = [1, 0.9, 1 / rank, 1 - 2e-16], {"ensemble": ensemble, "rank": rank}
    mixed = fp.random_states(dim, purities, **options, rng=4)
    for place, purity in enumerate(purities):
        alone = fp.random_states(dim, purity, 4, **options, rng=4)
        assert alone[place].tobytes() == mixed[place].tobytes()
    for purity in 1.0, 1 + 1e-15, 1 - 2e-16:
        assert fp.random_states(dim, purity, **options, rng=4).tobytes() == mixed[0].tobytes()


@pytest.mark.parametrize(
    "law",
    [
        {"dim": 40, "purity": 1, "ensemble": "bures"},
        {"dim": 40, "ensemble": fp.Induced(3), "real": True},
        {"dim": 300, "purity": fp.Between(0.5, 0.6), "rank": 4, "dtype": "complex64"},
    ],
    ids=str,
)
def test_a_users_kernel_draws_the_same_low_rank_states(law):
    sampler = fp.Sampler(**law, rng=5)
    assert sampler.plan.columns in (1, 3, 4)
    states, spectra = np.empty_like(sampler[:9]), np.empty((9, sampler.dim))

    @numba.njit
    def fill(plan, states, spectra):
        fp.jit.fill_states(plan, 7, states)
        fp.jit.fill_spectra(plan, 7, spectra)

    fill(sampler.plan, states, spectra)
    assert states.tobytes() == sampler[7:16].tobytes() == sampler[list(range(7, 16))].tobytes()
    assert np.array_equal(spectra, sampler.spectra(7, 16))
    assert np.array_equal(states, dagger(states))


def released_values():
    """`low_rank.npz` holds these as version 0.4.0 drew them, from `np.savez(path, **values)`."""
    values = {}
    for dim, rank, ensemble, real in itertools.product(
        (24, 100, 260), (1, 2, 7), ("flat", "hs", "bures"), (False, True)
    ):
        states = fp.random_states(dim, None, 2, ensemble=ensemble, rank=rank, real=real, rng=6)
        values[f"{dim} {rank} {ensemble} {real}"] = states[:, :: dim // 3, -1]
    for dim in 24, 100, 260:
        values[f"pure {dim}"] = fp.random_states(dim, 1, 2, rng=6)[:, :: dim // 3, -1]
    values["kets"] = fp.random_kets(4096, 2, rng=6)[:, ::1000]
    values["large Bures"] = fp.random_spectra(130, ensemble="bures", rng=6)
    return {name: np.stack([found.real, found.imag]) for name, found in values.items()}


def test_seeded_states_keep_their_released_values():
    with np.load(DATA / "low_rank.npz") as stored:
        for name, values in released_values().items():
            assert np.abs(values - stored[name]).max() < 1e-14, name
