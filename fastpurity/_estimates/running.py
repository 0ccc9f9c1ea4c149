"""Where a pipeline's pieces run: on the calling thread, on threads, or on a Dask cluster."""

import contextlib
import threading
import uuid
from collections.abc import Generator, Iterator
from typing import Any

from fastpurity._checks import arguments
from fastpurity._estimates.pipeline import Pipeline
from fastpurity._estimates.summaries import Summaries, merge_pairwise
from fastpurity._host import threads
from fastpurity._host.blas import serial_blas
from fastpurity._host.heap import keeping_freed_memory
from fastpurity._host.progress import Advance

# How long a task should take, which dwarfs the cost of handing it over.
_THREAD_NANOSECONDS, _CLUSTER_NANOSECONDS = 4e7, 6e8
_TASKS_FOR_EACH = 16  # A short run has at least this many for each thread, so they end together.

Results = Generator[Summaries, None, None]


class _Stopped(Exception):
    """Another thread has failed, or the caller has left."""


class _Worker:
    """What the threads of one run share. Each has buffers of its own."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._own = pipeline, threading.local()
        self.stopped = False
        self.failures: list[BaseException] = []

    def _piece(self, indices: range) -> Summaries:
        pipeline = self._pipeline
        if self.stopped:
            raise _Stopped
        # A user's function may keep its arrays, so those are never used again.
        if pipeline.has_users_function or not hasattr(self._own, "buffers"):
            self._own.buffers = pipeline.buffers(
                min(pipeline.piece, pipeline.stop - pipeline.start)
            )
        return pipeline.summaries(indices.start, pipeline.draw(indices, self._own.buffers, 1))

    def task(self, indices: range) -> Summaries:
        pieces = self._pipeline.ranges(self._pipeline.piece, indices)
        try:
            with serial_blas():
                # Unlike `map`, a generator does not take a StopIteration for its own end.
                return merge_pairwise(self._piece(piece) for piece in pieces)
        except BaseException as error:
            self.failures.append(error)
            self.stopped = True
            raise


def _on_threads(pipeline: Pipeline, within: range, size: int, count: int) -> Results:
    worker = _Worker(pipeline)
    results = threads.mapped(worker.task, pipeline.ranges(size, within), count)
    with serial_blas(), contextlib.closing(results):
        try:
            for result in results:  # noqa: UP028  `yield from` would wait for the threads first.
                yield result
        except _Stopped:
            raise next(e for e in worker.failures if not isinstance(e, _Stopped)) from None
        finally:
            worker.stopped = True


def _in_order_here(pipeline: Pipeline) -> Results:
    """A user's function gets fresh arrays, on this thread. Only the drawing is spread."""
    count = min(threads.allowed(sampler.workers) for sampler in pipeline.samplers)
    size = pipeline.piece * (count if pipeline.calls_blas else 1)
    with serial_blas(pipeline.calls_blas):
        for indices in pipeline.ranges(size):
            drawn = pipeline.draw(indices, pipeline.buffers(len(indices)), count)
            for offset in range(0, len(indices), pipeline.piece):
                pieces = [array[offset : offset + pipeline.piece] for array in drawn]
                yield pipeline.summaries(indices.start + offset, pieces)


def _cluster_task(pipeline: Pipeline, start: int, stop: int, workers: int) -> Summaries:
    count = threads.allowed(workers)
    size = pipeline.task_size(_THREAD_NANOSECONDS, 1)
    with keeping_freed_memory():
        return merge_pairwise(_on_threads(pipeline, range(start, stop), size, count))


def _on_cluster(pipeline: Pipeline, client: Any, size: int, window: int, workers: int) -> Results:
    """Only `window` tasks exist at a time, which bounds the scheduler's memory."""
    run = uuid.uuid4().hex

    def submit(indices: range) -> Any:
        key = ("fastpurity-estimate", run, indices.start)
        return client.submit(_cluster_task, pipeline, indices.start, indices.stop, workers, key=key)

    return threads.in_order(submit, pipeline.ranges(size), window)


def check_client(client: Any) -> None:
    if client is not None and not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise TypeError(f"client must be a dask.distributed.Client, not {arguments.shown(client)}")


def _tasks(pipeline: Pipeline, workers: int | None, client: Any) -> tuple[int, Results]:
    """The size of a task, and the summaries of all of them in order."""
    if client is not None:
        slots = max(sum(client.nthreads().values()), 1)
        size = pipeline.task_size(_CLUSTER_NANOSECONDS * (workers or 1), _TASKS_FOR_EACH * slots)
        return size, _on_cluster(pipeline, client, size, max(8 * slots, 64), workers or 1)
    if workers is None and pipeline.has_users_function:
        return pipeline.piece, _in_order_here(pipeline)
    limits = [workers] if workers else [sampler.workers for sampler in pipeline.samplers]
    whole = range(pipeline.start, pipeline.stop)
    count = min(*map(threads.allowed, limits), -(-len(whole) // pipeline.piece))
    size = pipeline.task_size(_THREAD_NANOSECONDS, _TASKS_FOR_EACH * count)
    return size, _on_threads(pipeline, whole, size, count)


def run(pipeline: Pipeline, workers: int | None, client: Any, advance: Advance) -> Summaries:
    size, results = _tasks(pipeline, workers, client)

    def counted() -> Iterator[Summaries]:
        for indices, result in zip(pipeline.ranges(size), results, strict=True):
            advance(len(indices))
            yield result

    with contextlib.closing(results):
        return merge_pairwise(counted())
