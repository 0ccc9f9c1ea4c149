"""The batches that fill a file: a range of samples or a selection, with their labels."""

import contextlib
import math
import time
from collections.abc import Generator, Sequence
from typing import TypeAlias

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._estimates.selecting import Selection
from fastpurity._files import records
from fastpurity._files.records import INDEX, Record
from fastpurity._files.runs import Run
from fastpurity.measures import catalogue
from fastpurity.measures.columns import Columns
from fastpurity.sampler import Sampler

Batches: TypeAlias = Generator[dict[str, AnyArray], None, None]

_HELD_SECONDS = 0.25  # Finds are gathered for this long, which spares many small writes.
_RECHECKED = 16


class Labels:
    """The arrays beside the samples. Making it checks their names."""

    def __init__(self, sampler: Sampler, names: Sequence[str]) -> None:
        self._names = [name for name in names if name != INDEX]
        measures = [catalogue.named(name, catalogue.number_names()) for name in self._names]
        if len(set(names)) < len(names):
            raise ValueError(f"labels must not repeat a name, as {list(names)} does")
        bound = [measure.bind_by_name(sampler.dim, sampler.dims, {}) for measure in measures]
        self._columns = Columns(bound, sampler.dim, sampler.workers)
        self.dtypes = {name: self._columns.dtype[i] for i, name in enumerate(self._names)}
        self.dtypes |= {INDEX: np.dtype(np.int64)} if INDEX in names else {}

    def of(self, states: AnyArray) -> dict[str, AnyArray]:
        return dict(zip(self._names, self._columns.of(states), strict=True)) if self._names else {}


def _batch_size(sampler: Sampler, record: Record) -> int:
    (_, *sample), dtype = records.layout(record)
    return sampler._batch_size(math.prod(sample) * dtype.itemsize)


def of_a_range(sampler: Sampler, record: Record, done: int) -> Batches:
    kind, names, first = (records.complete(record)[key] for key in ("kind", "labels", "start"))
    (total, *sample), dtype = records.layout(record)
    labels, size = Labels(sampler, names), _batch_size(sampler, record)
    buffer = np.empty((min(size, total), *sample), dtype)
    for start in range(first + done, first + total, size):
        batch = buffer[: first + total - start]
        getattr(sampler, kind)(start, start + len(batch), out=batch)
        yield {kind: batch} | labels.of(batch)


def _gathered(finds: Generator[AnyArray, None, None], size: int) -> Generator[AnyArray, None, None]:
    """In fewer arrays. What is held comes out before a failure does."""
    held, count, since = [np.empty(0, np.int64)], 0, time.monotonic()
    try:
        for indices in finds:
            held.append(indices)
            if (count := count + len(indices)) >= size or time.monotonic() - since > _HELD_SECONDS:
                yield np.concatenate(held)
                held, count, since = held[:1], 0, time.monotonic()
    except (Exception, KeyboardInterrupt):
        yield np.concatenate(held)
        raise
    yield np.concatenate(held)


def _last_index(selection: Selection, record: Record, run: Run, done: int) -> int:
    """A record cannot tell one function from another, so the last finds are made again."""
    stored = run.written_indices(max(done - _RECHECKED, 0), done).tolist()
    if not all(condition.is_named for condition in selection.conditions):
        span = range(stored[0] if done > _RECHECKED else record["start"], stored[-1] + 1)
        if [index for found, _ in selection.stretches(span) for index in found] != stored:
            raise ValueError("cannot resume the run: it was started with another condition")
    return int(stored[-1])


def of_a_selection(
    sampler: Sampler, record: Record, selection: Selection, run: Run, done: int
) -> Batches:
    labels, size = Labels(sampler, record["labels"]), _batch_size(sampler, record)
    last = _last_index(selection, record, run, done) if done else record["start"] - 1
    with contextlib.closing(selection.batches(record["total"], done, last)) as finds:
        for found in _gathered(finds, size):
            for start in range(0, len(found), size):
                batch = sampler._at(record["kind"], indices := found[start : start + size])
                yield {record["kind"]: batch, INDEX: indices} | labels.of(batch)
