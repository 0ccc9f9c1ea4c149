"""The one driver behind every front end: it cuts a job into chunks and hands them to threads."""

import math

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray
from fastpurity._engine.plans import Job
from fastpurity._parallel import threads
from fastpurity._parallel.blas import serial_blas
from fastpurity_kernels.pipeline.fill import parallel_entry, serial_entry
from fastpurity_kernels.pipeline.plan import Plan

_CHUNK_NANOSECONDS = 5e7  # Ctrl-C waits for the chunk to end.
_CHUNK_SAMPLES = 2**20  # This bounds the copy of a broadcast purity.
_WORTH_THREADS_NANOSECONDS = 2e5
_BYTES = np.dtype(np.uint8)


def _plan_for(job: Job, batch: tuple[int, ...], first: int, start: int, stop: int) -> Plan:
    """The plan with those rows of what is given that a chunk reads."""
    if job.varying is None:
        return job.plan
    width = job.varying.shape[-1]
    given = np.broadcast_to(job.varying, (*batch, width))
    numbers = given.reshape(-1) if given.flags.c_contiguous else given.flat
    rows = np.require(numbers[start * width : stop * width], None, ["C", "A"]).reshape(-1, width)
    return job.plan._replace(given=frozen(rows), given_from=first + start)


def _fill_chunk(plan: Plan, first: int, rows: AnyArray, pool: int) -> None:
    if pool > 1:
        finished = np.zeros(pool, bool)
        parallel_entry()(finished, plan, plan.output_stage, first, rows)
        if finished.all():
            return
    # Also after a thread has failed: the serial kernel raises the error that `prange` lost.
    serial_entry()(plan, plan.output_stage, first, rows)


def _spread(job: Job, batch: tuple[int, ...], first: int, rows: AnyArray, wanted: int) -> None:
    by_prange = wanted > 1 and not job.calls_blas and threads.pool_is_shareable()
    with threads.pool(wanted if by_prange else 1) as pool:
        each = min(_CHUNK_NANOSECONDS / job.cost, _CHUNK_SAMPLES / pool, len(rows) / wanted)
        size = pool * job.grain * math.ceil(each / job.grain)

        def fill_from(start: int) -> None:
            plan = _plan_for(job, batch, first, start, start + size)
            with serial_blas(job.calls_blas):
                _fill_chunk(plan, first + start, rows[start : start + size], pool)

        threads.for_each(fill_from, range(0, len(rows), size), 1 if by_prange else wanted)


def run_one(plan: Plan, out: AnyArray) -> AnyArray:
    """`run` for sample 0 alone, of a plan that calls no BLAS."""
    serial_entry()(plan, plan.output_stage, 0, np.ndarray((1, out.nbytes), _BYTES, out))
    return out


def run(job: Job, first: int, out: AnyArray, sample_axes: int, workers: int | None) -> AnyArray:
    """Fill `out` with samples from index `first` on. Its last `sample_axes` axes are one sample."""
    batch = out.shape[:-sample_axes]
    count = math.prod(batch)
    if count == 0:
        return out
    rows = np.ndarray((count, out.nbytes // count), _BYTES, out)
    plan, cost, calls_blas, varying = job
    if varying is not None and np.may_share_memory(varying, out):
        job = job._replace(varying=varying.copy())
    alone = workers == 1 or count * cost < _WORTH_THREADS_NANOSECONDS
    if alone and count * cost < _CHUNK_NANOSECONDS and varying is None and not calls_blas:
        serial_entry()(plan, plan.output_stage, first, rows)
    else:
        wanted = 1 if alone else min(threads.allowed(workers), -(-count // job.grain))
        _spread(job, batch, first, rows, wanted)
    return out
