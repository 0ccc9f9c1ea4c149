"""Runs too long for memory: their heap and their time per state must not grow with the count."""

import tempfile
from pathlib import Path

import fastpurity as fp

from . import jobs
from .memory import heap_peak
from .timing import QUICK, THREADS, Job, scaled, seconds


def save(total: float) -> Job:
    # A qubit in single precision keeps 1e8 states to 3.2 GB.
    sampler = fp.Sampler(2, 0.9, dtype="complex64", rng=1, workers=THREADS)

    def call() -> None:
        with tempfile.TemporaryDirectory() as folder:
            fp.save(Path(folder, "states.npy"), sampler, scaled(total))

    return Job(call, scaled(total))


class Streams:
    params = (("estimate", "save"), (1e7, 1e8))
    param_names = ("function", "total")

    def setup(self, function: str, total: float) -> None:
        make = {"estimate": jobs.estimate, "save": save}[function]
        make(1e6).call()
        self.job = make(total)

    def track_heap(self, function: str, total: float) -> int:
        return heap_peak(self.job.call)

    def track_time_per_state(self, function: str, total: float) -> float:
        return seconds(self.job.call) / self.job.count

    track_heap.unit, track_time_per_state.unit = "bytes", "seconds"


def dask_and_local_seconds() -> list[float]:
    """Per state, to reduce 1e8 states on two worker processes and on two threads."""
    from distributed import Client, LocalCluster

    local = jobs.estimate(1e8)
    mean = jobs.population(fp.Sampler(4, 0.9, rng=1).to_dask(local.count)).mean()
    options = {"n_workers": THREADS, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster):
        rounds = [(seconds(mean.compute), seconds(local.call)) for _ in range(1 if QUICK else 3)]
    return [min(times) / local.count for times in zip(*rounds, strict=True)]


def track_dask_time_ratio() -> float:
    on_cluster, local = dask_and_local_seconds()
    return on_cluster / local


def track_all_studies() -> float:
    with tempfile.TemporaryDirectory() as folder:
        fp.studies.run("all", folder, size=20)
        return seconds(
            lambda: fp.studies.run("all", folder, size=20 if QUICK else None, overwrite=True)
        )


track_dask_time_ratio.unit, track_all_studies.unit = "ratio", "seconds"
