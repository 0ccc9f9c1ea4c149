"""Real worker processes that are killed. A run must go on or raise, and never hang."""

import asyncio
import functools
import os
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import fastpurity as fp
from checks import start_python, wait_until
from fastpurity._checks.lazy import imported
from hosts import distributed, kill, local_cluster

pytestmark = pytest.mark.slow
SAMPLER = fp.Sampler(2, 0.8, rng=1)


def corner(rho, ballast=None):
    return rho[:, 0, 0].real


def preempted(rho, folder, times, fatal):
    """It kills its worker the first few `times` that it meets the `fatal` state."""
    deaths = list(Path(folder).glob("death-*"))
    if fatal in corner(rho) and len(deaths) < times:
        Path(folder, f"death-{len(deaths)}").touch()
        kill(os.getpid())
    return corner(rho)


def crashing(rho):
    kill(os.getpid())


@pytest.fixture
def client(tmp_path):
    with local_cluster(tmp_path, 2, 1) as cluster, distributed.Client(cluster) as made:
        yield made


def test_a_task_outlives_more_preemptions_than_dask_allows(client, tmp_path):
    function = functools.partial(preempted, folder=tmp_path, times=5, fatal=SAMPLER[998][0, 0].real)
    assert fp.estimate(function, SAMPLER, 999, client=client) == fp.estimate(corner, SAMPLER, 999)
    assert len(list(tmp_path.glob("death-*"))) == 5


def test_a_state_that_always_kills_its_worker_ends_even_an_endless_run(client, tmp_path):
    fatal = SAMPLER[10**5][0, 0].real
    function = functools.partial(preempted, folder=tmp_path, times=999, fatal=fatal)
    with pytest.raises(RuntimeError, match="workers died during one task; the function may be"):
        fp.estimate(function, SAMPLER, 1e15, client=client)


def test_a_function_that_kills_every_worker(client):
    with pytest.raises(RuntimeError, match="12 workers died during one task; the function may be"):
        fp.estimate(crashing, SAMPLER, 999, client=client)
    assert fp.estimate(corner, SAMPLER, 999, client=client) == fp.estimate(corner, SAMPLER, 999)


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


def test_workers_that_nothing_restarts(tmp_path, monkeypatch):
    monkeypatch.setattr(imported("fastpurity._parallel.cluster"), "_DESERTED_SECONDS", 0.5)
    marker, workers = tmp_path / "killed", []

    def dying_once(rho):
        if fatal in rho[:, 0, 0].real and not marker.exists():
            marker.touch()
            os._exit(1)
        return rho[:, 0, 0].real

    def replace_later():
        wait_until(marker.exists)
        time.sleep(2)
        workers.append(start_worker(cluster, tmp_path))

    fatal = SAMPLER[998][0, 0].real
    with local_cluster(tmp_path, 0, 1) as cluster, distributed.Client(cluster) as client:
        try:
            workers.append(start_worker(cluster, tmp_path))
            with pytest.raises(RuntimeError, match="every worker died before any task finished"):
                fp.estimate(lambda rho: os._exit(1), SAMPLER, 999, client=client)
            workers.append(start_worker(cluster, tmp_path))
            threading.Thread(target=replace_later).start()
            with pytest.warns(UserWarning, match="waiting for new ones"):
                found = fp.estimate(dying_once, SAMPLER, 999, client=client)
        finally:
            for worker in workers:
                worker.kill()
                worker.communicate()
    assert found == fp.estimate(corner, SAMPLER, 999)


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
