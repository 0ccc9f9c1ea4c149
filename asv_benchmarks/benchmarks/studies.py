"""Whole Monte Carlo studies: on threads, on Dask workers, and with other libraries."""

import time

import numpy as np

import fastpurity as fp

from . import jobs, peers
from .timing import THREADS, Job, Pairing, paired, scaled


def numpy_ppt_share() -> Job:
    """Hilbert-Schmidt qubit pairs. For them the determinant's sign decides, which is quickest."""
    draw = peers.numpy_hilbert_schmidt(4)

    def call() -> float:
        turned = np.reshape(draw.call(), (-1, 2, 2, 2, 2)).swapaxes(2, 4).reshape(-1, 4, 4)
        return float((np.linalg.det(turned).real >= 0).mean())

    return Job(call, draw.count)


def qutip_ppt_share() -> Job:
    import qutip

    def is_ppt() -> bool:
        rho = qutip.rand_dm([2, 2], seed=peers.RNG)
        return bool(qutip.partial_transpose(rho, [0, 1]).eigenenergies()[0] >= 0)

    return jobs.loop(is_ppt, 1000)


def dask_against_threads() -> Pairing:
    from distributed import Client, LocalCluster

    sampler, total = fp.Sampler((2, 2), 0.6, rng=1), scaled(2**25)
    options = {"n_workers": THREADS, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        remote = Job(lambda: fp.estimate("negativity", sampler, total, client=client), total)
        local = Job(lambda: fp.estimate("negativity", sampler, total, workers=THREADS), total)
        return paired(remote.seconds_each, local.seconds_each)


def track_dask_time_ratio() -> float:
    return 1 / dask_against_threads().speed_up


def track_calling_thread_share() -> float:
    """Of an estimate's CPU time: the part that more threads could not shorten."""
    job = jobs.study("negativity", (2, 2), 2e7)
    job.call()
    own, whole = time.thread_time(), time.process_time()
    job.call()
    return (time.thread_time() - own) / (time.process_time() - whole)


track_dask_time_ratio.unit = track_calling_thread_share.unit = "ratio"
