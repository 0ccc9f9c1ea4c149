"""The batches that fill a file: a range of samples or a selection, with their labels."""

import contextlib
import re
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import core_of
from fastpurity._files import records
from fastpurity._files.records import INDEX, Record
from fastpurity.measures import catalogue
from fastpurity.measures.columns import Columns
from fastpurity.sampler import Sampler
from fastpurity.selection import Selection

Batches: TypeAlias = Generator[dict[str, AnyArray], None, None]
#: Takes (start, stop), and returns that slice of the indices that a selection has stored.
ReadIndices: TypeAlias = Callable[[int, int], AnyArray]

_HELD_SECONDS = 0.25  # Finds are gathered for this long, which spares many small writes.
# Resuming repeats the end of a selection, for at least this many finds and this many states.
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


class Producer:
    """Draws the batches of one file. Making one checks the measures of its `labels`."""

    def __init__(self, sampler: Sampler, kind: str, labels: Mapping[str, str]) -> None:
        self.sampler, self._kind, self._names = sampler, kind, list(labels)
        measures = [catalogue.parsed(text, catalogue.number_names()) for text in labels.values()]
        bound = [each.bind_by_name(sampler.dim, sampler.dims, own) for each, own in measures]
        self._columns = Columns(bound, sampler.workers)
        self._size = core_of(sampler).streamed_batch(kind)

    def _with_labels(self, samples: AnyArray) -> dict[str, AnyArray]:
        values = self._columns.of(samples) if self._names else ()
        return {self._kind: samples, **dict(zip(self._names, values, strict=True))}

    def of_a_range(self, record: Record, done: int) -> Batches:
        """The samples after the first `done`. Each batch is valid only until the next."""
        first, total = records.complete(record)["start"], record["total"]
        buffer = core_of(self.sampler).empty(self._kind, min(self._size, total))
        for start in range(first + done, first + total, self._size):
            out = buffer[: first + total - start]
            getattr(self.sampler, self._kind)(start, start + len(out), out=out)
            yield self._with_labels(out)

    def of_a_selection(
        self, record: Record, selection: Selection, read: ReadIndices, done: int
    ) -> Batches:
        """The selected samples after the first `done`, with their indices."""
        if not finds_again(selection, record["start"], read, done):
            raise ValueError("cannot resume the run: it was started with another condition")
        last = int(read(done - 1, done)[0]) if done else record["start"] - 1
        with contextlib.closing(selection.batches(record["total"], done, last)) as finds:
            for found in _gathered(finds, self._size):
                for start in range(0, len(found), self._size):
                    indices = found[start : start + self._size]
                    samples = core_of(self.sampler).at(self._kind, indices)
                    yield self._with_labels(samples) | {INDEX: indices}


def _gathered(finds: Generator[AnyArray, None, None], size: int) -> Generator[AnyArray, None, None]:
    """The same finds in fewer arrays. Those gathered so far are yielded before an error."""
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


def finds_again(selection: Selection, start: int, read: ReadIndices, done: int) -> bool:
    """Whether the conditions still select the last of the `done` states that a file holds.

    A record cannot tell one Python function from another of the same name.
    """
    if not done or all(condition.is_named for condition in selection.conditions):
        return True
    stored = read(max(done - _RECHECKED_STATES, 0), done)
    stop = int(stored[-1]) + 1
    first = int(stored[-_RECHECKED_FINDS]) if done > _RECHECKED_FINDS else start
    first = max(min(first, stop - _RECHECKED_STATES), start)
    found = [indices for indices, _ in selection.finds(range(first, stop))]
    return np.array_equal(np.concatenate(found), stored[stored >= first])
