"""The batches that fill a file: a range of samples or a selection, with their labels."""

import contextlib
import math
import re
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments, notices
from fastpurity._checks.types import AnyArray
from fastpurity._files import records
from fastpurity._files.records import INDEX, Record
from fastpurity._functions.selecting import Selection
from fastpurity.measures import catalogue
from fastpurity.measures.columns import Columns
from fastpurity.sampler import Sampler
from fastpurity.storage._writing import Run

Batches: TypeAlias = Generator[dict[str, AnyArray], None, None]

_HELD_SECONDS = 0.25  # Finds are gathered for this long, which spares many small writes.
# Resuming selects again among a run's last states: enough of them to cover both of these numbers.
_RECHECKED_FINDS, _RECHECKED_STATES = 16, 2**14
_LABEL_NAME = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)  # What MATLAB allows.
_RESERVED_NAMES = "states", "spectra", "record", "dims", INDEX


def checked_labels(labels: Any) -> dict[str, str]:
    """Each label's measure, by the label's name."""
    if not isinstance(labels, Mapping):
        listed = list(labels) if arguments.is_sequence(labels) else [labels]
        for text in listed:
            if text != INDEX and catalogue.parsed(text, catalogue.number_names())[0].name != text:
                raise ValueError(f"a label with options needs a name, as in {{'name': {text!r}}}")
        if len(set(listed)) < len(listed):
            raise ValueError(f"labels must not repeat a name, as {listed} does")
        return {name: name for name in listed}
    for name, text in labels.items():
        is_allowed = isinstance(name, str) and _LABEL_NAME.fullmatch(name)
        if name != text and (not is_allowed or name in _RESERVED_NAMES):
            raise ValueError(
                "a label's name must be up to 63 letters, digits and underscores, begin with a "
                f"letter, and be none of {', '.join(_RESERVED_NAMES)}, not {arguments.shown(name)}"
            )
    return dict(labels)


class Labels:
    """The arrays beside the samples. Making it checks their measures."""

    def __init__(self, sampler: Sampler, labels: Mapping[str, str]) -> None:
        self._names = [name for name in labels if name != INDEX]
        measures = [catalogue.parsed(labels[n], catalogue.number_names()) for n in self._names]
        with notices.collecting() as self.warnings:  # A run makes several, and warns once.
            bound = [each.bind_by_name(sampler.dim, sampler.dims, own) for each, own in measures]
        self._columns = Columns(bound, sampler.dim, sampler.workers)
        self.dtypes = {name: self._columns.dtype[i] for i, name in enumerate(self._names)}
        self.dtypes |= {INDEX: np.dtype(np.int64)} if INDEX in labels else {}

    def of(self, states: AnyArray) -> dict[str, AnyArray]:
        return dict(zip(self._names, self._columns.of(states), strict=True)) if self._names else {}


def _batch_size(sampler: Sampler, record: Record) -> int:
    (_, *sample), dtype = records.layout(record)
    return sampler._batch_size(math.prod(sample) * dtype.itemsize)


def of_a_range(sampler: Sampler, record: Record, done: int) -> Batches:
    kind, first = record["kind"], records.complete(record)["start"]
    (total, *sample), dtype = records.layout(record)
    labels, size = Labels(sampler, records.labels_of(record)), _batch_size(sampler, record)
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


def finds_again(
    selection: Selection, start: int, read: Callable[[int, int], AnyArray], done: int
) -> bool:
    """Whether the conditions select the same states as they did at the end of a stored run.

    A record cannot tell one Python function from another of the same name. The run has stored
    `done` indices, and ``read(start, stop)`` returns a slice of them.
    """
    if not done or all(condition.is_named for condition in selection.conditions):
        return True
    stored = read(max(done - _RECHECKED_STATES, 0), done)
    stop = int(stored[-1]) + 1
    first = int(stored[-_RECHECKED_FINDS]) if done > _RECHECKED_FINDS else start
    first = max(min(first, stop - _RECHECKED_STATES), start)
    found = [indices for indices, _ in selection.stretches(range(first, stop))]
    return np.array_equal(np.concatenate(found), stored[stored >= first])


def of_a_selection(
    sampler: Sampler, record: Record, selection: Selection, run: Run, done: int
) -> Batches:
    labels, size = Labels(sampler, records.labels_of(record)), _batch_size(sampler, record)
    if not finds_again(selection, record["start"], run.written_indices, done):
        raise ValueError("cannot resume the run: it was started with another condition")
    last = int(run.written_indices(done - 1, done)[0]) if done else record["start"] - 1
    with contextlib.closing(selection.batches(record["total"], done, last)) as finds:
        for found in _gathered(finds, size):
            for start in range(0, len(found), size):
                batch = sampler._at(record["kind"], indices := found[start : start + size])
                yield {record["kind"]: batch, INDEX: indices} | labels.of(batch)
