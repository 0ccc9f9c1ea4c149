"""Sample i depends on the seed, on i and on the law alone."""

import functools

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import fastpurity as fp
from checks import DATA, assert_mean, run_script
from fastpurity._engine import plans
from fastpurity._parallel import sizes
from fastpurity_kernels.pipeline import stages

pytestmark = pytest.mark.portable

LAWS = {
    "qubit": {"dim": 2, "purity": 0.8},
    "fixed": {"dim": 4, "purity": 0.9},
    "pure": {"dim": 3, "purity": 1},
    "free": {"dim": 8},
    "band": {"dim": 5, "purity": fp.Between(0.5, 0.9)},
    "real rank": {"dim": 6, "purity": 0.6, "rank": 3, "real": True},
    "rank one": {"dim": 3, "rank": 1},
    "induced": {"dim": 5, "ensemble": fp.Induced(7)},
    "real induced": {"dim": 3, "ensemble": fp.Induced(40), "real": True},
    "tridiagonal": {"dim": 5, "ensemble": fp.Induced(40), "rank": 4},
    "centre": {"dim": 4, "purity": 0.4, "ensemble": "hs"},
    "corner": {"dim": 4, "purity": 0.7, "ensemble": "hs"},
    "chain": {"dim": 3, "purity": 0.6, "ensemble": fp.Induced(5)},
    "real chain": {"dim": 4, "purity": 0.6, "ensemble": fp.Induced(4), "real": True},
    "induced band": {"dim": 4, "purity": fp.Between(0.3, 0.6), "ensemble": "hs"},
    "bures": {"dim": 3, "ensemble": "bures"},
    "real bures": {"dim": 3, "ensemble": "bures", "real": True},
    "low-rank bures": {"dim": 4, "ensemble": "bures", "rank": 2},
    "bures chain": {"dim": 3, "purity": 0.6, "ensemble": "bures"},
    "low chain": {"dim": 4, "purity": 0.35, "ensemble": fp.Induced(5)},
    "band chain": {"dim": 3, "purity": fp.Between(0.5, 0.6), "ensemble": "hs", "real": True},
    "uniform": {"dim": 4, "purity": fp.Uniform(0.3, 1)},
    "uniform chains": {"dim": 7, "purity": fp.Uniform(1 / 7, 1), "ensemble": "hs"},
}
EVERY_LAW = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)


@EVERY_LAW
def test_size_threads_and_chunks_do_not_matter(law, monkeypatch):
    draw = functools.partial(fp.random_states, **law, rng=7)
    whole = draw(size=5003, workers=2)
    assert np.array_equal(draw(), whole[0])
    assert np.array_equal(draw(size=(2, 5)).reshape(whole[:10].shape), whole[:10])
    assert np.array_equal(draw(out=np.empty_like(whole), workers=1), whole)
    assert np.array_equal(fp.Sampler(**law, rng=7).states(1237, 1300), whole[1237:1300])
    monkeypatch.setattr(sizes, "CHUNK_SAMPLES", 100)
    assert np.array_equal(draw(size=5003), whole)
    assert not np.array_equal(draw(rng=8), whole[0])
    assert len(np.unique(whole[:, 0, 1])) == len(whole)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("dim", [16, 17, 23, 33, 64, 65, 129, 256])
