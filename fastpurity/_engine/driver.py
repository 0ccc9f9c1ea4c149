"""The one call into the sampling kernels. It divides an array into chunks, for the threads."""

import functools
import math
from typing import NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._parallel import sizes, threads
from fastpurity._parallel.blas import serial_blas
from fastpurity_kernels.pipeline.fill import parallel_entry, serial_entry
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import WIDTH

_BYTES = np.dtype(np.uint8)


class Job(NamedTuple):
    """A plan, and what is needed to spread it over chunks and threads."""

    plan: Plan
    sample_axes: int  # 2 for a matrix, and 1 for a spectrum or a ket.
    cost: float  # The expected nanoseconds of one sample.
    calls_blas: bool
    block: int  # This many samples are drawn side by side.
    per_sample: Floats | None = None  # The rows of `plan.given`, if they differ between samples.

    def ready(self, key: AnyArray, given: Floats | None = None) -> "Job":
        """The job with its key, and with `given` rows that broadcast against the output."""
        plan, axes, cost, blas, block, _ = self
        row, per_sample = plan.given, given
        if given is not None and given.size == given.shape[-1]:
            row, per_sample = frozen(given.reshape(1, -1).copy()), None
        fields = with_key_and_row(plan, key, row), axes, cost, blas, block, per_sample
        return tuple.__new__(Job, fields)  # `Job(*fields)` would add 3% to a call for one sample.

    def fill(self, out: AnyArray, workers: int | None, first: int = 0) -> AnyArray:
        """Fill `out` with the samples from index `first` on, and return it."""
        plan, sample_axes, cost, calls_blas, _, per_sample = self
        batch = out.shape[:-sample_axes]
        if (count := math.prod(batch)) == 0:
            return out
        rows = np.ndarray((count, out.nbytes // count), _BYTES, out)
        one_call = sizes.LONGEST_CHUNK if workers == 1 else sizes.WORTH_THREADS
        if count * cost < one_call and per_sample is None and not calls_blas:
            serial_entry()(plan, plan.output_stage, first, rows)
            return out
        if per_sample is not None:
            per_sample = per_sample.copy() if np.may_share_memory(per_sample, out) else per_sample
            per_sample = np.broadcast_to(per_sample, (*batch, per_sample.shape[-1]))
        self._fill_in_chunks(rows, per_sample, workers, first)
        return out

    def _fill_in_chunks(
        self, rows: AnyArray, per_sample: Floats | None, workers: int | None, first: int
    ) -> None:
        # Eight slow samples still share a chunk, since their spectra are drawn side by side.
        # Ctrl-C then reaches the kernels by a flag, which LAPACK would not poll.
        cost = self.cost if self.calls_blas else min(self.cost, sizes.LONGEST_CHUNK / WIDTH)
        largest = math.ceil(sizes.CHUNK_SAMPLES / threads.allowed(workers))
        size, wanted = sizes.chunk_size_and_threads(len(rows), cost, largest, self.block, workers)
        is_slow = cost < self.cost and min(size, len(rows)) * self.cost > sizes.LONGEST_CHUNK
        # One `prange` call takes a chunk for each thread. Otherwise Python's threads take one each.
        by_prange = wanted > 1 and not (self.calls_blas or is_slow) and threads.pool_is_shareable()
        with threads.pool(wanted if by_prange else 1) as pool:

            def fill_from(start: int, stop_flag: AnyArray | None = None) -> None:
                stop = start + pool * size
                own = _with_given_rows(self.plan, per_sample, first, start, stop)
                own = own if stop_flag is None else own._replace(stop_flag=stop_flag.ctypes.data)
                with serial_blas(self.calls_blas):
                    _call_kernel(own, first + start, rows[start:stop], pool)

            each = functools.partial(threads.interruptibly, fill_from) if is_slow else fill_from
            threads.for_each(each, range(0, len(rows), pool * size), 1 if by_prange else wanted)


def with_key_and_row(plan: Plan, key: AnyArray, row: Floats) -> Plan:
    """``plan._replace(key=key, given=row)``, but several times as fast."""
    return tuple.__new__(Plan, (key, row) + plan[2:])  # noqa: RUF005


def fill_one(plan: Plan, out: AnyArray) -> AnyArray:
    """Fill `out` with sample 0, at the lowest possible overhead. The plan must call no BLAS."""
    serial_entry()(plan, plan.output_stage, 0, np.ndarray((1, out.nbytes), _BYTES, out))
    return out


def _with_given_rows(plan: Plan, given: Floats | None, first: int, start: int, stop: int) -> Plan:
    """The plan with rows `start` to `stop` of `given`. Only those rows are ever copied."""
    if given is None:
        return plan
    width = given.shape[-1]
    numbers = given.reshape(-1) if given.flags.c_contiguous else given.flat
    rows = np.require(numbers[start * width : stop * width], None, ["C", "A"]).reshape(-1, width)
    return plan._replace(given=frozen(rows), given_from=first + start)


def _call_kernel(plan: Plan, first: int, rows: AnyArray, pool: int) -> None:
    if pool > 1:
        finished = np.zeros(pool, bool)
        parallel_entry()(finished, plan, plan.output_stage, first, rows)
        if finished.all():
            return
    # This also runs after a thread has failed, and then raises the error that `prange` lost.
    serial_entry()(plan, plan.output_stage, first, rows)
