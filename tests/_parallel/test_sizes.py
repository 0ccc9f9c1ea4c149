"""The sizes of chunks and tasks change no result, and no cost changes a function's noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastpurity as fp
from fastpurity._engine import plans
from fastpurity._engine.core import core_of
from fastpurity._ensembles.bures import bures
from fastpurity._parallel import sizes
from fastpurity.estimation._estimation import Estimation


def test_retuning_chunks_and_tasks_changes_no_result(monkeypatch):
    sampler = fp.Sampler((4, 2), 0.5, ensemble="hs", rng=1)

    def results():
        found = fp.estimate(["discord", "entropy"], sampler, 3000)
        rare = fp.rare_share("ppt_margin", fp.Sampler((2, 2), 0.9, rng=1), at_least=0, error=0.5)
        return found, rare, fp.measures.negativity(sampler[:999], (4, 2)).tolist()

    expected = results()
    for name in "LONGEST_CHUNK", "MEASURED_CHUNK", "CHUNK_SAMPLES", "CHUNK_ENTRIES":
        monkeypatch.setattr(sizes, name, getattr(sizes, name) // 100)
    monkeypatch.setattr(sizes, "WORTH_THREADS", 1)
    monkeypatch.setattr(sizes, "THREAD_TASK_SECONDS", (1e-9, 1e-9))
    assert results() == expected


def test_a_higher_cost_shrinks_the_batches_but_keeps_the_noise(monkeypatch):
    sampler = fp.Sampler((4, 2), 0.5, rng=1)

    def batch_and_noise():
        noise = fp.evaluate(lambda rho, rng: rng.random(len(rho)), sampler, 2**15)
        work = Estimation([[core_of(sampler)]], range(2**15), {"S": "entropy", "own": len})
        return work.case(0).unit_size, noise

    (size, noise), build = batch_and_noise(), plans.build
    monkeypatch.setattr(plans, "_remembered_job", plans._new_job)
    monkeypatch.setattr(plans, "build", lambda *given: build(*given)._replace(cost=1e6))
    smaller, same = batch_and_noise()
    assert smaller < size
    assert np.array_equal(noise, same)


@pytest.mark.parametrize(("dim", "few"), [(4, False), (128, True), (256, False), (257, False)])
def test_the_stages_that_go_through_lapack_say_that_they_call_blas(dim, few):
    """Otherwise the threads of BLAS would decide the last bits of their samples."""
    used = [bures(dim, dim, False).unconstrained_spectra(dim)]
    for product, method in ("states", "qr"), ("unitaries", "qr"), ("unitaries", "hurwitz"):
        used += [plans.rotation(product, dim, real, few, method) for real in (False, True)]
    assert [stage.calls_blas for stage in used] == ["lapack" in stage.name for stage in used]


@given(st.integers(1, 10**9), st.floats(1, 1e10), st.integers(1, 2**20), st.sampled_from([1, 8]))
def test_chunks_are_whole_blocks_within_their_limits(count, cost, largest, block):
    size, threads = sizes.chunk_size_and_threads(count, cost, largest, block, workers=2)
    assert size >= block
    assert size % block == 0
    assert size < min(largest, sizes.LONGEST_CHUNK / cost) + block + 1
    assert threads <= np.ceil(count / size) or threads == 1
