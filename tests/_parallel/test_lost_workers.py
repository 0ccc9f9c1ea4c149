"""Real worker processes that are killed. A run must go on or raise, and never hang."""

import asyncio
import functools
import os
import time
from pathlib import Path

import numpy as np
import pytest

import fastpurity as fp
from checks import start_python
from fastpurity._checks.lazy import imported
from hosts import distributed, kill, local_cluster

pytestmark = pytest.mark.slow
SAMPLER = fp.Sampler(2, 0.8, rng=1)
# Dask may fail to restart a worker that died at once.
KILLS_WORKERS = "(workers died during one task|none came back); the function may be crashing"


def corner(rho, ballast=None):
    return rho[:, 0, 0].real


def preempted(rho, folder, times, fatal, pause=0):
    """It kills its worker the first few `times` that it meets the `fatal` state."""
    deaths = list(Path(folder).glob("death-*"))
    if fatal in corner(rho) and len(deaths) < times:
        Path(folder, f"death-{len(deaths)}").touch()
        time.sleep(pause)
        kill(os.getpid())
    return corner(rho)


def crashing(rho):
    kill(os.getpid())


@pytest.fixture
def client(tmp_path):
    with local_cluster(tmp_path, 2, 1) as cluster, distributed.Client(cluster) as made:
        yield made


def test_a_task_outlives_more_preemptions_than_dask_allows(client, tmp_path):
    fatal = SAMPLER[998][0, 0].real
    function = functools.partial(preempted, folder=tmp_path, times=5, fatal=fatal, pause=1)
    assert fp.estimate(function, SAMPLER, 999, client=client) == fp.estimate(corner, SAMPLER, 999)
    assert len(list(tmp_path.glob("death-*"))) == 5


def test_a_state_that_always_kills_its_worker_ends_even_an_endless_run(client, tmp_path):
    fatal = SAMPLER[10**5][0, 0].real
    function = functools.partial(preempted, folder=tmp_path, times=999, fatal=fatal)
    with pytest.raises(RuntimeError, match=KILLS_WORKERS):
        fp.estimate(function, SAMPLER, 1e15, client=client)


def test_a_function_that_kills_every_worker(client):
    with pytest.raises(RuntimeError, match=KILLS_WORKERS):
        fp.estimate(crashing, SAMPLER, 999, client=client)


def start_worker(cluster, folder):
    """A worker that nothing restarts, as in a batch job."""
    options = "--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"
    return start_python(
        "-m",
        "distributed.cli.dask_worker",
        cluster.scheduler_address,
        *options,
        f"--local-directory={folder}",
    )


@pytest.mark.parametrize(
    ("index", "has_queue", "goes_on"), [(0, True, False), (998, False, False), (998, True, True)]
)
def test_workers_that_nothing_restarts(index, has_queue, goes_on, tmp_path, monkeypatch):
    """A batch queue is simulated, since the scheduler listens only on this machine."""
    module, marker = imported("fastpurity._parallel.cluster"), tmp_path / "killed"
    fatal, run_on_scheduler = SAMPLER[index][0, 0].real, distributed.Client.run_on_scheduler
    monkeypatch.setattr(module, "_DESERTED_SECONDS", 0.5)
    if has_queue:
        monkeypatch.setattr(
            distributed.Client, "run_on_scheduler", lambda *a: (run_on_scheduler(*a)[0], True)
        )

    def dying_once(rho):
        if fatal in rho[:, 0, 0].real and not marker.exists():
            marker.touch()
            os._exit(1)
        return rho[:, 0, 0].real

    with local_cluster(tmp_path, 0, 1) as cluster, distributed.Client(cluster) as client:
        workers, warned = [start_worker(cluster, tmp_path)], []

        def replace_the_worker(message):
            warned.append(message)
            workers.append(start_worker(cluster, tmp_path))

        monkeypatch.setattr(module.notices, "warn", replace_the_worker)
        client.wait_for_workers(1)
        try:
            if goes_on:
                found = fp.estimate(dying_once, SAMPLER, 999, client=client)
                assert found == fp.estimate(corner, SAMPLER, 999)
                assert "waiting for new ones" in warned[0]
            else:
                with pytest.raises(RuntimeError, match="all workers died, and none came back"):
                    fp.estimate(dying_once, SAMPLER, 999, client=client)
        finally:
            for worker in workers:
                worker.kill()
                worker.communicate()


def intercept_the_plugin(fault, dask_worker):
    """Make this worker die when the next plugin arrives, drop it, or take its time."""

    async def handler(**message):
        dask_worker.handlers["plugin-add"] = dask_worker.plugin_add
        if fault == "dies":
            kill(os.getpid())
        if fault == "is late":
            await asyncio.sleep(1)
            return await dask_worker.plugin_add(**message)
        return {"status": "OK"}

    dask_worker.handlers["plugin-add"] = handler


@pytest.mark.parametrize("fault", ["is late", "drops it"])
def test_a_worker_dies_while_a_large_function_is_sent(fault, client):
    for address, each in zip(client.nthreads(), ["dies", fault], strict=True):
        client.run(intercept_the_plugin, each, workers=[address])
    function = functools.partial(corner, ballast=np.ones(30_000_000, np.uint8))
    assert fp.estimate(function, SAMPLER, 3e7, client=client) == fp.estimate(corner, SAMPLER, 3e7)
