"""Forks, threads and signals, each in a fresh process so that a crash shows as a failure."""

import sys

import pytest

from checks import output_of, run_script, start_python
from hosts import ending_with_ctrl_c, needs_fork


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("method", "layer"),
    [
        pytest.param("fork", "omp", marks=needs_fork),
        pytest.param("fork", "workqueue", marks=needs_fork),
        ("spawn", "default"),
    ],
)
def test_a_process_pool_after_a_parallel_call(method, layer, tmp_path):
    source = f"""
        import multiprocessing, numba, numpy as np, fastpurity as fp
        from concurrent.futures import ProcessPoolExecutor

        def work(sampler, start):
            states = sampler.states(start, start + 20_000)
            return states, fp.measures.negativity(states)

        if __name__ == "__main__":
            sampler = fp.Sampler(4, 0.9, rng=1)
            expected = [work(sampler, start) for start in (0, 20_000)]
            assert "{layer}" in ("default", numba.threading_layer())
            with ProcessPoolExecutor(2, multiprocessing.get_context("{method}")) as pool:
                found = pool.map(work, [sampler] * 2, [0, 20_000])
            print([list(map(np.array_equal, *pair)) for pair in zip(found, expected)])
    """
    found = run_script(tmp_path, source, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS=2)
    assert found == "[[True, True], [True, True]]"


@pytest.mark.slow_after_first
@pytest.mark.parametrize("layer", ["omp", "workqueue"])
def test_eight_threads_at_once(layer, tmp_path):
    source = """
        import threading, numba, numpy as np, fastpurity as fp
        from concurrent.futures import ThreadPoolExecutor

        def work(seed, workers=None):
            small = [fp.random_states(6, 0.7, 9000, rng=seed, workers=workers) for _ in range(9)]
            large = fp.random_states(257, None, 2, rng=seed, workers=workers)
            return hash(b"".join(array.tobytes() for array in (*small, large)))

        def work_together(seed, barrier=threading.Barrier(8)):
            barrier.wait()
            return work(seed)

        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(work_together, range(8)))
        print(numba.threading_layer(), found == [work(seed, workers=1) for seed in range(8)])
    """
    found = run_script(tmp_path, source, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS=2)
    assert found == f"{layer} True"


@pytest.mark.slow
def test_a_users_prange_under_the_workqueue_layer(tmp_path):
    source = """
        import numba, numpy as np, fastpurity as fp

        @numba.njit(parallel=True)
        def in_blocks(plan, out):
            for block in numba.prange(len(out)):
                fp.jit.fill_spectra(plan, block * out.shape[1], out[block])

        sampler, out = fp.Sampler(4, 0.9, rng=1), np.empty((8, 50_000, 4))
        in_blocks(sampler.plan, out)
        print(np.array_equal(out.reshape(-1, 4), sampler.spectra(0, 400_000)))
    """
    assert run_script(tmp_path, source, NUMBA_THREADING_LAYER="workqueue") == "True"


@pytest.mark.slow_after_first
@pytest.mark.parametrize("law", ["dim=32, purity=0.1, ensemble='hs'", "dim=128, ensemble='bures'"])
def test_ctrl_c_stops_a_call_part_way(law):
    """The call would take minutes. How soon it stops is timed in the benchmarks."""
    source = f"""if True:
        import numpy as np, threading, time, fastpurity as fp
        fp.random_spectra({law}, size=16)
        out = np.zeros((200_000, dict({law})["dim"]))

        def announce():
            while not out[0, 0]:
                time.sleep(0.01)
            print("running", flush=True)

        threading.Thread(target=announce).start()
        try:
            fp.random_spectra({law}, out=out)
        except KeyboardInterrupt:
            print(np.count_nonzero(out[:, 0]), fp.random_spectra({law}, size=16).shape[0])
    """
    process = start_python("-c", source)
    with ending_with_ctrl_c(process):
        assert process.stdout.readline() == "running\n"
    drawn, drawn_afterwards = map(int, output_of(process).split())
    assert drawn < 4000
    assert drawn_afterwards == 16


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process that it was forked")
def test_a_child_that_first_imports_us_after_its_parents_prange(tmp_path):
    source = """
        import os, numba

        @numba.njit(parallel=True)
        def total(n):
            result = 0
            for i in numba.prange(n):
                result += i
            return result

        total(9)
        if (child := os.fork()) == 0:
            import fastpurity as fp
            os._exit(fp.random_states(3, 0.9, 100_000).ndim)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    """
    settings = {"NUMBA_THREADING_LAYER": "omp", "NUMBA_NUM_THREADS": 2, "PYTHONWARNINGS": "ignore"}
    assert run_script(tmp_path, source, **settings) == "3"