def test_a_sample_has_the_same_bits_alone_as_in_a_batch(dim, real):
    """Different kernels draw the two. Comparing bytes checks even the signs of the zeros of I/N."""
    few = max(count for count in range(9) if plans.are_few(dim, count))
    assert 1 <= few < 8
    single = np.float32 if real else np.complex64
    for draw in (
        functools.partial(fp.random_states, dim, dtype=single),
        functools.partial(fp.random_states, dim, ensemble="hs"),
        functools.partial(fp.random_states, dim, 0.6, rank=3),
        functools.partial(fp.random_states, dim, 0.6, rank=dim // 2),
        functools.partial(fp.random_states, dim, 1 / dim),
        functools.partial(fp.random_isospectral, np.full(dim, 1 / dim)),
        functools.partial(fp.random_factors, dim, rank=dim // 2),
        functools.partial(fp.random_unitaries, dim),
    ):
        batch = draw(size=8, real=real, rng=7)
        assert draw(real=real, rng=7).tobytes() == batch[0].tobytes()
        assert draw(size=few, real=real, rng=7).tobytes() == batch[:few].tobytes()
    sampler = fp.Sampler(dim, real=real, rng=7)
    batch = sampler.states(10**12, 10**12 + 8)
    assert sampler[10**12 + 5].tobytes() == sampler[[10**12 + 5]].tobytes() == batch[5].tobytes()


def test_single_draws_leave_no_lanes_idle(monkeypatch):
    loaded, load = [], stages.load
    monkeypatch.setattr(stages, "load", lambda name: loaded.append(name) or load(name))
    sampler = fp.Sampler(100, rng=1)
    fp.random_states(100), fp.random_isospectral(np.arange(100) / 4950), sampler[3], sampler[[3, 9]]
    assert {name for name in loaded if name.startswith("rotations.")} == {
        "rotations.householder_single.complex_states"
    }


@pytest.mark.parametrize("law", [{"dim": 260}, {"dim": 130, "ensemble": "bures"}], ids=str)
def test_the_lapack_route_ignores_thread_counts(law):
    with threadpool_limits(2, "blas"):
        whole = fp.random_states(**law, size=3, rng=1, workers=2)
    assert np.array_equal(fp.Sampler(**law, rng=1, workers=1).states(1, 3), whole[1:])


@pytest.mark.parametrize("ensemble", ["flat", "hs", "bures", fp.Induced(9), fp.Induced(500)])
@pytest.mark.parametrize("dim", [4, 8])
def test_a_sample_ignores_the_purities_of_its_neighbours(dim, ensemble, monkeypatch):
    monkeypatch.setattr(sizes, "CHUNK_SAMPLES", 50)
    choices = np.array([1 / dim, 1.1 / dim, 0.3, 0.7, 1.0])
    mixed = fp.random_spectra(dim, choices, (60, 5), ensemble=ensemble, rng=3).reshape(-1, dim)
    for place, purity in enumerate(choices):
        alone = fp.random_spectra(dim, purity, 300, ensemble=ensemble, rng=3)
        assert np.array_equal(mixed[place::5], alone[place::5])


@pytest.mark.parametrize("dim", [1, 3, 4, 21, 257])
@pytest.mark.parametrize("real", [False, True])
def test_single_precision_is_the_rounded_double(dim, real):
    dtype = np.float32 if real else np.complex64
    pure = functools.partial(fp.random_states, purity=1)
    for draw in fp.random_states, pure, fp.random_factors, fp.random_unitaries, fp.random_kets:
        single = draw(dim, size=11, real=real, dtype=dtype, rng=1)
        assert single.dtype == dtype
        assert np.array_equal(single, draw(dim, size=11, real=real, rng=1).astype(dtype))


def test_every_kind_of_rng():
    expected = fp.random_states(3, 0.5, rng=5)
    generator = np.random.default_rng(5)
    for rng in np.int64(5), [5], np.random.SeedSequence(5), np.random.PCG64(5), generator:
        assert np.array_equal(fp.random_states(3, 0.5, rng=rng), expected)
    assert not np.array_equal(fp.random_states(3, 0.5, rng=generator), expected)
    assert not np.array_equal(fp.random_states(3, 0.5), fp.random_states(3, 0.5))


def test_draws_within_one_sample_are_independent():
    rho = np.array([fp.random_states(2, ensemble="bures", rng=seed) for seed in range(2000)])
    assert_mean(rho, np.eye(2) / 2)
    assert_mean((np.abs(rho) ** 2).sum(axis=(1, 2)), 7 / 8)


def seeded_values():
    values = {
        name: fp.Sampler(**law, rng=1).states(10**12, 10**12 + 2) for name, law in LAWS.items()
    }
    values["qr"] = fp.random_unitaries(3, 2, rng=1)
    values["hurwitz"] = fp.random_unitaries(3, 2, method="hurwitz", rng=1)
    values["kets"] = fp.random_kets(3, 2, rng=1)
    values["lapack"] = fp.random_states(257, 0.5, rng=1)[-1, :8]
    return values


def test_seeded_values_change_only_with_the_stream_version():
    """To move on: raise STREAM_VERSION, and `np.savez` `seeded_values()` under the new name."""
    with np.load(DATA / f"stream_{fp.STREAM_VERSION}.npz") as stored:
        for name, values in seeded_values().items():
            assert np.abs(values - stored[name]).max() < 1e-12, name


def test_a_recipe_of_stream_version_1_draws_its_own_values():
    with np.load(DATA / "stream_1.npz") as stored:
        for name in LAWS.keys() & stored.keys():  # The file has those without a Markov chain.
            recipe = fp.Sampler(**LAWS[name], rng=1).recipe | {"stream_version": 1}
            found = fp.Sampler.from_recipe(recipe).states(10**12, 10**12 + 2)
            assert np.abs(found - stored[name]).max() < 1e-12, name
        for name in "qr", "hurwitz", "lapack":
            assert np.abs(seeded_values()[name] - stored[name]).max() < 1e-12, name


@pytest.mark.slow
def test_a_generic_cpu_agrees_to_rounding(tmp_path):
    source = """
        import numpy as np, fastpurity as fp
        np.save("generic.npy", fp.random_states(5, 0.7, 100, rng=1))
    """
    run_script(tmp_path, source, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    assert (
        np.abs(np.load(tmp_path / "generic.npy") - fp.random_states(5, 0.7, 100, rng=1)).max()
        < 1e-13
    )
