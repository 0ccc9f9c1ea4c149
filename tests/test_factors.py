"""`random_factors`, and kets above the dimension of a density matrix."""

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import oracles
from checks import (
    assert_close,
    assert_follows,
    assert_mean,
    assert_same_law,
    dagger,
    output_of,
    purities,
    start_python,
)
from fastpurity._checks import limits
from hosts import ending_with_ctrl_c

pytestmark = pytest.mark.portable
FIELDS = pytest.mark.parametrize("real", [False, True])


@FIELDS
@pytest.mark.parametrize(
    ("law", "rank"),
    [
        ({"dim": 1}, 1),
        ({"dim": (2, 3), "purity": 0.4}, 6),
        ({"dim": 6, "purity": 1 / 6}, 6),
        ({"dim": 6, "purity": 1}, 1),
        ({"dim": 6, "purity": fp.Uniform(1, 1), "rank": 3}, 1),
        ({"dim": 6, "purity": [0.5, 1, 1], "rank": 3}, 3),
        ({"dim": 5, "ensemble": "hs"}, 5),
        ({"dim": 32, "ensemble": "hs", "rank": 9}, 9),
        ({"dim": 9, "ensemble": "hs", "purity": fp.Between(0.3, 0.5)}, 9),
        ({"dim": 7, "ensemble": fp.Induced(3)}, 3),
        ({"dim": 7, "ensemble": fp.Induced(30)}, 7),
        ({"dim": 7, "ensemble": fp.Induced(30), "rank": 2}, 2),
        ({"dim": 4, "ensemble": "bures", "purity": 0.6}, 4),
        ({"dim": 40, "ensemble": "bures", "rank": 5}, 5),
        ({"dim": 40, "ensemble": "bures", "purity": 1}, 1),
        ({"dim": 256}, 256),
        ({"dim": 261, "ensemble": "hs"}, 261),
        ({"dim": 300, "purity": 0.3, "rank": 10}, 10),
    ],
    ids=str,
)
def test_a_factor_gives_the_state_of_its_seed(law, rank, real):
    factors = fp.random_factors(**law, size=3, real=real, rng=1)
    assert factors.shape == (3, np.prod(law["dim"]), rank)
    assert factors.dtype == (float if real else complex)
    assert_close(
        factors @ dagger(factors), fp.random_states(**law, size=3, real=real, rng=1), 4e-15
    )


@pytest.mark.parametrize(("dim", "size"), [(5, 20_003), (40, 2003), (5000, 67)])
def test_size_threads_and_out_do_not_matter(dim, size):
    whole = fp.random_factors(dim, 0.5, size, rank=3, rng=2, workers=2)
    assert np.array_equal(fp.random_factors(dim, 0.5, rank=3, rng=2), whole[0])
    out = np.empty(whole.shape, np.complex64)
    assert fp.random_factors(dim, 0.5, rank=3, rng=2, out=out, workers=1) is out
    assert np.array_equal(out, whole.astype(np.complex64))
    assert fp.random_factors(dim, 0.5, (2, 0), rank=3).shape == (2, 0, dim, 3)


@FIELDS
@pytest.mark.parametrize(("dim", "size"), [(8, 20_000), (48, 20_000), (4104, 1500)])
def test_hilbert_schmidt_factors_against_gaussian_matrices(dim, size, real, rng):
    def features(a):
        reduced = a.reshape(size, 2, -1) @ dagger(a.reshape(size, 2, -1))
        corners = a[:, [0, 1, -1]] @ dagger(a[:, [0, 2, -1]])
        entries = np.column_stack([reduced[:, 0], corners.reshape(size, -1)])
        imaginary = [] if real else [entries[:, [1, 3, 4, 5]].imag]
        return np.column_stack([entries.real, *imaginary, np.linalg.eigvalsh(dagger(a) @ a)])

    theirs = oracles.gaussian(rng, (size, dim, 3), real)
    theirs /= np.linalg.norm(theirs, axis=(1, 2), keepdims=True)
    ours = fp.random_factors(dim, None, size, ensemble="hs", rank=3, real=real, rng=3)
    assert_same_law(features(ours), features(theirs))


@FIELDS
@pytest.mark.parametrize(("dim", "ensemble"), [(4, "flat"), (4, "hs"), (4100, "kets")])
def test_a_pure_factor_is_a_haar_ket_with_its_phase(dim, ensemble, real):
    if ensemble == "kets":
        kets = fp.random_kets(dim, 3000, real=real, rng=4)
    else:
        kets = fp.random_factors(dim, None, 3000, ensemble=ensemble, rank=1, real=real, rng=4)
    half, kets = 0.5 if real else 1, kets.reshape(3000, dim)
    for entries in kets[:, 0], kets[:, 1], kets[:, -1], kets.sum(axis=1) / dim**0.5:
        assert_mean(entries, 0)
        assert_mean(entries**2, real / dim)
        assert_follows(np.abs(entries) ** 2, stats.beta(half, half * (dim - 1)).cdf)


