"""`to_dask`, on the local scheduler and on worker processes that these tests start."""

import os
import pickle

import numpy as np
import pytest

import fastpurity as fp
from checks import LAWS, wait_until
from fastpurity._parallel import threads
from hosts import IfInstalled, distributed, kill, local_cluster, require

dask, zarr = require("dask"), IfInstalled("zarr")
SAMPLER = fp.Sampler(4, 0.9, rng=1)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_bits_of_the_sampler(law):
    sampler = fp.Sampler(**law, rng=1)
    lazy = sampler.to_dask(50, chunk_size=17)
    assert (lazy.chunks[0], lazy.dtype) == ((17, 17, 16), sampler.dtype)
    assert np.array_equal(lazy.compute(), sampler[:50])


def test_no_states():
    assert SAMPLER.to_dask(0).compute().shape == (0, 4, 4)


def test_arrays_of_different_seeds_are_not_confused():
    other = fp.Sampler(4, 0.9, rng=2)
    assert SAMPLER.to_dask(9).name == fp.Sampler(4, 0.9, rng=1).to_dask(9).name
    first, second = dask.compute(SAMPLER.to_dask(9), other.to_dask(9))
    assert np.array_equal(first, SAMPLER[:9])
    assert np.array_equal(second, other[:9])


def test_the_graph_stays_small_and_lazy():
    lazy = fp.Sampler(64, 0.5, rng=1).to_dask(1e7)
    assert len(pickle.dumps(lazy.dask)) < 20 * lazy.npartitions < 250_000
    far = SAMPLER.to_dask(1e10)[-3:].compute()
    assert np.array_equal(far, SAMPLER.states(10**10 - 3, 10**10))


@pytest.mark.parametrize(
    ("total", "chunk_size", "cause"),
    [(-1, None, "total"), (9, 0, "chunk_size"), (1e12, 1, "chunks")],
)
def test_refusals(total, chunk_size, cause):
    with pytest.raises(ValueError, match=cause):
        SAMPLER.to_dask(total, chunk_size)


@pytest.mark.slow
def test_on_a_cluster(tmp_path):
    def pool_started():
        return threads._pool_started()

    def wait_for_the_kill(chunk):
        (tmp_path / f"{os.getpid()}.pid").touch()
        wait_until((tmp_path / "killed").exists)
        return chunk

    with local_cluster(tmp_path, 2, 1) as cluster, distributed.Client(cluster) as client:
        lazy, expected = SAMPLER.to_dask(100_000, 5000), SAMPLER[:100_000]
        measured = lazy.map_blocks(
            fp.measures.concurrence, workers=1, drop_axis=(1, 2), dtype=float
        )
        assert np.array_equal(measured.compute(), fp.measures.concurrence(expected))
        assert not any(client.run(pool_started).values())

        lazy.to_zarr(tmp_path / "states.zarr")
        assert np.array_equal(zarr.open(tmp_path / "states.zarr")[:], expected)

        running = client.compute(lazy.map_blocks(wait_for_the_kill, meta=expected[:0]))
        wait_until(lambda: any(tmp_path.glob("*.pid")))
        kill(int(next(tmp_path.glob("*.pid")).stem))
        (tmp_path / "killed").touch()
        assert np.array_equal(running.result(), expected)
