"""How busy a cluster is kept. The function sleeps, so that two cores can stand for many."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import fastpurity as fp

from .timing import QUICK, scaled, seconds

_SAMPLER = fp.Sampler(4, 0.6, rng=1)


def _sleeper(each: float) -> Callable[[np.ndarray], np.ndarray]:
    def sleep(rho: np.ndarray) -> np.ndarray:
        time.sleep(each * len(rho))
        return rho[:, 0, 0].real

    return sleep


@contextlib.contextmanager
def _cluster(workers: int, threads: int) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    sizes = {"n_workers": workers, "threads_per_worker": threads, "processes": not QUICK}
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": None}
    with LocalCluster(**sizes, **options, protocol="tcp") as cluster, Client(cluster) as client:
        yield client


def _idle_share(busy: float, slots: int, elapsed: float) -> float:
    return 1 - busy / (slots * elapsed)


def track_idle_share_of_a_sweep() -> float:
    """Of 16 slots, over 16 purities that would keep them all busy for ten seconds."""
    with _cluster(2, 8) as client:
        fp.estimate(_sleeper(1e-4), _SAMPLER, scaled(1e4), client=client)  # Loads the kernels.
        size, began = scaled(50_000), time.perf_counter()
        fp.sweep(_sleeper(2e-4), 4, np.linspace(0.3, 1, 16), size, client=client)
        return _idle_share(16 * size * 2e-4, 16, time.perf_counter() - began)


def track_idle_share_of_late_slots() -> float:
    """Of 128 slots that are asked for half a second after the call, from when they have joined.

    The work is 20 seconds for all of them, and their loading of the kernels counts as idle.
    """
    joined, total = [], scaled(256_000)
    with _cluster(0, 64) as client:

        def join_late() -> None:
            client.cluster.scale(2)
            client.wait_for_workers(2)
            joined.append(time.perf_counter())

        (timer := threading.Timer(0.5, join_late)).start()
        fp.estimate(_sleeper(0.01), _SAMPLER, total, client=client)
        ended = time.perf_counter()
        timer.join()
    return _idle_share(total * 0.01, 128, ended - joined[0])


def track_seconds_a_task() -> float:
    """The CPU time of the client and the scheduler together. Each purity here is one task."""
    with _cluster(2, 16) as client:
        fp.estimate(_sleeper(1e-4), _SAMPLER, scaled(1e4), client=client)
        tasks, began = scaled(640), time.process_time()
        fp.sweep(_sleeper(0.4), 4, np.linspace(0.3, 1, tasks), 1, client=client)
        return (time.process_time() - began) / tasks


def track_seconds_on_an_adaptive_cluster() -> float:
    """For 240 seconds of work, on one worker that Dask's default settings may grow to eight."""
    with _cluster(1, 1) as client:
        client.cluster.adapt(minimum=1, maximum=8)
        return seconds(lambda: fp.estimate(_sleeper(1e-5), _SAMPLER, scaled(2.4e7), client=client))


def track_slowdown_by_later_work() -> float:
    """The time of an estimate of one second, if five seconds of other work follow it closely."""
    with _cluster(2, 1) as client:

        def estimate() -> None:
            fp.estimate(_sleeper(1e-5), _SAMPLER, scaled(2e5), client=client)

        def submit_other_work() -> None:
            others.extend(client.map(time.sleep, [0.05] * scaled(200), pure=False))

        estimate()  # Loads the kernels.
        alone, others = seconds(estimate), []
        (timer := threading.Timer(0.1, submit_other_work)).start()
        beside = seconds(estimate)
        timer.join()
    return beside / alone


track_idle_share_of_a_sweep.unit = track_idle_share_of_late_slots.unit = "ratio"
track_seconds_a_task.unit = track_seconds_on_an_adaptive_cluster.unit = "seconds"
track_slowdown_by_later_work.unit = "ratio"
