"""Real Dask clusters that scale themselves, that serve other work too, or whose client is gone."""

import asyncio
import threading

import pytest

import fastpurity as fp
from checks import start_python, wait_until
from hosts import IfInstalled, distributed, local_cluster

dask = IfInstalled("dask")
SAMPLER = fp.Sampler(2, 0.8, rng=1)
# These clusters' workers are threads of this process, so their tasks see these objects.
EVENTS, HURRY = [], threading.Event()


@pytest.fixture
def cluster(tmp_path):
    EVENTS.clear()
    HURRY.clear()
    with local_cluster(tmp_path, workers=1, threads=1, processes=False) as made:
        yield made
        HURRY.set()


def corner(rho):
    return rho[:, 0, 0].real


def slow_corner(rho):
    EVENTS.append("ours")
    HURRY.wait(1e-5 * len(rho))
    return corner(rho)


def other_work(_, name):
    EVENTS.append(name)
    HURRY.wait(0.1)


def leftovers(cluster):
    scheduler, workers = cluster.scheduler, list(cluster.workers.values())
    plugins = [*scheduler.plugins, *scheduler.worker_plugins]
    plugins += [name for worker in workers for name in list(worker.plugins)]
    tasks = [*scheduler.tasks, *(key for worker in workers for key in list(worker.state.tasks))]
    return [name for name in plugins if "fastpurity" in name] + tasks


@pytest.mark.slow
def test_an_adaptive_cluster_grows_to_its_maximum_and_shrinks_afterwards(cluster):
    """At first the run looks like 100 s of work, which would keep 20 workers busy for 5 s."""

    def hurry_once_grown():
        wait_until(lambda: len(cluster.scheduler.workers) == 8 or HURRY.is_set())
        HURRY.set()

    threading.Thread(target=hurry_once_grown).start()
    adaptive = cluster.adapt(minimum=0, maximum=8)
    with distributed.Client(cluster) as client:
        found = fp.estimate(slow_corner, SAMPLER, 1e7, client=client)
        assert HURRY.is_set(), adaptive.log
        assert found == fp.estimate(corner, SAMPLER, 1e7)
        wait_until(lambda: not cluster.scheduler.workers)
    assert not leftovers(cluster)


@pytest.mark.slow
@pytest.mark.parametrize(("priority", "overtaken"), [(0, False), (-1, True)])
def test_a_run_keeps_its_turn_unless_it_is_given_a_lower_priority(priority, overtaken, cluster):
    def submit_later_work():
        wait_until(lambda: len(cluster.scheduler.tasks) > 10)  # The run has sent its first tasks.
        later.extend(neighbour.map(other_work, range(30), name="later"))

    with distributed.Client(cluster) as client, distributed.Client(cluster) as neighbour:
        earlier, later = neighbour.map(other_work, range(10), name="earlier"), []
        wait_until(lambda: EVENTS)
        (thread := threading.Thread(target=submit_later_work)).start()
        with dask.annotate(priority=priority):
            fp.estimate(slow_corner, SAMPLER, 1e5, client=client)
        thread.join()
        order = EVENTS.copy()
        HURRY.set()
        neighbour.gather(earlier + later)
    assert order[:10] == ["earlier"] * 10
    # A thread takes a later task whenever none of ours waits, as between our first, short tasks.
    assert order.count("later") == 30 if overtaken else order.count("later") < 15


def test_nothing_outlives_a_client_that_is_killed(cluster):
    """The search runs for hours as one task, which must stop too."""
    program = f"""if True:
        import time, distributed, fastpurity as fp
        def slow(rho):
            time.sleep(1)
            return rho[:, 0, 1].real
        client = distributed.Client({cluster.scheduler_address!r})
        fp.rare_share(slow, fp.Sampler(4, rng=1), at_least=0.4999, client=client)
    """
    process = start_python("-c", program)
    try:
        wait_until(lambda: cluster.workers[0].state.executing, process)
        assert len([name for name in leftovers(cluster) if isinstance(name, str)]) == 3
    finally:
        process.kill()
        process.communicate()
    wait_until(lambda: not leftovers(cluster))


def test_a_client_that_closes_during_a_run_ends_it(cluster):
    def close_once_running():
        wait_until(lambda: EVENTS)
        client.close()

    client = distributed.Client(cluster)
    threading.Thread(target=close_once_running).start()
    with pytest.raises(RuntimeError, match="client lost its scheduler"):
        fp.estimate(slow_corner, SAMPLER, 1e12, client=client)
    wait_until(lambda: not leftovers(cluster))


def test_a_client_that_closes_while_the_work_is_sent(cluster):
    class ClosesWhenPickled:
        def __call__(self, rho):
            return corner(rho)

        def __reduce__(self):
            client.close()
            return list, ()

    client = distributed.Client(cluster)
    with pytest.raises(RuntimeError, match="was closed"):
        fp.estimate(ClosesWhenPickled(), SAMPLER, 9, client=client)


def estimate_in_a_task(seed):
    with distributed.worker_client() as client:
        return fp.estimate(corner, fp.Sampler(2, rng=seed), 999, client=client)


def test_calls_from_tasks_that_outnumber_the_threads(cluster):
    with distributed.Client(cluster) as client:
        found = client.gather(client.map(estimate_in_a_task, range(3)))
    assert found == [fp.estimate(corner, fp.Sampler(2, rng=seed), 999) for seed in range(3)]


TOOLS = [
    lambda **runner: fp.estimate(slow_corner, SAMPLER, 9, **runner),
    lambda **runner: fp.evaluate(slow_corner, SAMPLER, 9, **runner),
    lambda **runner: fp.sweep(slow_corner, 2, [0.8], 9, **runner),
    lambda **runner: fp.select(lambda rho: slow_corner(rho) > 0, SAMPLER, 9, **runner),
    lambda **runner: fp.maximize(slow_corner, 2, **runner),
    lambda **runner: fp.minimize(slow_corner, 2, **runner),
    lambda **runner: fp.rare_share(slow_corner, SAMPLER, at_least=0.8, **runner),
]


def test_a_closed_or_asynchronous_client_is_refused_before_any_work(cluster):
    def assert_refused(client, cause):
        for tool in TOOLS:
            with pytest.raises(ValueError, match=cause):
                tool(client=client)
        assert not EVENTS

    async def in_a_coroutine():
        async with distributed.Client(cluster.scheduler_address, asynchronous=True) as client:
            assert_refused(client, "asynchronous=True")
            return await asyncio.to_thread(TOOLS[0], client=client)  # As the message advises.

    with distributed.Client(cluster) as closed:
        pass
    assert_refused(closed, "its status is 'closed'")
    assert asyncio.run(in_a_coroutine()) == TOOLS[0]()