@pytest.mark.parametrize(
    "law",
    [
        {"purity": 1, "ensemble": "hs"},
        {"purity": 1, "ensemble": "bures"},
        {"rank": 1, "ensemble": "bures"},
        {"purity": 0.7, "rank": 2, "ensemble": "bures"},
        {"purity": 0.7, "rank": 3, "ensemble": fp.Induced(5)},
        {"purity": fp.Between(0.6, 0.7), "rank": 5},
    ],
    ids=str,
)
def test_sixteen_qubits(law):
    a = fp.random_factors((2,) * 16, **law, rng=5)
    values, purity = np.linalg.eigvalsh(dagger(a) @ a), law.get("purity", 1)
    low, high = (purity.low, purity.high) if isinstance(purity, fp.Between) else (purity, purity)
    assert a.shape == (2**16, law.get("rank", 1))
    assert_close(values.sum(), 1, 1e-13)
    assert low - 1e-13 < purities(values) < high + 1e-13


@pytest.mark.slow
def test_the_largest_dimension():
    """For rank 2, the squared gap of the spectrum follows Beta(3/2, N - 1)."""
    a = fp.random_factors(2**24, ensemble="hs", rank=2, rng=6)
    gram = np.array([[(x.conj() * y).sum() for x in a.T] for y in a.T])  # These sum pairwise.
    assert_close(np.trace(gram), 1, 1e-13)
    assert_close(gram[0, 1], 0, 1e-13)
    assert 1e-4 < stats.beta(1.5, 2**24 - 1).cdf(np.diff(gram.diagonal().real) ** 2) < 1 - 1e-4
    assert_close((np.abs(fp.random_kets(2**24, rng=6)) ** 2).sum(), 1, 1e-13)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"dim": 2**24 + 1, "rank": 1}, "dim must be from 1 to 16777216"),
        ({"dim": 8192}, "at most 4096, not 8192; pass a lower `rank`"),
        ({"dim": 8192, "ensemble": fp.Induced(4097)}, "at most 4096, not 4097"),
        ({"dim": 4, "ensemble": "separable"}, "factors are not supported for the separable"),
        ({"dim": (2, 2), "ensemble": fp.Separable(5)}, "factors are not supported"),
        ({"dim": 8192, "ensemble": "bures", "rank": 2}, "supported up to dimension 4096"),
        ({"dim": 8192, "ensemble": "hs", "rank": 3, "purity": 0.5}, "and ancilla 4096"),
        ({"dim": 8, "purity": 1, "out": np.empty((8, 8), complex)}, r"ends in \(8, 1\)"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_refusal_leaves_the_generator_alone(law, message, rng):
    before = rng.bit_generator.state
    with pytest.raises(ValueError, match=message):
        fp.random_factors(**law, rng=rng)
    assert rng.bit_generator.state == before


def test_a_result_beyond_the_memory_is_refused_before_its_tables_are_built(monkeypatch):
    monkeypatch.setattr(limits, "memory", lambda: 2**30)
    monkeypatch.delattr("fastpurity._ensembles.flat.level_tables")
    with pytest.raises(MemoryError, match=r"1 TiB.*memory map"):
        fp.random_factors(2**24, 0.5, rank=4096)
    with pytest.raises(MemoryError, match="2 GiB"):
        fp.random_kets(2**24, 8)
    with pytest.raises(ValueError, match="dim must be from 1 to 16777216"):
        fp.random_kets((2,) * 25)


def test_a_state_that_is_too_large_points_to_factors():
    for call in fp.random_states, fp.Sampler:
        with pytest.raises(ValueError, match=r"from 1 to 4096, not 8192; only fp\.random_factors"):
            call((2,) * 13, 0.5, rank=2)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_factor_part_way(workers):
    """The call would take many seconds. How soon it stops is timed in the benchmarks."""
    source = f"""if True:
        import numpy as np, threading, time, fastpurity as fp
        fp.random_factors(300, rank=2, real=True)
        out = np.zeros(({workers}, 2**17, 1024), np.float32)

        def announce():
            while not out[0, 0, 0]:
                time.sleep(0.01)
            print("running", flush=True)

        threading.Thread(target=announce).start()
        try:
            fp.random_factors(2**17, rank=1024, real=True, out=out, workers={workers})
        except KeyboardInterrupt:
            print(out[0, -1, 0] == 0, fp.random_factors(300, rank=2, real=True).all())
    """
    process = start_python("-c", source)
    with ending_with_ctrl_c(process):
        assert process.stdout.readline() == "running\n"
    assert output_of(process) == "True True"
