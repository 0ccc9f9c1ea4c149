"""The one driver behind every front end: it cuts a job into chunks and hands them to threads."""

import contextlib
import math

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.plans import Job
from fastpurity._host import threads
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.fill import fill, fill_in_parallel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import WIDTH

_CHUNK_NANOSECONDS = 5e7  # Ctrl-C waits for the chunk to end.
_CHUNK_SAMPLES = 2**20  # This bounds the copy of a broadcast purity.
_WORTH_THREADS_NANOSECONDS = 2e5


def _given_rows(given: Floats, start: int, stop: int) -> Floats:
    width = given.shape[-1]
    numbers = given.reshape(-1) if given.flags.c_contiguous else given.flat
    return frozen(
        np.require(numbers[start * width : stop * width], None, ["C", "A"]).reshape(-1, width)
    )


def _fill_chunk(plan: Plan, first: int, rows: AnyArray, threads: int) -> None:
    if threads > 1:
        finished = np.zeros(threads, bool)
        fill_in_parallel(finished, plan, plan.output_stage, first, rows)
        if finished.all():
            return
    # Also after a thread has failed: the serial kernel raises the error that `prange` lost.
    fill(plan, plan.output_stage, first, rows)


def run(job: Job, first: int, out: AnyArray, sample_axes: int, workers: int | None) -> AnyArray:
    """Fill `out` with samples from index `first` on. Its last `sample_axes` axes are one sample."""
    plan, batch = job.plan, out.shape[:-sample_axes]
    count = math.prod(batch)
    if count == 0:
        return out
    rows = np.asarray(out).reshape(count, -1).view(np.uint8)
    lapack = not stages.LAPACK_STAGES.isdisjoint((plan.spectrum_stage, plan.output_stage))
    brief = count * job.cost < _WORTH_THREADS_NANOSECONDS
    if brief and job.varying is None and not lapack:
        fill(plan, plan.output_stage, first, rows)
        return out
    grain = 1 if lapack else WIDTH
    wanted = 1 if brief else min(threads.allowed(workers), -(-count // grain))
    blas = threads.serial_blas() if lapack else contextlib.nullcontext()
    with blas, threads.pool(wanted) as granted:
        each = min(_CHUNK_NANOSECONDS / job.cost, _CHUNK_SAMPLES / granted)
        chunk = granted * grain * math.ceil(each / grain)
        for start in range(0, count, chunk):
            stop = min(start + chunk, count)
            if job.varying is not None:
                given = np.broadcast_to(job.varying, batch + job.varying.shape[-1:])
                plan = plan._replace(
                    given=_given_rows(given, start, stop), given_from=first + start
                )
            _fill_chunk(plan, first + start, rows[start:stop], granted)
    return out
